"""Named columns over rows of data: what the layouts read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.checks import shown
from nvgym.planning.reading.grid import Codes, Grid, Kind, cleaned
from nvgym.planning.reading.lookups import kind_counts
from nvgym.planning.reading.roles import ITEM_ROLES, Role, role_of
from nvgym.planning.reading.wording import listed


@dataclass
class Table:
    grid: Grid
    names: list[str]  # Empty where a column has none.
    cells: Codes  # [row, column].
    row_numbers: NDArray[np.intp]  # As in the file, from 1.
    column_numbers: NDArray[np.intp]
    has_header: bool
    has_totals: bool = False  # Whether rows of totals were left out.
    filtered: frozenset[int] = frozenset()  # The numbers of columns that told demand from the rest.
    grouped: bool = False  # Whether it was a report with headings.

    @property
    def notes(self) -> list[str]:
        return self.grid.notes

    @property
    def columns(self) -> range:
        return range(len(self.names))

    @cached_property
    def roles(self) -> list[Role | None]:
        roles = [role_of(name) if self.has_header else None for name in self.names]
        for column, name in enumerate(self.names):
            if self.column_numbers[column] in self.filtered:
                roles[column] = Role.OTHER
            # Beside an item, a "sale" that only ever rises is the receipt's number.
            if name.lower() == "sale" and set(roles) & set(ITEM_ROLES):
                numbers = [int(text) for text in self.distinct(column)[0] if text.isdecimal()]
                if not numbers or (len(numbers) > 2 and numbers == sorted(numbers)):
                    roles[column] = Role.OTHER
        return roles

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """How many cells of each kind each column has: [kind, column]."""
        return kind_counts(self.cells, self.grid.kinds)

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds."""
        telling = self.counts[Kind.NUMBER :]
        usual = np.where(telling.any(0), telling.argmax(0) + Kind.NUMBER, Kind.EMPTY)
        return [Kind(each) for each in usual]

    def having(self, *roles: Role) -> list[int]:
        """The columns with these roles that hold anything, in the order of the roles."""
        used = self.counts[Kind.EMPTY] < len(self.cells)
        return [c for role in roles for c in self.columns if self.roles[c] is role and used[c]]

    def part(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Table":
        return replace(
            self,
            names=np.array(self.names, object)[columns].tolist(),
            cells=self.cells[rows][:, columns],
            row_numbers=self.row_numbers[rows],
            column_numbers=self.column_numbers[columns],
        )

    def text(self, row: int, column: int) -> str:
        return self.grid.texts[self.cells[row, column]]

    def distinct(self, column: int) -> tuple[list[str], NDArray[np.intp]]:
        """A column's texts in order of first appearance, and each row's index into them."""
        indices, codes = pd.factorize(self.cells[:, column])
        return [self.grid.texts[code] for code in codes.tolist()], indices

    def label(self, column: int) -> str:
        return self.names[column] or f"column {self.column_numbers[column]}"

    def labels(self, columns: Iterable[int]) -> str:
        return listed(map(self.label, columns))

    def cell(self, row: int, column: int) -> str:
        """A cell as a message names it."""
        name = shown(self.names[column]) if self.names[column] else self.column_numbers[column]
        return f"row {self.row_numbers[row]}, column {name}: {shown(self.text(row, column))}"

    def named(self, name: str) -> list[int]:
        """The columns with this name, in any letter case, or with this number from 1."""
        name = cleaned(name)
        return (
            [c for c in self.columns if self.names[c] == name]
            or [c for c in self.columns if self.label(c).casefold() == name.casefold()]
            or [c for c in self.columns if str(self.column_numbers[c]) == name]
        )

    def find(self, flag: str, wanted: Sequence[str]) -> list[int]:
        """The columns that a flag names."""
        found: list[int] = []
        for name in map(cleaned, map(str, wanted)):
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
        if len(self.cells) < 3 or (first := self.text(0, column)) not in ("0", "1"):
            return False
        return all(
            self.text(row, column) == str(row + int(first)) for row in range(len(self.cells))
        )
