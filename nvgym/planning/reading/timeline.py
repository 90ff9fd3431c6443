"""The periods after a history in calendar time: what "10 days" is, and when a due date falls."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.calendar import MONTH_DAYS
from nvgym.demand.history import History

_AHEAD = 3000  # Periods. No protection interval is longer.
_WORKING_DAY = 7 / 5  # Calendar days, on average.
_UNITS = {
    r"(?:working|business|work) ?(?:days?|d)": _WORKING_DAY,
    r"(?:calendar )?(?:d|days?|tage?n?|jours?|dias?)": 1.0,
    r"w|wks?|weeks?|wochen?": 7.0,
    r"m|mos?|mths?|months?|monate?n?": MONTH_DAYS,
}


def days_in(words: str) -> float | None:
    """The calendar days in the unit of time that ends these words, if one does."""
    for pattern, days in _UNITS.items():
        if re.search(rf"(?:^| )(?:{pattern})$", words):
            return days
    return None


class Duration(NamedTuple):
    amount: Reals  # NaN where none is given.
    unit_days: Reals  # NaN for a bare number, which counts periods.

    @property
    def days(self) -> Reals:
        return np.asarray(self.amount * self.unit_days)


def parse_duration(name: str, value: str) -> Duration:
    """Text such as "10d", "2 weeks", "3m" or, for periods, "4"."""
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) *([a-z ]*)", value.strip().lower())
    days = match and (days_in(match[2]) if match[2] else np.nan)
    if not match or days is None:
        raise ValueError(
            f"{name} must be a number of periods, or a time such as 10d, 2w or 3m, got "
            f"{checks.shown(value)}"
        )
    return Duration(np.array([float(match[1])]), np.array([days]))


class Timeline:
    """Period 0 is the coming one. Days count from 1970, and closed weekdays are no periods."""

    def __init__(self, history: History, week_dates: str | None = None) -> None:
        """Without `week_dates`, a week runs from Monday to Sunday, whichever day names it."""
        calendar = history._extended(_AHEAD)
        self.unit, self.step, self.dated = calendar.unit, calendar.step, calendar.unit != "number"
        self._last, ticks = int(calendar.ticks[-_AHEAD - 1]), calendar.ticks[-_AHEAD:]
        self.starts, self._days, self.week_is_assumed = ticks, 1.0, False
        if self.unit == "day":
            self._days = 7 / np.count_nonzero(ticks <= self._last + 7)
        elif self.unit == "week":
            weekday = date.fromisoformat(history.periods[-1][:10]).weekday()
            shifts = {None: 0, "first": weekday, "last": weekday + 1 - 7 * self.step}
            self.starts, self._days = 7 * ticks - 3 + shifts[week_dates], 7.0 * self.step
            self.week_is_assumed = weekday > 0 and week_dates is None
        elif self.unit == "month":
            self.starts = ticks.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            self._days = MONTH_DAYS * self.step
        self.today = self._last + 1 if self.unit == "day" else int(self.starts[0])

    @property
    def noun(self) -> str:
        """What one period is called."""
        if self.unit == "day":
            return "day" if self._days == 1 else "selling day"
        return self.unit if self.dated and self.step == 1 else "period"

    def periods_in(self, duration: Duration) -> Reals:
        """Not yet rounded. Without dates, every number counts periods."""
        if not self.dated:
            return duration.amount
        if self.unit == "month":  # Both 30 and 31 days are a month.
            periods = duration.days / self._days
            periods = np.where(
                abs(periods - periods.round()) < periods / 50, periods.round(), periods
            )
        else:
            days = np.where(duration.unit_days == MONTH_DAYS, duration.days.round(), duration.days)
            periods = days / self._days
        return np.where(np.isnan(duration.unit_days), duration.amount, periods.round(6))

    def day_after(self, duration: Duration) -> Reals:
        """The day that is so long after today, or the next open one. NaN for a bare number."""
        working_days = np.ceil(np.nan_to_num(duration.amount).clip(0, _AHEAD)).astype(int)
        worked = np.busday_offset(np.datetime64(self.today, "D"), working_days, "forward")
        days = self.today + np.ceil(duration.days - 0.49)
        days = np.where(duration.unit_days == _WORKING_DAY, worked.astype(int), days)
        if self.unit == "day":
            days = np.where(np.isnan(days), days, self.day_of(self.period_of(days).astype(float)))
        return days if self.dated else days * np.nan

    def period_of(self, days: ArrayLike) -> NDArray[np.intp]:
        """The period that holds each day, or the next if it is closed. A past day gives 0 or -1."""
        if self.unit == "day":
            return np.asarray(np.searchsorted(self.starts, days))
        return np.asarray(np.searchsorted(self.starts, days, "right")) - 1

    def day_of(self, periods: Reals) -> Reals:
        """The day that is so many periods from now. A fraction is part of a week or month."""
        if self.unit == "day":
            periods = np.floor(periods)
        return np.floor(np.interp(periods, np.arange(_AHEAD), self.starts))

    def labels(self, days: NDArray[Any]) -> list[str]:
        """Dates or, for sales that have none, the periods' numbers. NaN is empty."""
        whole = np.nan_to_num(days).astype(np.int64)
        texts = whole.astype("datetime64[D]") if self.dated else whole + 1
        return np.where(np.isnan(days), "", texts.astype(str)).tolist()

    def label(self, day: float) -> str:
        return self.labels(np.array([day]))[0]
