"""What the items of a history say together about each feature, as known before each period."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.policies.forecasting.demand import estimate, lift, row, smoothing
from nvgym.policies.forecasting.demand.prediction import Calendar
from nvgym.policies.forecasting.pooled.season import NO_POOLED_SEASON
from nvgym.threads import check_stop, one_blas_thread

_PRIOR_ITEMS = 4  # Imagined ones, whose effects differ as much as is usual.


def pooled_effects(
    sales: Reals, features: Reals, yearly_lifts: Reals, phases: Ints, season: int
) -> tuple[Reals, Reals]:
    """A prior for each period and the next, and `sales[period, item]` with the lifts taken out.

    `features` is `[period, feature, item]`. Sales that are not known are negative.
    """
    periods, count, items = features.shape
    priors = np.zeros((periods + 1, lift.PRIOR_ROWS, count))
    priors[:, lift.PRECISION] = lift.USUAL_PRECISION
    priors[:, lift.KNEE] = _knees(sales, features)
    plain_sales = np.empty_like(sales)

    rows = np.zeros((estimate.estimate_rows(count, season), items))
    state, lifts, _ = estimate.estimate_in(rows, count)
    no_season = NO_POOLED_SEASON.copy()
    with one_blas_thread():
        for now in range(periods):
            check_stop()
            calendar = Calendar(
                season=season,
                periods=np.zeros(items, np.int32),
                phases=np.full((1, items), phases[now], np.int32),
                pooled=no_season,
            )
            coming = slice(now, now + 1)
            _learn_period(
                rows, sales[now], features[coming], yearly_lifts[now], calendar, priors[coming]
            )
            plain_sales[now] = np.where(state[row.KNOWN], state[row.DEMAND], -1)
            _update_prior(lift.by_feature(lifts, count), priors[now], priors[now + 1])
    return priors, plain_sales


def _knees(sales: Reals, features: Reals) -> Reals:
    """A feature is a price if it is above 0 for each item that sells in the first period of any.

    Until then every forecast is 0, so this gives nothing away.
    """
    first = (sales > 0).any(1).argmax()
    values = features[first]
    is_price = (values[:, sales[first] > 0] > 0).all(1) & (values > 0).any(1)
    lowest = values.min(1, where=values > 0, initial=np.inf)
    return np.where(is_price, lowest / 4, 0.0)


@compiled
def _learn_period(
    rows: Reals, sales: Reals, features: Reals, yearly: Reals, calendar: Calendar, priors: Reals
) -> None:
    """Each item forecasts the period and learns from it, as the agent will."""
    items = estimate.estimate_in(rows, features.shape[1])
    forecast = estimate.new_forecast(1, sales.size)
    for item in range(sales.size):
        forecast.lifts[0, item] = yearly[item]
    estimate.fill_forecast(items, calendar, features, priors, np.zeros(sales.size), forecast)
    estimate.begin_period(items.state)
    for item in range(sales.size):
        if sales[item] >= 0:
            estimate.observe(items, item, sales[item], sold_out=False, bound=0.0, priors=priors)
    smoothing.learn(items.state, items.phases, calendar.pooled, calendar.season, told_steady=False)


def _update_prior(states: Reals, last: Reals, out: Reals) -> None:
    """One regression over all items gives the effects, and a step of EM how much items differ.

    `states` is `[feature, row, item]`.
    """
    extents = states[:, lift.HIGHEST] - states[:, lift.LOWEST]
    out[lift.WIDEST_RANGE] = extents.max(1)
    ranges = np.array([lift.least_range(out, feature) for feature in range(len(states))])

    curvatures = states[:, lift.CURVATURES :]
    ridge = np.where(ranges > 0, lift.USUAL_PRECISION * ranges**2, 1)
    effects = np.linalg.solve(curvatures.sum(2) + np.diag(ridge), states[:, lift.SLOPE].sum(1))
    out[lift.PRIOR_EFFECT] = effects

    prior_precisions = last[lift.PRECISION] * ranges**2 + 1e-100
    precisions = curvatures.diagonal().T + prior_precisions[:, None]
    squares = (states[:, lift.EFFECT] - effects[:, None]) ** 2 + 1 / precisions
    varied = extents > 0
    total = ranges**2 * squares.sum(1, where=varied) + _PRIOR_ITEMS / lift.USUAL_PRECISION
    out[lift.PRECISION] = (varied.sum(1) + _PRIOR_ITEMS) / total
