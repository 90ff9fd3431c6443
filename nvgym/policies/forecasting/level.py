"""The classical order-up-to level: where one more unit is expected to cost as much as it saves."""

import math

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen
from nvgym.policies.forecasting import gamma, smoothing
from nvgym.policies.forecasting.projection import served_periods


@borrowing
def marginal_cost(
    seen: Seen, lane: int, usage: Reals, level: float, holding: float, waste: float
) -> float:
    """Of the unit at `level`, from the order's arrival to the next one's. See `Workspace.usage`."""
    points, shortage, total = len(usage) - 1, seen.shortage_cost[lane], 0.0
    periods = served_periods(seen) / points
    for point in range(points):
        spare = gamma.cdf(usage[point], level)
        # A backlog costs in every period, and a lost sale once.
        charged = 1.0 * (point == points - 1) if seen.lost_sales else periods
        total += periods * holding * spare - charged * shortage * (1 - spare)
    return total + waste * gamma.cdf(usage[points], level) if waste else total


@borrowing
def _surplus_costs(seen: Seen, lane: int, smoothers: Reals) -> tuple[float, float]:
    """What a unit too many costs in a period, and what it costs if it lasts out its shelf life."""
    holding, shortage, waste = seen.holding_cost[lane], seen.shortage_cost[lane], seen.waste_cost
    served = served_periods(seen)
    if seen.shelf_life == served:
        return holding, waste - holding
    if seen.lifo:  # It lies below each later order, and sells only if one of them runs out.
        enough = (shortage / (shortage + waste)) ** (served / seen.shelf_life)
        holding, waste = holding + shortage * (1 / enough - 1) / served, 0.0
    elif not seen.shelf_life:
        holding *= 1 + smoothing.restlessness(smoothers, lane) / served
    if seen.lost_sales:  # It lingers, as the orders behind it are already placed.
        holding *= math.sqrt(1 + len(seen.open_orders) / (2 * served))
    return holding, waste


@borrowing
def best_level(seen: Seen, lane: int, usage: Reals, smoothers: Reals) -> tuple[float, float]:
    """The level, and the critical ratio that it stands for."""
    (holding, waste), served = _surplus_costs(seen, lane, smoothers), served_periods(seen)
    shortage = seen.shortage_cost[lane] * (1 if seen.lost_sales else served)
    ratio = min(shortage / (shortage + served * holding + waste), 1 - 1e-9)
    low = high = gamma.quantile(usage[0], ratio)
    if served > 1 or waste:
        high = max(gamma.quantile(usage[-1 if waste else -2], ratio), low)
        for _ in range(10):
            middle = (low + high) / 2
            too_high = marginal_cost(seen, lane, usage, middle, holding, waste) > 0
            low, high = (low, middle) if too_high else (middle, high)
    return (low + high) / 2, ratio
