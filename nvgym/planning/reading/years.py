"""Periods in years that do not start in January, or that the file does not name."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading.date_spellings import MONTHS, Spelling, plain, spelling
from nvgym.planning.reading.stamps import Stamps

_LEAP_YEAR = 2000  # It stands in for a missing year, since it has every day.
_LEAP_YEAR_DAYS = 366
_LONGEST_MONTH = 31
_YEAR = re.compile(r"(?:fy ?)?(?P<year>\d{4}|(?<=fy)\d\d|(?<=fy )\d\d)(?:[-/]\d{2,4})?")
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?\.?|\d\d?\W+[^\W\d]+\.?|[^\W\d]+\W+\d\d?")


def in_calendar_years(
    periods: list[list[str]], period_of_row: NDArray[np.intp], name: str, notes: list[str]
) -> list[list[str]]:
    """Move the months or weeks that end a fiscal year into the next calendar year.

    `periods` are the distinct `[year, month or week, ...]` in order of first appearance, and
    `name` is that of the year's column.
    """
    years = np.array([_year_in(parts[0]) for parts in periods])
    numbers = np.array([_number_in(parts[1]) for parts in periods])
    if not (years.all() and numbers.all()):
        return periods

    called_fiscal = re.search("fisc|fin|fy", f"{name} {periods[0][0]}".lower()) is not None
    start = _start_of_year(years, numbers, period_of_row, called_fiscal)
    if start != numbers.min():
        first = periods[int(np.argmax(numbers == start))][1]
        notes.append(f"Took each {name!r} to start with {first!r} of that year.")
    years[numbers < start] += 1
    return [[str(year), *parts[1:]] for year, parts in zip(years, periods, strict=True)]


def _year_in(text: str) -> int:
    """The year in 2024, FY24 or 2024/25, or else 0."""
    match = _YEAR.fullmatch(plain(text))
    if match is None:
        return 0
    if len(match["year"]) == 2:
        return 2000 + int(match["year"])
    return int(match["year"])


def _number_in(text: str) -> int:
    """The number of a month or a week, or else 0."""
    if text.isdecimal():
        return int(text)
    return MONTHS.get(plain(text), 0)


def _start_of_year(
    years: Ticks, numbers: Ticks, period_of_row: NDArray[np.intp], called_fiscal: bool
) -> int:
    """The month or week with which the file's years begin."""
    cycle = max(int(numbers.max()), 12)
    ticks_from = {}
    for start in np.unique(numbers).tolist():
        calendar_years = years + (numbers < start)
        ticks_from[start] = calendar_years * cycle + numbers
    usual_start = int(numbers.min())
    shortest_span = min(np.ptp(ticks) for ticks in ticks_from.values())
    tightest = [start for start, ticks in ticks_from.items() if np.ptp(ticks) == shortest_span]

    # The order of the rows shows the first month. Failing that, only one may leave no gap.
    usual_disorder = _steps_back(ticks_from[usual_start][period_of_row])
    for start in tightest:
        ticks = ticks_from[start]
        if _steps_back(ticks) == 0 and _steps_back(ticks[period_of_row]) < usual_disorder:
            return int(start)
    if called_fiscal and len(tightest) == 1:
        return int(tightest[0])
    return usual_start


def _steps_back(ticks: Ticks) -> int:
    """How often the ticks run against their usual direction."""
    steps = np.diff(ticks)
    return int(min((steps < 0).sum(), (steps > 0).sum()))


def days_of_year(
    texts: Sequence[str], text_of_row: NDArray[np.intp], order: str | None, one_series: bool
) -> Stamps | None:
    """Return each row's stamp, if the texts are a day and a month. Absent days leave no gap."""
    if not all(_DAY_AND_MONTH.fullmatch(text) for text in texts):
        return None
    dates = [spelling(re.sub(r"\W+", "/", f"{text}/{_LEAP_YEAR}")) for text in texts]
    orders = ["dmy", "mdy"]
    if order is not None:
        orders = [order]
    readings = [_days_since_first(dates, each) for each in orders]
    possible = [days for days in readings if days is not None]
    if not possible:
        return None

    days = min(possible, key=np.max)[text_of_row]
    steps = np.diff(days, prepend=days[0]) % _LEAP_YEAR_DAYS
    if one_series and steps.max() <= _LONGEST_MONTH:  # In order, perhaps over several years.
        days = np.cumsum(steps)
    _, first_rows, ticks = np.unique(days, return_index=True, return_inverse=True)
    labels = [texts[index] for index in text_of_row[first_rows]]
    return Stamps(ticks, "day of year", dict(enumerate(labels)))


def _days_since_first(dates: list[Spelling | None], order: str) -> Ticks | None:
    """The first date is the one after the longest gap or, in a whole year, the first row's."""
    ordinals = []
    for written in dates:
        day = None
        if written is not None:
            day = written.under(order)
        if day is None:
            return None
        ordinals.append(day.toordinal())

    days = np.array(ordinals)
    distinct = np.unique(days)
    gaps = (distinct - np.roll(distinct, 1)) % _LEAP_YEAR_DAYS
    first = days[0]
    if gaps.max() > _LONGEST_MONTH:
        first = distinct[gaps.argmax()]
    return np.asarray((days - first) % _LEAP_YEAR_DAYS)
