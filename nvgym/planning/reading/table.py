"""Named columns over rows of data: what every file becomes once it is opened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.checks import shown
from nvgym.planning.reading.grid import Codes, Grid, Kind, Mask, cleaned
from nvgym.planning.reading.roles import ITEM_ROLES, Role, role_of
from nvgym.planning.reading.wording import listed

Selection = slice | Mask | list[int]


class NoRowsError(ValueError):
    """The file has no rows of data, which is a list of no open orders but no list of sales."""


@dataclass
class Table:
    """The data of a file. Its methods take rows and columns by their index in it, from 0."""

    grid: Grid
    names: list[str]  # Empty where a column has none.
    cells: Codes  # [row, column].
    row_numbers: NDArray[np.intp]  # As in the file, from 1.
    column_numbers: NDArray[np.intp]
    has_header: bool
    has_totals: bool = False  # Whether rows of totals were left out.
    grouped: bool = False  # Whether it was a report with headings.
    ignored: tuple[str, ...] = ()  # The columns that `--ignore-columns` took out.
    # The numbers of the columns that `--where` or `--exclude` named, and of those among them that
    # told demand from other kinds of row.
    filtered_by: frozenset[int] = frozenset()
    row_kind_columns: frozenset[int] = frozenset()

    @property
    def notes(self) -> list[str]:
        """How the file was read, so far. Each step adds to this list."""
        return self.grid.notes

    @property
    def columns(self) -> range:
        """The index of each column."""
        return range(len(self.names))

    @property
    def row_count(self) -> int:
        """The number of rows of data."""
        return len(self.cells)

    @cached_property
    def roles(self) -> list[Role | None]:
        """The role that each column would have in a sales file."""
        roles: list[Role | None] = [None] * len(self.names)
        if self.has_header:
            roles = [role_of(name) for name in self.names]
        has_item = any(role in ITEM_ROLES for role in roles)
        for column in self.columns:
            tells_row_kind = self.column_numbers[column] in self.row_kind_columns
            if tells_row_kind or (has_item and self._numbers_receipts(column)):
                roles[column] = Role.OTHER
        return roles

    def _numbers_receipts(self, column: int) -> bool:
        """A "sale" that only ever rises, or that is no number, is the receipt's number."""
        if self.names[column].lower() != "sale":
            return False
        numbers = [int(text) for text in self.distinct_texts(column) if text.isdecimal()]
        return not numbers or (len(numbers) > 2 and numbers == sorted(numbers))

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """How many cells of each kind each column has, as [kind, column]."""
        counts = np.empty((len(Kind), len(self.names)), np.int32)
        for column in self.columns:
            kinds = self.grid.kinds.take(self.cells[:, column])
            counts[:, column] = np.bincount(kinds, minlength=len(Kind))
        return counts

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds."""
        values = self.counts[Kind.NUMBER :]
        commonest = values.argmax(axis=0) + Kind.NUMBER
        return [Kind(kind) for kind in np.where(values.any(axis=0), commonest, Kind.EMPTY)]

    def having(self, *roles: Role) -> list[int]:
        """Return the columns with these roles that hold anything, in the order of the roles."""
        is_filled = self.counts[Kind.EMPTY] < self.row_count
        found = []
        for role in roles:
            found += [column for column in self.columns if self.roles[column] is role]
        return [column for column in found if is_filled[column]]

    def holding(self, kind: Kind) -> list[int]:
        """Return the columns that mostly hold this kind of cell."""
        return [column for column in self.columns if self.kinds[column] is kind]

    def part(self, rows: Selection = slice(None), columns: Selection = slice(None)) -> "Table":
        """Return a table of some of the rows and columns."""
        return replace(
            self,
            names=np.array(self.names, object)[columns].tolist(),
            cells=self.cells[rows][:, columns],
            row_numbers=self.row_numbers[rows],
            column_numbers=self.column_numbers[columns],
        )

    def text(self, row: int, column: int) -> str:
        """Return the text of a cell."""
        return self.grid.texts[self.cells[row, column]]

    def distinct(self, column: int) -> tuple[list[str], NDArray[np.intp]]:
        """Return a column's texts in order of first appearance, and each row's index into them."""
        indices, codes = pd.factorize(self.cells[:, column])
        return self.grid.texts_of(codes), indices

    def distinct_texts(self, column: int) -> list[str]:
        """Return a column's texts in order of first appearance."""
        return self.grid.texts_of(pd.unique(self.cells[:, column]))

    def groups(self, columns: Sequence[int]) -> NDArray[np.intp]:
        """Number the combinations of texts in these columns, and return each row's number."""
        group = np.zeros(self.row_count, np.intp)
        for column in columns:
            group = pd.factorize(group * len(self.grid.texts) + self.cells[:, column])[0]
        return group

    @cached_property
    def _group_counts(self) -> dict[frozenset[int], int]:
        """Each takes a pass over the rows, and the layouts ask for the same ones many times."""
        return {}

    def group_count(self, columns: Sequence[int]) -> int:
        """Return how many different combinations of texts these columns have."""
        key = frozenset(columns)
        if key not in self._group_counts:
            self._group_counts[key] = int(self.groups(columns).max()) + 1
        return self._group_counts[key]

    def splits(self, columns: Sequence[int], other: int) -> bool:
        """Whether rows that are alike in `columns` ever differ in the `other`."""
        return self.group_count([*columns, other]) > self.group_count(columns)

    def unused(self, used: Iterable[int]) -> list[int]:
        """Return the columns that are not among `used`, and by which no rows were chosen."""
        others = sorted(set(self.columns) - set(used))
        return [column for column in others if self.column_numbers[column] not in self.filtered_by]

    def labels_of_unused(self, columns: Iterable[int]) -> list[str]:
        """Return the names of these columns, and of those that `--ignore-columns` took out."""
        return [*(self.label(column) for column in columns), *self.ignored]

    def label(self, column: int) -> str:
        """Return a column's name, or "column 3" if it has none."""
        return self.names[column] or f"column {self.column_numbers[column]}"

    def labels(self, columns: Iterable[int]) -> str:
        """List some columns, for a message."""
        return listed(self.label(column) for column in columns)

    def argument(self, column: int) -> str:
        """Return what a flag must say to name just this column: its name, or else its number."""
        label = self.label(column)
        if "=" in label or not label.isprintable() or self.named(label) != [column]:
            return str(self.column_numbers[column])
        return label

    def cell(self, row: int, column: int) -> str:
        """Say where a cell is and what it holds, for a message."""
        name = str(self.column_numbers[column])
        if self.names[column]:
            name = shown(self.names[column])
        return f"row {self.row_numbers[row]}, column {name}: {shown(self.text(row, column))}"

    def named(self, name: str) -> list[int]:
        """Return the columns with this name, in any letter case, or with this number from 1."""
        name = cleaned(name)
        exact = [column for column in self.columns if self.names[column] == name]
        if exact:
            return exact
        name = name.casefold()
        in_any_case = [column for column in self.columns if self.label(column).casefold() == name]
        if in_any_case:
            return in_any_case
        return [column for column in self.columns if str(self.column_numbers[column]) == name]

    def find(self, flag: str, wanted: Sequence[str]) -> list[int]:
        """Return the columns that a flag names, and refuse a name that none has."""
        found: list[int] = []
        for given in wanted:
            name = cleaned(str(given))
            matches = self.named(name)
            if not matches and "," in name:
                matches = self.find(flag, name.split(","))
            if not matches:
                allowed = listed(map(self.label, self.columns), 12)
                raise ValueError(
                    f"{flag} must name one of the columns {allowed}, got {shown(name)}"
                )
            found += matches
        return list(dict.fromkeys(found))

    def counts_up(self, column: int) -> bool:
        """Whether a column numbers the rows from 0 or 1."""
        if self.row_count < 3 or self.text(0, column) not in ("0", "1"):
            return False
        first = int(self.text(0, column))
        return all(self.text(row, column) == str(first + row) for row in range(self.row_count))


def first_rows(group_of_row: NDArray[np.intp]) -> list[int]:
    """Return the first row of each of `Table.groups`, which are numbered as they appear."""
    highest_so_far = np.maximum.accumulate(group_of_row)
    return np.flatnonzero(np.diff(highest_so_far, prepend=-1)).tolist()
