"""The arguments that say when orders really arrive: `actual_lead_time`, and a replay's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Ints
from nvgym.inventory.layout import overdue_periods
from nvgym.streams import threshold

LeadTimes = tuple[float, ...]  # The chance of each lead time from 0. The rest never arrives.


def longest_lead_time(promised: int) -> int:
    return promised + overdue_periods(promised)


def punctual(promised: int) -> LeadTimes:
    return tuple(float(periods == promised) for periods in range(longest_lead_time(promised) + 1))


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
    elif isinstance(value, Mapping):  # JSON turns its keys into text.
        pairs = [
            (int(periods) if isinstance(periods, str) and periods.isdecimal() else periods, chance)
            for periods, chance in value.items()
        ]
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


def _checked(name: str, periods: object, promised: int) -> int:
    context = f"with lead_time {promised}, {name}"
    return checks.whole_number(context, periods, 0, longest_lead_time(promised))
