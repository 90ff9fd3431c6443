"""What a backtest's items learn from each other and from past years, as one array for `own.pooled`.

Every figure for a period follows from the periods before it, and from no item's name.
"""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.policies.forecasting.demand import lift
from nvgym.policies.forecasting.pooled.effects import pooled_effects
from nvgym.policies.forecasting.pooled.season import NO_POOLED_SEASON, pooled_season
from nvgym.policies.forecasting.pooled.yearly import KNOWN_AHEAD, YearlyLifts, yearly_lifts
from nvgym.policies.forecasting.rows import Rows

_ALL_ITEMS = 1024  # The sample has all of the first so many.
_MORE_ITEMS = 256  # Then it has so many for each doubling.
_LONGEST_DELAY = 12  # Past the protection interval, the season is worked out for so many periods.

# The array starts with the sizes of its parts.
_header = Rows()
_SEASON_ROWS = _header.take()
_SEASON_COLUMNS = _header.take()
_PRIOR_COUNT = _header.take()
_YEARLY_COUNT = _header.take()
_HEADER = _header.taken


class Pool(NamedTuple):
    season: Reals  # See `pooled_season`.
    priors: Reals  # [period]: for the effects of features, as `lift` takes them.
    yearly_periods: Reals  # Of each yearly lift: item after item, and each item's in order.
    yearly_factors: Reals
    yearly_starts: Reals  # [item]: where its lifts start. One more says where the last item's end.


def pool(history: History, ahead: int) -> Reals:
    """`ahead` is the longest protection interval."""
    reach = ahead + _LONGEST_DELAY
    season = history.season or 0
    phases = np.array(history.calendar(reach), np.int32)
    yearly = yearly_lifts(history, reach)

    sample = _sample(history.sales)
    sales = history.sales[sample].T.astype(np.float64, order="C")
    past_lifts = _table_of(yearly, sample, history)
    if history.features is None:
        priors = np.zeros((1, lift.PRIOR_ROWS, 0))
        sales = np.where(past_lifts < 0.5, -1, sales / past_lifts)  # A shut day says little.
    else:
        features = history.features[sample].transpose(1, 2, 0).astype(np.float64, order="C")
        priors, sales = pooled_effects(sales, features, past_lifts, phases, season)
    table = pooled_season(sales, phases, season, reach)

    header = [*table.shape, len(priors), yearly.factors.size]
    starts = np.searchsorted(yearly.items, np.arange(len(history.items) + 1))
    parts = (header, table.ravel(), priors.ravel(), yearly.periods, yearly.factors, starts)
    return np.concatenate(parts, dtype=np.float64)


def _sample(sales: Ints) -> Ints:
    """Items in the order of their first sale, thinned out as they grow many.

    Ties go by the sales, period after period. Items that are still tied are alike so far.
    """
    sells = sales > 0
    first_sales = np.where(sells.any(1), sells.argmax(1), sales.shape[1])
    as_bytes = sales.view(f"V{sales[0].nbytes}").ravel()
    by_sales = as_bytes.argsort(kind="stable")
    ordered = by_sales[first_sales[by_sales].argsort(kind="stable")]

    ranks = np.arange(len(sales))
    doublings = np.log2(np.maximum(ranks / _MORE_ITEMS, 1)).astype(int)
    is_kept = (ranks < _ALL_ITEMS) | (ranks % 2**doublings == 0)
    return np.asarray(ordered[is_kept])


def _table_of(yearly: YearlyLifts, sample: Ints, history: History) -> Reals:
    """The lifts of the history's periods, as `[period, item of the sample]`."""
    columns = np.full(len(history.items), -1)
    columns[sample] = np.arange(sample.size)
    table = np.ones((len(history.periods), sample.size))
    is_kept = (columns[yearly.items] >= 0) & (yearly.periods < len(table))
    table[yearly.periods[is_kept], columns[yearly.items[is_kept]]] = yearly.factors[is_kept]
    return table


@inlined
def unpack(pooled: Reals, features: int) -> Pool:
    """Outside a backtest `pooled` is empty, and each lane is on its own."""
    if not pooled.size:
        pooled = _empty_pool(features)
    rows = int(pooled[_SEASON_ROWS])
    columns = int(pooled[_SEASON_COLUMNS])
    prior_count = int(pooled[_PRIOR_COUNT])
    yearly_count = int(pooled[_YEARLY_COUNT])
    # Where each part starts.
    priors = _HEADER + rows * columns
    periods = priors + prior_count * lift.PRIOR_ROWS * features
    factors = periods + yearly_count
    starts = factors + yearly_count
    return Pool(
        season=pooled[_HEADER:priors].reshape(rows, columns),
        priors=pooled[priors:periods].reshape(prior_count, lift.PRIOR_ROWS, features),
        yearly_periods=pooled[periods:factors],
        yearly_factors=pooled[factors:starts],
        yearly_starts=pooled[starts:],
    )


@inlined
def _empty_pool(features: int) -> Reals:
    columns = NO_POOLED_SEASON.shape[1]
    priors = _HEADER + columns
    pooled = np.zeros(priors + lift.PRIOR_ROWS * features)
    pooled[_SEASON_ROWS] = 1
    pooled[_SEASON_COLUMNS] = columns
    pooled[_PRIOR_COUNT] = 1
    for column in range(columns):
        pooled[_HEADER + column] = NO_POOLED_SEASON[0, column]
    for feature in range(features):
        pooled[priors + lift.PRECISION * features + feature] = lift.USUAL_PRECISION
    return pooled


@borrowing
def fill_yearly_lifts(pool: Pool, items: Ints, periods: Ints, out: Reals) -> None:
    """`out[ahead, lane]` is the yearly pattern's factor, from each lane's coming period on."""
    for ahead in range(len(out)):
        for lane in each_lane(items.size):
            out[ahead, lane] = 1.0
    if not pool.yearly_periods.size:
        return
    for lane in range(items.size):
        now = periods[lane]
        start = int(pool.yearly_starts[items[lane]])
        end = int(pool.yearly_starts[items[lane] + 1])
        for index in range(_first_from(pool.yearly_periods, start, end, now), end):
            ahead = int(pool.yearly_periods[index] - now)
            if ahead >= min(len(out), KNOWN_AHEAD):
                break
            out[ahead, lane] = pool.yearly_factors[index]


@borrowing
def _first_from(periods: Reals, low: int, high: int, now: int) -> int:
    """The first place from `low` to `high` whose period is not before `now`, by bisection."""
    while low < high:
        middle = (low + high) // 2
        if periods[middle] < now:
            low = middle + 1
        else:
            high = middle
    return low
