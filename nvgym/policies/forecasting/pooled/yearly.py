"""The yearly pattern of daily sales: the dates that stood out alike in each of the last two years.

One year cannot tell a holiday from an accident. A slow swing is left to the smoothers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.demand.calendar import calendar_of
from nvgym.demand.history import MISSING, History
from nvgym.policies.forecasting.pooled.ordinary import Days, fill_ordinary, new_days
from nvgym.threads import map_on_threads

KNOWN_AHEAD = 200  # A date's lift is worked out from sales more than so many periods before it.
# The standard errors by which a week, or a single day, must stand out in both years.
_WEEK_SCORE = 2.5
_DAY_SCORE = 3.0
_BLOCK = 128  # Items.


class YearlyLifts(NamedTuple):
    """Sorted by item, and then by period. Most periods have none."""

    items: Longs
    periods: Longs
    factors: Reals


def yearly_lifts(history: History, ahead: int) -> YearlyLifts:
    """For the history's periods, and so many `ahead` of them."""
    calendar = calendar_of(history.periods)
    found = [np.zeros((0, 3))]
    is_daily = calendar.unit == "day" and calendar.step == 1
    if is_daily and calendar.ticks[-1] - calendar.ticks[0] + 2 * ahead >= 730:
        ticks = calendar.extended(ahead, history.sales.max(0) != MISSING).ticks
        dates = ticks.astype("datetime64[D]")
        days = ticks - ticks[0]
        last_year = _years_before(dates, 1) - ticks[0]
        year_before = _years_before(dates, 2) - ticks[0]

        def lifts_from(first: int) -> Reals:
            lifts = _lifts(history.sales[first : first + _BLOCK], days, last_year, year_before)
            items, periods = np.divmod(np.flatnonzero(lifts != 1), days.size)
            return np.column_stack([first + items, periods, lifts[items, periods]])

        found += map_on_threads(lifts_from, range(0, len(history.sales), _BLOCK))
    items, periods, factors = np.concatenate(found).T
    return YearlyLifts(items.astype(np.int64), periods.astype(np.int64), factors)


def _years_before(dates: NDArray[np.datetime64], years: int) -> Longs:
    months = dates.astype("datetime64[M]")
    earlier_months = (months - 12 * years).astype("datetime64[D]")
    return (earlier_months + (dates - months)).astype(np.int64)


@compiled
def _lifts(sales: Ints, day_of: Longs, last_year: Longs, year_before: Longs) -> Reals:
    """`[item, period]`. The last three count each period's date and anniversaries, in days."""
    items, periods = sales.shape
    days = new_days(weeks=day_of[periods - 1] // 7 + 1)
    lifts = np.ones((items, day_of.size))
    for item in range(items):
        for day in range(days.sold.size):
            days.sold[day] = -1
        for period in range(periods):
            days.sold[day_of[period]] = sales[item, period]
        fill_ordinary(days)
        for period in range(day_of.size):
            if year_before[period] >= 0 and last_year[period] < days.sold.size:
                lifts[item, period] = _lift(days, last_year[period], year_before[period])
    return lifts


@borrowing
def _lift(days: Days, last: int, before: int) -> float:
    """From a date's last two anniversaries."""
    factor = _agreed(days, last - 3, before - 3, length=7, factor=1.0, least_score=_WEEK_SCORE)
    if factor != 1:  # At the edge of a holiday, the week on one side is more like the day itself.
        sold = max(days.sold[last], 0.0) + max(days.sold[before], 0.0)
        ordinary = days.ordinary[last] + days.ordinary[before]
        for back in (0, 6):
            side = _agreed(
                days, last - back, before - back, length=7, factor=1.0, least_score=_WEEK_SCORE
            )
            if abs(sold - side * ordinary) < abs(sold - factor * ordinary):
                factor = side
    return _agreed(days, last, before, length=1, factor=factor, least_score=_DAY_SCORE)


@borrowing
def _agreed(
    days: Days, last: int, before: int, length: int, factor: float, least_score: float
) -> float:
    """Sales over the ordinary in so many days from both dates, if both differ alike from `factor`.

    Otherwise it is `factor`.
    """
    mean_ratio = 0.0
    product_of_excesses = 1.0
    for first in (last, before):
        sold = 0.0
        ordinary = 0.0
        for day in range(max(first, 0), min(first + length, days.sold.size)):
            sold += max(days.sold[day], 0.0)
            ordinary += days.ordinary[day]
        excess = sold - factor * ordinary
        variance = days.dispersion[max(first, 0)] * (max(factor, 1.0) * ordinary + 1)
        if excess**2 <= least_score**2 * variance:
            return factor
        mean_ratio += (sold + 0.5) / (ordinary + 0.5) / 2
        product_of_excesses *= excess
    if product_of_excesses > 0:
        return mean_ratio
    return factor
