"""Reads the cells of a role as counts, money, times, dates or text, with their units."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.reading.date_spellings import ANY_ORDER, spelling
from nvgym.planning.reading.grid import Kind, kind_of
from nvgym.planning.reading.item_files.columns import CASES, COLUMNS, Holds, all_words
from nvgym.planning.reading.item_files.matching import Match
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import Numbers, readings
from nvgym.planning.reading.roles import CURRENCY, Role
from nvgym.planning.reading.stamps import read_stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.timeline import Duration, days_in
from nvgym.planning.reading.wording import listed

_FIGURE = re.compile(
    r"([$€£¥₹]|[A-Z]{3} )? ?([-+−(]?[\d.,'’ ]*\d[.,]?(?:[eE][-+]?\d+)?[-)]?) ?(\D*)"
)
_PIECES = re.compile(r"|x|ea|each|pcs?|pieces?|units?|nos|stk|stuck")


def _figure(text: str) -> tuple[str, str]:
    """The number in a cell, and its unit."""
    match = _FIGURE.fullmatch(text.replace("\xa0", " "))
    return (match[2], (match[1] or "").strip() + match[3]) if match else (text, "")


def _readings(text: str) -> dict[str, float]:
    """Words such as "not stocked" are as an empty cell."""
    if not re.search(r"\d", text):
        return {"point": np.nan, "comma": np.nan}
    number, unit = _figure(text)
    return {mark: value / (100 if unit == "%" else 1) for mark, value in readings(number).items()}


class ItemFile:
    """A table, the columns of its roles, and the item of each row."""

    match: Match

    def __init__(self, table: Table, options: Options, columns: dict[str, list[int]]) -> None:
        self.table, self.options, self.columns = table, options, columns
        self.named: set[str] = set()  # The roles whose columns the user chose.
        self.read: set[int] = set()
        self.usual_packs = np.full(len(table.cells), np.nan)  # Each row's, from the items file.

    def name(self, role: str) -> str:
        return self.table.label(self.columns[role][0])

    @property
    def figures(self) -> list[int]:
        sorts = (Holds.UNITS, Holds.MONEY, Holds.NUMBER)
        roles = [role for role in self.columns if COLUMNS[role].holds in sorts]
        return sorted({column for role in roles for column in self.columns[role]})

    @cached_property
    def _values(self) -> Reals:
        """Of each text, with one decimal mark for the file."""
        remedy = "correct or empty the cell, or name another column with --column"
        return Numbers(self.table, self.figures, self.options, _readings, remedy).values

    def _with_units(self, column: int) -> tuple[Reals, list[str], NDArray[np.intp]]:
        """Each row's number, the units that are written, and each row's index into those."""
        self.read.add(column)
        texts, indices = self.table.distinct(column)
        wordy = [t for t in texts if not re.search(r"\d", t) and kind_of(t) is Kind.TEXT]
        if wordy:
            self.table.notes.append(f"Took {listed(wordy, 3)} for an empty cell.")
        of_text, units = pd.factorize(np.array([_figure(text)[1] for text in texts], object))
        return self._values[self.table.cells[:, column]], list(units), of_text[indices]

    def _refuse(self, column: int, rows: NDArray[np.bool_], reason: str) -> None:
        if rows.any():
            raise ValueError(f"{self.table.cell(int(rows.argmax()), column)} {reason}")

    def numbers(self, role: str) -> Reals:
        """Money or a share, for each row. NaN where there is none."""
        if role not in self.columns:
            return np.full(len(self.table.cells), np.nan)
        values, units, of_row = self._with_units(self.columns[role][0])
        odd = [unit not in ("", "%") and not CURRENCY.fullmatch(unit) for unit in units]
        self._refuse(self.columns[role][0], np.array(odd)[of_row], "is not a number: correct it")
        return values

    def units(self, role: str, column: int | None = None) -> Reals:
        """Single units, for each row, of this column or of all that have the role."""
        if column is None:
            each = [self.units(role, column) for column in self.columns.get(role, ())]
            every = np.reshape(each, (len(each), len(self.table.cells)))
            return np.where(np.isnan(every).all(0), np.nan, np.nansum(every, 0))
        values, units, of_row = self._with_units(column)
        written = [all_words(unit) or unit for unit in units]
        odd = [not (_PIECES.fullmatch(unit) or CASES.fullmatch(unit)) for unit in written]
        remedy = f"correct it, or name another column with --column {role}=NAME"
        self._refuse(column, np.array(odd)[of_row], f"is not a count of units: {remedy}")
        if role == "pack_size":
            return values
        in_cases = np.array([bool(CASES.fullmatch(unit)) for unit in written])[of_row]
        if role not in self.named or "pack_size" in self.columns:
            in_cases |= bool(CASES.search(all_words(self.table.names[column])))
            if "unit" in self.columns:
                in_cases |= self.fits("unit", CASES)
        return values * self.case_sizes(column, in_cases & (np.abs(values) > 0))

    def case_sizes(self, column: int, in_cases: NDArray[np.bool_]) -> Reals:
        """The pack size in the rows where this column is by the case, and 1 in the others."""
        if not in_cases.any():
            return np.ones(in_cases.size)
        sizes = self.units("pack_size")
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

    def durations(self, role: str) -> Duration:
        """The unit is in the cell, or in a column of its own, or else in the column's name."""
        if role not in self.columns:
            return Duration(self.numbers(role), self.numbers(role))
        column = self.columns[role][0]
        values, units, of_row = self._with_units(column)
        if f"{role}_unit" in self.columns:
            written = np.array(units, object)[of_row]
            of_row, units = pd.factorize(
                np.where(written == "", self.texts(f"{role}_unit"), written)
            )
        usual = days_in(all_words(self.name(role))) or np.nan
        days = [days_in(all_words(unit)) if unit else usual for unit in units]
        unknown = np.array([each is None for each in days])[of_row]
        self._refuse(column, unknown, "is not a time: write it like 10d, 2 weeks or 3m")
        return Duration(values, np.array(days, float)[of_row])

    def texts(self, role: str) -> NDArray[Any]:
        if role not in self.columns:
            return np.full(len(self.table.cells), "", object)
        self.read.add(self.columns[role][0])
        texts, indices = self.table.distinct(self.columns[role][0])
        return np.array(texts, object)[indices]

    def fits(self, role: str, pattern: re.Pattern[str]) -> NDArray[np.bool_]:
        """Whether each row's words have the pattern."""
        indices, texts = pd.factorize(self.texts(role))
        return np.array([bool(pattern.search(all_words(text))) for text in texts])[indices]

    def days(self, role: str) -> Reals:
        """Each row's date, in days since 1970. NaN where there is none, or only "TBC"."""
        indices, texts = pd.factorize(self.texts(role))
        dated = np.flatnonzero([bool(re.search(r"\d", text)) for text in texts])
        days = np.full(len(texts), np.nan)

        def where(index: int) -> str:
            return self.table.cell(int(np.argmax(indices == dated[index])), self.columns[role][0])

        if dated.size:
            options = replace(
                self.options, date_order=self.options.date_order or self._date_order()
            )
            stamps = read_stamps(list(texts[dated]), Role.DATE, options, where, self.table.notes)
            if not stamps.dated:
                raise ValueError(
                    f"{where(0)} is not a date: write it like 2024-01-31, or name another column "
                    f"with --column {role}=NAME"
                )
            days[dated] = stamps.ticks
        return days[indices]

    def _date_order(self) -> str | None:
        """The order of day and month, if any date of the file shows it."""
        grid, orders = self.table.grid, {"dmy", "mdy"}
        for code in np.intersect1d(self.table.cells, np.flatnonzero(grid.kinds == Kind.DATE)):
            if (date := spelling(grid.texts[code])) and ANY_ORDER not in date.readings:
                if date.short_year:
                    return None
                orders &= date.readings.keys()
        return orders.pop() if len(orders) == 1 else None
