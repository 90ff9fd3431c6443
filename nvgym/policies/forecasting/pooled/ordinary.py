"""What one item would have sold on each day, had the day been an ordinary one."""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals

_WEEKS = 6  # On either side of a date, which give its ordinary sales.
_LAG = 28  # Days. A holiday must not widen the spread that it is judged by.


class Days(NamedTuple):
    sold: Reals  # [day], or -1 if that is not known.
    ordinary: Reals  # [day]
    dispersion: Reals  # [day]: the variance over the mean, from earlier days.
    means: Reals  # [week], or -1.
    medians: Reals  # [week]: of the means around it.
    nearby: Reals  # Room to keep those in order.


@inlined
def new_days(weeks: int) -> Days:
    return Days(
        sold=np.empty(7 * weeks),
        ordinary=np.empty(7 * weeks),
        dispersion=np.empty(7 * weeks),
        means=np.empty(weeks),
        medians=np.empty(weeks),
        nearby=np.empty(2 * _WEEKS + 1),
    )


@borrowing
def fill_ordinary(days: Days) -> None:
    """From `days.sold`. An ordinary day sells its weekday's share of the median week around it."""
    _fill_means(days)
    _fill_medians(days)
    for weekday in range(7):
        _fill_weekday(days, weekday)
    _fill_dispersion(days)


@borrowing
def _fill_means(days: Days) -> None:
    for week in range(days.means.size):
        total = 0.0
        known = 0
        for day in range(7 * week, 7 * week + 7):
            total += max(days.sold[day], 0.0)
            known += days.sold[day] >= 0
        days.means[week] = -1.0
        if known:
            days.means[week] = total / known


@borrowing
def _fill_medians(days: Days) -> None:
    """A window of weeks slides along, and is kept in order."""
    means = days.means
    nearby = days.nearby
    count = 0
    for newest in range(means.size + _WEEKS):
        oldest = newest - 2 * _WEEKS - 1
        if oldest >= 0 and means[oldest] >= 0:
            _remove(nearby, count, means[oldest])
            count -= 1
        if newest < means.size and means[newest] >= 0:
            _insert(nearby, count, means[newest])
            count += 1
        week = newest - _WEEKS
        if week < 0:
            continue
        days.medians[week] = 0.0
        if count:
            days.medians[week] = (nearby[(count - 1) // 2] + nearby[count // 2]) / 2


@borrowing
def _remove(ordered: Reals, count: int, value: float) -> None:
    for place in range(count - 1):
        kept = ordered[place]
        following = ordered[place + 1]
        if kept >= value:
            kept = following
        ordered[place] = kept


@borrowing
def _insert(ordered: Reals, count: int, value: float) -> None:
    """With no branch, as one on noisy sales would mostly be mispredicted."""
    ordered[count] = np.inf
    for place in range(count, 0, -1):
        ordered[place] = min(ordered[place], max(ordered[place - 1], value))
    ordered[0] = min(ordered[0], value)


@borrowing
def _fill_weekday(days: Days, weekday: int) -> None:
    weeks = days.means.size
    # Sums over the weeks around.
    on_weekday = 0.0
    on_any_day = 0.0
    for week in range(-_WEEKS, weeks):
        entering = week + _WEEKS
        leaving = week - _WEEKS - 1
        for other, sign in ((entering, 1), (leaving, -1)):
            if 0 <= other < weeks and days.sold[7 * other + weekday] >= 0:
                on_weekday += sign * days.sold[7 * other + weekday]
                on_any_day += sign * days.means[other]
        if week < 0:
            continue
        day = 7 * week + weekday
        days.ordinary[day] = 0.0
        if days.sold[day] >= 0:
            prior = days.medians[week] + 0.5
            share = (on_weekday - days.sold[day] + prior) / (on_any_day - days.means[week] + prior)
            days.ordinary[day] = (days.medians[week] + 0.05) * share


@borrowing
def _fill_dispersion(days: Days) -> None:
    dispersion = 1.0
    for day in range(days.sold.size):
        days.dispersion[day] = dispersion
        past = day - _LAG
        if past >= 0 and days.ordinary[past]:
            square = (days.sold[past] - days.ordinary[past]) ** 2 / (days.ordinary[past] + 0.1)
            step = max(0.003, 1 / (past + 5))
            dispersion = max(dispersion + step * (square - dispersion), 1.0)
