"""The stage in which orders arrive: as promised, or early, late or never."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen, Supplier
from nvgym.streams import next_bits


@borrowing
def deliver(open_orders: Ints, orders: Ints, arrivals: Ints) -> None:
    """Move everything up one place in the line of arrivals, open orders and new orders."""
    earlier = arrivals
    for slot in range(len(open_orders) + 1):
        later = open_orders[slot] if slot < len(open_orders) else orders
        for lane in each_lane(orders.size):
            earlier[lane] = later[lane]
        earlier = later


@borrowing
def deliver_late(seen: Seen, supplier: Supplier, orders: Ints) -> None:
    """Draw this period's lead time, take in what is due, and age the open orders."""
    lead_times, recorded, arrived = supplier.lead_times, supplier.recorded, seen.arrived
    for lane in range(orders.size):
        draw, periods = next_bits(supplier.streams, lane), 0
        for limit in supplier.thresholds:
            periods += draw > limit
        if seen.elapsed[lane] < len(recorded) and recorded[seen.elapsed[lane], lane] >= 0:
            periods = recorded[seen.elapsed[lane], lane]
        lead_times[0, lane], arrived[lane] = periods, 0

    promised, oldest = len(seen.open_orders), len(lead_times) - 1
    older, older_times = seen.level, lead_times[oldest]  # The oldest order is written off.
    for age in range(oldest, -1, -1):
        units, times = orders, lead_times[age]
        if age > promised:
            units = seen.overdue[age - promised - 1]
        elif age:
            units = seen.open_orders[promised - age]
        for lane in each_lane(orders.size):
            coming = units[lane] if times[lane] == np.int32(age) else np.int32(0)
            arrived[lane] += coming
            older[lane], older_times[lane] = units[lane] - coming, times[lane]
        older, older_times = units, times
