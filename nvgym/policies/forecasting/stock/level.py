"""The classical order-up-to level: where one more unit is expected to cost as much as it saves."""

import math

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.demand.spread import restlessness
from nvgym.policies.forecasting.stock.projection import served_periods

_BISECTIONS = 10


@borrowing
def best_level(seen: Seen, lane: int, usage: Reals, state: Reals) -> tuple[float, float]:
    """The level, and the critical ratio that it stands for. See `Workspace.usage`."""
    holding, waste = _surplus_costs(seen, lane, state)
    served = served_periods(seen)
    shortage = seen.shortage_cost[lane]
    if not seen.lost_sales:
        shortage *= served
    ratio = min(shortage / (shortage + served * holding + waste), 1 - 1e-9)

    low = gamma.quantile(usage[0], ratio)
    if served == 1 and not waste:
        return low, ratio
    last = len(usage) - 2  # Until the next order comes.
    if waste:
        last += 1  # Until this one expires.
    high = max(gamma.quantile(usage[last], ratio), low)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if marginal_cost(seen, lane, usage, middle, holding, waste) > 0:
            high = middle
        else:
            low = middle
    return (low + high) / 2, ratio


@borrowing
def marginal_cost(
    seen: Seen, lane: int, usage: Reals, level: float, holding: float, waste: float
) -> float:
    """Of the unit at `level`, from the order's arrival to the next one's."""
    points = len(usage) - 1
    periods = served_periods(seen) / points  # That each point stands for.
    shortage = seen.shortage_cost[lane]
    total = 0.0
    for point in range(points):
        spare = gamma.cdf(usage[point], level)  # The chance that the unit is not needed.
        total += periods * holding * spare
        if not seen.lost_sales:  # A backlog costs in every period, and a lost sale once.
            total -= periods * shortage * (1 - spare)
        elif point == points - 1:
            total -= shortage * (1 - spare)
    if waste:
        total += waste * gamma.cdf(usage[points], level)
    return total


@borrowing
def _surplus_costs(seen: Seen, lane: int, state: Reals) -> tuple[float, float]:
    """What a unit too many costs in a period, and what it costs if it lasts out its shelf life."""
    holding = seen.holding_cost[lane]
    shortage = seen.shortage_cost[lane]
    waste = seen.waste_cost
    served = served_periods(seen)
    if seen.shelf_life == served:
        return holding, waste - holding
    if seen.lifo:  # It lies below each later order, and sells only if one of them runs out.
        enough = (shortage / (shortage + waste)) ** (served / seen.shelf_life)
        holding += shortage * (1 / enough - 1) / served
        waste = 0.0
    elif not seen.shelf_life:
        holding *= 1 + restlessness(state, lane) / served
    if seen.lost_sales:  # It lingers, as the orders behind it are already placed.
        holding *= math.sqrt(1 + len(seen.open_orders) / (2 * served))
    return holding, waste
