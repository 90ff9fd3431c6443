"""From sales to a forecast of demand: sell-outs, lifts and bulk sales, around the smoothers."""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.demand import evidence, lift, row
from nvgym.policies.forecasting.demand.own_season import season_rows
from nvgym.policies.forecasting.demand.prediction import Calendar, Forecast, predict
from nvgym.policies.forecasting.demand.spread import first_error, variance_at


class Estimate(NamedTuple):
    """Rows of an agent's memory."""

    state: Reals  # See `row.py`.
    lifts: Reals  # See `lift.py`.
    phases: Reals  # See `own_season.py`.


class Observation(NamedTuple):
    demand: float
    squared_error: float


@inlined
def estimate_rows(features: int, season: int) -> int:
    return row.ROW_COUNT + lift.lift_rows(features) + season_rows(season)


@inlined
def estimate_in(rows: Reals, features: int) -> Estimate:
    lifts_end = row.ROW_COUNT + lift.lift_rows(features)
    return Estimate(
        state=rows[: row.ROW_COUNT], lifts=rows[row.ROW_COUNT : lifts_end], phases=rows[lifts_end:]
    )


@inlined
def new_forecast(periods: int, lanes: int) -> Forecast:
    tables = np.empty((3, periods, lanes))
    return Forecast(means=tables[0], variances=tables[1], lifts=tables[2])


@borrowing
def begin_period(state: Reals) -> None:
    """Until `observe` says otherwise, the period that is over showed nothing."""
    for lane in each_lane(state.shape[1]):
        state[row.KNOWN, lane] = 0.0
        state[row.DEMAND, lane] = 0.0
        state[row.RESTARTS, lane] = 0.0


@borrowing
def observe(
    estimate: Estimate, lane: int, sales: float, sold_out: bool, bound: float, priors: Reals
) -> bool:
    """Prepare a period for `smoothing.learn`, and return whether it was a bulk sale.

    If it `sold_out`, demand was between `sales` and `bound`.
    """
    state = estimate.state
    mean = state[row.LIFTED_MEAN, lane]
    seen = Observation(sales, (sales - mean) ** 2)
    information = 1.0
    if sold_out:
        expected, squared_error, information = gamma.above(
            mean, state[row.LIFTED_VARIANCE, lane], sales
        )
        seen = Observation(min(expected, bound), squared_error)
    elif state[row.COUNT, lane] < 0.5:
        seen = Observation(sales, first_error(sales) ** 2)

    factor = state[row.LIFT, lane]
    if priors.shape[2]:
        seen, factor = _learn_lift(estimate, lane, seen, priors)
    seen = _without_lift(state, lane, seen, factor)
    size = seen.demand

    is_bulk = not sold_out and evidence.is_bulk_sale(state, lane, size)
    if is_bulk:
        good_sale = evidence.good_sale(state, lane)
        seen = Observation(good_sale, (good_sale - state[row.MEAN, lane]) ** 2)

    state[row.KNOWN, lane] = 1.0
    state[row.DEMAND, lane] = seen.demand
    state[row.SOLD, lane] = min(seen.demand, 1.0)
    state[row.SQUARED_ERROR, lane] = seen.squared_error
    state[row.INFORMATION, lane] = information
    state[row.LAST_SALE, lane] = state[row.SALE, lane]
    state[row.SALE, lane] = size
    if sales > 0:
        evidence.count_sale(state, lane)
    return is_bulk


@borrowing
def _learn_lift(
    estimate: Estimate, lane: int, seen: Observation, priors: Reals
) -> tuple[Observation, float]:
    """Fit the features' effects again. Also returns the period's lift as it looks now."""
    state = estimate.state
    lifts = estimate.lifts[:, lane]
    prior = priors[min(int(state[row.PERIOD, lane]) + 1, len(priors) - 1)]
    count = state[row.COUNT, lane]
    mean = state[row.LIFTED_MEAN, lane]
    before = state[row.FEATURE_LIFT, lane]

    lift.read_period(lifts, prior, seen.demand > 0, state[row.SALE_COUNT, lane])
    had_forecast = count >= 2
    if had_forecast and mean > 0.01:
        variance = state[row.LIFTED_VARIANCE, lane]
        lift.add_period(lifts, prior.shape[1], before, seen.demand, mean, variance)
    change = lift.refit(lifts, prior, state[row.RATE, lane], count + 1) / before

    explained = 0.0  # The part of the error that the new effects explain will not come again.
    if had_forecast:
        explained = max((seen.demand - mean) ** 2 - (seen.demand - mean * change) ** 2, 0.0)
    squared_error = max(seen.squared_error - explained, 0.0)
    return Observation(seen.demand, squared_error), state[row.LIFT, lane] * change


@borrowing
def _without_lift(state: Reals, lane: int, seen: Observation, factor: float) -> Observation:
    if factor > 1:
        return Observation(seen.demand / factor, seen.squared_error / factor**1.5)
    if factor < 1:  # A period that is mostly shut says little, and is filled in as expected.
        return Observation(
            seen.demand + (1 - factor) * state[row.MEAN, lane],
            seen.squared_error + (1 - factor**1.5) * state[row.VARIANCE, lane],
        )
    return seen


@borrowing
def fill_forecast(
    estimate: Estimate,
    calendar: Calendar,
    features: Reals,
    priors: Reals,
    guesses: Reals,
    forecast: Forecast,
) -> None:
    """`forecast.lifts` starts as the yearly pattern's, and gets the features' too.

    `features` is `[ahead, feature, lane]`, and `guesses` are the means before any demand is seen.
    """
    state = estimate.state
    lanes = guesses.size
    predict(state, estimate.phases, calendar, forecast)
    for ahead in range(len(forecast.means)):
        means = forecast.means[ahead]
        variances = forecast.variances[ahead]
        lifts = forecast.lifts[ahead]
        for lane in each_lane(lanes):
            variances[lane] = 0.0
        if features.shape[1]:
            _apply_features(estimate, features, priors, ahead, forecast)
        for lane in each_lane(lanes):
            mean = means[lane] * lifts[lane]
            variance = variances[lane] + variance_at(state, lane, mean)
            if not state[row.COUNT, lane]:
                mean = guesses[lane]
                variance = mean * (1 + mean / 2)
            means[lane] = mean
            variances[lane] = variance
    for lane in each_lane(lanes):
        state[row.LIFTED_MEAN, lane] = forecast.means[0, lane]
        state[row.LIFTED_VARIANCE, lane] = forecast.variances[0, lane]
        state[row.LIFT, lane] = forecast.lifts[0, lane]


@borrowing
def _apply_features(
    estimate: Estimate, features: Reals, priors: Reals, ahead: int, forecast: Forecast
) -> None:
    """Multiply one period's lifts by the features', and add the variance of not knowing those."""
    state = estimate.state
    for lane in range(state.shape[1]):
        lifts = estimate.lifts[:, lane]
        prior = priors[min(int(state[row.PERIOD, lane]), len(priors) - 1)]
        if ahead < len(features):
            factor, doubt = lift.lift_of(lifts, features[ahead, :, lane], prior)
        else:
            factor = lift.usual_lift(lifts, features.shape[1])
            doubt = 0.0
        forecast.lifts[ahead, lane] *= factor
        mean = forecast.means[ahead, lane] * forecast.lifts[ahead, lane]
        forecast.variances[ahead, lane] = doubt * mean * mean
        if ahead == 0:
            lift.note_coming(lifts, features[0, :, lane])
            state[row.FEATURE_LIFT, lane] = factor


@borrowing
def doubt_only_sales(state: Reals, forecast: Forecast) -> None:
    """An item's only sale counts as half: nothing yet says that it will sell again.

    That is for a file. An env's bound and its kind of demand say more.
    """
    for lane in range(state.shape[1]):
        if state[row.SALE_COUNT, lane] == 1:
            for ahead in range(len(forecast.means)):
                forecast.means[ahead, lane] /= 2
                forecast.variances[ahead, lane] /= 2
