"""Exponential smoothing at several rates and under several seasonal models.

Each model forecasts `level × index`. Its level is smoothed sales over its smoothed index, so a
period in which little was expected says little.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing, outlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand import own_season, row
from nvgym.policies.forecasting.demand.evidence import learn_pace
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE, variance_at
from nvgym.policies.forecasting.demand.weights import score_models, weigh_models
from nvgym.policies.forecasting.pooled.season import ACTUAL, INDEX
from nvgym.policies.forecasting.rows import clear_lane


@borrowing
def model_count(pooled: Reals, season: int) -> int:
    """Without a season, or other items either, the later models would only repeat the first."""
    if season:
        return row.MODEL_COUNT
    if len(pooled) > 1:
        return (row.POOLED + 1) * row.RATE_COUNT
    return row.RATE_COUNT


@outlined
def learn(state: Reals, phases: Reals, pooled: Reals, season: int, told_steady: bool) -> None:
    """Take in the period that `estimate.observe` prepared, and weigh the models anew.

    `phases` is the state of `own_season`, and `pooled` the table of `pooled_season`.
    """
    models = model_count(pooled, season)
    learn_pace(state)
    score_models(state, models)
    _count_period(state)
    _learn_errors(state)
    for lane in range(state.shape[1]):
        if state[row.KNOWN, lane]:
            _learn_seasons(state, phases, lane, pooled, season)
    for rate in range(row.RATE_COUNT):
        _smooth(state, rate)
        _update_levels(state, rate, models)
    weigh_models(state, models, told_steady)


@borrowing
def _count_period(state: Reals) -> None:
    for lane in each_lane(state.shape[1]):
        known = state[row.KNOWN, lane]
        state[row.COUNT, lane] += known * state[row.INFORMATION, lane]
        state[row.AGE, lane] += known * min(state[row.SALE_COUNT, lane], 1.0)


@borrowing
def _learn_errors(state: Reals) -> None:
    for lane in each_lane(state.shape[1]):
        known = state[row.KNOWN, lane] - state[row.RESTARTS, lane]
        mean = state[row.MEAN, lane]
        spread = math.sqrt(variance_at(state, lane, mean) + LEAST_VARIANCE)
        error = (state[row.DEMAND, lane] - mean) / spread
        error = min(max(error, -3.0), 3.0)
        cut_short = min(max(error, -0.5), 0.5)
        side = (error > 0) - 0.5
        state[row.LAST_ERROR, lane] = known * error
        _move(state, row.SKEW, lane, error * abs(error), 0.03 * known)
        _move(state, row.TYPICAL_ERROR, lane, cut_short, 0.25 * known)
        _move(state, row.SIDE, lane, side, 0.05 * known)


@borrowing
def _move(state: Reals, smoothed: int, lane: int, value: float, step: float) -> None:
    """One step of exponential smoothing, in the row `smoothed`."""
    state[smoothed, lane] += step * (value - state[smoothed, lane] + row.TINY)


@borrowing
def _learn_seasons(state: Reals, phases: Reals, lane: int, pooled: Reals, season: int) -> None:
    period = np.uint32(state[row.PERIOD, lane])
    state[row.INDICES + row.POOLED, lane] = pooled[period, ACTUAL]
    if not season:
        return
    if state[row.RESTARTS, lane]:
        clear_lane(phases, lane)
    own_season.learn(
        phases,
        lane,
        sold=state[row.DEMAND, lane],
        phase=int(state[row.PHASE, lane]),
        prior=pooled[period, INDEX],
        age=state[row.AGE, lane],
        season=season,
    )


@borrowing
def _smooth(state: Reals, rate: int) -> None:
    for lane in each_lane(state.shape[1]):
        known = state[row.KNOWN, lane]
        demand = state[row.DEMAND, lane]
        pace = state[row.PACE, lane]
        count = max(state[row.COUNT, lane], 1.0)
        if state[row.RESTARTS, lane]:
            count = 1.0

        step = known * max(row.RATES[rate] * pace, 1 / count)
        state[row.STEP, lane] = step
        _move(state, row.SALES + rate, lane, demand, step)
        _move(state, row.SELLS + rate, lane, state[row.SOLD, lane], step)

        forecast = state[row.MEAN, lane]
        if count <= 1:  # There was none.
            forecast = demand
        # The first forecasts were poor, so their errors are soon forgotten.
        step = max(step, known * (1 + pace) / (count + pace))
        _move(state, row.FORECASTS + rate, lane, forecast, step)
        _move(state, row.SQUARED_ERRORS + rate, lane, state[row.SQUARED_ERROR, lane], step)
        _move(state, row.ABSOLUTE_ERRORS + rate, lane, abs(demand - forecast), step)


@borrowing
def _update_levels(state: Reals, rate: int, models: int) -> None:
    sales = state[row.SALES + rate]
    for seasonal in range(models // row.RATE_COUNT):
        model = seasonal * row.RATE_COUNT + rate
        exposures = state[row.EXPOSURES + model]
        levels = state[row.LEVELS + model]
        indices = state[row.INDICES + seasonal]
        for lane in each_lane(sales.size):
            exposures[lane] += state[row.STEP, lane] * (indices[lane] - exposures[lane])
            levels[lane] = sales[lane] / (exposures[lane] + row.TINY)
