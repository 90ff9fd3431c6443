"""The stage in which an action becomes an order."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen, System, has_late_deliveries, has_lead_time


@borrowing
def place_orders(system: System, actions: Ints) -> None:
    """Set `system.orders`: the units that were named, or those that reach the target."""
    seen = system.seen
    orders = system.orders
    if system.takes_units:
        for lane in each_lane(orders.size):
            orders[lane] = actions[lane]
        return

    positions = seen.inventory
    if has_lead_time(seen) or has_late_deliveries(seen):
        positions = system.scratch
        fill_positions(seen, positions)
    zero = np.int32(0)
    largest = np.int32(system.max_order)
    order_nothing = np.int32(seen.order_nothing)
    for lane in each_lane(orders.size):
        missing = np.int32(actions[lane] - positions[lane])
        order = min(max(missing, zero), largest)
        if actions[lane] == order_nothing:
            order = zero
        orders[lane] = order


@borrowing
def wait_for_review(seen: Seen, orders: Ints) -> None:
    """Drop the orders of lanes that are between reviews, and count down to the next."""
    for lane in each_lane(orders.size):
        order = orders[lane]
        periods_left = seen.until_review[lane]
        if periods_left > 0:
            order = np.int32(0)
        else:
            periods_left = np.int32(seen.review_period)
        orders[lane] = order
        seen.until_review[lane] = periods_left - 1


@borrowing
def fill_positions(seen: Seen, out: Ints) -> None:
    """Write each lane's stock plus open orders."""
    for lane in each_lane(out.size):
        out[lane] = seen.inventory[lane]
    for table in (seen.open_orders, seen.overdue):
        for slot in range(len(table)):
            for lane in each_lane(out.size):
                out[lane] += table[slot, lane]
