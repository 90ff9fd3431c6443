"""From sales to a forecast of demand: sell-outs, lifts and bulk sales, around the smoothers."""

import math
from typing import NamedTuple

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals
from nvgym.policies.forecasting import gamma, lift, smoothing
from nvgym.policies.forecasting.smoothing import COUNT, DEMAND, INFORMATION, SQUARED_ERROR

# The coming period's mean, variance and lift, the features' part of that, and the recent record.
_MEAN, _VARIANCE, _LIFT, _BY_FEATURES, _RECORD, _OWN_ROWS = range(6)
_RECORD_MEMORY = 0.99
_REGULAR = 20  # Periods with a sale, after which one of twice the record is a bulk sale.


class Estimate(NamedTuple):
    """Rows of an agent's memory."""

    own: Reals
    lifts: Reals
    smoothers: Reals


class Forecast(NamedTuple):
    """Each is `[ahead, lane]`, from the coming period on."""

    means: Reals
    variances: Reals
    lifts: Reals


@inlined
def estimate_rows(features: int, season: int) -> int:
    return _OWN_ROWS + lift.lift_rows(features) + smoothing.smoothing_rows(season)


@inlined
def estimate_in(rows: Reals, features: int) -> Estimate:
    end = _OWN_ROWS + lift.lift_rows(features)
    return Estimate(rows[:_OWN_ROWS], rows[_OWN_ROWS:end], rows[end:])


@borrowing
def observe(
    estimate: Estimate, lane: int, sales: float, hidden: bool, bound: float, priors: Reals
) -> None:
    """Prepare a period for `smoothing.learn`. If it is `hidden`, `sales` is a lower bound."""
    own, smoothers = estimate.own, estimate.smoothers
    mean, variance, factor = own[_MEAN, lane], own[_VARIANCE, lane], own[_LIFT, lane]
    demand, square, information, count = sales, (sales - mean) ** 2, 1.0, smoothers[COUNT, lane]
    if hidden:
        demand, square, information = gamma.above(mean, variance, sales)
        demand = min(demand, bound)
    elif count < 0.5:
        square = smoothing.first_error(sales) ** 2
    if priors.shape[2]:
        prior = priors[min(int(smoothers[smoothing.PERIOD, lane]) + 1, len(priors) - 1)]
        state, before = estimate.lifts[:, lane], own[_BY_FEATURES, lane]
        if count >= 2 and mean > 0.01:
            lift.add_period(state, prior.shape[1], before, demand, mean, variance)
        moved = lift.refit(state, prior, smoothers[smoothing.RATE, lane], count + 1) / before
        factor *= moved
        if count >= 2:  # The part of the error that the new effects explain will not come again.
            square -= max((demand - mean) ** 2 - (demand - mean * moved) ** 2, 0.0)
    if factor > 1:
        demand, square = demand / factor, square / factor**1.5
    elif factor < 1:  # A period that is mostly shut says little, and is filled in as expected.
        demand += (1 - factor) * smoothers[smoothing.MEAN, lane]
        square += (1 - factor**1.5) * smoothers[smoothing.VARIANCE, lane]

    record, level = own[_RECORD, lane], smoothers[smoothing.MEAN, lane]
    own[_RECORD, lane] = max(_RECORD_MEMORY * record, demand, 1e-30)
    chance = smoothers[smoothing.SELLS + smoothing.SLOW, lane]
    if demand > 2 * record and chance > 0.5 and count * chance > _REGULAR:
        spread = math.sqrt(smoothing.variance_at(smoothers, lane, level) + 0.05)
        if demand > 2 * level + 6 * spread:  # The next one like it will be believed.
            demand, square = level + 2 * spread, (2 * spread) ** 2
    smoothers[DEMAND, lane], smoothers[SQUARED_ERROR, lane] = demand, square
    smoothers[INFORMATION, lane] = information


@borrowing
def forecast(
    estimate: Estimate, features: Reals, priors: Reals, guesses: Reals, out: Forecast
) -> None:
    """Turn the smoothers' `out.means` into the forecast. `out.lifts` starts as the calendar's.

    `features` is `[ahead, feature, lane]`, and `guesses` are the means before any demand is seen.
    """
    own, smoothers, lanes = estimate.own, estimate.smoothers, guesses.size
    for ahead in range(len(out.means)):
        means, variances, lifts = out.means[ahead], out.variances[ahead], out.lifts[ahead]
        for lane in each_lane(lanes):
            variances[lane] = 0.0  # Of the logarithm of the lift, for now.
        if features.shape[1]:
            for lane in range(lanes):
                state, count = estimate.lifts[:, lane], features.shape[1]
                prior = priors[min(int(smoothers[smoothing.PERIOD, lane]), len(priors) - 1)]
                if not ahead:
                    lift.note_coming(state, features[0, :, lane], prior, not smoothers[COUNT, lane])
                if ahead < len(features):
                    factor, variances[lane] = lift.lift_of(state, features[ahead, :, lane], prior)
                else:
                    factor = lift.usual_lift(state, count)
                lifts[lane] *= factor
                if not ahead:
                    own[_BY_FEATURES, lane] = factor
        for lane in each_lane(lanes):
            mean, guess = means[lane] * lifts[lane], guesses[lane]
            variance = smoothing.variance_at(smoothers, lane, mean) + variances[lane] * mean * mean
            means[lane] = mean if smoothers[COUNT, lane] else guess
            variances[lane] = variance if smoothers[COUNT, lane] else guess * (1 + guess / 2)
    for lane in each_lane(lanes):
        own[_MEAN, lane], own[_VARIANCE, lane] = out.means[0, lane], out.variances[0, lane]
        own[_LIFT, lane] = out.lifts[0, lane]
