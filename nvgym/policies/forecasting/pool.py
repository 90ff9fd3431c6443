"""What a backtest's items learn from each other and from past years, as one array for `own.pooled`.

Every figure for a period follows from the periods before it, and from no item's name.
"""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.policies.forecasting import lift
from nvgym.policies.forecasting.pooled_lift import pooled_effects
from nvgym.policies.forecasting.pooled_season import NO_POOLED_SEASON, pooled_season
from nvgym.policies.forecasting.yearly import KNOWN_AHEAD, yearly_lifts

_HEADER = 4  # The pooled season's rows and columns, and the number of priors and of yearly lifts.
_ALL_ITEMS, _MORE_ITEMS = 1024, 256  # All of the first so many, then so many for each doubling.
_LONGEST_DELAY = 12  # Past the protection interval, the season is worked out for so many periods.


class Pool(NamedTuple):
    season: Reals  # See `pooled_season`.
    priors: Reals  # [period]: for the effects of features, as `lift` takes them.
    yearly_periods: Reals  # Of each yearly lift: item after item, and each item's in order.
    yearly_factors: Reals
    yearly_starts: Reals  # [item]: where its lifts start. One more says where the last item's end.


def pool(history: History, ahead: int) -> Reals:
    """`ahead` is the longest protection interval."""
    reach, season, chosen = ahead + _LONGEST_DELAY, history.season or 0, _sample(history.sales)
    calendar = np.array(history.calendar(reach), np.int32)
    items, periods, lifts = yearly_lifts(history, reach)

    sales = history.sales[chosen].T.astype(np.float64, order="C")
    calendar_lifts, columns = np.ones_like(sales), np.full(len(history.items), -1)
    columns[chosen] = np.arange(chosen.size)
    sampled = (columns[items] >= 0) & (periods < len(sales))
    calendar_lifts[periods[sampled], columns[items[sampled]]] = lifts[sampled]
    priors = np.zeros((1, lift.PRIOR_ROWS, 0))
    if history.features is not None:
        features = history.features[chosen].transpose(1, 2, 0).astype(np.float64, order="C")
        priors, sales = pooled_effects(sales, features, calendar_lifts, calendar, season)
    else:
        sales = np.where(calendar_lifts < 0.5, -1, sales / calendar_lifts)
    table = pooled_season(sales, calendar, season, reach)
    header = [*table.shape, len(priors), lifts.size]
    starts = np.searchsorted(items, np.arange(len(history.items) + 1))
    parts = header, table.ravel(), priors.ravel(), periods, lifts, starts
    return np.concatenate(parts, dtype=np.float64)


def _sample(sales: Ints) -> Ints:
    """Items in the order of their first sale, thinned out as they grow many.

    Ties go by the sales, period after period. Items that are still tied are alike so far.
    """
    sells = sales > 0
    firsts = np.where(sells.any(1), sells.argmax(1), sales.shape[1])
    by_sales = sales.view(f"V{sales[0].nbytes}").ravel().argsort(kind="stable")
    ranks = np.arange(len(sales))
    strides = 2 ** np.log2(np.maximum(ranks / _MORE_ITEMS, 1)).astype(int)
    ordered = by_sales[firsts[by_sales].argsort(kind="stable")]
    return np.asarray(ordered[(ranks < _ALL_ITEMS) | (ranks % strides == 0)])


@inlined
def unpack(pooled: Reals, features: int) -> Pool:
    """Outside a backtest `pooled` is empty, and each lane is on its own."""
    rows, columns = NO_POOLED_SEASON.shape
    priors, yearly, start = 1, 0, 0
    if pooled.size:
        rows, columns = int(pooled[0]), int(pooled[1])
        priors, yearly, start = int(pooled[2]), int(pooled[3]), _HEADER
    else:
        pooled = np.zeros(columns + lift.PRIOR_ROWS * features)
        for column in range(columns):
            pooled[column] = NO_POOLED_SEASON[0, column]
        for feature in range(features):
            pooled[columns + lift.PRECISION * features + feature] = lift.USUAL_PRECISION
    middle = start + rows * columns
    end = middle + priors * lift.PRIOR_ROWS * features
    return Pool(
        season=pooled[start:middle].reshape(rows, columns),
        priors=pooled[middle:end].reshape(priors, lift.PRIOR_ROWS, features),
        yearly_periods=pooled[end : end + yearly],
        yearly_factors=pooled[end + yearly : end + 2 * yearly],
        yearly_starts=pooled[end + 2 * yearly :],
    )


@borrowing
def fill_calendar_lifts(pool: Pool, items: Ints, periods: Ints, out: Reals) -> None:
    """`out[ahead, lane]` is the yearly pattern's factor, from each lane's coming period on."""
    for ahead in range(len(out)):
        for lane in each_lane(items.size):
            out[ahead, lane] = 1.0
    lifted, starts = pool.yearly_periods, pool.yearly_starts
    for lane in range(items.size if lifted.size else 0):
        now, low, end = periods[lane], int(starts[items[lane]]), int(starts[items[lane] + 1])
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if lifted[middle] < now else (low, middle)
        while low < end and lifted[low] < now + min(len(out), KNOWN_AHEAD):
            out[int(lifted[low] - now), lane] = pool.yearly_factors[low]
            low += 1
