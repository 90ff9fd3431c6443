"""The ways in which one date is written.

General date parsers pick an order for 01/02/2024 cell by cell. Here every reading is returned,
so that the whole column can settle it.
"""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple


class Spelling(NamedTuple):
    readings: dict[str, date]  # By order of day, month and year, or under ANY_ORDER.
    unit: str = "day"
    short_year: bool = False


ANY_ORDER = "any"
YEARS = range(1900, 2200)

# English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen januari janeiro",
    "february februar fevrier fevr febrero febbraio februari fevereiro fev",
    "march marz mrz mars marzo maart mrt marco",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maio",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[+-]\d\d(?::?\d\d)?)?(?=$|\s\d{4}$)"
)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:[\d:.+Z-]+", re.ASCII)
_WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKDAYS = [*_WEEKDAY_NAMES, "tues", "thurs", "thur", *(name[:3] for name in _WEEKDAY_NAMES)]
DATE_WORDS = {*MONTHS, *WEEKDAYS, "week"}
_WEEKDAY = re.compile(rf"\b(?:{'|'.join(WEEKDAYS)})\b\.?,?")
_LONG_WORD = re.compile(r"[a-z]{4,}")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<y>\d{4})(?:[-/]| ?m)(?P<n>\d\d?)|(?P<n2>\d\d?)[-/](?P<y2>\d{4})")
_YEAR_PART = re.compile(
    r"(?P<y>\d{4})[-/ ]?(?P<p>wk?|week|q) ?(?P<n>\d\d?)"
    r"|(?P<p2>wk?|week|[ck]w|q) ?(?P<n2>\d\d?)[-/, ]+(?P<y2>\d{4})"
)


def plain(text: str) -> str:
    """Lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def spelling(text: str) -> Spelling | None:
    """What date a text could be. A time of day and its zone are dropped: the day is as written."""
    if _ISO_TIME.fullmatch(text):  # A till log has millions of these.
        return _spelling(text[:10])
    if len(text) > 60:
        return None
    text = plain(text)
    text = _TIME.sub("", text) if ":" in text else text
    word = _LONG_WORD.search(text)  # It rules out most names at a tenth of the cost.
    return None if word and word[0] not in DATE_WORDS else _spelling(text)


@lru_cache(maxsize=2**16)
def _spelling(text: str) -> Spelling | None:
    text = re.sub(r"[年月년월] ?", "-", _WEEKDAY.sub("", text)).strip(" -日일()")
    if match := _THREE_NUMBERS.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) == 4:
            return _valid({ANY_ORDER: (first, middle, last)})
        orders = {"dmy": (last, middle, first), "mdy": (last, first, middle)}
        return _valid(orders | {"ymd": (first, middle, last)}, short_year=len(last) == 2)
    if match := _YEAR_MONTH.fullmatch(text):
        parts = (match["y"] or match["y2"], match["n"] or match["n2"], "1")
        return _valid({ANY_ORDER: parts}, "month")
    if match := _YEAR_PART.fullmatch(text):
        year, number = match["y"] or match["y2"], int(match["n"] or match["n2"])
        if (match["p"] or match["p2"]) == "q":
            return _valid({ANY_ORDER: (year, str(3 * number - 2), "1")}, "month")
        try:
            return Spelling({ANY_ORDER: date.fromisocalendar(int(year), number, 1)}, "week")
        except ValueError:
            return None
    return _with_month_name(text)


def _with_month_name(text: str) -> Spelling | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b", " ", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or words[0] not in MONTHS:
        return None
    month = str(MONTHS[words[0]])
    if len(numbers) == 1:
        return _valid({ANY_ORDER: (numbers[0], month, "1")}, "month", len(numbers[0]) == 2)
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _valid({ANY_ORDER: (year, month, day)})
    return None


def _valid(
    orders: dict[str, tuple[str, str, str]], unit: str = "day", short_year: bool = False
) -> Spelling | None:
    readings = {}
    for order, (year, month, day) in orders.items():
        number = int(year)
        if len(year) == 2:
            number += 2000 if number < 69 else 1900
        if number in YEARS and len(day) <= 2:
            try:
                readings[order] = date(number, int(month), int(day))
            except ValueError:
                continue
    return Spelling(readings, unit, short_year) if readings else None
