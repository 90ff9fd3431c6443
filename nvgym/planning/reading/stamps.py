"""When each record happened: a column of dates or labels, read as a whole."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading.date_spellings import (
    ANY_ORDER,
    MONTHS,
    WEEKDAYS,
    Spelling,
    plain,
    spelling,
)
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.time_zones import local_days

Where = Callable[[int], str]  # Names the cell of the text at an index, for a message.

EPOCH = date(1970, 1, 1)
NUMBERED = re.compile(r"(?P<prefix>[^\W\d]*[ _.-]*)(?P<number>[0-9]{1,9})")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_PERIOD = re.compile(
    r"(?:d|day|w|wk|week|kw|cw|month|period|year|fy)[ _.-]*\d+|\d{4}[-/ ]?(?:w|p)\d\d?|\d\d?/\d\d?"
)
_PERIOD_OF_YEAR = re.compile(r"\d{4}[-/ ]?[^\W\d]+ ?\d\d?")
_UNITS = ("day", "week", "month")  # From the shortest.
_CYCLES = (4, 7, 12, 13, 28, 29, 30, 31, 52, 53, 365, 366)  # After these, a count may start again.


class Stamps(NamedTuple):
    """The time of each record. Its `ticks` put records in order, and for dates count from 1970."""

    ticks: Ticks
    unit: str  # As written: day, week, month, day of year, number or label.
    labels: dict[int, str] | None = None  # By tick, for numbers and labels.
    from_ranges: bool = False  # Whether each date is surely the first day of its period.

    @property
    def dated(self) -> bool:
        """Whether the ticks are days on the calendar."""
        return self.unit in _UNITS


def names_a_period(name: str) -> bool:
    """Whether a text is a date, a weekday, a month, or a label such as "Week 7"."""
    text = plain(name)
    if spelling(name) or _PERIOD.fullmatch(text) or text in WEEKDAYS:
        return True
    without_day = re.sub(r"^\d\d?[-. ]+|[-. ]+\d?\d?$", "", text)
    return without_day in MONTHS


def in_file_order(labels: Sequence[str]) -> Stamps:
    """Return stamps that keep the labels in the order given."""
    return Stamps(np.arange(len(labels)), "label", dict(enumerate(labels)))


def read_stamps(
    texts: Sequence[str], role: Role | None, options: Options, where: Where, notes: list[str]
) -> Stamps:
    """Return the stamp of each text. `role` is that of their column."""
    if "" in texts:
        raise ValueError(f"{where(texts.index(''))} has no date or period: fill or delete the row")
    written = numbers_as_dates(texts, role)
    spelled = [spelling(text) for text in written]
    dates = [each for each in spelled if each is not None]

    if len(dates) == len(texts):
        days = _days(dates, options.date_order, where)
        days = local_days(written, days, options.timezone, where, notes)
        # "Jan 05" is a month of 2005 only if the months run on from each other.
        far_apart = np.ptp(days) > 100 * len(np.unique(days))
        if not (_may_lack_year(dates[0]) and far_apart):
            unit = _shortest_unit(dates, options.period, where)
            return Stamps(days, unit, from_ranges=all(each.is_range for each in dates))
    elif all(_PERIOD_OF_YEAR.fullmatch(text) for text in written):
        return _by_year_and_number(written, labels=texts)
    elif not all(_may_lack_year(each) for each in dates):
        raise ValueError(
            f"{where(spelled.index(None))} is not a date: write it like 2024-01-31, or name "
            "another column with --date-column"
        )
    return _numbered(texts) or in_file_order(texts)


def _may_lack_year(written: Spelling) -> bool:
    return written.unit == "month" and written.short_year


def _shortest_unit(dates: list[Spelling], period: str | None, where: Where) -> str:
    """Refuse days beside months, say, unless `--period` sums them all up."""
    units = [each.unit for each in dates]
    distinct = sorted(set(units), key=_UNITS.index)
    longest = distinct[-1]
    if len(distinct) > 1 and _UNITS.index(period or "day") < _UNITS.index(longest):
        rarest = min(sorted(distinct), key=units.count)
        raise ValueError(
            f"{where(units.index(rarest))} is a {rarest}, unlike the other dates: correct it, or "
            f"sum them all up with --period {longest}"
        )
    return distinct[0]


def _by_year_and_number(texts: Sequence[str], labels: Sequence[str]) -> Stamps:
    """Fiscal periods, and weeks that the ISO calendar does not have."""
    pairs = [tuple(_numbers_in(text)) for text in texts]
    tick_of = {pair: tick for tick, pair in enumerate(sorted(set(pairs)))}
    ticks = [tick_of[pair] for pair in pairs]
    return Stamps(np.array(ticks), "label", dict(zip(ticks, labels, strict=True)))


def _numbers_in(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", text)]


def numbers_as_dates(texts: Sequence[str], role: Role | None) -> Sequence[str]:
    """Spell out 20240131, 202401, week 2024-01, a spreadsheet's day numbers and Unix times."""

    def all_match(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts)

    if all_match(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\.0+)?"):
        return [f"{text[:4]}-{text[4:6]}-{text[6:8]}" for text in texts]
    if all_match(r"(?:19|20)\d\d\.?[0-5]\d"):
        if role is Role.WEEK or any(int(text[-2:]) > 12 for text in texts):
            return [f"{text[:4]}-W{text[-2:]}" for text in texts]
        return [f"{text[:4]}-{text[-2:]}" for text in texts]
    if texts and all_match(r"\d{4}[-/_ ][0-5]?\d|[0-5]?\d[-/.]\d{4}"):
        return _weeks_spelled_out(texts, role)
    if all_match(r"[2-6]\d{4}(?:[.,]\d+)?"):
        return [str(_SPREADSHEET_EPOCH + timedelta(days=int(text[:5]))) for text in texts]
    if role in (Role.DATE, Role.PERIOD) and all_match(r"[12]\d{9}(?:\d{3}){0,3}(?:\.\d+)?"):
        return [f"{np.datetime64(int(text[:10]), 's')}Z" for text in texts]
    return texts


def _weeks_spelled_out(texts: Sequence[str], role: Role | None) -> Sequence[str]:
    """A year with a number is a month, unless the column's name or a number over 12 says not."""
    years = [max(_numbers_in(text)) for text in texts]
    numbers = [min(_numbers_in(text)) for text in texts]
    last = max(numbers)
    if role is Role.WEEK:
        letter = "W"
    elif role is Role.MONTH or last <= 12:
        return texts
    elif last == 13 and (role is Role.PERIOD or len(set(years)) > 1):
        letter = "P"  # A year of thirteen periods.
    else:
        letter = "W"
    return [f"{year}-{letter}{number}" for year, number in zip(years, numbers, strict=True)]


def _days(dates: list[Spelling], date_order: str | None, where: Where) -> Ticks:
    """The days under the one order of day, month and year that fits every date."""
    fitting = _fitting_orders(dates, date_order, where)
    # A year of two digits seldom comes first: believe it only where it draws the dates together.
    other_spans = [np.ptp(days) for order, days in fitting.items() if order != "ymd"]
    if "ymd" in fitting and other_spans and np.ptp(fitting["ymd"]) >= min(other_spans):
        del fitting["ymd"]

    first, *others = fitting.values()
    for other in others:
        if (other != first).any():
            index = int(np.argmax(other != first))
            flags = " or ".join(
                f"--date-order {order} for {EPOCH + timedelta(days=int(days[index]))}"
                for order, days in fitting.items()
            )
            raise ValueError(f"{where(index)} could be day-first or month-first: give {flags}")
    return first


def _fitting_orders(dates: list[Spelling], given: str | None, where: Where) -> dict[str, Ticks]:
    if given is not None:
        orders = [given]
    elif all(ANY_ORDER in each.readings for each in dates):
        orders = [ANY_ORDER]
    else:
        orders = ["dmy", "mdy", "ymd"]

    fitting = {}
    first_misfits = []
    for order in orders:
        read = [each.under(order) for each in dates]
        if None in read:
            first_misfits.append(read.index(None))
        else:
            ordinals = np.array([day.toordinal() for day in read if day is not None])
            fitting[order] = ordinals - EPOCH.toordinal()
    if fitting:
        return fitting

    source = "the dates above it"
    if given is not None:
        source = f"--date-order {given}"
    raise ValueError(
        f"{where(max(first_misfits))} does not fit the day and month order of {source}"
    )


def _numbered(texts: Sequence[str]) -> Stamps | None:
    """Labels such as 7, d_7, Week 7 or July."""
    numbers = _label_numbers(texts)
    if numbers is None:
        return None
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    restarts = [numbers[place] in _CYCLES and numbers[place + 1] == 1 for place in breaks]
    if restarts and all(restarts):
        return None  # Weeks 51, 52, 1, 2 are in order as they stand.
    return Stamps(np.array(numbers), "number", dict(zip(numbers, texts, strict=True)))


def _label_numbers(texts: Sequence[str]) -> list[int] | None:
    labels = [re.sub(r"\.0*$", "", plain(text)) for text in texts]
    if all(label in MONTHS for label in labels):
        return [MONTHS[label] for label in labels]
    prefixes = set()
    numbers = []
    for label in labels:
        match = NUMBERED.fullmatch(label)
        if match is None:
            return None
        prefixes.add(match["prefix"].strip())
        numbers.append(int(match["number"]))
    if len(prefixes) > 1:
        return None
    return numbers
