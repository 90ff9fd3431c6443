"""Where each period of a history stands in its season, read from the periods' labels."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]

MONTH_DAYS = 365.25 / 12
_CYCLES = {"day": 7, "week": 52, "month": 12}
_RECENT_WEEKS = 8  # Those that show on which weekdays the business opens.


class Calendar(NamedTuple):
    """Periods on a time line. A closed period is a tick that no period has."""

    unit: str  # day, week, month or number.
    ticks: Ticks  # Units since 1970, with weeks from Monday.
    step: int = 1  # Units in a period: 3 for quarters.

    @property
    def season(self) -> int | None:
        """The periods in a week of days, or in a year of longer periods."""
        periods, rest = divmod(_CYCLES.get(self.unit, 0), self.step)
        return periods if periods > 1 and not rest else None

    def extended(self, ahead: int, known: NDArray[np.bool_]) -> "Calendar":
        """With the coming periods, less the weekdays on which sales are seldom `known`."""
        last = int(self.ticks[-1])
        coming = last + self.step * np.arange(1, ahead + 1)
        weeks = min((last - int(self.ticks[0]) + 1) // 7, _RECENT_WEEKS)
        if self.unit == "day" and weeks >= 2:
            recent = self.ticks[known & (self.ticks > last - 7 * weeks)]
            opens = 2 * np.bincount(recent % 7, minlength=7) >= weeks
            days = last + np.arange(1, 7 * ahead + 1)
            coming = days[opens[days % 7]][:ahead] if opens.any() else coming
        return self._replace(ticks=np.concatenate([self.ticks, coming]))

    def phases(self, season: int) -> NDArray[np.int32]:
        """From 0, which is Monday, the first ISO week or January."""
        ticks = self.ticks + 3 * (self.unit == "day")  # 1970 began on a Thursday.
        if self.unit == "week" and season * self.step == 52:
            ticks = np.minimum(_day_of_year(7 * ticks) // 7, 51)  # Week 53 is week 52 again.
        elif self.unit == "day" and season == 365:
            ticks = np.minimum(_day_of_year(self.ticks), 364)
        return (ticks // self.step % season).astype(np.int32)


def _day_of_year(days: Ticks) -> Ticks:
    dates = days.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[Y]")).astype(np.int64)


def months_of(days: Ticks) -> Ticks:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def weeks_of(days: Ticks) -> Ticks:
    return (days + 3) // 7


def usual_step(ticks: Ticks) -> int:
    """Quarters, fortnights and the like: the one gap that nearly all periods keep."""
    gaps = np.diff(np.unique(ticks))
    step = int(np.gcd.reduce(gaps)) if len(gaps) > 1 else 1
    return step if len(gaps) and (gaps == step).mean() >= 0.7 else 1


def months_apart(days: Ticks) -> Ticks | None:
    """Each date's months since the first, if they mark calendar months or 4-4-5 ones."""
    months = (days - days[0]) / MONTH_DAYS
    whole = np.rint(months).astype(np.int64)
    four_weekly = not (np.diff(days) % 28).any()
    fits = np.abs(months - whole).max() < 0.35 and np.diff(whole).all() and not four_weekly
    return whole if fits else None


def calendar_of(labels: Sequence[str]) -> Calendar:
    """Dates, and labels that count up, keep their gaps. Other labels have none."""
    days = _days(labels)
    if days is None:
        ends = [re.fullmatch(r"\D*([0-9]{1,9})", label) for label in labels]
        numbers = np.array([int(end[1]) - 1 if end else 0 for end in ends])
        if not (all(ends) and (np.diff(numbers) > 0).all()):
            numbers = np.arange(len(labels))
        return Calendar("number", numbers, usual_step(numbers))
    if len(labels[0]) == len("2024-01"):
        unit, ticks = "month", months_of(days)
    elif (months := months_apart(days)) is not None:
        unit, ticks = "month", months_of(days[:1]) + months
    elif len(days) > 1 and not (np.diff(days) % 7).any():
        unit, ticks = "week", weeks_of(days)
    else:
        return Calendar("day", days)
    return Calendar(unit, ticks, usual_step(ticks))


def _days(labels: Sequence[str]) -> Ticks | None:
    if not all(re.match(r"[0-9]{4}-[0-9]{2}(?:$|-[0-9]{2}(?:$|[ T]))", each) for each in labels):
        return None
    try:
        days = np.array([label[:10] for label in labels], "datetime64[D]").astype(np.int64)
    except ValueError:
        return None
    return days if (np.diff(days) > 0).all() else None
