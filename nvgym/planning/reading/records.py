"""What a layout makes of a table, and the steps that the layouts share."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.planning.reading.calendar import calendar
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.names import matched
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import Stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import listed

_FEW = 4  # Columns of figures among which one may be the stock of another.
_WITH_UNIT = re.compile(r"[0-9][0-9.,]* ?[^\W\d]{1,8}\.?")


class Records(NamedTuple):
    """Each record gives one key's sales in one period, of one item or several.

    `units[record, column]` belongs to item `keys[record] * columns + column`.
    """

    description: str
    items: list[str]
    stamps: Stamps
    units: NDArray[np.floating]  # NaN is an empty cell.
    keys: NDArray[np.intp] | None  # None is one key for all.
    # The columns of the table that they were read from.
    period_columns: list[int]
    key_columns: list[int]
    quantity_columns: list[int]
    one_row_per_unit: bool = False
    periods_across: bool = False  # Whether a record is a column of the table, and not a row.

    @property
    def columns(self) -> list[int]:
        """All the columns that were used."""
        return self.period_columns + self.key_columns + self.quantity_columns

    @property
    def key_names(self) -> list[str]:
        """The name of the first item of each combination of the key columns."""
        if self.periods_across:
            return self.items
        return self.items[:: self.units.shape[1]]


def figure_columns(table: Table, taken: Sequence[int]) -> list[int]:
    """Return the columns that could be demand, by their name and by what they hold."""
    excluded = set(taken)
    if not table.has_header and len(table.names) > 1 and table.counts_up(0):
        excluded.add(0)
    found = []
    for column in table.columns:
        is_free = column not in excluded and table.roles[column] in (None, *QUANTITY_ROLES)
        if is_free and _holds_figures(table, column):
            found.append(column)

    if len(found) <= _FEW and table.row_count > 3:
        for stock, sales in permutations(found, 2):
            if _runs_down_by(table, stock, sales):
                table.roles[stock] = Role.STOCK
                found.remove(stock)
                break
    return found


def _holds_figures(table: Table, column: int) -> bool:
    """A column with some numbers, or with "3 pcs", is refused later rather than dropped here."""
    counts = table.counts[:, column]
    if 4 * counts[Kind.NUMBER] >= counts[Kind.TEXT] + counts[Kind.DATE]:
        return True
    return all(_WITH_UNIT.fullmatch(text) for text in table.distinct_texts(column) if text)


def _runs_down_by(table: Table, stock: int, sales: int) -> bool:
    """Whether a column is a stock, whatever its name: it mostly falls by just what was sold."""
    fall = -np.diff(_first_numbers(table, stock))
    sold = _first_numbers(table, sales)
    for amounts in (sold[1:], sold[:-1]):  # The stock is counted after the sales, or before.
        explained = (fall == amounts) & (amounts > 0)
        if len(set(amounts[explained])) > 2 and explained.sum() >= 0.7 * (amounts > 0).sum():
            return True
    return False


def _first_numbers(table: Table, column: int) -> Reals:
    texts = table.grid.texts_of(table.cells[:200, column])
    return np.array([whole_number(text) for text in texts])


def places_in(
    history: History, records: Records, options: Options, notes: list[str]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the item and the period of each of `records.units`, or -1. They broadcast to it."""
    periods = calendar(records.stamps, options.period, records.one_row_per_unit, [])
    slots, slot_of_record = np.unique(periods.slots, return_inverse=True)
    labels = [periods.label(slot) for slot in slots.tolist()]
    period_of = _positions(labels, history.periods, "periods", [])[slot_of_record]

    item_of = _positions(records.items, history.items, "items", notes)
    item_of = item_of.reshape(-1, records.units.shape[1])
    if records.keys is not None:
        item_of = item_of[records.keys]
    return item_of, period_of[:, None]


def _positions(
    names: list[str], among: tuple[str, ...], what: str, notes: list[str]
) -> NDArray[np.intp]:
    """Where each name is in the history, or -1. Labels that repeat must be the same, in order."""
    # One series is named by its column, whatever that is called.
    one_series = what == "items" and len(among) == 1 and len(names) == 1
    if one_series or tuple(names) == among:
        return np.arange(len(names))
    found = matched(names, among, notes)
    if not found or len(set(among)) < len(among):
        raise ValueError(
            f"its {what}, {listed(names, 3)}, are not those of the sales, {listed(among, 3)}"
        )
    return np.array([found.get(name, -1) for name in names])
