"""The one parser of a number as people write it: 1,200 or 1.200,5 or (3) or $4.10 or 2 cases."""

import re
import unicodedata
from enum import Enum, auto
from math import nan
from typing import NamedTuple

CURRENCY = re.compile(r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|cad|aud|inr|jpy|sek|nok|dkk|pln)\b", re.I)


class Beside(Enum):
    """What a column allows beside its numbers."""

    NOTHING = auto()
    SYMBOL = auto()  # A currency, or a percent sign.
    ANYTHING = auto()


class Number(NamedTuple):
    """A number in a cell. "1.200" has two readings, which the rest of its file must settle."""

    readings: dict[str, float]  # Its value under each decimal mark that fits: "point" or "comma".
    unit: str = ""  # What stands beside it, such as "$", "%" or "cases".

    def value(self, mark: str = "point") -> float:
        """Return its value under this decimal mark or, if that does not fit, under the other."""
        if mark in self.readings:
            return self.readings[mark]
        return next(iter(self.readings.values()))


def _digits_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}'’ ]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{thousands_mark}]\d\d)+[{thousands_mark}]\d{{3}}"
    only_a_fraction = rf"(?=[{decimal_mark}]\d)"
    return re.compile(
        rf"(?P<whole>{thousands}|{lakhs}|\d+|{only_a_fraction})"
        rf"(?:[{decimal_mark}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?"
    )


_DIGITS = {"point": _digits_pattern(".", ","), "comma": _digits_pattern(",", ".")}
_WITH_UNIT = re.compile(
    r"(?P<before>[$€£¥₹]|[A-Z]{3} )? ?"
    r"(?P<number>[-+−(]?[\d.,'’ ]*\d[.,]?(?:[eE][-+]?\d+)?[-)]?) ?(?P<after>\D*)"
)
_NEGATIVE = re.compile(r"[-−] ?(.*)|(.*)-|\((.*)\)")


def parse_number(text: str, beside: Beside = Beside.ANYTHING) -> Number | None:
    """Return the number in a text, or None if it holds none, or has more beside it than allowed."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)  # Full-width digits, and narrow spaces.
    parts = _WITH_UNIT.fullmatch(text)
    if parts is None:
        return None
    unit = (parts["before"] or "").strip() + parts["after"]
    if not _is_allowed(unit, beside):
        return None
    readings = _readings(parts["number"])
    if not readings:
        return None
    if unit == "%":
        readings = {mark: value / 100 for mark, value in readings.items()}
    return Number(readings, unit)


def _is_allowed(unit: str, beside: Beside) -> bool:
    if not unit or beside is Beside.ANYTHING:
        return True
    is_symbol = unit == "%" or CURRENCY.fullmatch(unit) is not None
    return is_symbol and beside is Beside.SYMBOL


def _readings(number: str) -> dict[str, float]:
    sign = ""
    digits = number.removeprefix("+")
    negative = _NEGATIVE.fullmatch(number)
    if negative:
        sign = "-"
        digits = "".join(negative.groups(default=""))

    readings = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts is None:
            continue
        whole = re.sub(r"\D", "", parts["whole"])
        exponent = parts["exponent"] or ""
        if exponent and whole != parts["whole"]:  # No thousands are grouped before an exponent.
            continue
        readings[mark] = float(f"{sign}0{whole}.{parts['fraction'] or 0}{exponent}")
    return readings


def whole_number(text: str) -> float:
    """Return the value of plain digits, 0 for an empty cell, and NaN for anything else."""
    if re.fullmatch("[0-9]{0,15}", text):
        return float(text or 0)
    return nan
