"""The stage in which orders arrive: as promised, or early, late or never."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, unsigned
from nvgym.inventory.state import Seen, Supplier
from nvgym.streams import next_bits


@borrowing
def deliver(open_orders: Ints, orders: Ints, arrivals: Ints) -> None:
    """Take in the order that is due, move the others up, and put the new one last."""
    last = len(open_orders) - 1
    for lane in each_lane(orders.size):
        arrivals[lane] = open_orders[0, lane]
    for slot in range(last):
        for lane in each_lane(orders.size):
            open_orders[slot, lane] = open_orders[slot + 1, lane]
    for lane in each_lane(orders.size):
        open_orders[unsigned(last), lane] = orders[lane]


@borrowing
def deliver_late(seen: Seen, supplier: Supplier, orders: Ints, written_off: Ints) -> None:
    """Draw this period's lead time, take in what is due, and age the open orders."""
    _draw_lead_times(seen, supplier)
    for lane in each_lane(orders.size):
        seen.arrived[lane] = 0

    # From the oldest order down, so that each can take the place of the one before.
    promised = len(seen.open_orders)
    oldest = len(supplier.lead_times) - 1
    older_units = written_off
    older_lead_times = supplier.lead_times[oldest]
    for age in range(oldest, -1, -1):
        if age > promised:
            units = seen.overdue[age - promised - 1]
        elif age > 0:
            units = seen.open_orders[promised - age]
        else:
            units = orders
        lead_times = supplier.lead_times[age]
        for lane in each_lane(orders.size):
            ordered = units[lane]
            arriving = np.int32(0)
            if lead_times[lane] == np.int32(age):
                arriving = ordered
            seen.arrived[lane] += arriving
            older_units[lane] = ordered - arriving
            older_lead_times[lane] = lead_times[lane]
        older_units = units
        older_lead_times = lead_times


@borrowing
def _draw_lead_times(seen: Seen, supplier: Supplier) -> None:
    """Give each lane's new order its lead time. A recorded one replaces the draw."""
    for lane in range(seen.elapsed.size):
        draw = next_bits(supplier.streams, lane)
        lead_time = 0
        for threshold in supplier.thresholds:
            lead_time += draw > threshold
        period = seen.elapsed[lane]
        if period < len(supplier.recorded) and supplier.recorded[period, lane] >= 0:
            lead_time = supplier.recorded[period, lane]
        supplier.lead_times[0, lane] = lead_time
