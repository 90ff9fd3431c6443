"""The choices that settle what a file leaves open. Each is also a flag of the same name."""

import codecs
import difflib
import zoneinfo
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from nvgym import checks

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


@dataclass(frozen=True, kw_only=True)
class Options:
    """None and () leave the choice to the file, and to the default rules."""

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
    in_stock: Any = None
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
    _for_ordering: bool = False  # Leave out an item past a limit, and an unfinished last period.
    _of_items: bool = False  # The file is not of sales, but of stock or the like.

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), allowed)
        for field in fields(self):
            if field.default is False:
                checks.flag(field.name, getattr(self, field.name))
            elif field.default == ():
                object.__setattr__(self, field.name, _texts(getattr(self, field.name)))
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, TypeError, OSError):
                raise ValueError(
                    "timezone must be a name such as Europe/London or UTC, "
                    f"got {checks.shown(self.timezone)}"
                ) from None
        if self.header_row is not None:
            checks.whole_number("header_row", self.header_row, 0, 1_000_000)
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and not (
            isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n'
        ):
            raise ValueError(f"delimiter must be one character or 'tab', got {checks.shown(mark)}")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError):
                raise ValueError(
                    "encoding must name a text encoding, such as utf-8 or cp1252, "
                    f"got {checks.shown(self.encoding)}"
                ) from None

    @classmethod
    def of(cls, given: dict[str, Any], for_ordering: bool = False) -> "Options":
        known = [field.name for field in fields(cls) if field.name[0] != "_"]
        for name in given.keys() - set(known):
            nearest = difflib.get_close_matches(name, known, n=1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else "see help(nvgym.read_history)"
            raise TypeError(f"there is no option {name!r}: {advice}")
        return cls(**given, _for_ordering=for_ordering)


def _several(value: Any) -> Sequence[Any]:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _texts(value: Any) -> tuple[str, ...]:
    """One value or several. A mapping gives "KEY=VALUE" for each."""
    if getattr(value, "ndim", 0):  # Such as the columns of a frame.
        value = list(value)
    if isinstance(value, Mapping):
        value = [f"{key}={each}" for key in value for each in _several(value[key])]
    return tuple(map(str, _several(value or ())))


def assignments(flag: str, given: Any, keys: Collection[str]) -> list[tuple[str, str]]:
    """Each "KEY=VALUE" of a flag that may be repeated."""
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
