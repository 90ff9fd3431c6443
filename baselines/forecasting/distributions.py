"""The two ways from the smoothers to the quantiles of demand: a formula, and the network."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals

from . import smoothing as s
from .features import FEATURES, unit
from .network import SIZE, UNITS, forward
from .quantiles import KNOTS, MASSES, SCORES, SHARES, normal_score

# A forecast's rows, after the knots: its mean, and its trust in the quantiles of past demand.
MEAN, TRUST, FORECAST_ROWS = range(KNOTS, KNOTS + 3)
CHUNK = 248  # Lanes that go through the network together, to stay in the cache.


@borrowing
def classical(memory: Reals, length: int, out: Singles) -> None:
    """Either nothing sells, or a gamma-distributed amount does, with the smoothers' moments."""
    chances, sizes, ninths = out[TRUST], out[MEAN], out[KNOTS - 1]
    for lane in range(memory.shape[1]):
        mean = length * memory[s.MEAN, lane] + 1e-9
        chance = min(memory[s.CHANCE, lane], memory[s.MEAN, lane], 1.0)
        chance = max(1 - (1 - chance) ** float(length) if length > 1 else chance, 1e-9)
        size = max(mean / chance, 1.0)
        square = (memory[s.VARIANCE, lane] * memory[s.INFLATION, lane] + mean * mean) / chance
        variance = max(square - size * size, 0.0) + 0.08
        chances[lane], sizes[lane] = chance, size - 0.5
        ninths[lane] = min(variance / (size - 0.5) ** 2, 3.0) / 9
    for knot in range(KNOTS):
        above = 1 - SHARES[knot]
        for lane in each_lane(memory.shape[1]):
            share, ninth = 1 - above / chances[lane], ninths[lane]
            # Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
            root = max(1 - ninth + normal_score(max(share, 1e-4)) * math.sqrt(ninth), 0.0)
            none = SHARES[knot] / (1 - chances[lane]) - 0.5
            out[knot, lane] = 0.5 + sizes[lane] * root * root * root if share > 0 else none
    for lane in each_lane(memory.shape[1]):
        out[MEAN, lane], out[TRUST, lane] = length * memory[s.MEAN, lane], 0.0


@borrowing
def learned(
    memory: Reals,
    length: int,
    features: Singles,
    weights: Singles,
    lanes: Ints,
    units: Singles,
    out: Singles,
) -> None:
    """The network's forecast for these lanes. `units` is `[UNITS + 3, CHUNK]`."""
    centres, scales, means = units[UNITS], units[UNITS + 1], units[UNITS + 2]
    for start in range(0, lanes.size, CHUNK):
        chunk = lanes[start : start + CHUNK]
        for row in range(FEATURES):
            for place in range(chunk.size):
                units[row, place] = features[row, np.uint32(chunk[place])]
        forward(weights, units, chunk.size)
        for place in range(chunk.size):
            lane = chunk[place]
            centres[place], means[place] = length * memory[s.MEAN, lane], 0.0
            scales[place] = unit(memory, lane) * (memory[s.AGE, lane] > 0)
        for knot in range(KNOTS):
            values, lower = units[UNITS - KNOTS - 1 + knot], units[UNITS - KNOTS - 2 + knot]
            score, mass = np.float32(SCORES[knot]), np.float32(MASSES[knot])
            for place in each_lane(chunk.size):
                value = centres[place] + scales[place] * (values[place] + score)
                values[place] = value = max(value, lower[place]) if knot else value
                means[place] += mass * max(np.rint(value), np.float32(0))
            for place in range(chunk.size):
                out[knot, np.uint32(chunk[place])] = values[place]
        for place in range(chunk.size):
            raw = units[UNITS - 1, place]
            out[MEAN, chunk[place]] = means[place]
            out[TRUST, chunk[place]] = min(max(0.5 + 0.53 * raw / math.sqrt(1 + raw * raw), 0), 1)


@borrowing
def choose_weights(shipped: Reals, tuned: Reals, stage: int, out: Singles) -> None:
    """Stage 0 has the shipped weights, and each later one those tuned at a date."""
    source = tuned[(stage - 1) * SIZE :] if stage else shipped
    for index in range(SIZE):
        out[index] = source[index]
