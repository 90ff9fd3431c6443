"""Reads the cells of a role as counts, money, times, dates or text, with their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Kind, Mask, kind_of
from nvgym.planning.reading.item_files.dates import days_of
from nvgym.planning.reading.item_files.matching import NO_MATCH, Match
from nvgym.planning.reading.numbers import CURRENCY, Beside, parse_number
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import Numbers
from nvgym.planning.reading.roles import CASES, COLUMNS, Holds, Role, all_words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.timeline import Duration, days_in
from nvgym.planning.reading.wording import listed

Texts = NDArray[np.object_]

_PIECES = re.compile(r"\b(?:x|ea|each|pcs?|pce|pieces?|units?|nos|stk|st|stuck|un|ud)\b")
_FIGURES = (Holds.UNITS, Holds.MONEY, Holds.NUMBER)


@dataclass
class ItemFile:
    """A table, the columns of its roles, and the item of each row."""

    kind: str  # As its flag, such as "open_orders".
    title: str  # For notes, such as "open-orders file".
    table: Table
    options: Options
    from_mapping: bool  # In a mapping, a missing figure is meant.
    columns: dict[Role, list[int]] = field(default_factory=dict)
    spares: dict[Role, list[int]] = field(default_factory=dict)  # Other columns named for a role.
    named: set[Role] = field(default_factory=set)  # The roles that the user set.
    used: set[int] = field(default_factory=set)  # The columns that have played their role.
    match: Match = NO_MATCH
    usual_packs: Reals | float = np.nan  # Each row's pack size, from the items file.
    our_columns: set[int] = field(default_factory=set)  # Those that `order` itself wrote.
    counts_packs: bool = False  # Whether its quantities are packs, unless they say otherwise.

    def name(self, role: Role) -> str:
        """Return the name of the column with this role."""
        return self.table.label(self.columns[role][0])

    @property
    def figures(self) -> list[int]:
        """The columns whose roles call for numbers."""
        found = set()
        for role, columns in self.columns.items():
            if COLUMNS[role].holds in _FIGURES:
                found.update(columns)
        return sorted(found)

    def for_each_row(self, column: int, function: Callable[[str], object]) -> Texts:
        """Apply a function to each row's text, by calling it once for each distinct text."""
        texts, text_of_row = self.table.distinct(column)
        return np.array([function(text) for text in texts], object)[text_of_row]

    def texts(self, role: Role) -> Texts:
        """Return each row's text. They are empty if no column has the role."""
        if role not in self.columns:
            return np.full(self.table.row_count, "", object)
        column = self.columns[role][0]
        self.used.add(column)
        return self.for_each_row(column, str)

    def amounts(self, role: Role) -> Reals:
        """Return each row's money or share, with NaN where it has none."""
        column = self.columns[role][0]
        is_odd = self._unit_is(column, lambda unit: not _is_symbol(unit))
        self._refuse(column, is_odd, "is not a number: correct it")
        return self._numbers(column)

    def units(self, role: Role) -> Reals:
        """Return each row's single units, over all columns of the role. NaN if all are empty."""
        total = np.full(self.table.row_count, np.nan)
        for column in self.columns.get(role, ()):
            units = self.units_in(column, role)
            total = np.where(np.isnan(total), units, total + np.nan_to_num(units))
        return total

    def units_in(self, column: int, role: Role) -> Reals:
        """Return each row's single units in one column, where it may have had cases."""
        values = self._numbers(column)
        is_odd = self._unit_is(column, lambda unit: not _counts_things(unit))
        remedy = f"correct it, or name another column with --column {role}=NAME"
        self._refuse(column, is_odd, f"is not a count of units: {remedy}")
        if role is Role.PACK_SIZE:
            return values
        in_cases = self._in_cases(column, role) & (np.abs(values) > 0)
        return values * self.case_sizes(column, in_cases)

    def _in_cases(self, column: int, role: Role) -> Mask:
        in_cases = self._unit_is(column, lambda unit: _says(CASES, unit))
        if role in self.named and Role.PACK_SIZE not in self.columns:
            return in_cases  # The user may have named it because the sales are in cases too.
        name = self.table.names[column]
        if _says(CASES, name):
            return np.ones(self.table.row_count, bool)
        in_cases |= self._unit_column_says(CASES)
        if self.counts_packs and not _says(_PIECES, name):
            in_pieces = self._unit_is(column, lambda unit: _says(_PIECES, unit))
            in_cases |= ~in_pieces & ~self._unit_column_says(_PIECES)
        return in_cases

    def _unit_column_says(self, pattern: re.Pattern[str]) -> Mask:
        if Role.UNIT not in self.columns:
            return np.zeros(self.table.row_count, bool)
        column = self.columns[Role.UNIT][0]
        self.used.add(column)
        texts = self.table.distinct_texts(column)
        unknown = [text for text in texts if not (_counts_things(text) or _says(CASES, text))]
        if unknown and not self.counts_packs:
            self.table.notes.append(
                f"Took {listed(unknown)} in {self.table.labels([column])} for the unit in which "
                "the item sells."
            )
        return self.for_each_row(column, lambda text: _says(pattern, text)).astype(bool)

    def case_sizes(self, column: int, in_cases: Mask) -> Reals:
        """Return the pack size in the rows where a column is by the case, and 1 in the others."""
        if not in_cases.any():
            return np.ones(in_cases.size)
        sizes = self.units(Role.PACK_SIZE)
        sizes = np.where(sizes > 0, sizes, self.usual_packs)
        self._refuse(
            column,
            in_cases & ~(sizes > 0),
            "is by the case, and neither the row nor --items says how many units one holds: name "
            "that column with --column pack_size=NAME or, if the sales are in cases too, this one "
            "with --column",
        )
        self.table.notes.append(f"Converted {self.table.labels([column])} from cases to units.")
        return np.where(in_cases, sizes, 1)

    def durations(self, role: Role) -> Duration:
        """Return each row's time. Its unit is in the cell, in a column, or in the column's name."""
        column = self.columns[role][0]
        amounts = self._numbers(column)
        units = self.for_each_row(column, _unit_of)
        if role is Role.LEAD_TIME:
            units = np.where(units == "", self.texts(Role.LEAD_TIME_UNIT), units)

        days_in_unit = {unit: days_in(all_words(unit)) for unit in set(units)}
        days_in_unit[""] = days_in(all_words(self.name(role))) or np.nan
        days = [days_in_unit[unit] for unit in units]
        is_unknown = np.array([each is None for each in days])
        self._refuse(column, is_unknown, "is not a time: write it like 10d, 2 weeks or 3m")
        return Duration(amounts, np.where(np.isnan(amounts), np.nan, np.array(days, float)))

    def days(self, role: Role, wanted: Mask) -> Reals:
        """Return each row's date, in days since 1970, or NaN.

        A `wanted` row that has none takes that of the next column which is named for the role.
        """
        days = np.full(self.table.row_count, np.nan)
        columns = self.columns.get(role, []) + self.spares.get(role, [])
        for place, column in enumerate(columns):
            lacking = np.isnan(days)
            if place > 0 and not (lacking & wanted).any():
                break
            self.used.add(column)
            days[lacking] = days_of(self.table, column, role, self.options)[lacking]
            if place > 0:
                first = self.table.labels(columns[:1])
                self.table.notes.append(
                    f"Took {self.table.labels([column])} where {first} is empty."
                )
        return days

    def note_empty_cells(self, role: Role, rows: Mask | None = None) -> None:
        """Name the items that have no figure for a role, in any of these rows."""
        if self.from_mapping:
            return
        matters = np.zeros(self.table.row_count, bool)
        matters[self.match.rows] = True
        if rows is not None:
            matters &= rows
        for column in self.columns.get(role, ()):
            empty = np.flatnonzero(matters & np.isnan(self._value_of[self.table.cells[:, column]]))
            if column not in self.used or not empty.size:
                continue
            names = self.table.grid.texts_of(self.table.cells[empty, self.match.key[0]])
            self.table.notes.append(
                f"{self.table.labels([column])} is empty for {listed(dict.fromkeys(names))}, from "
                f"row {self.table.row_numbers[empty[0]]}: taken as none."
            )

    @cached_property
    def _value_of(self) -> Reals:
        """The value of each code, with one decimal mark for the whole file."""
        remedy = "correct or empty the cell, or name another column with --column"
        return Numbers(self.table, self.figures, self.options, Beside.ANYTHING, remedy).values

    def _numbers(self, column: int) -> Reals:
        self.used.add(column)
        texts = self.table.distinct_texts(column)
        without_digits = [text for text in texts if not re.search(r"\d", text)]
        remarks = [text for text in without_digits if kind_of(text) is Kind.TEXT]
        if remarks:
            self.table.notes.append(f"Took {listed(remarks, 3)} for an empty cell.")
        return self._value_of[self.table.cells[:, column]]

    def _unit_is(self, column: int, test: Callable[[str], bool]) -> Mask:
        """Whether what stands beside each row's number passes a test."""
        return self.for_each_row(column, lambda text: test(_unit_of(text))).astype(bool)

    def _refuse(self, column: int, rows: Mask, reason: str) -> None:
        if rows.any():
            raise ValueError(f"{self.table.cell(int(rows.argmax()), column)} {reason}")


def _unit_of(text: str) -> str:
    number = parse_number(text)
    if number is None:
        return ""
    return number.unit


def _says(pattern: re.Pattern[str], text: str) -> bool:
    return pattern.search(all_words(text)) is not None


def _is_symbol(unit: str) -> bool:
    return unit in ("", "%") or CURRENCY.fullmatch(unit) is not None


def _counts_things(unit: str) -> bool:
    written = all_words(unit)
    return not unit or bool(_PIECES.fullmatch(written) or CASES.fullmatch(written))
