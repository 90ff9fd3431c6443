"""The stage in which orders arrive early, late or never, and the arguments that describe it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen, Supplier, System, new_supplier, overdue_periods
from nvgym.streams import next_bits, threshold

LeadTimes = tuple[float, ...]  # The chance of each lead time from 0. The rest never arrives.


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


def longest_lead_time(promised: int) -> int:
    return promised + overdue_periods(promised)


def parse_lead_times(value: Any, promised: int) -> LeadTimes:
    """`actual_lead_time`, as a mapping or as text such as `1:0.25,2:0.5`."""
    refusal = (
        "actual_lead_time must give the chance of each lead time, such as {1: 0.25, 2: 0.75} or "
        f"1:0.25,2:0.75, got {checks.shown(value)}"
    )
    if isinstance(value, str):
        try:
            words = [each.split(":") for each in value.split(",")]
            pairs = [(int(periods), float(chance)) for periods, chance in words]
        except ValueError:
            raise ValueError(refusal) from None
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise TypeError(refusal)
    chances = [0.0] * (longest_lead_time(promised) + 1)
    for periods, chance in pairs:
        periods = _checked("a lead time in actual_lead_time", periods, promised)
        name, allowed = f"actual_lead_time's chance of {periods}", "a number from 0 to 1"
        if not 0 <= checks.real_number(name, chance, allowed) <= 1:
            raise ValueError(f"{name} must be {allowed}, got {checks.shown(chance)}")
        if chances[periods]:
            raise ValueError(f"actual_lead_time must name each lead time once, got {periods} twice")
        chances[periods] = float(chance)
    if not 0 < sum(chances) <= 1 + 1e-9:
        raise ValueError(
            "actual_lead_time's chances must sum to more than 0 and at most 1 (the rest never "
            f"arrives), got {sum(chances):.9g}"
        )
    return tuple(chances)


def lead_time_thresholds(chances: LeadTimes | None) -> Ints:
    return np.array([threshold(min(each, 1.0)) for each in np.cumsum(chances or ())], np.int32)


def recorded_lead_times(values: Any, promised: int) -> Ints:
    """The lead times to replay, with one past the longest for an order that never arrives."""
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise TypeError(
            f"lead_times must be a list of integers or None, got {checks.shown(values)}"
        )
    never = longest_lead_time(promised) + 1
    name = "each of lead_times, if not None,"
    recorded = [never if each is None else _checked(name, each, promised) for each in values]
    return np.array(recorded, np.int32)


def with_recorded_lead_times(system: System, recorded: Ints) -> System:
    """The system with lead times to replay. If it was reliable, the other orders stay so."""
    seen, supplier, lanes = system.seen, system.supplier, system.orders.size
    if not len(seen.overdue):
        promised = len(seen.open_orders)
        chances = np.eye(longest_lead_time(promised) + 1)[promised]
        supplier = new_supplier(lead_time_thresholds(tuple(chances)), lanes)
        supplier.lead_times[:] = promised
        seen = seen._replace(overdue=np.zeros((overdue_periods(promised), lanes), np.int32))
    return system._replace(seen=seen, supplier=supplier._replace(recorded=recorded))


def _checked(name: str, periods: object, promised: int) -> int:
    context = f"with lead_time {promised}, {name}"
    return checks.whole_number(context, periods, 0, longest_lead_time(promised))
