"""The periods of a history: how long they are, which one each record is in, and their labels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks, months_apart, months_of, usual_step, weeks_of
from nvgym.planning.reading.stamps import Stamps

# The days between two totals, at least and at most, and how many such gaps in a row are telling.
_TOTALS = {"month": (28, 31, 1), "week": (7, 7, 2)}


class Calendar(NamedTuple):
    slots: Ticks  # Each record's period, from 0. A number that no record has is a closed period.
    unit: str  # A noun.
    label: Callable[[int], str]
    unfinished: bool = False  # Whether the file stops short of the last period's usual end.


_COUNTERS: dict[str, Callable[[Ticks], Ticks]] = {
    "day": np.asarray,
    "week": weeks_of,
    "month": months_of,
}


def _spacing(stamps: Stamps, days: Ticks) -> str:
    """Whether full dates stand for days, weeks or months."""
    gaps = np.diff(days)
    if stamps.unit != "day" or not len(gaps):
        return stamps.unit
    months = months_of(days)
    slack = 4 if len(days) > 2 else 1  # A first or last working day.
    at_an_end = any((months_of(days + step) != months).all() for step in (-slack, slack))
    day_of_month = days - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    same_day = np.ptp(day_of_month) == 0 and (len(days) > 2 or gaps[0] <= 31)
    if (at_an_end or same_day) and np.diff(months).all():
        return "month"
    moved_by_holidays = np.diff(weeks_of(days)).all() and (gaps == 7).mean() >= 0.7
    return "week" if moved_by_holidays or not (gaps % 7).any() else "day"


def check_one_spacing(stamps: Stamps, units: NDArray[np.floating], period: str | None) -> None:
    """Refuse monthly or weekly totals beside shorter periods. `units` is [record, item]."""
    if stamps.unit != "day" or period == "month":
        return
    days, day_of = np.unique(stamps.ticks, return_inverse=True)
    for name, (shortest, longest, fewest) in _TOTALS.items():
        for way, words in ((1, "are followed by"), (-1, "follow")):
            gaps = np.diff(days)[::way]
            run = int(np.cumprod((gaps >= shortest) & (gaps <= longest)).sum())
            rest = gaps[run + 1 :]
            if name == period or run < fewest or len(rest) < 2 or 3 * np.median(rest) > shortest:
                continue
            totals = np.bincount(day_of, np.nansum(units, 1))[::way]
            if np.median(totals[: run + 1]) > 2.5 * totals[run + 1 :].mean():
                raise ValueError(
                    f"{name}ly totals {words} shorter periods, at "
                    f"{np.datetime64(int(days[::way][run]), 'D')}: give --period {name}, or keep "
                    "the rows of one kind"
                )


def _fiscal_months(days: Ticks, ticks: Ticks) -> Calendar | None:
    """Months of four or five whole weeks, labelled by their dates."""
    months, gaps = months_apart(days), np.diff(days)
    if months is None or len(gaps) < 2 or np.median(gaps) > 35 or (gaps % 7).any():
        return None
    return Calendar(
        months[np.searchsorted(days, ticks)],
        "fiscal month",
        lambda slot: str(np.datetime64(int(np.interp(slot, months, days)), "D")),
    )


def calendar(stamps: Stamps, period: str | None, logged: bool, notes: list[str]) -> Calendar:
    """`logged` records are single sales, so their dates are days however they are spaced."""
    ticks = stamps.ticks
    if not stamps.dated:
        if period is not None:
            raise ValueError(f"--period {period} needs dates, and the file has none")
        labels, start, step = stamps.labels or {}, int(ticks.min()), usual_step(ticks)
        return Calendar(
            (ticks - start) // step,
            "period",
            lambda slot: labels.get(start + slot * step, str(start + slot * step)),
        )

    days = np.unique(ticks)
    spacing = stamps.unit if logged else _spacing(stamps, days)
    if spacing == "week" and period in (None, "month") and (fiscal := _fiscal_months(days, ticks)):
        return fiscal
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
    step = usual_step(count(days)) if period is None and unit != "day" else 1
    unfinished = False
    if unit != spacing:
        edges = count(np.array([days[0] - 1, days[0], days[-1], days[-1] + 1]))
        cut = [end for end, at in (("first", 0), ("last", 2)) if edges[at] == edges[at + 1]]
        note = f"Summed {spacing}s into {unit}s" + ", from Monday" * (unit == "week") + "."
        if spacing == "week":
            note += " Each week counts in the month of its date."
        elif cut:
            note += f" The file covers only part of the {' and the '.join(cut)}."
        notes.append(note)
        # The next day, or week, on which the file would have had rows.
        coming = days[-1] + np.arange(1, 8)
        unfinished = count(coming[np.isin(coming % 7, days % 7)][:1])[0] == numbers.max()
    weekday = int(days[0] + 3) % 7 if spacing == "week" else 0

    def label(slot: int) -> str:
        number = start + slot * step
        if unit == "month":
            return str(np.datetime64(number, "M"))
        return str(np.datetime64(number if unit == "day" else 7 * number - 3 + weekday, "D"))

    noun = unit if step == 1 else f"{step}-{unit} period"
    return Calendar((numbers - start) // step, noun, label, unfinished)
