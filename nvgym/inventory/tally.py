"""A tally of units over many periods, as `units[row, lane]`. Whole numbers add up exactly."""

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.costs import waste_premium
from nvgym.inventory.state import Seen, System

DEMANDED = 0
HELD = 1  # After demand, with what then expires.
SHORT = 2  # After demand, with any older backlog.
BACKLOGGED = 3  # Before demand.
ORDERS = 4  # Periods with one.
WASTED = 5
UNIT_ROWS = 6


@borrowing
def count_units(system: System, demands: Ints, units: Longs, only_levels: bool) -> None:
    """Add the last period. `only_levels` skips backlog, orders and waste, which saves time."""
    seen = system.seen
    zero = np.int32(0)
    for lane in each_lane(demands.size):
        left = np.int32(seen.level[lane] - demands[lane])
        units[DEMANDED, lane] += demands[lane]
        units[HELD, lane] += max(left, zero)
        units[SHORT, lane] -= min(left, zero)
    if only_levels:
        return
    for lane in each_lane(demands.size):
        units[BACKLOGGED, lane] -= min(seen.level[lane], zero)
        units[ORDERS, lane] += system.orders[lane] > 0
        units[WASTED, lane] += seen.wasted[lane]


@compiled
def tally_costs(seen: Seen, units: Longs) -> Reals:
    """What each lane's tally cost."""
    costs = np.empty(units.shape[1])
    for lane in range(costs.size):
        costs[lane] = (
            seen.holding_cost[lane] * units[HELD, lane]
            + seen.shortage_cost[lane] * units[SHORT, lane]
            + seen.fixed_cost * units[ORDERS, lane]
            + waste_premium(seen, lane) * units[WASTED, lane]
        )
    return costs
