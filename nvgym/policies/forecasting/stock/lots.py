"""From the level that is best when ordering is free, to an order under a fixed cost or packs.

The expected cost of a review period is drawn as a curve over the size of the order. It has the
shape that the forecast gives, and is moved so that it is least at the agent's own level.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined, outlined
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen, position
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.demand import row
from nvgym.policies.forecasting.demand.prediction import Forecast
from nvgym.policies.forecasting.demand.spread import chance_of_any
from nvgym.policies.forecasting.rows import Rows
from nvgym.policies.forecasting.stock.level import marginal_cost

_POINTS = 64
_QUANTILES = 24
_PARTS = 8  # Of a cycle, at which its cost is averaged.

# A curve has a column for each of evenly spaced numbers of units.
_rows = Rows()
_COST = _rows.take()  # Of ordering so many, over that of ordering nothing.
_WASTE = _rows.take()  # The units that are then expected to expire.
_CHANCE = _rows.take()  # Of a demand of so many.
_VISITS = _rows.take()  # The periods of a cycle that begin with so many sold.
_DISTRIBUTION = _rows.take()  # Room for `gamma.fit`.
_CURVE_ROWS = _rows.taken


class Levels(NamedTuple):
    classical: float
    corrected: float
    leftover: float  # The stock that is expected to be there when the order comes.


class _Demand(NamedTuple):
    """Of a review period."""

    mean: float
    variance: float
    chance: float  # Of any.


@inlined
def new_curve() -> Reals:
    return np.empty((_CURVE_ROWS, _POINTS))


@borrowing
def has_terms(seen: Seen, lane: int) -> bool:
    return seen.pack_size.size > 0 and max(seen.pack_size[lane], seen.min_order[lane]) > 1


@outlined
def in_lots(
    seen: Seen,
    lane: int,
    state: Reals,
    forecast: Forecast,
    usage: Reals,
    levels: Levels,
    curve: Reals,
) -> float:
    """The position after ordering, under a fixed cost or the supplier's terms."""
    held = position(seen, lane)
    wanted = np.rint(levels.corrected) - held
    if wanted <= 0:
        return levels.corrected

    correction = levels.corrected - levels.classical
    curve_shift = correction
    if seen.lost_sales and seen.fixed_cost:  # No level makes an empty shelf cheaper or dearer.
        curve_shift = min(max(correction, -levels.leftover), levels.leftover)
    added_later = correction - curve_shift
    wanted = max(np.rint(wanted - added_later), 1.0)

    demand = _demand_of_review(seen, lane, state, forecast)
    lot = _size_order(seen, lane, usage, held - curve_shift, wanted, demand, curve)
    if not lot:
        return held
    return held + max(lot + added_later, 1.0)


@borrowing
def _demand_of_review(seen: Seen, lane: int, state: Reals, forecast: Forecast) -> _Demand:
    mean = forecast.means[-1, lane]
    # A lot outlasts the periods that were forecast, so the usual demand counts as much as theirs.
    if state[row.COUNT, lane]:
        mean = (mean + state[row.USUAL_FORECAST, lane]) / 2
    mean *= seen.review_period
    return _Demand(
        mean=max(mean, 1e-6),
        variance=seen.review_period * forecast.variances[-1, lane],
        chance=chance_of_any(state, lane, mean),
    )


@borrowing
def _size_order(
    seen: Seen, lane: int, usage: Reals, start: float, wanted: float, demand: _Demand, curve: Reals
) -> float:
    """`start` is the position on the scale of `usage`."""
    pack = 1.0
    least = 1.0
    if has_terms(seen, lane):
        pack = float(seen.pack_size[lane])
        least = max(math.ceil(seen.min_order[lane] / pack), 1) * pack

    economic_lot = 0.0
    cleared = 0.0  # Of a deep backlog, first, so that the points fall where the choice is.
    if seen.fixed_cost:
        holding = seen.holding_cost[lane] * seen.review_period
        economic_lot = math.sqrt(2 * seen.fixed_cost * demand.mean / holding)
        margin = 2 * economic_lot + 4 * (demand.mean + math.sqrt(demand.variance))
        cleared = max(math.floor(wanted - margin), 0)
    wanted -= cleared

    largest = max(wanted + 1.5 * economic_lot + pack, least)
    step = max(largest / (_POINTS - 2), 1.0)
    step = max(step, wanted / max(math.floor(wanted / step), 1))  # So that `wanted` is a point.
    _draw(seen, lane, usage, start + cleared, step, curve)

    if seen.fixed_cost:
        _fill_visits(curve, step, demand)
        lot = np.rint(step * _best_cycle(seen, curve, demand.mean, must_order=cleared > 0))
        if not lot:
            return 0.0
        wanted = lot + cleared
    if pack * least == 1:
        return wanted
    return _in_packs(seen, curve, step, wanted, pack, least, demand.mean)


@borrowing
def _in_packs(
    seen: Seen, curve: Reals, step: float, wanted: float, pack: float, least: float, mean: float
) -> float:
    """The whole packs just below `wanted` or just above it, and none or at least `least` units."""
    lower = math.floor(wanted / pack) * pack
    upper = max(math.ceil(wanted / pack) * pack, least)
    if seen.fixed_cost:
        if lower >= least and wanted - lower < pack / 2:
            return lower
        return upper

    cost = _cost(seen, curve, upper / step)
    if lower >= least:
        if _cost(seen, curve, lower / step) <= cost:
            return lower
        return upper

    if seen.lost_sales and not seen.shelf_life:
        # Demand that waits brings the whole next cycle forward, and demand that is lost does not.
        first = min(mean / 2, upper - 0.5)
        average = 0.0
        for part in range(_PARTS):
            units = first + (upper - first) * (part + 0.5) / _PARTS
            average += _cost(seen, curve, units / step) / _PARTS
        cost += min(wanted / mean, 1.0) * (average - cost)
    if cost < 0:
        return upper
    return 0.0


@borrowing
def _draw(seen: Seen, lane: int, usage: Reals, start: float, step: float, curve: Reals) -> None:
    curve[_COST, 0] = 0.0
    curve[_WASTE, 0] = 0.0
    for point in range(1, _POINTS):
        level = start + step * (point - 0.5)
        slope = marginal_cost(seen, lane, usage, level, seen.holding_cost[lane], waste=0.0)
        curve[_COST, point] = curve[_COST, point - 1] + step * slope
        curve[_WASTE, point] = curve[_WASTE, point - 1]
        if seen.shelf_life:
            curve[_WASTE, point] += step * gamma.cdf(usage[-1], level)


@borrowing
def _cost(seen: Seen, curve: Reals, place: float) -> float:
    """With the waste, at a place between two points."""
    point = min(int(place), _POINTS - 2)
    below = curve[_COST, point] + seen.waste_cost * curve[_WASTE, point]
    above = curve[_COST, point + 1] + seen.waste_cost * curve[_WASTE, point + 1]
    return below + (place - point) * (above - below)


@borrowing
def _fill_visits(curve: Reals, step: float, demand: _Demand) -> None:
    """By the renewal equation. A demand between two points is shared between them."""
    distribution = curve[_DISTRIBUTION]
    gamma.fit(distribution, 0.0, demand.mean, demand.variance, demand.chance)
    chance = max(min(demand.chance, demand.mean, 1.0), 1e-9)
    each = chance / _QUANTILES
    chances = curve[_CHANCE]
    for point in range(_POINTS):
        chances[point] = 0.0
    chance_of_moving = 0.0
    for index in range(_QUANTILES):
        units = gamma.quantile(distribution, 1 - each * (index + 0.5))
        place = max(np.rint(units), 1.0) / step
        chance_of_moving += min(place, 1.0) * each
        if place < _POINTS - 1:
            point = int(place)
            chances[point] += (point + 1 - place) * each
            chances[point + 1] += (place - point) * each

    visits = curve[_VISITS]
    visits[0] = 1 / chance_of_moving
    for sold in range(1, _POINTS):
        total = 0.0
        for last in range(1, sold + 1):
            total += chances[last] * visits[sold - last]
        visits[sold] = total / chance_of_moving


@borrowing
def _best_cycle(seen: Seen, curve: Reals, mean: float, must_order: bool) -> int:
    """The point S of the cheapest (s, S) cycle, or 0 if waiting is cheaper still."""
    best = 0
    lowest = 0.0
    if must_order:
        lowest = np.inf
    for point in range(1, _POINTS):
        wasted = curve[_WASTE, point]
        once = seen.fixed_cost + seen.waste_cost * wasted
        cut_short = wasted / mean  # The periods that the waste would have served.
        total = 0.0
        periods = 0.0
        for sold in range(point):
            total += curve[_VISITS, sold] * curve[_COST, point - sold]
            periods += curve[_VISITS, sold]
            average = total / periods + once / max(periods - cut_short, 1.0)
            if average < lowest:
                best = point
                lowest = average
    return best
