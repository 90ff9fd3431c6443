"""The periods of a history: how long they are, which one each record is in, and their labels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks, months_apart, months_of, usual_step, weeks_of
from nvgym.planning.reading.stamps import Stamps

# From days since 1970 to the number of their period. The shortest period comes first.
_COUNTERS: dict[str, Callable[[Ticks], Ticks]] = {
    "day": np.asarray,
    "week": weeks_of,
    "month": months_of,
}
_THURSDAY = 3  # The weekday on which 1970 began, where Monday is 0.


class Calendar(NamedTuple):
    """The periods into which the records of a file fall."""

    slots: Ticks  # Each record's period, from 0. A number that no record has is a closed period.
    unit: str  # A noun.
    label: Callable[[int], str]  # Of a slot.
    starts_late: bool = False  # Whether the file lacks the usual start of its first period.
    unfinished: bool = False  # Whether it stops short of the usual end of its last.
    summed_weekdays: tuple[int, ...] = ()  # If days were summed up, those with rows, as day % 7.


class _Totals(NamedTuple):
    """How a run of totals for long periods shows among dates."""

    period: str
    shortest_gap: int  # In days.
    longest_gap: int
    fewest_gaps: int  # In a row.


_TOTALS = (_Totals("month", 28, 31, fewest_gaps=1), _Totals("week", 7, 7, fewest_gaps=2))


def calendar(stamps: Stamps, period: str | None, logged: bool, notes: list[str]) -> Calendar:
    """Put the records into periods: those of `--period`, or else the file's own.

    `logged` records are single sales, so their dates are days however they are spaced.
    """
    if not stamps.dated:
        if period is not None:
            raise ValueError(f"--period {period} needs dates, and the file has none")
        return _undated(stamps)

    days = np.unique(stamps.ticks)
    spacing = stamps.unit
    if spacing == "day" and not logged:
        spacing = _spacing(days)
    if spacing == "week" and period in (None, "month"):
        fiscal = _fiscal_months(days, stamps.ticks)
        if fiscal is not None:
            return fiscal

    unit = period or spacing
    if _is_shorter(unit, spacing):
        if len(days) <= 3:  # So few dates may be single days.
            spacing = stamps.unit
        if _is_shorter(unit, spacing):
            raise ValueError(f"--period {unit} is shorter than the file's own periods, {spacing}s")

    step = 1
    if period is None and unit != "day":
        step = usual_step(_COUNTERS[unit](days))
    weekday = 0
    if spacing == "week":
        weekday = int(days[0] + _THURSDAY) % 7
    periods = _dated(stamps.ticks, unit, step, weekday)
    if unit == spacing:
        return periods

    notes.append(_note_on_sums(days, spacing, unit))
    if spacing == "day":
        periods = periods._replace(summed_weekdays=tuple(np.unique(days % 7).tolist()))
    return periods._replace(
        starts_late=_starts_late(days, unit), unfinished=_stops_early(days, unit)
    )


def _is_shorter(unit: str, other: str) -> bool:
    units = list(_COUNTERS)
    return units.index(unit) < units.index(other)


def _undated(stamps: Stamps) -> Calendar:
    labels = stamps.labels or {}
    start = int(stamps.ticks.min())
    step = usual_step(stamps.ticks)

    def label(slot: int) -> str:
        tick = start + slot * step
        return labels.get(tick, str(tick))

    return Calendar((stamps.ticks - start) // step, "period", label)


def _dated(ticks: Ticks, unit: str, step: int, weekday: int) -> Calendar:
    """Periods of `step` units. A week is labelled by its `weekday`."""
    numbers = _COUNTERS[unit](ticks)
    start = int(numbers.min())

    def label(slot: int) -> str:
        number = start + slot * step
        if unit == "month":
            return str(np.datetime64(number, "M"))
        if unit == "week":
            return str(np.datetime64(7 * number - _THURSDAY + weekday, "D"))
        return str(np.datetime64(number, "D"))

    noun = unit
    if step > 1:
        noun = f"{step}-{unit} period"
    return Calendar((numbers - start) // step, noun, label)


def _spacing(days: Ticks) -> str:
    """Whether distinct full dates stand for days, weeks or months."""
    if len(days) < 2:
        return "day"
    if _mark_months(days):
        return "month"
    gaps = np.diff(days)
    whole_weeks_apart = not (gaps % 7).any()
    moved_by_holidays = np.diff(weeks_of(days)).all() and (gaps == 7).mean() >= 0.7
    if whole_weeks_apart or moved_by_holidays:
        return "week"
    return "day"


def _mark_months(days: Ticks) -> bool:
    """Whether each is in a month of its own, and all are at one end or on one day of theirs."""
    months = months_of(days)
    if not np.diff(months).all():
        return False
    slack = 4  # Days, for a first or last working day.
    if len(days) == 2:
        slack = 1
    at_the_start = (months_of(days - slack) != months).all()
    at_the_end = (months_of(days + slack) != months).all()
    if at_the_start or at_the_end:
        return True
    first_days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    on_one_day = np.ptp(days - first_days) == 0
    return bool(on_one_day and (len(days) > 2 or days[1] - days[0] <= 31))


def _fiscal_months(days: Ticks, ticks: Ticks) -> Calendar | None:
    """Months of four or five whole weeks, labelled by their dates."""
    months = months_apart(days)
    gaps = np.diff(days)
    if months is None or len(gaps) < 2 or np.median(gaps) > 35 or (gaps % 7).any():
        return None

    def label(slot: int) -> str:
        return str(np.datetime64(int(np.interp(slot, months, days)), "D"))

    return Calendar(months[np.searchsorted(days, ticks)], "fiscal month", label)


def _note_on_sums(days: Ticks, spacing: str, unit: str) -> str:
    note = f"Summed {spacing}s into {unit}s."
    if unit == "week":
        note = f"Summed {spacing}s into weeks, from Monday."
    if spacing == "week":
        return f"{note} Each week counts in the month of its date."

    edges = np.array([days[0] - 1, days[0], days[-1], days[-1] + 1])
    before, first, last, after = _COUNTERS[unit](edges)
    cut = []
    if before == first:
        cut.append("first")
    if last == after:
        cut.append("last")
    if cut:
        note += f" The file covers only part of the {' and the '.join(cut)}."
    return note


def _selling_days(days: Ticks, start: int, stop: int) -> Ticks:
    """The days from `start` to before `stop` that fall on a weekday with rows."""
    every = np.arange(start, stop)
    return every[np.isin(every % 7, days % 7)]


def _starts_late(days: Ticks, unit: str) -> bool:
    """Whether the first period lacks more selling days than any later lull, such as a holiday."""
    count = _COUNTERS[unit]
    earlier = _selling_days(days, days[0] - 31, days[0])
    lacking = np.count_nonzero(count(earlier) == count(days[:1]))
    places = np.searchsorted(_selling_days(days, days[0], days[-1] + 1), days)
    longest_lull = np.diff(places).max(initial=1) - 1
    return bool(lacking > longest_lull)


def _stops_early(days: Ticks, unit: str) -> bool:
    """Whether the next day on which the file would have had rows is still in its last period."""
    count = _COUNTERS[unit]
    coming = _selling_days(days, days[-1] + 1, days[-1] + 8)
    return bool(count(coming)[0] == count(days)[-1])


def check_one_spacing(stamps: Stamps, units: NDArray[np.floating], period: str | None) -> None:
    """Refuse monthly or weekly totals beside shorter periods. `units` is [record, item]."""
    if stamps.unit != "day" or period == "month":
        return
    days = np.unique(stamps.ticks)
    for totals in _TOTALS:
        if totals.period == period:
            continue
        for direction, relation in ((1, "are followed by"), (-1, "follow")):
            count = _leading_totals(days[::direction], totals)
            if not count:
                continue
            day_of_record = np.searchsorted(days, stamps.ticks)
            sold = np.bincount(day_of_record, np.nansum(units, axis=1))[::direction]
            if np.median(sold[:count]) > 2.5 * sold[count:].mean():
                turning_day = np.datetime64(int(days[::direction][count - 1]), "D")
                raise ValueError(
                    f"{totals.period}ly totals {relation} shorter periods, at {turning_day}: give "
                    f"--period {totals.period}, or keep the rows of one kind"
                )


def _leading_totals(days: Ticks, totals: _Totals) -> int:
    """How many of the first days are spaced like totals, if the rest are much closer. Else 0."""
    gaps = np.abs(np.diff(days))
    is_long = (gaps >= totals.shortest_gap) & (gaps <= totals.longest_gap)
    long_gaps = int(np.logical_and.accumulate(is_long).sum())
    later_gaps = gaps[long_gaps + 1 :]
    if long_gaps < totals.fewest_gaps or len(later_gaps) < 2:
        return 0
    if 3 * np.median(later_gaps) > totals.shortest_gap:
        return 0
    return long_gaps + 1
