"""Where each period of a history stands in its season, read from the periods' labels."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Ints, Mask

Ticks = NDArray[np.int64]

MONTH_DAYS = 365.25 / 12
_UNITS_IN_A_SEASON = {"day": 7, "week": 52, "month": 12}
_RECENT_WEEKS = 8  # Those that show on which weekdays the business opens.
_DAYS_AFTER_MONDAY = 3  # 1970 began on a Thursday.
_DATE_OR_MONTH = re.compile(r"[0-9]{4}-[0-9]{2}(?:$|-[0-9]{2}(?:$|[ T]))")
_ENDS_IN_A_NUMBER = re.compile(r"\D*([0-9]{1,9})")


class Calendar(NamedTuple):
    """Periods on a time line. A closed period is a tick that no period has."""

    unit: str  # day, week, month or number.
    ticks: Ticks  # Units since 1970, with weeks from Monday.
    step: int = 1  # Units in a period: 3 for quarters.

    @property
    def season(self) -> int | None:
        """The periods in a week of days, or in a year of longer periods."""
        periods, rest = divmod(_UNITS_IN_A_SEASON.get(self.unit, 0), self.step)
        if periods > 1 and rest == 0:
            return periods
        return None

    def extended(self, ahead: int, known: Mask) -> "Calendar":
        """With the coming periods, less the weekdays on which sales are seldom `known`."""
        last = int(self.ticks[-1])
        is_open = self._open_weekdays(known)
        if is_open.any():
            days = last + np.arange(1, 7 * ahead + 1)
            coming = days[is_open[days % 7]][:ahead]
        else:
            coming = last + self.step * np.arange(1, ahead + 1)
        return self._replace(ticks=np.concatenate([self.ticks, coming]))

    def _open_weekdays(self, known: Mask) -> Mask:
        """The weekdays with known sales in half of the last weeks. None, without weeks of days."""
        last = int(self.ticks[-1])
        weeks = min((last - int(self.ticks[0]) + 1) // 7, _RECENT_WEEKS)
        if self.unit != "day" or weeks < 2:
            return np.zeros(7, bool)
        recent = self.ticks[known & (self.ticks > last - 7 * weeks)]
        return 2 * np.bincount(recent % 7, minlength=7) >= weeks

    def phases(self, season: int) -> Ints:
        """Each period's place in the season. 0 is Monday, the first ISO week or January."""
        if self.unit == "week" and season * self.step == 52:
            ticks = np.minimum(_day_of_year(7 * self.ticks) // 7, 51)  # Week 53 is week 52 again.
        elif self.unit == "day" and season == 365:
            ticks = np.minimum(_day_of_year(self.ticks), 364)
        elif self.unit == "day":
            ticks = self.ticks + _DAYS_AFTER_MONDAY
        else:
            ticks = self.ticks
        return (ticks // self.step % season).astype(np.int32)


def calendar_of(labels: Sequence[str]) -> Calendar:
    """The periods with these labels. Dates, and labels that count up, keep their gaps."""
    days = _days(labels)
    if days is None:
        numbers = _numbers(labels)
        return Calendar("number", numbers, usual_step(numbers))
    if len(labels[0]) == len("2024-01"):
        months = months_of(days)
        return Calendar("month", months, usual_step(months))
    since_first = months_apart(days)
    if since_first is not None:
        months = months_of(days[:1]) + since_first
        return Calendar("month", months, usual_step(months))
    if len(days) > 1 and not (np.diff(days) % 7).any():
        weeks = weeks_of(days)
        return Calendar("week", weeks, usual_step(weeks))
    return Calendar("day", days)


def months_of(days: Ticks) -> Ticks:
    """The month of each day. Both count from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def weeks_of(days: Ticks) -> Ticks:
    """The week of each day. Both count from 1970, and weeks start on Monday."""
    return (days + _DAYS_AFTER_MONDAY) // 7


def usual_step(ticks: Ticks) -> int:
    """The one gap that nearly all periods keep, as quarters or fortnights do. Else 1."""
    gaps = np.diff(np.unique(ticks))
    if len(gaps) < 2:
        return 1
    step = int(np.gcd.reduce(gaps))
    if (gaps == step).mean() >= 0.7:
        return step
    return 1


def months_apart(days: Ticks) -> Ticks | None:
    """Each date's months since the first, if they mark calendar months or 4-4-5 ones."""
    months = (days - days[0]) / MONTH_DAYS
    whole = np.rint(months).astype(np.int64)
    are_near_whole = np.abs(months - whole).max() < 0.35
    all_differ = np.diff(whole).all()
    are_four_weekly = not (np.diff(days) % 28).any()
    if are_near_whole and all_differ and not are_four_weekly:
        return whole
    return None


def _day_of_year(days: Ticks) -> Ticks:
    dates = days.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[Y]")).astype(np.int64)


def _days(labels: Sequence[str]) -> Ticks | None:
    """The day of each label, if all are dates and in order."""
    if not all(_DATE_OR_MONTH.match(label) for label in labels):
        return None
    try:
        days = np.array([label[:10] for label in labels], "datetime64[D]").astype(np.int64)
    except ValueError:
        return None
    if (np.diff(days) > 0).all():
        return days
    return None


def _numbers(labels: Sequence[str]) -> Ticks:
    """The number that each label ends in, counted from 0, if they rise. Else its position."""
    positions = np.arange(len(labels))
    numbers = []
    for label in labels:
        match = _ENDS_IN_A_NUMBER.fullmatch(label)
        if match is None:
            return positions
        numbers.append(int(match[1]) - 1)
    if (np.diff(numbers) > 0).all():
        return np.array(numbers)
    return positions
