"""The periods after a history in calendar time: what "10 days" is, and when a due date falls."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.calendar import MONTH_DAYS, Ticks
from nvgym.demand.history import History

_AHEAD = 3000  # Periods. No protection interval is longer.
MAX_SKIPPED = 3000  # Periods from the last of the sales to today.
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
    """Lengths of time, as they were written."""

    amount: Reals  # NaN where none is given.
    unit_days: Reals  # NaN for a bare number, which counts periods.

    @property
    def days(self) -> Reals:
        """The lengths in calendar days, with NaN for a bare number."""
        return np.asarray(self.amount * self.unit_days)


def parse_duration(name: str, value: str) -> Duration:
    """Read text such as "10d", "2 weeks", "3m" or, for periods, "4"."""
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) *([a-z ]*)", value.strip().lower())
    if match:
        amount, unit = match.groups()
        unit_days: float | None = np.nan
        if unit:
            unit_days = days_in(unit)
        if unit_days is not None:
            return Duration(np.array([float(amount)]), np.array([unit_days]))
    raise ValueError(
        f"{name} must be a number of periods, or a time such as 10d, 2w or 3m, got "
        f"{checks.shown(value)}"
    )


class Timeline:
    """Period 0 is the coming one. Days count from 1970, and closed weekdays are no periods.

    Args:
        history: the sales.
        week_dates: whether a week's label is its "first" or its "last" day. Without it, a week
            runs from Monday to Sunday, whichever day names it.
        today: the day of the order, if that is not the one after the sales.

    Attributes:
        starts: the first day of each coming period. Weeks and months count from today.
        calendar_starts: the same for the sales' own weeks or months that are nearest to those.
        skipped: the periods between the last of the sales and period 0.
        period_days: the calendar days in a period, on average.
    """

    def __init__(
        self, history: History, week_dates: str | None = None, today: int | None = None
    ) -> None:
        calendar = history._extended(MAX_SKIPPED + _AHEAD)
        self.unit = calendar.unit
        self.step = calendar.step
        self.dated = calendar.unit != "number"
        self.week_is_assumed = False
        self.period_days = 1.0

        # The days on which the last period of the sales, and each later one, begins.
        ticks = calendar.ticks[len(history.periods) - 1 :]
        starts = ticks
        if self.unit == "day":
            open_weekdays = np.count_nonzero(ticks[1:] <= ticks[0] + 7)
            self.period_days = 7 / open_weekdays
        elif self.unit == "week":
            weekday = date.fromisoformat(history.periods[-1][:10]).weekday()
            mondays = 7 * ticks - 3  # 1970 began on a Thursday.
            shifts = {None: 0, "first": weekday, "last": weekday + 1 - 7 * self.step}
            starts = mondays + shifts[week_dates]
            self.period_days = 7.0 * self.step
            self.week_is_assumed = weekday > 0 and week_dates is None
        elif self.unit == "month":
            starts = ticks.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            self.period_days = MONTH_DAYS * self.step
        self.last_start = int(starts[0])
        self.day_after_sales = int(starts[1])
        if self.unit == "day":  # Even if it is closed.
            self.day_after_sales = self.last_start + 1
        self.today = self.day_after_sales
        if today is not None:
            self.today = today
        self._count_from_today(starts[1:])

    def _count_from_today(self, starts: Ticks) -> None:
        if self.unit == "day":
            self.skipped = int(np.searchsorted(starts, self.today))
        else:
            self.skipped = int(np.abs(starts - self.today).argmin())
        if self.skipped > MAX_SKIPPED:
            raise ValueError(
                f"today must be at most {MAX_SKIPPED:,} periods after the sales, which end before "
                f"{self.label(self.day_after_sales)}, got {self.date_today}"
            )
        self.calendar_starts = starts[self.skipped :][:_AHEAD]
        self.starts = self.calendar_starts
        if self.unit != "day":
            self.starts = self.calendar_starts + (self.today - self.calendar_starts[0])

    @property
    def noun(self) -> str:
        """What one period is called."""
        if self.unit == "day" and self.period_days > 1:
            return "selling day"
        if self.dated and self.step == 1:
            return self.unit
        return "period"

    @property
    def date_today(self) -> str:
        """Today's date. It is empty if the sales have no dates."""
        if not self.dated:
            return ""
        return self.label(self.today)

    def periods_in(self, duration: Duration) -> Reals:
        """The length in periods, not yet rounded. Without dates, every number counts periods."""
        if not self.dated:
            return duration.amount
        if self.unit == "month":  # Both 30 and 31 days are a month.
            periods = duration.days / self.period_days
            nearly_whole = abs(periods - periods.round()) < periods / 50
            periods = np.where(nearly_whole, periods.round(), periods)
        else:
            days = np.where(duration.unit_days == MONTH_DAYS, duration.days.round(), duration.days)
            periods = days / self.period_days
        return np.where(np.isnan(duration.unit_days), duration.amount, periods.round(6))

    def days_in(self, duration: Duration) -> Reals:
        """The length in calendar days. A bare number counts periods."""
        unit_days = np.nan_to_num(duration.unit_days, nan=self.period_days)
        return np.asarray((duration.amount * unit_days).round())

    def day_after(self, duration: Duration) -> Reals:
        """The day that is so long after today, or the next open one. NaN for a bare number."""
        if not self.dated:
            return np.full(duration.amount.shape, np.nan)
        working_days = np.ceil(np.nan_to_num(duration.amount).clip(0, _AHEAD)).astype(int)
        worked = np.busday_offset(np.datetime64(self.today, "D"), working_days, "forward")
        days = self.today + np.ceil(duration.days - 0.49)
        days = np.where(duration.unit_days == _WORKING_DAY, worked.astype(int), days)
        if self.unit == "day":
            next_open = self.day_of(self.period_of(days).astype(float))
            days = np.where(np.isnan(days), np.nan, next_open)
        return days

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

    def days_until(self, periods: Reals) -> Reals:
        """The whole days in so many periods from now. Without dates, the whole periods."""
        if not self.dated:
            return np.floor(periods.clip(0, _AHEAD))
        return self.day_of(periods) - self.starts[0]

    def labels(self, days: NDArray[Any]) -> list[str]:
        """Dates or, for sales that have none, the periods' numbers. NaN is empty."""
        whole = np.nan_to_num(days).astype(np.int64)
        texts = (whole + 1).astype(str)
        if self.dated:
            texts = whole.astype("datetime64[D]").astype(str)
        return np.where(np.isnan(days), "", texts).tolist()

    def label(self, day: float) -> str:
        """Return the label of one day."""
        return self.labels(np.array([day]))[0]
