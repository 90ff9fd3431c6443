"""From cells to numbers, with one reading of points and commas for the whole file."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from nvgym.checks import MAX_DEMAND
from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Codes, Kind
from nvgym.planning.reading.ledgers import check_rows_are_demand
from nvgym.planning.reading.lookups import codes_used, values_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table

ROUNDING_ERROR = 1e-6  # What a spreadsheet's arithmetic may leave on a whole number.


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"({groups}|\d+|(?=[{decimal}]\d))(?:[{decimal}](\d*))?(e[-+]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """A text's value with each decimal mark under which it is a number."""
    text = plain(text).replace("−", "-")
    signed = re.fullmatch(r"- ?(.*)|(.*)-|\((.*)\)", text)
    digits = signed[signed.lastindex or 0] if signed else text.removeprefix("+")
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(digits):
            whole = re.sub(r"\D", "", match[1])
            if match[3] and whole != match[1]:  # No thousands are grouped before an exponent.
                continue
            value = float(f"0{whole}.{match[2] or 0}{match[3] or ''}")
            values[mark] = -value if signed else value
    return values


def readings_with_symbol(text: str) -> dict[str, float]:
    divisor = 100 if text.endswith("%") else 1
    return {mark: value / divisor for mark, value in readings(text.strip("$€£¥% \xa0")).items()}


def _shown_mark(every: Iterable[dict[str, float]]) -> set[str]:
    return {mark for each in every if len(each) == 1 for mark in each}


class Numbers:
    """The value of each distinct text in some columns. NaN is an empty or unknown cell."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        options: Options,
        read: Callable[[str], dict[str, float]] = readings,
        remedy: str = "correct or empty the cell, or leave the column out with --ignore-columns",
    ) -> None:
        self._table, self._columns = table, list(columns)
        together = self._columns == list(range(columns[0], columns[-1] + 1))
        self.cells: Codes = table.cells[
            :, slice(columns[0], columns[-1] + 1) if together else columns
        ]
        grid = table.grid
        used = codes_used(self.cells, len(grid.texts))
        found = {
            code: read(grid.texts[code])
            for code in np.flatnonzero(used & (grid.kinds > Kind.UNKNOWN)).tolist()
        }
        self.refuse(
            [code for code, each in found.items() if not each], f"is not a number: {remedy}"
        )
        mark = options.decimal
        if mark:
            unfit = [code for code, each in found.items() if mark not in each]
            self.refuse(unfit, f"is not a number under --decimal {mark}")
        elif open_codes := [code for code, each in found.items() if len(set(each.values())) > 1]:
            mark = self._settle(found, open_codes)
        self.values = np.full(len(grid.texts), np.nan)
        for code, each in found.items():
            self.values[code] = each.get(mark or "", next(iter(each.values())))

    def _settle(self, found: dict[int, dict[str, float]], open_codes: list[int]) -> str:
        table = self._table
        marks = _shown_mark(found.values())
        if not marks:
            money = table.having(Role.MONEY, Role.TOTAL, Role.FIGURE, Role.SALES)
            texts = (text for column in money for text in table.distinct(column)[0])
            marks = _shown_mark(map(readings_with_symbol, texts))
        with_commas = all("," in table.grid.texts[code] for code in open_codes)
        if not marks and with_commas and table.grid.delimiter == ",":
            marks = {"point"}  # Where commas are decimal, they do not separate fields.
        if len(marks) != 1:
            self.refuse(
                open_codes,
                "could have a decimal mark or a thousands separator: give --decimal point (1.000 "
                "is one, 1,000 a thousand) or --decimal comma (the reverse)",
            )
        mark, example = marks.pop(), open_codes[0]
        table.notes.append(
            f"Read {table.grid.texts[example]!r} as {found[example][mark]:.10g}, since the rest "
            f"of the file shows a decimal {mark} (see --decimal)."
        )
        return mark

    def refuse(self, codes: Sequence[int] | NDArray[np.intp], reason: str) -> None:
        """Name the first cell that holds one of these texts, if there are any."""
        if len(codes):
            row, column = divmod(int(np.isin(self.cells, codes).argmax()), len(self._columns))
            raise ValueError(f"{self._table.cell(row, self._columns[column])} {reason}")


def quantities(table: Table, columns: Sequence[int], options: Options) -> NDArray[np.floating]:
    """Units sold, as [row, column]. Fractions and returns are left in only where a flag asks."""
    numbers = Numbers(table, columns, options)
    values = 0 - numbers.values if options.negate else numbers.values
    check_rows_are_demand(table, columns, numbers.cells, values, options)
    if not options._for_ordering:
        numbers.refuse(
            np.flatnonzero(np.abs(values) > MAX_DEMAND),
            f"is over the limit of {MAX_DEMAND:,} units a period: count in larger units or, if "
            "the column is not demand, leave it out with --ignore-columns",
        )
    values = values.clip(-1e30, 1e30)
    if options.returns is None:
        numbers.refuse(
            np.flatnonzero(values < -ROUNDING_ERROR),
            "is positive, so under --negate it is not demand: give --returns ignore to count such "
            "figures as 0, or choose the rows with --where"
            if options.negate
            else "is negative: give --returns ignore to count returns as 0, --returns net to take "
            "them off that period's sales, or --negate if demand is written as negative",
        )
    fractional = np.abs(values - np.rint(values)) > ROUNDING_ERROR
    if options.fractions is None:
        numbers.refuse(
            np.flatnonzero(fractional),
            "is not a whole number of units: give --fractions round, up or down or, if the column "
            "is not demand, leave it out with --ignore-columns",
        )
    # Whole quantities are exact in half the memory.
    values = values if fractional.any() else np.rint(values).astype(np.float32)
    return values_of(numbers.cells, values)
