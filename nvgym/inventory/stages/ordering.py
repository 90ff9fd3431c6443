"""The stage in which an action becomes an order."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import (
    Seen,
    System,
    has_late_deliveries,
    has_lead_time,
)


@borrowing
def place_orders(system: System, actions: Ints) -> None:
    orders, zero, most = system.orders, np.int32(0), np.int32(system.max_order)
    if system.takes_units:
        for lane in each_lane(orders.size):
            orders[lane] = actions[lane]
        return
    seen = system.seen
    before, order_nothing = seen.inventory, np.int32(seen.order_nothing)
    if has_lead_time(seen) or has_late_deliveries(seen):
        fill_positions(seen, orders)
        before = orders
    for lane in each_lane(orders.size):
        wanted = min(max(np.int32(actions[lane] - before[lane]), zero), most)
        orders[lane] = zero if actions[lane] == order_nothing else wanted


@borrowing
def wait_for_review(seen: Seen, orders: Ints) -> None:
    """Drop the orders of lanes that are between reviews, and count down to the next."""
    zero, interval = np.int32(0), np.int32(seen.review_period)
    for lane in each_lane(orders.size):
        waiting = seen.until_review[lane]
        orders[lane] = zero if waiting else orders[lane]
        seen.until_review[lane] = (waiting if waiting else interval) - 1


@borrowing
def fill_positions(seen: Seen, out: Ints) -> None:
    """Each lane's stock plus open orders."""
    for lane in each_lane(out.size):
        out[lane] = seen.inventory[lane]
    for table in (seen.open_orders, seen.overdue):
        for slot in range(len(table)):
            for lane in each_lane(out.size):
                out[lane] += table[slot, lane]
