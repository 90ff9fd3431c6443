"""When each record happened: a column of dates or labels, read as a whole."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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

EPOCH = date(1970, 1, 1)
NUMBERED = re.compile(r"([^\W\d]*[ _.-]*)([0-9]{1,9})")
_PERIOD = re.compile(
    r"(?:d|day|w|wk|week|kw|cw|month|period|year|fy)[ _.-]*\d+|\d{4}[-/ ]?(?:w|p)\d\d?|\d\d?/\d\d?"
)
_UNITS = ("day", "week", "month")
_CYCLES = (4, 7, 12, 13, 28, 29, 30, 31, 52, 53, 365, 366)


class Stamps(NamedTuple):
    """`ticks` put records in order. For a day, week or month they are days since 1970."""

    ticks: NDArray[np.int64]
    unit: str  # As written: day, week, month, day of year, number or label.
    labels: dict[int, str] | None = None  # By tick, for numbers and labels.

    @property
    def dated(self) -> bool:
        return self.unit in ("day", "week", "month")


def names_a_period(name: str) -> bool:
    text = plain(name)
    month = re.sub(r"^\d\d?[-. ]+|[-. ]+\d?\d?$", "", text)
    return bool(spelling(name) or _PERIOD.fullmatch(text) or text in WEEKDAYS or month in MONTHS)


def in_file_order(labels: Sequence[str]) -> Stamps:
    return Stamps(np.arange(len(labels)), "label", dict(enumerate(labels)))


def read_stamps(
    texts: Sequence[str],
    role: Role | None,
    options: Options,
    where: Callable[[int], str],
    notes: list[str],
) -> Stamps:
    """The stamp of each text. `where` names the cell of the text at an index, for messages."""
    if "" in texts:
        raise ValueError(f"{where(texts.index(''))} has no date or period: fill or delete the row")
    written = numbers_as_dates(texts, role)
    spelled = [spelling(text) for text in written]
    dates = [each for each in spelled if each]
    if len(dates) == len(texts):
        days = local_days(written, _days(dates, options, where), options.timezone, where, notes)
        # "Jan 05" is a month of 2005 only if the months run on from each other.
        yearless = dates[0].unit == "month" and dates[0].short_year
        if not (yearless and np.ptp(days) > 100 * len(set(days))):
            units = [each.unit for each in dates]
            longest = max(set(units), key=_UNITS.index)
            if len(set(units)) > 1 and _UNITS.index(options.period or "day") < _UNITS.index(
                longest
            ):
                odd = units.index(min(set(units), key=lambda unit: (units.count(unit), unit)))
                raise ValueError(
                    f"{where(odd)} is a {units[odd]}, unlike the other dates: correct it, or sum "
                    f"them all up with --period {longest}"
                )
            return Stamps(days, min(set(units), key=_UNITS.index))
    elif all(re.fullmatch(r"\d{4}[-/ ]?[^\W\d]+ ?\d\d?", text) for text in written):
        # Fiscal periods, and weeks that the ISO calendar does not have.
        pairs = [tuple(map(int, re.findall(r"\d+", text))) for text in written]
        rank = {pair: tick for tick, pair in enumerate(sorted(set(pairs)))}
        ticks = [rank[pair] for pair in pairs]
        return Stamps(np.array(ticks), "label", dict(zip(ticks, texts, strict=True)))
    elif any(not (each.unit == "month" and each.short_year) for each in dates):
        raise ValueError(
            f"{where(spelled.index(None))} is not a date: write it like 2024-01-31, or name "
            "another column with --date-column"
        )
    return _numbered(texts) or in_file_order(texts)


def numbers_as_dates(texts: Sequence[str], role: Role | None) -> Sequence[str]:
    """Spell out 20240131, 202401, week 2024-01, a spreadsheet's day numbers and Unix times."""

    def every(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts)

    if every(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\.0+)?"):
        return [f"{text[:4]}-{text[4:6]}-{text[6:8]}" for text in texts]
    if every(r"(?:19|20)\d\d\.?[0-5]\d"):
        weeks = role is Role.WEEK or any(text[-2:] > "12" for text in texts)
        return [f"{text[:4]}-{'W' * weeks}{text[-2:]}" for text in texts]
    if every(r"\d{4}[-/_ ][0-5]?\d|[0-5]?\d[-/.]\d{4}"):
        pairs = [sorted(map(int, re.findall(r"\d+", text)), reverse=True) for text in texts]
        last = max(number for _, number in pairs)
        if role is Role.WEEK or (last > 12 and role is not Role.MONTH):
            thirteen = last == 13 and role is not Role.WEEK and len({y for y, _ in pairs}) > 1
            letter = "P" if thirteen or (last == 13 and role is Role.PERIOD) else "W"
            return [f"{year}-{letter}{number}" for year, number in pairs]
    if every(r"[2-6]\d{4}(?:[.,]\d+)?"):
        return [str(date(1899, 12, 30) + timedelta(int(text[:5]))) for text in texts]
    if role in (Role.DATE, Role.PERIOD) and every(r"[12]\d{9}(?:\d{3}){0,3}(?:\.\d+)?"):
        return [f"{np.datetime64(int(text[:10]), 's')}Z" for text in texts]
    return texts


def _days(
    dates: list[Spelling], options: Options, where: Callable[[int], str]
) -> NDArray[np.int64]:
    """The one reading that fits every date."""
    fitting: dict[str, NDArray[np.int64]] = {}
    misfits = []
    orders = ["dmy"] if all(ANY_ORDER in each.readings for each in dates) else ["dmy", "mdy", "ymd"]
    for order in [options.date_order] if options.date_order else orders:
        read = [each.readings.get(order) or each.readings.get(ANY_ORDER) for each in dates]
        if None in read:
            misfits.append(read.index(None))
        else:
            fitting[order] = np.array([day.toordinal() for day in read if day]) - EPOCH.toordinal()
    if not fitting:
        order = f"--date-order {options.date_order}" if options.date_order else "the dates above it"
        raise ValueError(f"{where(max(misfits))} does not fit the day and month order of {order}")
    # Two-digit years seldom come first: believe it only where it draws the dates closer together.
    if "ymd" in fitting and len(fitting) > 1:
        spans = {order: np.ptp(days) for order, days in fitting.items()}
        if spans.pop("ymd") >= min(spans.values()):
            del fitting["ymd"]
    first, *others = fitting.values()
    for other in others:
        if (other != first).any():
            index = int(np.argmax(other != first))
            ways = " or ".join(
                f"--date-order {order} for {EPOCH + timedelta(int(days[index]))}"
                for order, days in fitting.items()
            )
            raise ValueError(f"{where(index)} could be day-first or month-first: give {ways}")
    return first


def _numbered(texts: Sequence[str]) -> Stamps | None:
    """Labels such as 7, d_7, Week 7 or July."""
    lowered = [re.sub(r"\.0*$", "", plain(text)) for text in texts]
    matches = [match for text in lowered if (match := NUMBERED.fullmatch(text))]
    if all(text in MONTHS for text in lowered):
        numbers = [MONTHS[text] for text in lowered]
    elif len(matches) == len(texts) and len({match[1].strip() for match in matches}) == 1:
        numbers = [int(match[2]) for match in matches]
    else:
        return None
    steps = np.diff(numbers)
    falls = np.flatnonzero(steps != 1)
    if len(falls) and all(numbers[at] in _CYCLES and numbers[at + 1] == 1 for at in falls):
        return None  # Weeks 51, 52, 1, 2 are in order as they stand.
    return Stamps(np.array(numbers), "number", dict(zip(numbers, texts, strict=True)))
