"""From the level that is best when ordering is free, to an order under a fixed cost or packs.

The expected cost of a review period is drawn as a curve over the size of the order. It has the
shape that the forecast gives, and is moved so that it is least at the agent's own level.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.level import marginal_cost

POINTS = 64
# A curve has a column for each of evenly spaced orders: its cost over that of ordering nothing, and
# the units that are expected to expire. Then, for a demand of as many units: its chance, and the
# periods of a cycle that begin with that much sold. The last row has the demand's distribution.
_COST, _WASTE, _CHANCE, _VISITS, _DEMAND, CURVE_ROWS = range(6)
_QUANTILES = 24


@borrowing
def has_terms(seen: Seen, lane: int) -> bool:
    return seen.pack_size.size > 0 and max(seen.pack_size[lane], seen.min_order[lane]) > 1


@borrowing
def size_order(
    seen: Seen,
    lane: int,
    usage: Reals,
    start: float,
    wanted: float,
    demand: tuple[float, float, float],
    curve: Reals,
) -> float:
    """`start` is the position on the scale of `usage`.

    `demand` is a review period's mean, variance and chance of a sale.
    """
    mean, variance, chance = max(demand[0], 1e-6), demand[1], demand[2]
    pack, least = 1.0, 1.0
    if has_terms(seen, lane):
        pack = float(seen.pack_size[lane])
        least = max(math.ceil(seen.min_order[lane] / pack), 1) * pack
    lot = cleared = 0.0
    if seen.fixed_cost:
        lot = math.sqrt(2 * seen.fixed_cost * mean / (seen.holding_cost[lane] * seen.review_period))
        # A deep backlog is cleared first, so that the points fall where the choice is.
        cleared = max(math.floor(wanted - 2 * lot - 4 * (mean + math.sqrt(variance))), 0)
    wanted -= cleared
    step = max(max(wanted + 1.5 * lot + pack, least) / (POINTS - 2), 1.0)
    step = max(step, wanted / max(math.floor(wanted / step), 1))  # So that `wanted` is a point.
    _draw(seen, lane, usage, start + cleared, step, curve)
    if seen.fixed_cost:
        _fill_visits(curve, step, mean, variance, chance)
        lot = np.rint(step * _best_cycle(seen, curve, mean, cleared > 0))
        wanted = lot + cleared if lot else 0.0
    if not wanted or pack * least == 1:
        return wanted

    lower, upper = math.floor(wanted / pack) * pack, max(math.ceil(wanted / pack) * pack, least)
    if seen.fixed_cost:
        return lower if lower >= least and wanted - lower < pack / 2 else upper
    cost = _cost(seen, curve, upper / step)
    if lower >= least:
        return lower if _cost(seen, curve, lower / step) <= cost else upper
    if seen.lost_sales and not seen.shelf_life:
        # Demand that waits brings the whole next cycle forward, and demand that is lost does not.
        first, average = min(mean / 2, upper - 0.5), 0.0
        for part in range(8):
            average += _cost(seen, curve, (first + (upper - first) * (part + 0.5) / 8) / step) / 8
        cost += min(wanted / mean, 1.0) * (average - cost)
    return upper if cost < 0 else 0.0


@borrowing
def _draw(seen: Seen, lane: int, usage: Reals, start: float, step: float, curve: Reals) -> None:
    curve[_COST, 0] = curve[_WASTE, 0] = 0.0
    for point in range(1, POINTS):
        level = start + step * (point - 0.5)
        slope = marginal_cost(seen, lane, usage, level, seen.holding_cost[lane], 0.0)
        curve[_COST, point] = curve[_COST, point - 1] + step * slope
        expires = gamma.cdf(usage[-1], level) if seen.shelf_life else 0.0
        curve[_WASTE, point] = curve[_WASTE, point - 1] + step * expires


@borrowing
def _cost(seen: Seen, curve: Reals, place: float) -> float:
    point = min(int(place), POINTS - 2)
    below = curve[_COST, point] + seen.waste_cost * curve[_WASTE, point]
    above = curve[_COST, point + 1] + seen.waste_cost * curve[_WASTE, point + 1]
    return below + (place - point) * (above - below)


@borrowing
def _fill_visits(curve: Reals, step: float, mean: float, variance: float, chance: float) -> None:
    """By the renewal equation. A demand between two points is shared between them."""
    chances, visits, moves = curve[_CHANCE], curve[_VISITS], 0.0
    gamma.fit(curve[_DEMAND], 0.0, mean, variance, chance)
    chance = max(min(chance, mean, 1.0), 1e-9)
    for point in range(POINTS):
        chances[point] = 0.0
    for index in range(_QUANTILES):
        units = gamma.quantile(curve[_DEMAND], 1 - chance * (index + 0.5) / _QUANTILES)
        place = max(np.rint(units), 1.0) / step
        moves += min(place, 1.0) * chance / _QUANTILES
        if place < POINTS - 1:
            point = int(place)
            chances[point] += (point + 1 - place) * chance / _QUANTILES
            chances[point + 1] += (place - point) * chance / _QUANTILES
    visits[0] = 1 / moves
    for sold in range(1, POINTS):
        total = 0.0
        for last in range(1, sold + 1):
            total += chances[last] * visits[sold - last]
        visits[sold] = total / moves


@borrowing
def _best_cycle(seen: Seen, curve: Reals, mean: float, must_order: bool) -> int:
    """The point S of the cheapest (s, S) cycle, or 0 if waiting is cheaper still."""
    chosen, lowest = 0, np.inf if must_order else 0.0
    for point in range(1, POINTS):
        wasted, total, periods = curve[_WASTE, point], 0.0, 0.0
        once, cut_short = seen.fixed_cost + seen.waste_cost * wasted, wasted / mean
        for sold in range(point):
            total += curve[_VISITS, sold] * curve[_COST, point - sold]
            periods += curve[_VISITS, sold]
            average = total / periods + once / max(periods - cut_short, 1.0)
            if average < lowest:
                chosen, lowest = point, average
    return chosen
