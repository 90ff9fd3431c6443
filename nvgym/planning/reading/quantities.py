"""From columns of cells to numbers, with one reading of points and commas for the whole file."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from nvgym.checks import MAX_DEMAND
from nvgym.planning.reading.grid import Codes, Kind, is_error
from nvgym.planning.reading.ledgers import check_rows_are_demand
from nvgym.planning.reading.numbers import Beside, Number, parse_number
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted

ROUNDING_ERROR = 1e-6  # What a spreadsheet's arithmetic may leave on a whole number.

_SomeCodes = Sequence[int] | NDArray[np.intp]


class Numbers:
    """The numbers in some columns of a table, which `values[cells]` gives as [row, column].

    A cell that is not a number is refused, with the `remedy`. An empty or unknown cell is NaN. So
    is one with no digit, such as "not stocked", where anything may stand `beside` the numbers.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        options: Options,
        beside: Beside = Beside.NOTHING,
        remedy: str = "correct or empty the cell, or leave the column out with --ignore-columns",
    ) -> None:
        self._table = table
        self._columns = list(columns)
        self.cells = _cells_of(table, self._columns)

        used = self._codes_used()
        numbers = self._parse(used, beside, remedy)
        self._note_errors(used)
        mark = self._decimal_mark(numbers, options)
        self.values = np.full(len(table.grid.texts), np.nan)  # By code.
        for code, number in numbers.items():
            self.values[code] = number.value(mark)

    def refuse(self, codes: _SomeCodes, reason: str) -> None:
        """Raise an error that names the first cell with one of these codes, if there are any."""
        if len(codes):
            raise ValueError(f"{self._first_cell(codes)} {reason}")

    def _first_cell(self, codes: _SomeCodes) -> str:
        row, place = divmod(int(np.isin(self.cells, codes).argmax()), len(self._columns))
        return self._table.cell(row, self._columns[place])

    def _codes_used(self) -> list[int]:
        is_used = np.zeros(len(self._table.grid.texts), bool)
        for column in self.cells.T:
            is_used[column.astype(np.intp)] = True
        return np.flatnonzero(is_used).tolist()

    def _parse(self, codes: list[int], beside: Beside, remedy: str) -> dict[int, Number]:
        grid = self._table.grid
        numbers = {}
        wrong = []
        for code in codes:
            if grid.kinds[code] <= Kind.UNKNOWN:
                continue
            number = parse_number(grid.texts[code], beside)
            if number is not None:
                numbers[code] = number
            elif beside is not Beside.ANYTHING or re.search(r"\d", grid.texts[code]):
                wrong.append(code)
        self.refuse(wrong, f"is not a number: {remedy}")
        return numbers

    def _note_errors(self, codes: list[int]) -> None:
        errors = [code for code in codes if is_error(self._table.grid.texts[code])]
        if errors:
            count = counted(np.isin(self.cells, errors).sum(), "cell")
            self._table.notes.append(
                f"Took {count} with a spreadsheet's error as empty, from "
                f"{self._first_cell(errors)}."
            )

    def _decimal_mark(self, numbers: dict[int, Number], options: Options) -> str:
        """The mark that is given or that the file shows: "point" or "comma"."""
        if options.decimal:
            unfit = [code for code in numbers if options.decimal not in numbers[code].readings]
            self.refuse(unfit, f"is not a number under --decimal {options.decimal}")
            return options.decimal
        ambiguous = [code for code in numbers if len(set(numbers[code].readings.values())) > 1]
        if not ambiguous:
            return "point"

        table = self._table
        marks = _marks_shown(numbers.values()) or _marks_shown(_amounts(table))
        all_have_commas = all("," in table.grid.texts[code] for code in ambiguous)
        if not marks and all_have_commas and table.grid.delimiter == ",":
            marks = {"point"}  # Where commas are decimal, they do not separate fields.
        if len(marks) != 1:
            self.refuse(
                ambiguous,
                "could have a decimal mark or a thousands separator: give --decimal point (1.000 "
                "is one, 1,000 a thousand) or --decimal comma (the reverse)",
            )
        mark = marks.pop()
        example = ambiguous[0]
        table.notes.append(
            f"Read {table.grid.texts[example]!r} as {numbers[example].readings[mark]:.10g}, since "
            f"the rest of the file shows a decimal {mark} (see --decimal)."
        )
        return mark


def _cells_of(table: Table, columns: list[int]) -> Codes:
    """Columns that stand together need no copy, which matters in a large file."""
    if columns == list(range(columns[0], columns[-1] + 1)):
        return table.cells[:, columns[0] : columns[-1] + 1]
    return table.cells[:, columns]


def _marks_shown(numbers: Iterable[Number]) -> set[str]:
    """The decimal marks of those numbers that have only one reading."""
    marks: set[str] = set()
    for number in numbers:
        if len(number.readings) == 1:
            marks.update(number.readings)
    return marks


def _amounts(table: Table) -> Iterable[Number]:
    """The numbers in the columns of money, which mostly have decimals."""
    for column in table.having(Role.MONEY, Role.TOTAL, Role.FIGURE, Role.SALES):
        for text in table.distinct_texts(column):
            number = parse_number(text, Beside.SYMBOL)
            if number is not None:
                yield number


def quantities(table: Table, columns: Sequence[int], options: Options) -> NDArray[np.floating]:
    """Return the units sold, as [row, column]. Fractions and returns need a flag to stay in."""
    numbers = Numbers(table, columns, options)
    values = numbers.values
    if options.negate:
        values = 0 - values  # A plain minus would make -0 of 0.
    check_rows_are_demand(table, columns, numbers.cells, values, options)

    if not options._for_ordering:
        numbers.refuse(
            np.flatnonzero(np.abs(values) > MAX_DEMAND),
            f"is over the limit of {MAX_DEMAND:,} units a period: count in larger units or, if "
            "the column is not demand, leave it out with --ignore-columns",
        )
    values = values.clip(-1e30, 1e30)  # So that they and their sums are finite in 32 bits.
    if options.returns is None:
        numbers.refuse(np.flatnonzero(values < -ROUNDING_ERROR), _why_not_negative(options))

    is_fraction = np.abs(values - np.rint(values)) > ROUNDING_ERROR
    if options.fractions is None:
        numbers.refuse(
            np.flatnonzero(is_fraction),
            "is not a whole number of units: give --fractions round, up or down or, if the column "
            "is not demand, leave it out with --ignore-columns",
        )
    if not is_fraction.any():
        values = np.rint(values).astype(np.float32)  # Exact, in half the memory.
    units = np.empty(numbers.cells.shape, values.dtype, order="F")
    for column in range(len(columns)):  # All at once, the codes would be copied to 64 bits.
        units[:, column] = values.take(numbers.cells[:, column])
    return units


def _why_not_negative(options: Options) -> str:
    if options.negate:
        return (
            "is positive, so under --negate it is not demand: give --returns ignore to count such "
            "figures as 0, or choose the rows with --where"
        )
    return (
        "is negative: give --returns ignore to count returns as 0, --returns net to take them off "
        "that period's sales, or --negate if demand is written as negative"
    )
