"""The choices that settle what a file leaves open. Each is also a flag of the same name."""

import codecs
import difflib
import zoneinfo
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from nvgym import checks

CHOICES = {
    "period": ("day", "week", "month"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "fractions": ("round", "up", "down"),
    "returns": ("ignore", "net"),
    "absent_items": ("zero", "skip"),
    "closed_periods": ("skip", "zero"),
    "empty_cells": ("skip", "zero", "all-zero"),
    "repeated_rows": ("add", "last"),
}
_LISTS = ("item_columns", "quantity_columns", "ignore_columns", "features", "where", "exclude")


@dataclass(frozen=True, kw_only=True)
class Options:
    """None and () leave the choice to the file, and to the default rules."""

    layout: str | None = None
    date_column: str | None = None
    item_columns: Sequence[str] = ()
    quantity_columns: Sequence[str] = ()
    ignore_columns: Sequence[str] = ()
    features: Sequence[str] = ()
    where: Sequence[str] = ()
    exclude: Sequence[str] = ()
    negate: bool = False
    in_stock: Any = None
    timezone: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    period: str | None = None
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

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), allowed)
        for name in ("start_at_first_sale", "match_case", "negate"):
            checks.flag(name, getattr(self, name))
        for name in _LISTS:
            value = getattr(self, name)
            if getattr(value, "ndim", 0):  # Such as the columns of a frame.
                value = list(value)
            value = value or ()
            if isinstance(value, Mapping):
                value = [f"{key}={each}" for key in value for each in _several(value[key])]
            object.__setattr__(self, name, tuple(map(str, _several(value))))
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
