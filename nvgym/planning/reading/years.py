"""Periods in years that do not start in January, or that the file does not name."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import ANY_ORDER, MONTHS, plain, spelling
from nvgym.planning.reading.stamps import Stamps

_LEAP_YEAR, _ITS_DAYS = 2000, 366
_YEAR = re.compile(r"(?:fy ?)?(\d{4}|(?<=fy)\d\d|(?<=fy )\d\d)(?:[-/]\d{2,4})?")


def in_calendar_years(
    parts: list[list[str]], indices: NDArray[np.intp], name: str, notes: list[str]
) -> list[list[str]]:
    """Move the months or weeks that end a fiscal year into the next calendar year.

    `parts` are the distinct `[year, month or week, ...]` in order of first appearance, `indices`
    each row's, and `name` that of the year's column.
    """
    matches = [_YEAR.fullmatch(plain(row[0])) for row in parts]
    numbers = np.array(
        [MONTHS.get(plain(row[1]), int(row[1]) if row[1].isdecimal() else 0) for row in parts]
    )
    if not (all(matches) and numbers.all()):
        return parts
    years = np.array([int(match[1]) + 2000 * (len(match[1]) == 2) for match in matches if match])
    cycle = max(int(numbers.max()), 12)
    ticks = {start: (years + (numbers < start)) * cycle + numbers for start in sorted(set(numbers))}
    plainly, span = min(ticks), min(np.ptp(each) for each in ticks.values())
    tightest = [start for start in ticks if np.ptp(ticks[start]) == span]

    def turns(order: NDArray[np.int64]) -> int:
        steps = np.diff(order)
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    # The order of the rows shows the first month. Failing that, only one may leave no gap.
    shown = [start for start in tightest if not turns(ticks[start])]
    shown = [
        start for start in shown if turns(ticks[start][indices]) < turns(ticks[plainly][indices])
    ]
    fiscal = re.search("fisc|fin|fy", f"{name} {parts[0][0]}".lower())
    start = (shown or (tightest if fiscal and len(tightest) == 1 else [plainly]))[0]
    if start != plainly:
        first = parts[int(np.argmax(numbers == start))][1]
        notes.append(f"Took each {name!r} to start with {first!r} of that year.")
    return [
        [str(year), *row[1:]] for year, row in zip(years + (numbers < start), parts, strict=True)
    ]


def days_of_year(
    texts: Sequence[str], indices: NDArray[np.intp], order: str | None, one_series: bool
) -> Stamps | None:
    """Each row's stamp, if the texts are a day and a month. Days with no rows leave no gap."""
    if not all(
        re.fullmatch(r"\d\d?[-/.]\d\d?\.?|\d\d?\W+[^\W\d]+\.?|[^\W\d]+\W+\d\d?", t) for t in texts
    ):
        return None
    dates = [spelling(re.sub(r"\W+", "/", f"{text}/{_LEAP_YEAR}")) for text in texts]
    readings = []
    for way in [order] if order else ["dmy", "mdy"]:
        read = [date and (date.readings.get(way) or date.readings.get(ANY_ORDER)) for date in dates]
        if all(read):
            readings.append(_from_first(np.array([day.toordinal() for day in read if day])))
    if not readings:
        return None
    days = min(readings, key=np.max)[indices]
    steps = np.diff(days, prepend=days[0]) % _ITS_DAYS
    if steps.max() <= 31 and one_series:  # In order, perhaps over several years.
        days = np.cumsum(steps)
    _, firsts, ticks = np.unique(days, return_index=True, return_inverse=True)
    return Stamps(ticks, "day of year", dict(enumerate(texts[each] for each in indices[firsts])))


def _from_first(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Days since the first, which follows the longest gap. In a whole year, the first row's."""
    distinct = np.unique(days)
    gaps = (distinct - np.roll(distinct, 1)) % _ITS_DAYS
    return (days - (distinct[gaps.argmax()] if gaps.max() > 31 else days[0])) % _ITS_DAYS
