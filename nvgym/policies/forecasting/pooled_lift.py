"""What the items of a history say together about each feature, as known before each period."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.policies.forecasting import estimate, lift, smoothing
from nvgym.policies.forecasting.pooled_season import NO_POOLED_SEASON
from nvgym.threads import check_stop, one_blas_thread

_LEAST_LOG_RANGE = 0.25  # So an elasticity is about 1.6 either way, before any data.
_PRIOR_ITEMS = 4  # Imagined ones, whose effects differ as much as is usual.


def pooled_effects(
    sales: Reals, features: Reals, calendar_lifts: Reals, calendar: Ints, season: int
) -> tuple[Reals, Reals]:
    """A prior for each period and the next, and `sales[period, item]` with the lifts taken out.

    `features` is `[period, feature, item]`.
    """
    periods, count, items = features.shape
    priors, plain = np.zeros((periods + 1, lift.PRIOR_ROWS, count)), np.empty_like(sales)
    priors[:, lift.PRECISION] = lift.USUAL_PRECISION
    priors[:, lift.KNEE] = np.maximum(features[0].min(1), 0) / 4  # As a price, if all are above 0.
    priors[:, lift.LEAST_RANGE] = _LEAST_LOG_RANGE * (priors[:, lift.KNEE] > 0)
    rows, none = np.zeros((estimate.estimate_rows(count, season), items)), NO_POOLED_SEASON.copy()
    state = estimate.estimate_in(rows, count)
    blocks = state.lifts[:-1].reshape(-1, count, items)
    with one_blas_thread():
        for now in range(periods):
            check_stop()
            coming, prior = features[now : now + 1], priors[now : now + 1]
            known = coming, calendar_lifts[now], calendar[now], prior
            _learn_period(rows, sales[now], *known, none, season)
            plain[now] = state.smoothers[smoothing.DEMAND]
            _update_prior(blocks, priors[now], priors[now + 1])
    return priors, plain


@compiled
def _learn_period(
    rows: Reals,
    sales: Reals,
    features: Reals,
    calendar_lifts: Reals,
    phase: int,
    priors: Reals,
    pooled: Reals,
    season: int,
) -> None:
    state, table = estimate.estimate_in(rows, features.shape[1]), np.empty((3, 1, sales.size))
    forecast = estimate.Forecast(table[0], table[1], table[2])
    places = np.zeros((2, sales.size), np.int32)
    for item in range(sales.size):
        places[1, item], forecast.lifts[0, item] = phase, calendar_lifts[item]
    smoothing.forecast(state.smoothers, pooled, places[0], places[1:], season, forecast.means)
    estimate.forecast(state, features, priors, np.zeros(sales.size), forecast)
    for item in range(sales.size):
        state.smoothers[smoothing.DEMAND, item] = -1
        if sales[item] >= 0:
            estimate.observe(state, item, sales[item], False, 0.0, priors)
    smoothing.learn(state.smoothers, pooled, season, False)


def _update_prior(blocks: Reals, last: Reals, out: Reals) -> None:
    """One regression over all items gives the effects, and a step of EM how much items differ."""
    curvatures, extents = blocks[lift.CURVATURE :], blocks[lift.HIGHEST] - blocks[lift.LOWEST]
    out[lift.LEAST_RANGE] = ranges = np.maximum(extents.max(1), last[lift.LEAST_RANGE])
    ridge = np.where(ranges > 0, lift.USUAL_PRECISION * ranges**2, 1)
    effects = np.linalg.solve(curvatures.sum(2) + np.diag(ridge), blocks[lift.SLOPE].sum(1))
    known = curvatures.diagonal().T + (last[lift.PRECISION] * ranges**2 + 1e-100)[:, None]
    squares = (blocks[lift.EFFECTS] - effects[:, None]) ** 2 + 1 / known
    total = ranges**2 * squares.sum(1, where=extents > 0) + _PRIOR_ITEMS / lift.USUAL_PRECISION
    out[lift.PRIOR_EFFECT] = effects
    out[lift.PRECISION] = ((extents > 0).sum(1) + _PRIOR_ITEMS) / total
