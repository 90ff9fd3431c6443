"""From the needs of the scenarios to the cheapest order that the supplier's terms allow."""

import math

from nvgym._jit.jit import borrowing
from nvgym.agents.network import Singles
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen

from .scenarios import COUNT, shelf_periods

_POINTS = 64
# A cost curve is the expected cost at evenly spaced orders, and then these.
_FIRST, _STEP, _FALL, _RISE, CURVE_SIZE = range(_POINTS, _POINTS + 5)


@borrowing
def tabulate(needs: Singles, count: int, curve: Reals) -> float:
    """Fill the curve, up to a constant, and return the order that costs least."""
    low, high, fall = 1e30, 0.0, 0.0
    for need in range(count):
        low, high = min(low, needs[need, 0]), max(high, needs[need, 0])
        fall += needs[need, 2]
    low = float(int(min(low, high)))
    step = float(int((high - low) / (_POINTS - 2)) + 1)
    for point in range(_POINTS):
        curve[point] = 0.0
    for need in range(count):  # The slope rises at each need.
        place, bend = (needs[need, 0] - low) / step, needs[need, 1] + needs[need, 2]
        point = int(place)
        curve[point] += bend * (point + 1 - place)
        curve[point + 1] += bend * (place - point)
    slope, cost, best, lowest = -fall, 0.0, 0.0, 1e300
    for point in range(_POINTS):
        if cost < lowest - 1e-9 * fall:
            best, lowest = low + step * point, cost
        slope += curve[point]
        curve[point] = cost
        cost += slope * step / COUNT
    curve[_FIRST], curve[_STEP], curve[_FALL], curve[_RISE] = low, step, fall / COUNT, slope / COUNT
    return best


@borrowing
def _cost(curve: Reals, order: float) -> float:
    place = (order - curve[_FIRST]) / curve[_STEP]
    inside = min(max(place, 0.0), _POINTS - 1.0)
    point = min(int(inside), _POINTS - 2)
    beyond = (place - inside) * curve[_STEP] * (curve[_RISE] if place > 0 else -curve[_FALL])
    return curve[point] + (inside - point) * (curve[point + 1] - curve[point]) + beyond


@borrowing
def _cycle_cost(curve: Reals, order: float, last: float, mean: float, fixed_cost: float) -> float:
    """The cost for each period while demand uses an order up, from `order` down to about `last`."""
    periods = max((order - last) / mean + 1, 1.0)
    parts, total = min(math.ceil(periods), 8), 0.0
    for part in range(parts):
        total += _cost(curve, order - mean * (periods * (part + 0.5) / parts - 0.5))
    return total / parts + fixed_cost / periods


@borrowing
def _lot_size(curve: Reals, best: float, most: float, mean: float, fixed_cost: float) -> float:
    """As an (s, S) policy: the order with the cheapest cycle, or 0 if waiting is cheaper still."""
    waiting = _cost(curve, 0.0)
    lot = math.sqrt(2 * fixed_cost * mean / max(curve[_RISE], 1e-12))
    chosen, lowest = 0.0, waiting
    for size in range(16):
        order = min(float(round(best + lot * size / 12)), max(most, best))
        for end in range(4):  # A cycle ends where the cost of waiting has risen to its average.
            cost = _cycle_cost(curve, order, best * (1 - end / 4) + 0.5, mean, fixed_cost)
            if cost < lowest:
                chosen, lowest = order, cost
    return chosen


@borrowing
def _in_packs(seen: Seen, lane: int, curve: Reals, wanted: float, mean: float) -> float:
    pack = float(seen.pack_size[lane])
    least = max(math.ceil(seen.min_order[lane] / pack), 1) * pack
    lower, upper = math.floor(wanted / pack) * pack, max(math.ceil(wanted / pack) * pack, least)
    if lower >= least:
        cheaper = _cost(curve, lower) <= _cost(curve, upper)
        return lower if cheaper and not (seen.fixed_cost and upper - wanted < pack / 2) else upper
    # Demand that waits brings the whole next cycle forward, and demand that is lost does not.
    lost = min(wanted / mean, 1.0) * seen.lost_sales
    average = _cycle_cost(curve, upper, mean, mean, seen.fixed_cost)
    lost = 1.0 if seen.fixed_cost else 0.0 if seen.shelf_life else lost
    return upper if lost * average + (1 - lost) * _cost(curve, upper) < _cost(curve, 0.0) else 0.0


@borrowing
def fit_terms(seen: Seen, lane: int, curve: Reals, order: float, mean: float) -> float:
    """Allow for a fixed cost, packs and a minimum. `mean` is the demand of one period."""
    mean = max(mean, 1e-6)
    if order > 0 and seen.fixed_cost > 0:
        most = mean * (shelf_periods(seen) + 1) if seen.shelf_life else 1e30
        order = _lot_size(curve, order, float(round(min(most, 1e9))), mean, seen.fixed_cost)
    if order > 0 and has_terms(seen, lane):
        order = _in_packs(seen, lane, curve, order, mean)
    return order


@borrowing
def has_terms(seen: Seen, lane: int) -> bool:
    return seen.pack_size.size > 0 and max(seen.pack_size[lane], seen.min_order[lane]) > 1
