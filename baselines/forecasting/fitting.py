"""Fits the network by gradient descent on the quantile (pinball) loss, in NumPy.

The same examples and gradient make the shipped weights, and tune them on a file's past.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals
from nvgym.threads import stop_flag

from . import smoothing
from .features import FEATURES, describe, unit
from .histogram import HISTOGRAM_ROWS, past_quantile, tally
from .network import layers
from .quantiles import KNOTS, SCORES, SHARES

# An example's columns, after the features. All but the first two are in units of `UNIT`: the
# demand that came, less the forecast; the same for no demand; the past's own quantiles.
KNOWN_AT, UNIT, OUTCOME, NOTHING, PAST = range(FEATURES, FEATURES + 5)
COLUMNS = PAST + KNOTS
_SHARES, _SCORES = SHARES.astype(np.float32), SCORES.astype(np.float32)
_EMPHASIS = (_SHARES * (1 - _SHARES)) ** np.float32(-0.3) / KNOTS  # Else the tails learn slowly.


class Questions(NamedTuple):
    """What to forecast before each period, and for which items."""

    starts: NDArray[np.int64]  # [period]
    lengths: NDArray[np.int64]  # [period]
    asked: NDArray[np.bool_]  # [period, item]


def examples(
    sales: Ints, calendar: Ints, season: int, market: Reals, questions: Questions
) -> Singles:
    """A row for each question that `sales[period, item]` answers, in the order of the periods."""
    return _examples(sales, calendar, season, market, questions, stop_flag())


@compiled
def _examples(
    sales: Ints, calendar: Ints, season: int, market: Reals, questions: Questions, stop: Ints
) -> Singles:
    (periods, items), rows = sales.shape, smoothing.smoothing_rows(season)
    memory, past = np.zeros((rows, items)), np.zeros((HISTOGRAM_ROWS, items))
    sold, features = np.zeros(items), np.zeros((FEATURES, items), np.float32)
    now, phases = np.zeros(items, np.int32), np.zeros((calendar.size - periods, items), np.int32)
    out, count = np.zeros((np.count_nonzero(questions.asked), COLUMNS), np.float32), 0
    for period in range(periods):
        if stop[0]:
            break
        start, length = questions.starts[period], questions.lengths[period]
        for item in range(items):
            now[item], sold[item] = period, sales[period, item]
            for ahead in range(start + length):
                phases[ahead, item] = calendar[period + ahead]
        smoothing.project(memory, market, now, phases, season, start, length)
        describe(memory, market, season, start, length, features)
        for item in range(items if period + start + length <= periods else 0):
            if not (questions.asked[period, item] and memory[smoothing.AGE, item]):
                continue
            total, known = 0.0, True
            for later in range(period + start, period + start + length):
                total, known = total + sales[later, item], known and sales[later, item] >= 0
            if known:
                row, count = out[count], count + 1
                for feature in range(FEATURES):
                    row[feature] = features[feature, item]
                mean, scale = length * memory[smoothing.MEAN, item], unit(memory, item)
                row[KNOWN_AT], row[UNIT] = period + start + length, scale
                row[OUTCOME], row[NOTHING] = (total - mean) / scale, -mean / scale
                for knot in range(KNOTS):
                    rank = SHARES[knot] * memory[smoothing.COUNT, item]
                    plain = past_quantile(past, item, rank) if start + length == 1 else np.nan
                    row[PAST + knot] = (plain - mean) / scale
        if start + length > 1:
            smoothing.project(memory, market, now, phases, season, 0, 1)
        smoothing.learn(memory, sold, market, season)
        tally(past, sold, memory[smoothing.COUNT])
    return out[:count]


def gradient(weights: Singles, batch: Singles, jitter: Singles) -> tuple[float, Singles]:
    """The mean loss and its gradient. `jitter`, in [0, 1), spreads whole demands over a unit."""
    matrices, values = layers(weights), [np.ascontiguousarray(batch[:, :FEATURES])]
    for matrix in matrices:
        outputs = values[-1] @ matrix[:, :-1].T + matrix[:, -1]
        values.append(outputs if matrix is matrices[-1] else np.maximum(outputs, 0, out=outputs))
    outputs = values.pop()
    outcomes, nothing = batch[:, OUTCOME] + (0.5 - jitter) / batch[:, UNIT], batch[:, NOTHING]
    # A zero is spread far below 0, so that a quantile of 0 needs no precision.
    spread = outcomes - jitter * (batch[:, OUTCOME] == nothing) / 2
    levels = outputs[:, :KNOTS] + _SCORES
    excess = levels - spread[:, None]
    slopes = np.empty_like(outputs)
    slopes[:, :KNOTS] = ((excess > 0) - _SHARES) * _EMPHASIS
    loss = np.vdot(slopes[:, :KNOTS], excess)

    # The trust in the past's quantiles is fitted on top, and does not move the network's own.
    levels = np.maximum(levels, nothing[:, None], out=levels)
    gaps = np.maximum(batch[:, PAST:], nothing[:, None]) - levels
    raw = outputs[:, KNOTS]
    root = np.sqrt(1 + raw * raw)
    trust = 0.5 + 0.5 * raw / root
    blended = (levels + trust[:, None] * gaps > outcomes[:, None]) - _SHARES
    pull = np.nan_to_num((blended * gaps) @ _EMPHASIS, copy=False)
    slopes[:, KNOTS] = np.clip(pull, -1, 1) * 2 / (root * root)

    result = np.empty_like(weights)
    for matrix, part, inputs in zip(
        matrices[::-1], layers(result)[::-1], values[::-1], strict=True
    ):
        part[:, :-1], part[:, -1] = slopes.T @ inputs, slopes.sum(0)
        if matrix is not matrices[0]:
            slopes = (slopes @ matrix[:, :-1]) * (inputs > 0)
    return float(loss) / len(batch), result / np.float32(len(batch))


class Adam:
    """Kingma and Ba's optimiser, on a copy of the weights."""

    def __init__(self, weights: Singles, generator: np.random.Generator) -> None:
        self.weights, self._generator, self._steps = weights.copy(), generator, 0
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, batch: Singles, rate: float) -> None:
        slope = gradient(self.weights, batch, self._generator.random(len(batch), np.float32))[1]
        self._steps += 1
        self._mean += 0.1 * (slope - self._mean) + 1e-20
        self._square += 0.01 * (slope * slope - self._square) + 1e-20
        rate *= (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        self.weights -= float(rate) * self._mean / (np.sqrt(self._square) + 1e-6)
