"""How much each smoothing model counts: more if its recent errors were small."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand import row
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE, variance_at

_LOSS_RATE = 0.03  # The share of a loss that is forgotten in a period.
_LARGEST_LOSS = 5.0  # Of one period.
_FURTHEST_BEHIND = 8.0  # So that any model can catch up soon after a change.
# The loss that a model starts with, which makes the restless ones prove themselves.
_SEASONAL_HANDICAPS = [0.0, 0.0, 0.3, 0.7]
_RATE_HANDICAPS = [1.2, 0.8, 0.0, 0.0, 0.2]
_HANDICAPS = np.add.outer(_SEASONAL_HANDICAPS, _RATE_HANDICAPS).ravel()
_SUREST = 12.0  # The log-odds for steady demand go no further, either way.
_TOLD = 2.0  # The log-odds that being told is worth. A replay may not be as the env says.


@borrowing
def score_models(state: Reals, models: int) -> None:
    """Add the period to each model's loss: its squared error, in units that a wild one widens."""
    lanes = state.shape[1]
    for lane in each_lane(lanes):
        mean = state[row.MEAN, lane]
        error = state[row.DEMAND, lane] - mean
        unit = 7 * variance_at(state, lane, mean) + error**2 + LEAST_VARIANCE
        state[row.LOSS_SCALE, lane] = 2.5 * state[row.KNOWN, lane] / unit
        forgotten = _LOSS_RATE * state[row.PACE, lane] * state[row.KNOWN, lane]
        state[row.LOSS_MEMORY, lane] = 1 - forgotten
        state[row.LEAST_LOSS, lane] = 1e300
        _score_steadiness(state, lane)
    for model in range(models):
        _add_loss(state, model)
    for model in range(models):
        _rate_merit(state, model)


@borrowing
def _score_steadiness(state: Reals, lane: int) -> None:
    moving_error = state[row.DEMAND, lane] - state[row.MOVING_MEAN, lane]
    plain_error = state[row.DEMAND, lane] - state[row.PLAIN_MEAN, lane]
    lead = 1.6 * state[row.LOSS_SCALE, lane] * (moving_error**2 - plain_error**2)
    odds = state[row.STEADY_ODDS, lane] + min(max(lead, -_LARGEST_LOSS), _LARGEST_LOSS)
    state[row.STEADY_ODDS, lane] = min(max(odds, -_SUREST), _SUREST)


@borrowing
def _add_loss(state: Reals, model: int) -> None:
    levels = state[row.LEVELS + model]
    indices = state[row.INDICES + model // row.RATE_COUNT]
    losses = state[row.LOSSES + model]
    least = state[row.LEAST_LOSS]
    handicap = _HANDICAPS[model]
    for lane in each_lane(levels.size):
        error = state[row.DEMAND, lane] - levels[lane] * indices[lane]
        loss = min(state[row.LOSS_SCALE, lane] * error * error, _LARGEST_LOSS)
        losses[lane] = state[row.LOSS_MEMORY, lane] * losses[lane] + loss
        # With nothing added, the store would be a masked one, which is several times slower.
        least[lane] = min(least[lane], losses[lane] + handicap) + row.TINY


@borrowing
def _rate_merit(state: Reals, model: int) -> None:
    """As exp(-loss) with a longer tail, but next to nothing for a model that is far behind."""
    losses = state[row.LOSSES + model]
    merits = state[row.MERITS + model]
    least = state[row.LEAST_LOSS]
    handicap = _HANDICAPS[model]
    for lane in each_lane(losses.size):
        losses[lane] = min(losses[lane], least[lane] + _FURTHEST_BEHIND) + row.TINY
        behind = losses[lane] - least[lane]
        root = 4 / (4 + behind + handicap)
        fade = 1 - 0.99 / _FURTHEST_BEHIND * behind
        merits[lane] = (root * root) * (root * root) * fade


@borrowing
def weigh_models(state: Reals, models: int, told_steady: bool) -> None:
    """The plain means share the probability that demand is steady, and all models the rest."""
    lanes = state.shape[1]
    prior_odds = -_TOLD
    if told_steady:
        prior_odds = _TOLD
    steadiness = state[row.STEADINESS]
    for lane in each_lane(lanes):
        log_odds = state[row.STEADY_ODDS, lane] + prior_odds
        odds = max(1 + log_odds / 16, 0.0) ** 16  # Nearly exp, and much quicker.
        steadiness[lane] = odds / (1 + odds)
        state[row.RATE, lane] = 0.0

    _sum_merits(state, models)
    for model in range(models):
        rate = model % row.RATE_COUNT
        is_plain = rate == row.PLAIN
        merits = state[row.MERITS + model]
        weights = state[row.WEIGHTS + model]
        for lane in each_lane(lanes):
            if_steady = steadiness[lane] * state[row.PER_PLAIN_MERIT, lane] * is_plain
            if_not = (1 - steadiness[lane]) * state[row.PER_MERIT, lane]
            weights[lane] = merits[lane] * (if_steady + if_not)
            state[row.RATE, lane] += weights[lane] * row.RATES[rate] * state[row.PACE, lane]

    _find_usual(state, row.CHANCE, row.SELLS)
    _find_usual(state, row.USUAL_SALES, row.SALES)
    _find_usual(state, row.USUAL_FORECAST, row.FORECASTS)
    _find_usual(state, row.VARIANCE, row.SQUARED_ERRORS)


@borrowing
def _sum_merits(state: Reals, models: int) -> None:
    for lane in each_lane(state.shape[1]):
        state[row.PER_MERIT, lane] = 0.0
        state[row.PER_PLAIN_MERIT, lane] = 0.0
    for model in range(models):
        is_plain = model % row.RATE_COUNT == row.PLAIN
        merits = state[row.MERITS + model]
        for lane in each_lane(merits.size):
            state[row.PER_MERIT, lane] += merits[lane]
            state[row.PER_PLAIN_MERIT, lane] += merits[lane] * is_plain
    for lane in each_lane(state.shape[1]):
        state[row.PER_MERIT, lane] = 1 / state[row.PER_MERIT, lane]
        state[row.PER_PLAIN_MERIT, lane] = 1 / state[row.PER_PLAIN_MERIT, lane]


@borrowing
def _find_usual(state: Reals, usual: int, smoothed: int) -> None:
    """Set the row `usual` from the rows that start at `smoothed`: the steadier, the longer run."""
    for lane in each_lane(state.shape[1]):
        recent = (state[smoothed + row.MEDIUM, lane] + state[smoothed + row.SLOW, lane]) / 2
        long_run = state[smoothed + row.PLAIN, lane]
        state[usual, lane] = recent + state[row.STEADINESS, lane] * (long_run - recent)
