"""The periods of a history: how long they are, which one each record is in, and their labels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.sales.stamps import Stamps

Ticks = NDArray[np.int64]


class Calendar(NamedTuple):
    slots: Ticks  # Each record's period, from 0. A number that no record has is a closed period.
    unit: str  # A noun.
    label: Callable[[int], str]


def _months(days: Ticks) -> Ticks:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _weeks(days: Ticks) -> Ticks:
    return (days + 3) // 7  # From Monday: 1970 began on a Thursday.


_COUNTERS: dict[str, Callable[[Ticks], Ticks]] = {
    "day": np.asarray,
    "week": _weeks,
    "month": _months,
}


def _spacing(stamps: Stamps, days: Ticks) -> str:
    """Whether full dates stand for days, weeks or months."""
    gaps = np.diff(days)
    if stamps.unit != "day" or not len(gaps):
        return stamps.unit
    months = _months(days)
    slack = 4 if len(days) > 2 else 1  # A first or last working day.
    at_an_end = any((_months(days + step) != months).all() for step in (-slack, slack))
    day_of_month = days - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    same_day = np.ptp(day_of_month) == 0 and (len(days) > 2 or gaps[0] <= 31)
    if (at_an_end or same_day) and np.diff(months).all():
        return "month"
    moved_by_holidays = np.diff(_weeks(days)).all() and (gaps == 7).mean() >= 0.7
    return "week" if moved_by_holidays or not (gaps % 7).any() else "day"


def _step(numbers: Ticks) -> int:
    """Quarters, fortnights and the like: the one gap that nearly all periods keep."""
    gaps = np.diff(np.unique(numbers))
    step = int(np.gcd.reduce(gaps)) if len(gaps) > 1 else 1
    return step if len(gaps) and (gaps == step).mean() >= 0.7 else 1


def calendar(stamps: Stamps, period: str | None, logged: bool, notes: list[str]) -> Calendar:
    """`logged` records are single sales, so their dates are days however they are spaced."""
    ticks = stamps.ticks
    if not stamps.dated:
        if period is not None:
            raise ValueError(f"--period {period} needs dates, and the file has none")
        labels, start, step = stamps.labels or {}, int(ticks.min()), _step(ticks)
        return Calendar(
            (ticks - start) // step,
            "period",
            lambda slot: labels.get(start + slot * step, str(start + slot * step)),
        )

    days = np.unique(ticks)
    spacing = stamps.unit if logged else _spacing(stamps, days)
    unit = period or spacing
    lengths = list(_COUNTERS)
    evident = spacing if len(days) > 3 else stamps.unit
    if lengths.index(unit) < lengths.index(evident):
        raise ValueError(f"--period {unit} is shorter than the file's own periods, {evident}s")
    if lengths.index(unit) < lengths.index(spacing):  # So few dates may be single days.
        spacing = stamps.unit
    count = _COUNTERS[unit]
    numbers = count(ticks)
    start = int(numbers.min())
    step = _step(count(days)) if period is None and unit != "day" else 1
    if unit != spacing:
        edges = count(np.array([days[0] - 1, days[0], days[-1], days[-1] + 1]))
        cut = [end for end, at in (("first", 0), ("last", 2)) if edges[at] == edges[at + 1]]
        note = f"Summed {spacing}s into {unit}s" + ", from Monday" * (unit == "week") + "."
        if spacing == "week":
            note += " Each week counts in the month of its date."
        elif cut:
            note += f" The file covers only part of the {' and the '.join(cut)}."
        notes.append(note)
    weekday = int(days[0] + 3) % 7 if spacing == "week" else 0

    def label(slot: int) -> str:
        number = start + slot * step
        if unit == "month":
            return str(np.datetime64(number, "M"))
        return str(np.datetime64(number if unit == "day" else 7 * number - 3 + weekday, "D"))

    return Calendar(
        (numbers - start) // step, unit if step == 1 else f"{step}-{unit} period", label
    )
