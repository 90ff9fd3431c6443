"""One period of the inventory system, for a batch of independent lanes.

The envs, the study and the backtest all call `play`. Each loop runs over lanes and has no branch
that depends on the lane, so that the compiler can vectorise it. Numba widens integer arithmetic to
64 bits; the `np.int32` casts undo that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.tables import tally
from nvgym.arrays import Ints, aligned
from nvgym.inventory.costs import period_cost
from nvgym.inventory.problem import FEEDBACKS, Problem

Reals = NDArray[np.float64]

SEES_DEMAND, SEES_INDICATOR, SEES_SALES = range(len(FEEDBACKS))


class Seen(NamedTuple):
    """All that an agent may know. The last axis of each array is the lane."""

    holding_cost: Reals
    shortage_cost: Reals
    beta: Reals
    max_demand: Ints  # In a backtest with no bound, the largest demand so far.
    elapsed: Ints  # Periods played.
    inventory: Ints  # After the last demand; negative is backlog.
    open_orders: Ints  # [slot, lane]; slot 0 arrives this period.
    level: Ints  # The stock that met the last demand.
    sales: Ints  # The last demand or, under censoring, the last sales.
    short: Ints  # 1 if the last demand is known to have exceeded the level.
    at_most: Ints  # [d, lane]: how often `sales` was at most d.
    sold_out: Ints  # [d, lane]: how often `sales` was d and hid the demand. Empty if uncensored.
    fixed_cost: float
    lost_sales: bool
    feedback: int  # SEES_DEMAND, SEES_INDICATOR or SEES_SALES.
    order_nothing: int  # That action, or -1 without a fixed cost.


def opening(problem: Problem, lanes: int) -> Seen:
    """The state before period 1."""
    levels = problem.max_demand + 1
    return Seen(
        holding_cost=aligned((lanes,), np.float64, problem.holding_cost),
        shortage_cost=aligned((lanes,), np.float64, problem.shortage_cost),
        beta=aligned((lanes,), np.float64, problem.beta),
        max_demand=aligned((lanes,), np.int32, problem.max_demand),
        elapsed=aligned((lanes,), np.int32),
        inventory=aligned((lanes,), np.int32, problem.initial_inventory),
        open_orders=aligned((problem.lead_time, lanes), np.int32),
        level=aligned((lanes,), np.int32),
        sales=aligned((lanes,), np.int32),
        short=aligned((lanes,), np.int32),
        at_most=aligned((levels, lanes), np.int32),
        sold_out=aligned((levels * problem.censored, lanes), np.int32),
        fixed_cost=problem.fixed_cost,
        lost_sales=problem.lost_sales,
        feedback=FEEDBACKS.index(problem.feedback),
        order_nothing=problem.max_target + 1 if problem.fixed_cost > 0 else -1,
    )


@inlined
def reopen(seen: Seen, lane: int, inventory: int) -> None:
    """Put one lane back to before period 1."""
    seen.inventory[lane] = inventory
    seen.elapsed[lane] = seen.level[lane] = seen.sales[lane] = seen.short[lane] = 0
    for table in (seen.open_orders, seen.at_most, seen.sold_out):
        for row in range(len(table)):
            table[row, lane] = 0


@borrowing
def position(seen: Seen, lane: int) -> int:
    """Stock plus open orders."""
    total = seen.inventory[lane]
    for slot in range(len(seen.open_orders)):
        total += seen.open_orders[slot, lane]
    return total


@borrowing
def max_target(seen: Seen, lane: int) -> int:
    """`Problem.max_target`, for the lane's own bound and costs."""
    bound = seen.max_demand[lane]
    batch = math.sqrt(2 * seen.fixed_cost * bound / seen.holding_cost[lane])
    return (len(seen.open_orders) + 1) * bound + math.ceil(batch)


@borrowing
def _move_stock(seen: Seen, targets: Ints, demands: Ints, orders: Ints) -> None:
    inventory, open_orders, level = seen.inventory, seen.open_orders, seen.level
    lanes, lead_time, zero = targets.size, len(open_orders), np.int32(0)

    positions, arrivals = inventory, orders
    for slot in range(lead_time):
        for lane in each_lane(lanes):
            orders[lane] = positions[lane] + open_orders[slot, lane]
        positions, arrivals = orders, open_orders[0]

    order_nothing = np.int32(seen.order_nothing)
    lowest = zero if seen.lost_sales else np.int32(-(2**31))
    for lane in each_lane(lanes):
        wanted = max(np.int32(targets[lane] - positions[lane]), zero)
        orders[lane] = zero if targets[lane] == order_nothing else wanted
        stock = np.int32(inventory[lane] + arrivals[lane])
        level[lane] = stock
        inventory[lane] = max(np.int32(stock - demands[lane]), lowest)

    for slot in range(lead_time):
        later = open_orders[slot + 1] if slot + 1 < lead_time else orders
        for lane in each_lane(lanes):
            open_orders[slot, lane] = later[lane]


@borrowing
def _give_feedback(seen: Seen, demands: Ints, keep_counts: bool) -> None:
    level, sales, short, elapsed = seen.level, seen.sales, seen.short, seen.elapsed
    censored, tells_if_short = seen.feedback != SEES_DEMAND, seen.feedback != SEES_SALES
    for lane in each_lane(demands.size):
        demand, stock = demands[lane], level[lane]
        sales[lane] = min(demand, stock) if censored else demand
        short[lane] = (demand > stock) & tells_if_short
        elapsed[lane] += 1
    if keep_counts:
        tally(seen.at_most, sales)
        if censored:
            for lane in range(demands.size):
                hidden = short[lane] > 0 if tells_if_short else sales[lane] == level[lane]
                seen.sold_out[sales[lane], lane] += hidden


@borrowing
def play(seen: Seen, targets: Ints, demands: Ints, orders: Ints, keep_counts: bool) -> None:
    """Order up to `targets`, meet `demands` and record the feedback. Writes `orders`.

    The per-level counts are most of the work, so they are kept only for those who read them.
    """
    _move_stock(seen, targets, demands, orders)
    _give_feedback(seen, demands, keep_counts)


@borrowing
def add_costs(seen: Seen, levels: Ints, demands: Ints, sign: float, totals: Reals) -> None:
    """Add `sign` times the holding and shortage cost of `levels`."""
    holding, shortage = seen.holding_cost, seen.shortage_cost
    for lane in each_lane(totals.size):
        cost = period_cost(levels[lane], demands[lane], holding[lane], shortage[lane])
        totals[lane] += sign * cost


@borrowing
def add_fixed_costs(seen: Seen, orders: Ints, sign: float, totals: Reals) -> None:
    if seen.fixed_cost > 0:
        for lane in each_lane(totals.size):
            totals[lane] += sign * seen.fixed_cost * (orders[lane] > 0)
