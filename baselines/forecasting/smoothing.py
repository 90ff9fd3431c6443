"""Exponential smoothing at several speeds and under several seasons, averaged by recent accuracy.

Each model forecasts `level × index`. Its level is smoothed sales over its smoothed index, so a
period in which little was expected says little. The state is rows of an agent's `memory`.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals

from .market import ACTUAL, BREADTH, INDEX, LEVEL, SURPRISE

SPEEDS = np.array([0.7, 0.3, 0.1, 0.03, 0.0])  # The weight of the last period. 0 is a plain mean.
FLAT, COMMON, STEADY, RECENT = range(4)  # No season, all items', and the item's own in two ways.
PACES, VIEWS = len(SPEEDS), 4
MODELS = VIEWS * PACES
LAGS, TESTS = 4, 4

_MEMORY = 0.97  # Of the models' scores.
_FURTHEST_BEHIND = 8.0  # So that any model can catch up soon after a change.
_HANDICAPS = np.add.outer([0.0, 0.0, 0.3, 0.7], [1.2, 0.8, 0.0, 0.0, 0.2]).ravel()
_STEADY_DECAY, _RECENT_DECAY = 0.97, 0.7  # For each cycle.
_TEST_MEMORY = 0.999
_SEASON_VARIANCE = 0.2  # Of an item's own indices, before any are seen.
_TINY = 1e-30  # Keeps sums that fade out of the subnormal numbers, which are very slow.

# Rows with one number: periods seen, since the first sale and since the last; the largest sales,
# the latest, and those of the last cycle; the period and phase that were last forecast.
COUNT, AGE, DROUGHT, LARGEST, LATEST, CYCLE_TOTAL, PERIOD, PHASE = range(8)
# The forecast for the periods that `project` was last asked about, as a mean for one of them.
MEAN, VARIANCE, INFLATION, CHANCE, PHASE_ERROR, MARKET_SURPRISE, MARKET_BREADTH = range(8, 15)
LAST_CYCLE, LAST_CYCLE_ERROR, MARKET_INDEX = range(15, 18)  # For the same phases.
# Of the errors: which side the large ones fall on, which side most do, and their autocorrelation.
SKEW, SIDE, ECHO = range(18, 21)
ROOTS = 21  # Smoothed square roots of sales, at the middle speeds. A spike moves them less.
INDICES = ROOTS + 2
ERRORS = INDICES + VIEWS  # The last few.
# Rows for each speed: smoothed sales, chance of a sale, forecast, and squared and absolute error.
SALES, SELLS, EXPECTED, SQUARED, ABSOLUTE = (ERRORS + LAGS + PACES * row for row in range(5))
# Rows for each model: smoothed index, level, recent loss and weight.
EXPOSURES, LEVELS, SCORES, WEIGHTS = (ABSOLUTE + PACES + MODELS * row for row in range(4))
# Rows for each test of whether demand changes at all: a sum, and the sum of its squared terms.
EVIDENCE, DOUBT = WEIGHTS + MODELS, WEIGHTS + MODELS + TESTS
_CENTRE = DOUBT + TESTS  # The phase in the middle of the last cycle.
_STEP, _GAIN, _TOTAL = (_CENTRE + 1 + row for row in range(3))  # Spare.
PHASES = _TOTAL + 1
# Rows for each phase: sales and the cycle's mean, both summed in two ways; visits; the last sales;
# how far its errors exceed the usual; the last error.
_SOLD, _BASE, _SOLD_LATELY, _BASE_LATELY, _VISITS, _LAST, _MISS, _ERROR = range(8)
# Whether its last sales are still to be entered, and the cycle's mean when it last was.
_WAITING, _BEFORE, _PER_PHASE = range(8, 11)


@inlined
def smoothing_rows(season: int) -> int:
    return PHASES + _PER_PHASE * season


@borrowing
def model_count(market: Reals, season: int) -> int:
    """Without a season, or other items either, the later views would only repeat the first."""
    return PACES * (VIEWS if season else min(len(market), COMMON + 1))


@borrowing
def spread(memory: Reals, lane: int) -> float:
    """The unit of errors: one period's standard deviation, kept off 0."""
    return math.sqrt(memory[VARIANCE, lane] + 0.05)


@borrowing
def _score_models(memory: Reals, sales: Reals, models: int) -> None:
    """A model's loss is its squared error, in units that a wild period widens."""
    gain, total = memory[_GAIN], memory[_TOTAL]
    for lane in each_lane(sales.size):
        error = sales[lane] - memory[MEAN, lane]
        gain[lane] = 2.5 / (7 * memory[VARIANCE, lane] + error * error + 0.05)
        total[lane] = 1e300
    for model in range(models):
        levels, indices = memory[LEVELS + model], memory[INDICES + model // PACES]
        scores, handicap = memory[SCORES + model], _HANDICAPS[model]
        for lane in each_lane(sales.size):
            error = sales[lane] - levels[lane] * indices[lane]
            score = _MEMORY * scores[lane] + min(gain[lane] * error * error, 5.0) + _TINY
            scores[lane] = score if sales[lane] >= 0 else scores[lane]
            total[lane] = min(total[lane], scores[lane] + handicap)
    for lane in each_lane(sales.size):
        gain[lane] = 0.0
    for model in range(models):
        scores, weights = memory[SCORES + model], memory[WEIGHTS + model]
        for lane in each_lane(sales.size):
            scores[lane] = min(scores[lane], total[lane] + _FURTHEST_BEHIND)
            root = 4 / (4 + scores[lane] + _HANDICAPS[model] - total[lane])
            # As exp(-x) with a longer tail, but next to nothing for a model that is far behind.
            fade = 1 - 0.99 / _FURTHEST_BEHIND * (scores[lane] - total[lane])
            weights[lane] = (root * root) * (root * root) * fade
            gain[lane] += weights[lane]
    for lane in each_lane(sales.size):
        gain[lane] = 1 / gain[lane]
    for model in range(models):
        weights = memory[WEIGHTS + model]
        for lane in each_lane(sales.size):
            weights[lane] *= gain[lane]


@borrowing
def _test_for_change(memory: Reals, sales: Reals) -> None:
    """Do sales leave their plain mean on the side that a smoother, or the forecast, foretold?"""
    plain = memory[SALES + PACES - 1]
    for test in range(TESTS):
        foretold = memory[SALES + test if test else MEAN]
        evidence, doubt = memory[EVIDENCE + test], memory[DOUBT + test]
        for lane in each_lane(sales.size):
            term = (sales[lane] - plain[lane]) * (foretold[lane] - plain[lane]) * (sales[lane] >= 0)
            evidence[lane] = _TEST_MEMORY * evidence[lane] + term + _TINY
            doubt[lane] = _TEST_MEMORY**2 * doubt[lane] + term * term + _TINY


@borrowing
def _learn_season(memory: Reals, lane: int, sold: float, season: int) -> None:
    """An index is the phase's sales over the mean of the cycle that is centred on it."""
    phase, age = int(memory[PHASE, lane]), memory[AGE, lane]
    at = PHASES + _PER_PHASE * phase
    memory[CYCLE_TOTAL, lane] += sold - memory[at + _LAST, lane]
    memory[at + _LAST, lane], memory[at + _WAITING, lane] = sold, 1
    if age < season:
        return
    memory[at + _ERROR, lane] = error = memory[ERRORS, lane]
    memory[at + _MISS, lane] += 0.2 * (abs(error) - 0.7 - memory[at + _MISS, lane])
    base, centre = memory[CYCLE_TOTAL, lane] / season + _TINY, phase - season // 2
    centre += season * (centre < 0)
    passed = centre - int(memory[_CENTRE, lane])  # More than 1 after a gap.
    memory[_CENTRE, lane] = centre
    # The first cycle has no mean until it ends, and then all its phases are entered at once.
    for back in range(season if age == season else passed + season * (passed < 0)):
        at = PHASES + _PER_PHASE * (centre - back + season * (centre < back))
        if not memory[at + _WAITING, lane]:
            continue
        before = memory[at + _BEFORE, lane] if memory[at + _VISITS, lane] else base
        # A cycle in which the level jumped says little about the season.
        weight = ((min(before, base) + 1) / (max(before, base) + 1)) ** 2
        memory[at + _WAITING, lane], memory[at + _BEFORE, lane] = 0, base
        for pair, decay in ((at + _SOLD, _STEADY_DECAY), (at + _SOLD_LATELY, _RECENT_DECAY)):
            sales = weight * memory[at + _LAST, lane]
            memory[pair, lane] = decay * memory[pair, lane] + sales + _TINY
            memory[pair + 1, lane] = decay * memory[pair + 1, lane] + weight * base
        memory[at + _VISITS, lane] = _STEADY_DECAY * memory[at + _VISITS, lane] + 1


@borrowing
def learn(memory: Reals, sales: Reals, market: Reals, season: int) -> None:
    """Take in the period that `project` last forecast. A lane with sales of -1 learns nothing."""
    models = model_count(market, season)
    _score_models(memory, sales, models)
    _test_for_change(memory, sales)
    for lane in range(sales.size):
        sold = sales[lane]
        if sold < 0:
            continue
        # Three first sales in a row, after as many zeros, are a launch: learn afresh from there.
        launched = memory[AGE, lane] == 2 and sold > 0 and not memory[DROUGHT, lane]
        memory[COUNT, lane] = 1 if launched and memory[COUNT, lane] > 4 else memory[COUNT, lane] + 1
        memory[LARGEST, lane], memory[LATEST, lane] = max(memory[LARGEST, lane], sold), sold
        memory[AGE, lane] += memory[LARGEST, lane] > 0
        memory[DROUGHT, lane] = 0 if sold else memory[DROUGHT, lane] + 1
        memory[INDICES + COMMON, lane] = market[int(memory[PERIOD, lane]), ACTUAL]
        error = min(max((sold - memory[MEAN, lane]) / spread(memory, lane), -3.0), 3.0)
        memory[SKEW, lane] += 0.03 * (error * abs(error) - memory[SKEW, lane]) + _TINY
        memory[ECHO, lane] += 0.03 * (error * memory[ERRORS, lane] - memory[ECHO, lane]) + _TINY
        memory[SIDE, lane] += 0.05 * ((error > 0) - 0.5 - memory[SIDE, lane])
        for pace in range(1, 3):
            step, row = max(SPEEDS[pace], 1 / memory[COUNT, lane]), ROOTS + pace - 1
            memory[row, lane] += step * (math.sqrt(sold) - memory[row, lane] + _TINY)
        for row in range(ERRORS + LAGS - 1, ERRORS, -1):
            memory[row, lane] = memory[row - 1, lane]
        memory[ERRORS, lane] = error
        if season:
            _learn_season(memory, lane, sold, season)
    steps = memory[_STEP]
    for pace in range(PACES):
        speed = SPEEDS[pace]
        smoothed, sells = memory[SALES + pace], memory[SELLS + pace]
        expected, squared = memory[EXPECTED + pace], memory[SQUARED + pace]
        absolute = memory[ABSOLUTE + pace]
        for lane in each_lane(sales.size):
            sold, count = sales[lane], memory[COUNT, lane]
            step = steps[lane] = max(speed, 1 / count) if sold >= 0 else 0.0
            smoothed[lane] += step * (sold - smoothed[lane] + _TINY)
            sells[lane] += step * (min(sold, 1.0) - sells[lane] + _TINY)
            # The first period had no forecast, so its error is only a guess, soon forgotten.
            mean = memory[MEAN, lane] if count > 1 else sold
            error = abs(sold - mean) if count > 1 else 0.3 * sold + math.sqrt(abs(sold))
            step = max(step, 2 / (count + 1)) if sold >= 0 else 0.0
            expected[lane] += step * (mean - expected[lane] + _TINY)
            squared[lane] += step * (error * error - squared[lane] + _TINY)
            absolute[lane] += step * (error - absolute[lane] + _TINY)
        for view in range(models // PACES):
            model = PACES * view + pace
            exposures, levels = memory[EXPOSURES + model], memory[LEVELS + model]
            indices = memory[INDICES + view]
            for lane in each_lane(sales.size):
                exposures[lane] += steps[lane] * (indices[lane] - exposures[lane])
                levels[lane] = smoothed[lane] / (exposures[lane] + _TINY)


@borrowing
def _average_indices(
    memory: Reals, market: Reals, periods: Ints, phases: Ints, season: int, start: int, length: int
) -> None:
    for lane in range(periods.size):
        period = min(periods[lane], len(market) - 1)
        shared = steady = recent = miss = last = error = 0.0
        level = memory[SALES + 3, lane] + 0.01
        doubt = (memory[SQUARED + 3, lane] + 0.01) / (level * level * _SEASON_VARIANCE)
        for ahead in range(start, start + length):
            index = market[period, min(INDEX + ahead, market.shape[1] - 1)]
            at = PHASES + _PER_PHASE * phases[ahead, lane]
            shared += index
            if season and memory[at + _VISITS, lane] > 0:
                visits = memory[at + _VISITS, lane]
                own = memory[at + _SOLD, lane] / memory[at + _BASE, lane]
                steady += (own - index) * visits / (visits + doubt)
                own = memory[at + _SOLD_LATELY, lane] / memory[at + _BASE_LATELY, lane]
                recent += (own - index) * max(visits / (visits + 0.1 * doubt), 0.5)
                miss, error = miss + memory[at + _MISS, lane], error + memory[at + _ERROR, lane]
                last += memory[at + _LAST, lane]
            else:
                last += level
        share = 1 / length
        memory[INDICES + FLAT, lane] = 1.0
        memory[INDICES + COMMON, lane] = share * shared * market[period, LEVEL]
        memory[INDICES + STEADY, lane] = share * (shared + steady)
        memory[INDICES + RECENT, lane] = share * (shared + recent)
        memory[PHASE_ERROR, lane], memory[MARKET_INDEX, lane] = share * miss, share * shared
        memory[LAST_CYCLE, lane], memory[LAST_CYCLE_ERROR, lane] = share * last, share * error
        memory[MARKET_SURPRISE, lane] = market[period, SURPRISE]
        memory[MARKET_BREADTH, lane] = market[period, BREADTH]
        memory[PERIOD, lane], memory[PHASE, lane] = period, phases[start, lane]


@borrowing
def project(
    memory: Reals, market: Reals, periods: Ints, phases: Ints, season: int, start: int, length: int
) -> None:
    """Forecast `length` periods, of which the first is `start` after the coming one.

    Their total has the mean `length × MEAN` and the variance `INFLATION × VARIANCE`. The last call
    before `learn` must be for the coming period alone. `phases` is `[ahead, lane]`.
    """
    _average_indices(memory, market, periods, phases, season, start, length)
    mean, chance, speed = memory[MEAN], memory[CHANCE], memory[_STEP]
    for lane in each_lane(periods.size):
        mean[lane] = chance[lane] = speed[lane] = 0.0
    for model in range(model_count(market, season)):
        weights, levels = memory[WEIGHTS + model], memory[LEVELS + model]
        indices, sells = memory[INDICES + model // PACES], memory[SELLS + model % PACES]
        for lane in each_lane(periods.size):
            mean[lane] += weights[lane] * levels[lane] * indices[lane]
            chance[lane] += weights[lane] * sells[lane]
            speed[lane] += weights[lane] * SPEEDS[model % PACES]
    for lane in each_lane(periods.size):
        squared = (memory[SQUARED + 2, lane] + memory[SQUARED + 3, lane]) / 2
        usual = (memory[EXPECTED + 2, lane] + memory[EXPECTED + 3, lane]) / 2
        floor = 0.1 * usual + 0.8 * math.sqrt(squared) + 0.01
        ratio = (mean[lane] + floor) / (usual + floor)
        memory[VARIANCE, lane] = squared * ratio * math.sqrt(ratio)  # Between Poisson and scaling.
        # As for simple smoothing: an error in the level is repeated in every later period.
        drift, later = 0.5 * speed[lane], length - 1
        wander = drift * later * (1 + drift * (2 * later + 1) / 6) + drift * drift * start * length
        memory[INFLATION, lane] = length * (1 + wander + later / (1 + memory[COUNT, lane]))
