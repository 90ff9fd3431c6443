"""The choices that settle what a file leaves open. Each is also a flag of the same name."""

import codecs
import difflib
import zoneinfo
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from nvgym import checks
from nvgym.planning.reading.roles import NAMEABLE_ROLES, Role

CHOICES = {
    "period": ("day", "week", "month"),
    "week_dates": ("first", "last"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "fractions": ("round", "up", "down"),
    "returns": ("ignore", "net"),
    "absent_items": ("zero", "skip"),
    "closed_periods": ("skip", "zero"),
    "empty_cells": ("skip", "zero", "all-zero"),
    "repeated_rows": ("add", "last"),
}
# The options that take one value or several.
LISTS = (
    "item_columns",
    "quantity_columns",
    "ignore_columns",
    "column",
    "features",
    "where",
    "exclude",
    "file_option",
)
_SWITCHES = ("negate", "start_at_first_sale", "match_case")


class NamedColumn(NamedTuple):
    """One `--column ROLE=NAME`."""

    role: Role
    name: str  # Empty to switch the role off.


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read one file, as `read_history` describes. None and () leave a choice to the file."""

    layout: str | None = None
    date_column: str | None = None
    item_columns: Sequence[str] = ()
    quantity_columns: Sequence[str] = ()
    ignore_columns: Sequence[str] = ()
    column: Sequence[str] = ()
    features: Sequence[str] = ()
    where: Sequence[str] = ()
    exclude: Sequence[str] = ()
    file_option: Sequence[str] = ()
    negate: bool = False
    in_stock: Any = None  # Any source that the sales could be.
    timezone: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    period: str | None = None
    week_dates: str | None = None
    season: int | None = None
    date_order: str | None = None
    decimal: str | None = None
    fractions: str | None = None
    returns: str | None = None
    absent_items: str | None = None
    closed_periods: str | None = None
    empty_cells: str | None = None
    repeated_rows: str | None = None
    start_at_first_sale: bool = False
    match_case: bool = False
    _for_ordering: bool = False  # Leave out an item past a limit, and a partly covered period.
    _one_of_several: bool = False  # A column that an option names may be in another of the files.

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), allowed)
        for name in _SWITCHES:
            checks.flag(name, getattr(self, name))
        for name in LISTS:
            object.__setattr__(self, name, _texts(getattr(self, name)))
        if self.timezone is not None:
            _check_timezone(self.timezone)
        if self.header_row is not None:
            checks.whole_number("header_row", self.header_row, 0, 1_000_000)
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _checked_delimiter(self.delimiter))
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @property
    def named_columns(self) -> list[NamedColumn]:
        """Every `--column`, once each."""
        pairs = assignments("--column", self.column, [role.value for role in NAMEABLE_ROLES])
        return [NamedColumn(Role(role), name) for role, name in dict.fromkeys(pairs)]

    @classmethod
    def of(cls, given: dict[str, Any], for_ordering: bool = False) -> "Options":
        """Make the options from a user's keywords, and refuse one that is not known."""
        known = [field.name for field in fields(cls) if not field.name.startswith("_")]
        for name in given:
            if name in known:
                continue
            advice = "see help(nvgym.read_history)"
            nearest = difflib.get_close_matches(name, known, n=1)
            if nearest:
                advice = f"did you mean {nearest[0]!r}?"
            raise TypeError(f"there is no option {name!r}: {advice}")
        return cls(**given, _for_ordering=for_ordering)


def _check_timezone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f"timezone must be a name such as Europe/London or UTC, got {checks.shown(name)}"
        ) from None


def _checked_delimiter(delimiter: object) -> str:
    if delimiter in ("tab", "\\t"):
        return "\t"
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise ValueError(f"delimiter must be one character or 'tab', got {checks.shown(delimiter)}")
    return delimiter


def _check_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)  # Python has codecs, such as hex, that are not text's.
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must name a text encoding, such as utf-8 or cp1252, got {checks.shown(name)}"
        ) from None


def _as_list(value: object) -> list[object]:
    if isinstance(value, list | tuple | set):
        return list(value)
    return [value]


def _texts(given: Any) -> tuple[str, ...]:
    """One value or several, as texts. A mapping gives "KEY=VALUE" for each of its values."""
    if isinstance(given, Mapping):
        return tuple(f"{key}={value}" for key in given for value in _as_list(given[key]))
    if getattr(given, "ndim", 0):  # Such as the columns of a frame.
        given = list(given)
    if not given:
        return ()
    return tuple(str(value) for value in _as_list(given))


def assignments(flag: str, given: Any, keys: Collection[str]) -> list[tuple[str, str]]:
    """Return the key and the value of each "KEY=VALUE" of a flag that may be repeated."""
    pairs = []
    for text in _texts(given):
        key, equals, value = text.partition("=")
        key = key.strip().lower().replace("-", "_")
        if not equals or key not in keys:
            nearest = difflib.get_close_matches(key, keys, n=6, cutoff=0)
            raise ValueError(
                f"{flag} must be written KEY=VALUE, with a key such as {', '.join(nearest)}, got "
                f"{checks.shown(text)}"
            )
        pairs.append((key, value.strip()))
    return pairs
