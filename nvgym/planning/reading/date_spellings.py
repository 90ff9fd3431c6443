"""The ways in which one date is written.

General date parsers pick an order for 01/02/2024 cell by cell. Here every reading is returned,
so that the whole column can settle it.
"""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

ANY_ORDER = "any"
YEARS = range(1900, 2200)


class Spelling(NamedTuple):
    """The dates that one text could be."""

    readings: dict[str, date]  # Under "dmy", "mdy" or "ymd", or under ANY_ORDER.
    unit: str = "day"  # Or "week" or "month", whose first day the readings are.
    short_year: bool = False
    is_range: bool = False  # Whether it gives its first and its last day.

    def under(self, order: str) -> date | None:
        """Return the date if day, month and year come in this order, or None if they cannot."""
        return self.readings.get(order) or self.readings.get(ANY_ORDER)


class _Parts(NamedTuple):
    year: str
    month: str
    day: str = "1"


# English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTH_NAMES = (
    "jan january januar janvier janv enero ene gennaio gen januari janeiro",
    "feb february februar fevrier fevr febrero febbraio februari fevereiro fev",
    "mar march marz mrz mars marzo maart mrt marco",
    "apr april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maio",
    "jun june juni juin junio giugno giu junho",
    "jul july juli juillet juil julio luglio lug julho",
    "aug august aout agosto ago augustus",
    "sep september sept septembre septiembre settembre set setembro",
    "oct october oktober okt octobre octubre ottobre ott outubro out",
    "nov november novembre noviembre novembro",
    "dec december dezember dez decembre diciembre dic dicembre dezembro",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKDAYS = [*_WEEKDAY_NAMES, "tues", "thurs", "thur", *(name[:3] for name in _WEEKDAY_NAMES)]
DATE_WORDS = {*MONTHS, *WEEKDAYS, "week"}

_LONGEST = 60  # Characters.
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[+-]\d\d(?::?\d\d)?)?(?=$|\s\d{4}$)"
)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:[\d:.+Z-]+", re.ASCII)
_WEEKDAY = re.compile(rf"\b(?:{'|'.join(WEEKDAYS)})\b\.?,?")
_LONG_WORD = re.compile(r"[a-z]{4,}")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_MONTH_OF_YEAR = (
    re.compile(r"(?P<year>\d{4})(?:[-/]| ?m)(?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
)
_WEEK_OR_QUARTER = (
    re.compile(r"(?P<year>\d{4})[-/ ]?(?P<part>wk?|week|q) ?(?P<number>\d\d?)"),
    re.compile(r"(?P<part>wk?|week|[ck]w|q) ?(?P<number>\d\d?)[-/, ]+(?P<year>\d{4})"),
)
_ANY_FULL_DATE = (
    re.compile(r"(?P<year>\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ T].*)?"),
    re.compile(r"(?:\d\d?[-/.]\d\d?|\d\d?[- ][^\W\d]+)[-/. ](?P<year>\d{4})(?: .*)?"),
    re.compile(r"(?P<year>9999|0000)(?:1231|0000)"),
)
_RANGE_JOINT = re.compile(r" (?:-|to) | ?– ?|(?<=\d{4}-\d\d-\d\d) ?/ ?")


def plain(text: str) -> str:
    """Return a text in lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", without_accents)


def spelling(text: str) -> Spelling | None:
    """Return what date a text could be. A time and its zone are dropped: the day is as written."""
    if _ISO_TIME.fullmatch(text):  # A till log has millions of these.
        return _date_or_range(text[:10])
    if len(text) > _LONGEST:
        return None
    text = plain(text)
    if ":" in text:
        text = _TIME.sub("", text)
    word = _LONG_WORD.search(text)  # It rules out most names at a tenth of the cost.
    if word and word[0] not in DATE_WORDS:
        return None
    return _date_or_range(text)


def placeholder_year(text: str) -> int | None:
    """Return the year of a date such as 9999-12-31 or 00.00.0000, which stands in for none."""
    for pattern in _ANY_FULL_DATE:
        match = pattern.fullmatch(text)
        if match and not YEARS.start < int(match["year"]) < YEARS.stop:
            return int(match["year"])
    return None


@lru_cache(maxsize=2**16)
def _date_or_range(text: str) -> Spelling | None:
    return _one_date(text) or _range(text)


def _one_date(text: str) -> Spelling | None:
    text = _WEEKDAY.sub("", text)
    text = re.sub(r"[年月년월] ?", "-", text).strip(" -日일()")

    match = _THREE_NUMBERS.fullmatch(text)
    if match:
        first, _, middle, last = match.groups()
        return _from_three_numbers(first, middle, last)
    for pattern in _MONTH_OF_YEAR:
        match = pattern.fullmatch(text)
        if match:
            return _valid({ANY_ORDER: _Parts(match["year"], match["month"])}, "month")
    for pattern in _WEEK_OR_QUARTER:
        match = pattern.fullmatch(text)
        if match:
            return _week_or_quarter(match["year"], match["part"], int(match["number"]))
    return _with_month_name(text)


def _from_three_numbers(first: str, middle: str, last: str) -> Spelling | None:
    if len(first) == 4:
        return _valid({ANY_ORDER: _Parts(year=first, month=middle, day=last)})
    orders = {
        "dmy": _Parts(day=first, month=middle, year=last),
        "mdy": _Parts(month=first, day=middle, year=last),
        "ymd": _Parts(year=first, month=middle, day=last),
    }
    return _valid(orders, short_year=len(last) == 2)


def _week_or_quarter(year: str, part: str, number: int) -> Spelling | None:
    if part == "q":
        return _valid({ANY_ORDER: _Parts(year, month=str(3 * number - 2))}, "month")
    try:
        monday = date.fromisocalendar(int(year), number, 1)
    except ValueError:
        return None
    return Spelling({ANY_ORDER: monday}, "week")


def _with_month_name(text: str) -> Spelling | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b", " ", text)
    words = re.findall(r"[^\W\d_]+", text)
    if len(words) != 1 or words[0] not in MONTHS:
        return None
    month = str(MONTHS[words[0]])

    numbers = re.findall(r"[0-9]+", text)
    if len(numbers) == 1:
        year = numbers[0]
        return _valid({ANY_ORDER: _Parts(year, month)}, "month", short_year=len(year) == 2)
    if len(numbers) != 2:
        return None
    if len(numbers[0]) == 4:
        year, day = numbers
    else:
        day, year = numbers
    return _valid({ANY_ORDER: _Parts(year, month, day)})


def _range(text: str) -> Spelling | None:
    """Whole weeks or months, written as pandas writes a week: 2025-01-06/2025-01-12."""
    ends = _RANGE_JOINT.split(text)
    if len(ends) != 2:
        return None
    first = _one_date(ends[0])
    last = _one_date(ends[1])
    if first is None or last is None or first.unit != "day" or last.unit != "day":
        return None

    weeks = {}
    months = {}
    for order, start in first.readings.items():
        end = last.under(order)
        if end is None or end <= start:
            continue
        next_start = end + timedelta(days=1)
        if start.day == 1 and next_start.day == 1:
            months[order] = start
        elif (next_start - start).days % 7 == 0:
            weeks[order] = start
    if months:
        return Spelling(months, "month", is_range=True)
    if weeks:
        return Spelling(weeks, "week", is_range=True)
    return None


def _valid(
    orders: dict[str, _Parts], unit: str = "day", short_year: bool = False
) -> Spelling | None:
    """The spelling with those of the readings that the calendar has."""
    readings = {}
    for order, parts in orders.items():
        year = _full_year(parts.year)
        if year not in YEARS or len(parts.day) > 2:
            continue
        try:
            readings[order] = date(year, int(parts.month), int(parts.day))
        except ValueError:
            continue
    if not readings:
        return None
    return Spelling(readings, unit, short_year)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    if year < 69:  # As POSIX reads a year of two digits.
        return 2000 + year
    return 1900 + year
