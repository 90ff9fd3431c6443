"""The yearly pattern of daily sales: the dates that stood out alike in each of the last two years.

One year cannot tell a holiday from an accident. A slow swing is left to the smoothers.
"""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.demand.calendar import calendar_of
from nvgym.demand.history import MISSING, History
from nvgym.threads import map_on_threads

KNOWN_AHEAD = 200  # A date's lift is worked out from sales more than so many periods before it.
_WEEKS = 6  # On either side of a date, which give its ordinary sales.
# The standard errors by which a week, or a single day, must stand out in both years.
_WEEK_SCORE, _DAY_SCORE = 2.5, 3.0
_LAG = 28  # Days. A holiday must not widen the spread that it is judged by.
_BLOCK = 128  # Items.


def yearly_lifts(history: History, ahead: int) -> tuple[Longs, Longs, Reals]:
    """The item, the period and the factor of each lift, in that order. Most periods have none."""
    calendar = calendar_of(history.periods)
    found = [np.zeros((0, 3))]
    daily = calendar.unit == "day" and calendar.step == 1 and (history.season or 0) < 365
    if daily and calendar.ticks[-1] - calendar.ticks[0] + 2 * ahead >= 730:
        ticks = calendar.extended(ahead, history.sales.max(0) != MISSING).ticks
        dates, days = ticks.astype("datetime64[D]"), ticks - ticks[0]
        earlier = np.array([_years_before(dates, years) for years in (1, 2)]) - ticks[0]

        def lifts_from(first: int) -> Reals:
            lifts = _lifts(history.sales[first : first + _BLOCK], days, earlier)
            items, periods = np.divmod(np.flatnonzero(lifts != 1), days.size)
            return np.column_stack([first + items, periods, lifts[items, periods]])

        found += map_on_threads(lifts_from, range(0, len(history.sales), _BLOCK))
    items, periods, lifts = np.concatenate(found).T
    return items.astype(np.int64), periods.astype(np.int64), lifts


def _years_before(dates: NDArray[np.datetime64], years: int) -> Longs:
    months = dates.astype("datetime64[M]")
    return ((months - 12 * years).astype("datetime64[D]") + (dates - months)).astype(np.int64)


@compiled
def _lifts(sales: Ints, days: Longs, earlier: Longs) -> Reals:
    """`days` counts each period's date from the first, and `earlier[year]` its anniversaries."""
    weeks = days[sales.shape[1] - 1] // 7 + 1
    table, weekly, near = np.empty((3, 7 * weeks)), np.empty((2, weeks)), np.empty(2 * _WEEKS + 1)
    sold, out = table[0], np.empty((len(sales), days.size))
    for item in range(len(sales)):
        for day in range(sold.size):
            sold[day] = -1
        for period in range(sales.shape[1]):
            sold[days[period]] = sales[item, period]
        _fill_weeks(sold, weekly[0], weekly[1], near)
        _fill_ordinary(table, weekly[0], weekly[1])
        for period in range(days.size):
            last, before = earlier[0, period], earlier[1, period]
            known = before >= 0 and last < sold.size
            out[item, period] = _lift(table, last, before) if known else 1.0
    return out


@borrowing
def _fill_weeks(sold: Reals, means: Reals, medians: Reals, near: Reals) -> None:
    """Each week's mean, or -1, and the median of those around it. `near` is room to sort in."""
    for week in range(means.size):
        total = known = 0.0
        for day in range(7 * week, 7 * week + 7):
            total, known = total + max(sold[day], 0.0), known + (sold[day] >= 0)
        means[week] = total / known if known else -1.0
    count = 0
    for newest in range(means.size + _WEEKS):
        oldest = newest - 2 * _WEEKS - 1
        if oldest >= 0 and means[oldest] >= 0:
            count -= 1
            for place in range(count):
                near[place] = near[place] if near[place] < means[oldest] else near[place + 1]
        if newest < means.size and means[newest] >= 0:
            near[count], count = np.inf, count + 1
            for place in range(count - 1, 0, -1):
                near[place] = min(near[place], max(near[place - 1], means[newest]))
            near[0] = min(near[0], means[newest])
        if newest >= _WEEKS:
            medians[newest - _WEEKS] = (
                (near[(count - 1) // 2] + near[count // 2]) / 2 if count else 0
            )


@borrowing
def _fill_ordinary(table: Reals, means: Reals, medians: Reals) -> None:
    """A day's ordinary sales are its weekday's share of the median week around it.

    Its dispersion, the variance over the mean, comes from earlier days.
    """
    sold, ordinary, dispersion = table[0], table[1], table[2]
    for weekday in range(7):
        own = everyday = 0.0  # Sums over the weeks around.
        for week in range(-_WEEKS, means.size):
            for other, sign in ((week + _WEEKS, 1), (week - _WEEKS - 1, -1)):
                if 0 <= other < means.size and sold[7 * other + weekday] >= 0:
                    own += sign * sold[7 * other + weekday]
                    everyday += sign * means[other]
            if week >= 0:
                units, prior = sold[7 * week + weekday], medians[week] + 0.5
                share = (own - units + prior) / (everyday - means[week] + prior)
                ordinary[7 * week + weekday] = (medians[week] + 0.05) * share if units >= 0 else 0.0
    variance = 1.0
    for day in range(sold.size):
        dispersion[day], past = variance, day - _LAG
        if past >= 0 and ordinary[past]:
            square = (sold[past] - ordinary[past]) ** 2 / (ordinary[past] + 0.1)
            variance = max(variance + max(0.003, 1 / (past + 5)) * (square - variance), 1.0)


@borrowing
def _lift(table: Reals, last: int, before: int) -> float:
    """From a date's last two anniversaries."""
    factor = _agreed(table, last - 3, before - 3, 7, 1.0, _WEEK_SCORE)
    if factor != 1:  # At the edge of a holiday, the week on one side is more like the day itself.
        sold = max(table[0, last], 0.0) + max(table[0, before], 0.0)
        ordinary = table[1, last] + table[1, before]
        for back in (0, 6):
            side = _agreed(table, last - back, before - back, 7, 1.0, _WEEK_SCORE)
            if abs(sold - side * ordinary) < abs(sold - factor * ordinary):
                factor = side
    return _agreed(table, last, before, 1, factor, _DAY_SCORE)


@borrowing
def _agreed(table: Reals, last: int, before: int, days: int, factor: float, least: float) -> float:
    """Sales over the ordinary in the `days` from both dates, if both differ alike from `factor`."""
    ratio, product = 0.0, 1.0
    for first in (last, before):
        sold = ordinary = 0.0
        for day in range(max(first, 0), min(first + days, table.shape[1])):
            sold, ordinary = sold + max(table[0, day], 0.0), ordinary + table[1, day]
        excess = sold - factor * ordinary
        if excess**2 <= least**2 * table[2, max(first, 0)] * (max(factor, 1.0) * ordinary + 1):
            return factor
        ratio, product = ratio + (sold + 0.5) / (ordinary + 0.5) / 2, product * excess
    return ratio if product > 0 else factor
