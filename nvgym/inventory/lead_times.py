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
    """The longest that an order can take, if it comes at all."""
    return promised + overdue_periods(promised)


def punctual(promised: int) -> LeadTimes:
    """The lead times of a supplier who always keeps the promise."""
    chances = [0.0] * (longest_lead_time(promised) + 1)
    chances[promised] = 1.0
    return tuple(chances)


def parse_lead_times(value: Any, promised: int) -> LeadTimes:
    """Read `actual_lead_time`, as a mapping or as text such as `1:0.25,2:0.5`."""
    chances = [0.0] * (longest_lead_time(promised) + 1)
    for given_periods, given_chance in _pairs_in(value):
        periods = _checked_periods("a lead time in actual_lead_time", given_periods, promised)
        chance = _checked_chance(periods, given_chance)
        if chances[periods]:
            raise ValueError(f"actual_lead_time must name each lead time once, got {periods} twice")
        chances[periods] = chance
    if not 0 < sum(chances) <= 1 + 1e-9:
        raise ValueError(
            "actual_lead_time's chances must sum to more than 0 and at most 1 (the rest never "
            f"arrives), got {sum(chances):.9g}"
        )
    return tuple(chances)


def lead_time_thresholds(chances: LeadTimes | None) -> Ints:
    """An order takes more than k periods when its random draw exceeds entry k."""
    cdf = np.cumsum(chances or ())
    return np.array([threshold(min(chance, 1.0)) for chance in cdf], np.int32)


def recorded_lead_times(values: Any, promised: int) -> Ints:
    """The lead times to replay, with one past the longest for an order that never arrives."""
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise TypeError(
            f"lead_times must be a list of integers or None, got {checks.shown(values)}"
        )
    never = longest_lead_time(promised) + 1
    recorded = []
    for value in values:
        if value is None:
            recorded.append(never)
        else:
            recorded.append(_checked_periods("each of lead_times, if not None,", value, promised))
    return np.array(recorded, np.int32)


def _pairs_in(value: Any) -> list[tuple[object, object]]:
    """Each lead time with its chance, both unchecked."""
    refusal = (
        "actual_lead_time must give the chance of each lead time, such as {1: 0.25, 2: 0.75} or "
        f"1:0.25,2:0.75, got {checks.shown(value)}"
    )
    pairs: list[tuple[object, object]] = []
    if isinstance(value, str):
        try:
            for entry in value.split(","):
                periods, chance = entry.split(":")
                pairs.append((int(periods), float(chance)))
        except ValueError:
            raise ValueError(refusal) from None
    elif isinstance(value, Mapping):
        for key, chance in value.items():
            if isinstance(key, str) and key.isdecimal():  # JSON turns its keys into text.
                key = int(key)
            pairs.append((key, chance))
    else:
        raise TypeError(refusal)
    return pairs


def _checked_periods(name: str, periods: object, promised: int) -> int:
    name = f"with lead_time {promised}, {name}"
    return checks.whole_number(name, periods, 0, longest_lead_time(promised))


def _checked_chance(periods: int, given: object) -> float:
    name = f"actual_lead_time's chance of {periods}"
    allowed = "a number from 0 to 1"
    chance = checks.real_number(name, given, allowed)
    if not 0 <= chance <= 1:
        raise ValueError(f"{name} must be {allowed}, got {checks.shown(given)}")
    return chance
