"""One period of the inventory system, stage by stage, for a batch of lanes.

Everything that moves stock calls `step` or `move_stock`. The loops run over lanes and have no
branch that depends on the lane, so that the compiler can vectorise them. Numba widens integer
arithmetic to 64 bits; the `np.int32` casts undo that.
"""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.deliveries import deliver_late
from nvgym.inventory.packs import round_to_packs
from nvgym.inventory.recent import remember_sales
from nvgym.inventory.shelf_life import expire
from nvgym.inventory.state import SEES_DEMAND, SEES_SALES, Seen, System


@borrowing
def step(system: System, actions: Ints, demands: Ints) -> None:
    """Play one period, and give the agent its feedback."""
    move_stock(system, actions, demands)
    _give_feedback(system.seen, demands)
    _summarise(system.seen, system.keeps_counts)


@borrowing
def move_stock(system: System, actions: Ints, demands: Ints) -> None:
    """Order, arrivals, demand, expiry."""
    seen, orders = system.seen, system.orders
    _order(system, actions)
    if seen.pack_size.size:
        round_to_packs(seen, orders)
    arrivals = orders
    if len(seen.overdue):
        deliver_late(seen, system.supplier, orders)
        arrivals = seen.arrived
    elif len(seen.open_orders):
        arrivals = seen.level  # Free until the next stage.
        _deliver(seen.open_orders, orders, arrivals)
    _meet_demand(seen, arrivals, demands)
    if seen.shelf_life:
        expire(seen, system.expiring)


@borrowing
def fill_positions(seen: Seen, out: Ints) -> None:
    """Each lane's stock plus open orders."""
    for lane in each_lane(out.size):
        out[lane] = seen.inventory[lane]
    for table in (seen.open_orders, seen.overdue):
        for slot in range(len(table)):
            for lane in each_lane(out.size):
                out[lane] += table[slot, lane]


@borrowing
def _order(system: System, actions: Ints) -> None:
    orders, zero, most = system.orders, np.int32(0), np.int32(system.max_order)
    if system.takes_units:
        for lane in each_lane(orders.size):
            orders[lane] = actions[lane]
        return
    seen = system.seen
    before, order_nothing = seen.inventory, np.int32(seen.order_nothing)
    if len(seen.open_orders) or len(seen.overdue):
        fill_positions(seen, orders)
        before = orders
    for lane in each_lane(orders.size):
        wanted = min(max(np.int32(actions[lane] - before[lane]), zero), most)
        orders[lane] = zero if actions[lane] == order_nothing else wanted


@borrowing
def _deliver(open_orders: Ints, orders: Ints, arrivals: Ints) -> None:
    """Move everything up one place in the line of arrivals, open orders and new orders."""
    earlier = arrivals
    for slot in range(len(open_orders) + 1):
        later = open_orders[slot] if slot < len(open_orders) else orders
        for lane in each_lane(orders.size):
            earlier[lane] = later[lane]
        earlier = later


@borrowing
def _meet_demand(seen: Seen, arrivals: Ints, demands: Ints) -> None:
    inventory, level = seen.inventory, seen.level
    lowest = np.int32(0) if seen.lost_sales else np.int32(-(2**31))
    for lane in each_lane(demands.size):
        level[lane] = stock = np.int32(inventory[lane] + arrivals[lane])
        inventory[lane] = max(np.int32(stock - demands[lane]), lowest)


@borrowing
def _give_feedback(seen: Seen, demands: Ints) -> None:
    level, sales, short, elapsed = seen.level, seen.sales, seen.short, seen.elapsed
    censored, tells_if_short = seen.feedback != SEES_DEMAND, seen.feedback != SEES_SALES
    for lane in each_lane(demands.size):
        demand, stock = demands[lane], level[lane]
        sales[lane] = min(demand, stock) if censored else demand
        short[lane] = (demand > stock) & tells_if_short
        elapsed[lane] += 1


@borrowing
def _summarise(seen: Seen, keeps_counts: bool) -> None:
    sales = seen.sales
    if keeps_counts:
        for level in range(len(seen.at_most)):
            counts, bound = seen.at_most[level], np.int32(level)
            for lane in each_lane(sales.size):
                counts[lane] += sales[lane] <= bound
        for lane in range(sales.size if len(seen.sold_out) else 0):
            sold_all = sales[lane] == seen.level[lane]
            hidden = sold_all if seen.feedback == SEES_SALES else seen.short[lane] > 0
            seen.sold_out[sales[lane], lane] += hidden
    for lane in range(len(seen.histogram)):
        seen.histogram[lane, np.uint32(sales[lane])] += 1
    if len(seen.recent):
        remember_sales(seen)
