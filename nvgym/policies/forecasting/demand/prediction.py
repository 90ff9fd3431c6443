"""The smoothers' forecast for the coming periods, and how far some of them disagree with it."""

from typing import NamedTuple

from nvgym._jit.jit import borrowing, outlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.policies.forecasting.demand import own_season, row
from nvgym.policies.forecasting.demand.smoothing import model_count
from nvgym.policies.forecasting.pooled.season import INDEX, LEVEL

_YEAR = 52 * 7  # In days. A season this long has the yearly pattern in it.

# The groups of models, in the tables of `fill_groups`. The first are those of each rate.
NO_SEASON = row.RATE_COUNT + row.FLAT
OWN_SEASON = row.RATE_COUNT + row.OWN
OWN_RECENT_SEASON = row.RATE_COUNT + row.OWN_RECENT
GROUP_COUNT = row.RATE_COUNT + row.SEASONAL_COUNT


class Forecast(NamedTuple):
    """Each is `[ahead, lane]`, from the coming period on."""

    means: Reals
    variances: Reals
    lifts: Reals


class Calendar(NamedTuple):
    season: int  # Its length, or 0.
    periods: Ints  # [lane]: the coming one.
    phases: Ints  # [ahead, lane]
    pooled: Reals  # See `pooled_season`.


@borrowing
def predict(state: Reals, own_phases: Reals, calendar: Calendar, forecast: Forecast) -> None:
    """Fill `forecast.means`, with no lift yet. `forecast.lifts` holds the yearly pattern's."""
    lanes = state.shape[1]
    periods = len(forecast.means)
    models = model_count(calendar.pooled, calendar.season)
    seasonals = models // row.RATE_COUNT
    _sum_levels(state, models)
    for ahead in range(periods - 1, -1, -1):  # The coming period's indices stay, to learn from.
        _fill_indices(state, own_phases, calendar, forecast.lifts[ahead], ahead)
        means = forecast.means[ahead]
        for lane in each_lane(lanes):
            means[lane] = 0.0
        for seasonal in range(seasonals):
            indices = state[row.INDICES + seasonal]
            for lane in each_lane(lanes):
                means[lane] += state[row.WEIGHTED_LEVELS + seasonal, lane] * indices[lane]
                state[row.MEAN_INDICES + seasonal, lane] += indices[lane] * (1 / periods)
    for lane in each_lane(lanes):
        state[row.PERIOD, lane] = min(calendar.periods[lane], len(calendar.pooled) - 1)
        state[row.PHASE, lane] = calendar.phases[0, lane]
        state[row.MEAN, lane] = forecast.means[0, lane]
    _predict_steady_or_not(state, models)


@borrowing
def _sum_levels(state: Reals, models: int) -> None:
    for seasonal in range(models // row.RATE_COUNT):
        for lane in each_lane(state.shape[1]):
            state[row.WEIGHTED_LEVELS + seasonal, lane] = 0.0
            state[row.MEAN_INDICES + seasonal, lane] = 0.0
    for model in range(models):
        sums = state[row.WEIGHTED_LEVELS + model // row.RATE_COUNT]
        for lane in each_lane(sums.size):
            sums[lane] += state[row.WEIGHTS + model, lane] * state[row.LEVELS + model, lane]


@borrowing
def _fill_indices(
    state: Reals, own_phases: Reals, calendar: Calendar, yearly_lifts: Reals, ahead: int
) -> None:
    pooled = calendar.pooled
    for lane in range(state.shape[1]):
        period = min(calendar.periods[lane], len(pooled) - 1)
        shared = pooled[period, min(INDEX + ahead, pooled.shape[1] - 1)]
        own = shared
        recent = shared
        if calendar.season >= _YEAR and yearly_lifts[lane] != 1:  # Or a peak would count twice.
            shared = own = recent = 1.0
        elif calendar.season:
            level = state[row.SALES + row.SLOW, lane] + 0.01
            noise = (state[row.SQUARED_ERRORS + row.SLOW, lane] + 0.01) / (level * level)
            phase = calendar.phases[ahead, lane]
            own, recent = own_season.indices(own_phases, lane, phase, shared, noise)
        state[row.INDICES + row.FLAT, lane] = 1.0
        state[row.INDICES + row.POOLED, lane] = shared * pooled[period, LEVEL]
        state[row.INDICES + row.OWN, lane] = own
        state[row.INDICES + row.OWN_RECENT, lane] = recent


@borrowing
def _predict_steady_or_not(state: Reals, models: int) -> None:
    """The two forecasts whose errors tell whether demand is steady."""
    for lane in each_lane(state.shape[1]):
        state[row.PLAIN_MEAN, lane] = 0.0
        state[row.MOVING_MEAN, lane] = 0.0
    for model in range(models):
        is_plain = model % row.RATE_COUNT == row.PLAIN
        indices = state[row.INDICES + model // row.RATE_COUNT]
        for lane in each_lane(indices.size):
            part = state[row.MERITS + model, lane] * state[row.LEVELS + model, lane] * indices[lane]
            state[row.MOVING_MEAN, lane] += part * state[row.PER_MERIT, lane]
            state[row.PLAIN_MEAN, lane] += part * state[row.PER_PLAIN_MERIT, lane] * is_plain


@outlined
def fill_groups(state: Reals, models: int, gaps: Reals, weights: Reals) -> None:
    """`gaps[group, lane]` is the share by which a group of models forecasts more than all do.

    `weights` gets each group's weight. Both start as 0, and stay so for a group with no models.
    """
    lanes = state.shape[1]
    for model in range(models):
        seasonal, rate = divmod(model, row.RATE_COUNT)
        levels = state[row.LEVELS + model]
        indices = state[row.MEAN_INDICES + seasonal]
        for group in (rate, row.RATE_COUNT + seasonal):
            for lane in each_lane(lanes):
                weight = state[row.WEIGHTS + model, lane] + 1e-12
                gaps[group, lane] += weight * levels[lane] * indices[lane]
                weights[group, lane] += weight

    for lane in each_lane(lanes):
        overall = 0.0
        for rate in range(row.RATE_COUNT):
            overall += gaps[rate, lane]
        state[row.MEAN_AHEAD, lane] = overall
    for group in range(row.RATE_COUNT + models // row.RATE_COUNT):
        for lane in each_lane(lanes):
            weight = weights[group, lane]
            overall = state[row.MEAN_AHEAD, lane]
            gaps[group, lane] = (gaps[group, lane] - weight * overall) / (weight * (overall + 1e-9))
