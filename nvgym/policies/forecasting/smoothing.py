"""Exponential smoothing at several rates and under several seasonal models, averaged by accuracy.

Each model forecasts `level × index`. Its level is smoothed sales over its smoothed index, so a
period in which little was expected says little. The state is rows of an agent's `memory`.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing, inlined, outlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.policies.forecasting import own_season
from nvgym.policies.forecasting.pooled_season import ACTUAL, INDEX, LEVEL

RATES = np.array([0.7, 0.3, 0.1, 0.03, 0.0])  # The weight of the last period.
FASTEST, FAST, MEDIUM, SLOW, PLAIN, RATE_COUNT = range(6)
# The seasonal models: none, that of all items, and the item's own with a long and a short memory.
FLAT, POOLED, OWN, OWN_RECENT, SEASONAL_MODELS = range(5)
_MODELS = SEASONAL_MODELS * RATE_COUNT
# `fill_gaps` has a row for each rate and each seasonal model, one for `OWN` with `PLAIN`, and a
# last one with the weight of the item's own seasons.
STEADY_SEASON, SEASONALITY, GAP_ROWS = (RATE_COUNT + SEASONAL_MODELS + row for row in range(3))

_LOSS_MEMORY = 0.97
_FURTHEST_BEHIND = 8.0  # So that any model can catch up soon after a change.
_HANDICAPS = np.add.outer([0.0, 0.0, 0.3, 0.7], [1.2, 0.8, 0.0, 0.0, 0.2]).ravel()
_SUREST = 12.0  # The log-odds for steady demand go no further, either way.
_TOLD = 2.0  # The log-odds that being told is worth. A replay may not be as the env says.
_TINY = 1e-30  # Keeps sums that fade out of the subnormal numbers, which are very slow.

# What `learn` takes in: the period's demand or -1, its squared error, and the share of a full
# observation that it is worth.
DEMAND, SQUARED_ERROR, INFORMATION = range(3)
# Observations so far, periods since the first sale and since the last, and the largest demand.
COUNT, AGE, IDLE, LARGEST = range(3, 7)
# Of the errors, in spreads: the last, which side the large ones fall on, which side most do, and
# their recent mean with each cut short, so that a spike moves it little.
LAST_ERROR, SKEW, SIDE, TYPICAL_ERROR = range(7, 11)
# Whether a plain mean forecasts better than the moving ones: the log-odds, and the probability.
STEADY_ODDS, STEADINESS = range(11, 13)
# The models' mean rate. Then the usual chance of a sale, sales, forecast and variance.
RATE, CHANCE, USUAL_SALES, USUAL, VARIANCE = range(13, 18)
# The coming period: its place in the calendar, the forecast, and that of the plain means alone.
PERIOD, PHASE, MEAN, _PLAIN_MEAN, _MOVING_MEAN = range(18, 23)
_STEP, _GAIN, _TOTAL = range(23, 26)  # Spare.
# A row for each seasonal model: the coming period's index, and its mean over all that were
# forecast; its levels, weighted and summed.
_INDICES, MEAN_INDICES, _SUMS = (26 + SEASONAL_MODELS * row for row in range(3))
# A row for each rate: smoothed demand, chance of a sale, forecast, and squared and absolute error.
SALES, SELLS, _FORECASTS, SQUARED, ABSOLUTE = (
    _SUMS + SEASONAL_MODELS + RATE_COUNT * row for row in range(5)
)
# A row for each model: smoothed index, level, recent loss, and its weight by that loss alone and
# with steadiness.
_EXPOSURES, LEVELS, _LOSSES, _BY_LOSS, WEIGHTS = (
    ABSOLUTE + RATE_COUNT + _MODELS * row for row in range(5)
)
_SEASON = WEIGHTS + _MODELS


@inlined
def smoothing_rows(season: int) -> int:
    return _SEASON + own_season.season_rows(season)


@borrowing
def model_count(pooled: Reals, season: int) -> int:
    """Without a season, or other items either, the later models would only repeat the first."""
    return RATE_COUNT * (SEASONAL_MODELS if season else min(len(pooled), POOLED + 1))


@borrowing
def variance_at(memory: Reals, lane: int, mean: float) -> float:
    """Of a period with this mean. It grows faster than Poisson's, and slower than the square."""
    usual, variance = memory[USUAL, lane], memory[VARIANCE, lane]
    floor = 0.1 * usual + 0.8 * math.sqrt(variance) + 0.01
    ratio = (mean + floor) / (usual + floor)
    return variance * ratio * math.sqrt(ratio)


@borrowing
def first_error(demand: float) -> float:
    """A guess at the size of errors, from a demand that there was no forecast for."""
    root = math.sqrt(demand)
    return root + min(0.3 * demand, 30 * root)  # More would linger for years in a huge seller.


@borrowing
def chance_of_any(memory: Reals, lane: int, mean: float) -> float:
    """That a demand with this mean is above 0, if it is like so many usual periods together."""
    none, usual = 1 - memory[CHANCE, lane], memory[USUAL_SALES, lane]
    if usual <= 1e-6 or none <= 1e-4:
        return 1.0
    if abs(mean - usual) < 1e-3 * usual:  # The power is slow.
        return 1 - none
    return 1 - math.exp(math.log(none) * mean / usual)


@borrowing
def inflation(memory: Reals, lane: int, periods: float) -> float:
    """The variance of a total over the sum of its variances: an error in the level repeats."""
    drift, later = 0.5 * memory[RATE, lane], periods - 1
    wander = drift * later * (1 + drift * (2 * later + 1) / 6)
    return 1 + wander + later / (1 + memory[COUNT, lane])


@borrowing
def restlessness(memory: Reals, lane: int) -> float:
    """The periods that a unit is stranded by a forecast that falls faster than the stock sells.

    The forecast moves by its rate times each error, so this grows with the relative variance.
    """
    rate = max(memory[RATE, lane], 1 / (memory[COUNT, lane] + 1))
    return min(rate * memory[VARIANCE, lane] / (memory[SALES + SLOW, lane] + 1e-3) ** 2, 1.0)


@outlined
def learn(memory: Reals, pooled: Reals, season: int, told_steady: bool) -> None:
    """Take in the period that `forecast` last saw coming, and weigh the models anew."""
    models = model_count(pooled, season)
    _score_models(memory, models)
    _count_period(memory)
    for lane in range(memory.shape[1]):
        if memory[DEMAND, lane] >= 0:
            _learn_seasons(memory, lane, pooled, season)
    for rate in range(RATE_COUNT):
        _smooth(memory, rate, models)
    _weigh_models(memory, models, told_steady)


@borrowing
def _score_models(memory: Reals, models: int) -> None:
    """A model's loss is its squared error, in units that a wild period widens."""
    demands, gain, least, kept = memory[DEMAND], memory[_GAIN], memory[_TOTAL], memory[_STEP]
    for lane in each_lane(demands.size):
        demand, mean = demands[lane], memory[MEAN, lane]
        scale = 7 * variance_at(memory, lane, mean) + (demand - mean) ** 2 + 0.05
        gain[lane], least[lane] = 2.5 / scale if demand >= 0 else 0.0, 1e300
        kept[lane] = _LOSS_MEMORY if demand >= 0 else 1.0
        lead = (demand - memory[_MOVING_MEAN, lane]) ** 2 - (
            demand - memory[_PLAIN_MEAN, lane]
        ) ** 2
        odds = memory[STEADY_ODDS, lane] + min(max(1.6 * gain[lane] * lead, -5.0), 5.0)
        memory[STEADY_ODDS, lane] = min(max(odds, -_SUREST), _SUREST)
    for model in range(models):
        levels, indices = memory[LEVELS + model], memory[_INDICES + model // RATE_COUNT]
        losses, handicap = memory[_LOSSES + model], _HANDICAPS[model]
        for lane in each_lane(demands.size):
            error = demands[lane] - levels[lane] * indices[lane]
            losses[lane] = kept[lane] * losses[lane] + min(gain[lane] * error * error, 5.0)
            # With nothing added, the store would be a masked one, which is several times slower.
            least[lane] = min(least[lane], losses[lane] + handicap) + _TINY
    for model in range(models):
        losses, weights = memory[_LOSSES + model], memory[_BY_LOSS + model]
        for lane in each_lane(demands.size):
            losses[lane] = min(losses[lane], least[lane] + _FURTHEST_BEHIND) + _TINY
            root = 4 / (4 + losses[lane] + _HANDICAPS[model] - least[lane])
            # As exp(-x) with a longer tail, but next to nothing for a model that is far behind.
            fade = 1 - 0.99 / _FURTHEST_BEHIND * (losses[lane] - least[lane])
            weights[lane] = (root * root) * (root * root) * fade


@borrowing
def _count_period(memory: Reals) -> None:
    for lane in range(memory.shape[1]):
        # Three first sales in a row, after as many zeros, are a launch: learn afresh from there.
        demand = memory[DEMAND, lane]
        launched = memory[AGE, lane] == 2 and demand > 0 and not memory[IDLE, lane]
        if launched and memory[COUNT, lane] > 4:
            memory[COUNT, lane], memory[SQUARED_ERROR, lane] = 0, first_error(demand) ** 2
    for lane in each_lane(memory.shape[1]):
        demand, mean = memory[DEMAND, lane], memory[MEAN, lane]
        known = 1.0 if demand >= 0 else 0.0
        memory[COUNT, lane] += known * memory[INFORMATION, lane]
        memory[LARGEST, lane] = max(memory[LARGEST, lane], demand)
        memory[AGE, lane] += known if memory[LARGEST, lane] > 0 else 0.0
        memory[IDLE, lane] = (memory[IDLE, lane] + known) * (0.0 if demand > 0 else 1.0)
        error = (demand - mean) / math.sqrt(variance_at(memory, lane, mean) + 0.05)
        error = min(max(error, -3.0), 3.0)
        memory[LAST_ERROR, lane] = known * error
        memory[SKEW, lane] += known * 0.03 * (error * abs(error) - memory[SKEW, lane]) + _TINY
        typical, side = min(max(error, -0.5), 0.5), 0.5 if error > 0 else -0.5
        memory[TYPICAL_ERROR, lane] += known * 0.25 * (typical - memory[TYPICAL_ERROR, lane])
        memory[SIDE, lane] += known * 0.05 * (side - memory[SIDE, lane])


@borrowing
def just_launched(memory: Reals, lane: int) -> bool:
    """Whether the last period made a launch, so that the spread is only a guess."""
    return memory[AGE, lane] == 3 and memory[COUNT, lane] == 1


@borrowing
def _learn_seasons(memory: Reals, lane: int, pooled: Reals, season: int) -> None:
    period, phase = np.uint32(memory[PERIOD, lane]), int(memory[PHASE, lane])
    memory[_INDICES + POOLED, lane] = pooled[period, ACTUAL]
    if season:
        demand, age, prior = memory[DEMAND, lane], memory[AGE, lane], pooled[period, INDEX]
        own_season.learn(memory[_SEASON:], lane, demand, phase, prior, age, season)


@borrowing
def _smooth(memory: Reals, rate: int, models: int) -> None:
    demands, steps = memory[DEMAND], memory[_STEP]
    smoothed, sells = memory[SALES + rate], memory[SELLS + rate]
    forecasts, squared = memory[_FORECASTS + rate], memory[SQUARED + rate]
    absolute = memory[ABSOLUTE + rate]
    for lane in each_lane(demands.size):
        demand, count = demands[lane], max(memory[COUNT, lane], 1.0)
        step = steps[lane] = max(RATES[rate], 1 / count) if demand >= 0 else 0.0
        smoothed[lane] += step * (demand - smoothed[lane] + _TINY)
        sells[lane] += step * (min(demand, 1.0) - sells[lane] + _TINY)
        # The first forecasts were poor, so their errors are soon forgotten.
        step = max(step, 2 / (count + 1)) if demand >= 0 else 0.0
        mean, square = memory[MEAN, lane] if count > 1 else demand, memory[SQUARED_ERROR, lane]
        forecasts[lane] += step * (mean - forecasts[lane] + _TINY)
        squared[lane] += step * (square - squared[lane] + _TINY)
        absolute[lane] += step * (abs(demand - mean) - absolute[lane] + _TINY)
    for seasonal in range(models // RATE_COUNT):
        model = RATE_COUNT * seasonal + rate
        exposures, levels = memory[_EXPOSURES + model], memory[LEVELS + model]
        indices = memory[_INDICES + seasonal]
        for lane in each_lane(demands.size):
            exposures[lane] += steps[lane] * (indices[lane] - exposures[lane])
            levels[lane] = smoothed[lane] / (exposures[lane] + _TINY)


@borrowing
def _weigh_models(memory: Reals, models: int, told_steady: bool) -> None:
    """The plain means share the probability that demand is steady, and all models the rest."""
    lanes, moving, plain = memory.shape[1], memory[_TOTAL], memory[_GAIN]
    steady_prior = _TOLD if told_steady else -_TOLD
    steadiness, rates = memory[STEADINESS], memory[RATE]
    for lane in each_lane(lanes):
        moving[lane] = plain[lane] = rates[lane] = 0.0
        odds = max(1 + (memory[STEADY_ODDS, lane] + steady_prior) / 16, 0.0) ** 16  # Nearly exp.
        steadiness[lane] = odds / (1 + odds)
    for model in range(models):
        is_plain = model % RATE_COUNT == PLAIN
        for lane in each_lane(lanes):
            moving[lane] += memory[_BY_LOSS + model, lane]
            plain[lane] += memory[_BY_LOSS + model, lane] * is_plain
    for lane in each_lane(lanes):
        moving[lane], plain[lane] = 1 / moving[lane], 1 / plain[lane]
    for model in range(models):
        rate = model % RATE_COUNT
        by_loss, weights = memory[_BY_LOSS + model], memory[WEIGHTS + model]
        for lane in each_lane(lanes):
            share = steadiness[lane] * plain[lane] * (rate == PLAIN)
            weights[lane] = by_loss[lane] * (share + (1 - steadiness[lane]) * moving[lane])
            rates[lane] += weights[lane] * RATES[rate]
    averages = (CHANCE, SELLS), (USUAL_SALES, SALES), (USUAL, _FORECASTS), (VARIANCE, SQUARED)
    for average, first in averages:
        for lane in each_lane(lanes):
            recent = (memory[first + MEDIUM, lane] + memory[first + SLOW, lane]) / 2
            memory[average, lane] = recent + steadiness[lane] * (
                memory[first + PLAIN, lane] - recent
            )


@borrowing
def forecast(
    memory: Reals, pooled: Reals, periods: Ints, phases: Ints, season: int, means: Reals
) -> None:
    """Fill `means[ahead, lane]`, from the coming period on. `phases` is laid out alike."""
    lanes, models = periods.size, model_count(pooled, season)
    for seasonal in range(SEASONAL_MODELS):
        for lane in each_lane(lanes):
            memory[_SUMS + seasonal, lane] = memory[MEAN_INDICES + seasonal, lane] = 0.0
    for model in range(models):
        sums = memory[_SUMS + model // RATE_COUNT]
        for lane in each_lane(lanes):
            sums[lane] += memory[WEIGHTS + model, lane] * memory[LEVELS + model, lane]
    for ahead in range(len(means) - 1, -1, -1):  # The coming period's indices stay, for `learn`.
        _fill_indices(memory, pooled, periods, phases[ahead], season, ahead)
        for lane in each_lane(lanes):
            means[ahead, lane] = 0.0
        for seasonal in range(SEASONAL_MODELS):
            indices = memory[_INDICES + seasonal]
            for lane in each_lane(lanes):
                means[ahead, lane] += memory[_SUMS + seasonal, lane] * indices[lane]
                memory[MEAN_INDICES + seasonal, lane] += indices[lane] * (1 / len(means))
    for lane in each_lane(lanes):
        memory[PERIOD, lane] = min(periods[lane], len(pooled) - 1)
        memory[PHASE, lane], memory[MEAN, lane] = phases[0, lane], means[0, lane]
        memory[_PLAIN_MEAN, lane] = memory[_MOVING_MEAN, lane] = 0
    for model in range(models):
        is_plain, indices = model % RATE_COUNT == PLAIN, memory[_INDICES + model // RATE_COUNT]
        for lane in each_lane(lanes):
            part = memory[_BY_LOSS + model, lane] * memory[LEVELS + model, lane] * indices[lane]
            memory[_MOVING_MEAN, lane] += part * memory[_TOTAL, lane]
            memory[_PLAIN_MEAN, lane] += part * memory[_GAIN, lane] * is_plain


@borrowing
def _fill_indices(
    memory: Reals, pooled: Reals, periods: Ints, phases: Ints, season: int, ahead: int
) -> None:
    for lane in range(periods.size):
        period = min(periods[lane], len(pooled) - 1)
        own = recent = shared = pooled[period, min(INDEX + ahead, pooled.shape[1] - 1)]
        if season:
            level = memory[SALES + SLOW, lane] + 0.01
            noise = (memory[SQUARED + SLOW, lane] + 0.01) / (level * level)
            own, recent = own_season.indices(memory[_SEASON:], lane, phases[lane], shared, noise)
        memory[_INDICES + FLAT, lane] = 1.0
        memory[_INDICES + POOLED, lane] = shared * pooled[period, LEVEL]
        memory[_INDICES + OWN, lane], memory[_INDICES + OWN_RECENT, lane] = own, recent


@outlined
def fill_gaps(memory: Reals, pooled: Reals, season: int, gaps: Reals, weights: Reals) -> None:
    """`gaps[group, lane]`: the share by which a group of models forecasts more than all do."""
    lanes = memory.shape[1]
    for group in range(GAP_ROWS):
        for lane in each_lane(lanes):
            gaps[group, lane] = weights[group, lane] = 0.0
    for model in range(model_count(pooled, season)):
        seasonal, rate = divmod(model, RATE_COUNT)
        shares, levels = memory[WEIGHTS + model], memory[LEVELS + model]
        indices = memory[MEAN_INDICES + seasonal]
        is_steady_season = seasonal == OWN and rate == PLAIN
        for group in (rate, RATE_COUNT + seasonal, STEADY_SEASON if is_steady_season else -1):
            if group >= 0:
                for lane in each_lane(lanes):
                    gaps[group, lane] += (shares[lane] + 1e-12) * levels[lane] * indices[lane]
                    weights[group, lane] += shares[lane] + 1e-12
    means = weights[SEASONALITY]
    for rate in range(RATE_COUNT):
        for lane in each_lane(lanes):
            means[lane] += gaps[rate, lane]
    for group in range(SEASONALITY):
        for lane in each_lane(lanes):
            overall = weights[group, lane] * means[lane]
            gaps[group, lane] = (gaps[group, lane] - overall) / (
                overall + 1e-9 * weights[group, lane] + 1e-300
            )
    for lane in each_lane(lanes):
        gaps[SEASONALITY, lane] = (
            weights[RATE_COUNT + OWN, lane] + weights[RATE_COUNT + OWN_RECENT, lane]
        )
