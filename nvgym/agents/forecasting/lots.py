"""From the level that is best when ordering is free, to an order under a fixed cost or packs.

The expected cost of a review cycle is drawn as a curve over the size of the order. It has the
shape that the forecast gives, and is moved so that it is least at the agent's own level.
"""

import math

from nvgym._jit.jit import borrowing
from nvgym.agents.forecasting import gamma
from nvgym.agents.forecasting.level import marginal_cost
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen

POINTS = 48
# A curve has a column for each of evenly spaced orders: its cost over that of ordering nothing, the
# integral of that, and the units that are expected to expire.
_COST, _AREA, _WASTE, CURVE_ROWS = range(4)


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
    moments: tuple[float, float],
    curve: Reals,
) -> float:
    """`start` is the position on the scale of `usage`. The moments are of a review period."""
    mean, variance = max(moments[0], 1e-6), moments[1]
    holding = seen.holding_cost[lane] * seen.review_period
    pack, least = 1.0, 1.0
    if has_terms(seen, lane):
        pack = float(seen.pack_size[lane])
        least = max(math.ceil(seen.min_order[lane] / pack), 1) * pack
    lot = math.sqrt(2 * seen.fixed_cost * mean / holding) if seen.fixed_cost else 0.0
    # A deep backlog is cleared first, so that the points fall where the choice is.
    cleared = max(math.floor(wanted - 2 * lot - 4 * (mean + math.sqrt(variance))), 0) * (lot > 0)
    step = math.ceil(max(wanted - cleared + 1.5 * lot + pack, least) / (POINTS - 2))
    _draw(seen, lane, usage, start + cleared, step, curve)
    if seen.fixed_cost:
        wanted = _lot(seen, curve, step, mean, variance, cleared > 0)
        wanted += cleared * (wanted > 0)
    if not wanted or pack * least == 1:
        return wanted
    lower, upper = math.floor(wanted / pack) * pack, max(math.ceil(wanted / pack) * pack, least)
    if seen.fixed_cost:
        return lower if lower >= least and wanted - lower < pack / 2 else upper
    if lower >= least:
        return (
            lower if _cost(seen, curve, lower / step) <= _cost(seen, curve, upper / step) else upper
        )
    # Demand that waits brings the whole next cycle forward, and demand that is lost does not.
    lost = min(wanted / mean, 1.0) if seen.lost_sales and not seen.shelf_life else 0.0
    first = min(mean / 2, upper - 0.5)
    area = _at(curve[_AREA], upper / step) - _at(curve[_AREA], first / step)
    cost = lost * area / (upper - first) + (1 - lost) * _cost(seen, curve, upper / step)
    return upper if cost < 0 else 0.0


@borrowing
def _draw(seen: Seen, lane: int, usage: Reals, start: float, step: int, curve: Reals) -> None:
    curve[_COST, 0] = curve[_AREA, 0] = curve[_WASTE, 0] = 0.0
    for point in range(1, POINTS):
        level = start + step * (point - 0.5)
        slope = marginal_cost(seen, lane, usage, level, seen.holding_cost[lane], 0.0)
        curve[_COST, point] = cost = curve[_COST, point - 1] + step * slope
        curve[_AREA, point] = curve[_AREA, point - 1] + step * (cost - step * slope / 2)
        expires = gamma.cdf(usage[-1], level) if seen.shelf_life else 0.0
        curve[_WASTE, point] = curve[_WASTE, point - 1] + step * expires


@borrowing
def _at(values: Reals, place: float) -> float:
    point = min(int(place), POINTS - 2)
    return values[point] + (place - point) * (values[point + 1] - values[point])


@borrowing
def _cost(seen: Seen, curve: Reals, place: float) -> float:
    return _at(curve[_COST], place) + seen.waste_cost * _at(curve[_WASTE], place)


@borrowing
def _lot(seen: Seen, curve: Reals, step: int, mean: float, variance: float, must: bool) -> float:
    """As an (s, S) policy: the order with the cheapest cycle, or 0 if waiting is cheaper still.

    By renewal theory a cycle spends `1 / mean` periods at each position between s and S, and
    `overshoot` more at S. It ends where the cost of waiting has risen to the cycle's average.
    """
    costs, overshoot = curve[_COST], (1 + variance / (mean * mean)) / 2
    chosen, average, end = 0, 1e300 if must else 0.0, 0.5 / step
    for _ in range(4):
        area = _at(curve[_AREA], end)
        for point in range(int(end) + 1, POINTS):
            wasted = curve[_WASTE, point]
            periods = overshoot + (step * (point - end) - wasted) / mean
            total = overshoot * costs[point] + (curve[_AREA, point] - area) / mean
            running = total / (periods + wasted / mean)
            each = running + (seen.fixed_cost + seen.waste_cost * wasted) / max(periods, 1.0)
            if each < average:
                chosen, average = point, each
        last = int(end)
        while last < chosen - 1 and costs[last + 1] > average:
            last += 1
        fall = costs[last] - costs[last + 1]
        end = (
            last + min(max((costs[last] - average) / fall, 0.0), 0.5 if step == 1 else 1.0)
            if fall > 0
            else end
        )
    return float(chosen * step)
