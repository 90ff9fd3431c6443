"""What a layout makes of a table, and the steps that the layouts share."""

import re
from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.history import History
from nvgym.planning.reading.booleans import truths
from nvgym.planning.reading.calendar import calendar
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.names import matched
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import Stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.totals import whole_number
from nvgym.planning.reading.wording import listed

_FEW = 4  # Columns of figures among which one may be the stock of another.
_WITH_UNIT = re.compile(r"[0-9][0-9.,]* ?[^\W\d]{1,8}\.?")
_REASONS = {
    Role.MONEY: "money, not units",
    Role.TOTAL: "totals",
    Role.STOCK: "stock, not sales",
    Role.INDEX: "row numbers or unnamed",
}


class Records(NamedTuple):
    """Each record gives one key's sales in one period, of one item or several.

    `units[record, column]` belongs to item `keys[record] * columns + column`.
    """

    description: str
    items: list[str]
    stamps: Stamps
    units: NDArray[np.floating]  # NaN is an empty cell.
    keys: NDArray[np.int64] | None = None  # None is one key for all.
    one_row_per_unit: bool = False
    periods_across: bool = False  # Whether a record is a column of the table, and not a row.


def figure_columns(table: Table, taken: Sequence[int]) -> list[int]:
    """The columns that could be demand, by their name and by what they hold."""
    used = set(taken)
    numbers, dates, texts = table.counts[Kind.NUMBER :]
    found = []
    for column in table.columns:
        if column in used or table.roles[column] not in (None, *QUANTITY_ROLES):
            continue
        if not table.has_header and column == 0 and len(table.names) > 1 and table.counts_up(0):
            continue
        # A column with some numbers, or with "3 pcs", is refused later rather than dropped here.
        if 4 * numbers[column] >= texts[column] + dates[column] or all(
            _WITH_UNIT.fullmatch(text) for text in table.distinct(column)[0] if text
        ):
            found.append(column)
    if 1 < len(found) <= _FEW and len(table.cells) > 3:
        for stock, sales in permutations(found, 2):
            if _runs_down_by(table, stock, sales):
                table.roles[stock] = Role.STOCK
                return [column for column in found if column != stock]
    return found


def _runs_down_by(table: Table, stock: int, sales: int) -> bool:
    """Whether a column is a stock, whatever its name: it mostly falls by just what was sold."""
    levels, sold = (
        np.array([whole_number(table.grid.texts[code]) for code in table.cells[:200, column]])
        for column in (stock, sales)
    )
    for amounts in (sold[1:], sold[:-1]):  # Counted after the sales, or before.
        falls = (-np.diff(levels) == amounts) & (amounts > 0)
        if len(set(amounts[falls])) > 2 and falls.sum() >= 0.7 * (amounts > 0).sum():
            return True
    return False


def note_unused(table: Table, used: Iterable[int]) -> None:
    reasons: dict[str, list[int]] = {}
    for column in sorted(set(table.columns) - set(used)):
        role = table.roles[column]
        if role in (Role.IN_STOCK, Role.OUT_OF_STOCK) and truths(table, column) is not None:
            continue
        if table.kinds[column] is Kind.EMPTY:
            reason = "empty"
        elif role in _REASONS:
            reason = _REASONS[role]
        elif table.kinds[column] is Kind.NUMBER:
            reason = "not demand; see --quantity-columns"
        else:
            reason = "text that is not a key; see --item-columns"
        reasons.setdefault(reason, []).append(column)
    for reason, columns in reasons.items():
        table.notes.append(f"Left out {table.labels(columns)} ({reason}).")


def places_in(
    history: History, records: Records, options: Options, notes: list[str]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The item and the period of each of `records.units`, or -1. They broadcast to its shape."""
    periods = calendar(records.stamps, options.period, records.one_row_per_unit, [])
    slots, slot_of = np.unique(periods.slots, return_inverse=True)
    labels = [periods.label(slot) for slot in slots.tolist()]
    period_of = _positions(labels, history.periods, "periods", [])[slot_of]
    item_of = _positions(records.items, history.items, "items", notes)
    item_of = item_of.reshape(-1, records.units.shape[1])
    return item_of if records.keys is None else item_of[records.keys], period_of[:, None]


def _positions(names: list[str], among: tuple[str, ...], what: str, notes: list[str]) -> np.ndarray:
    """Where each name is in the history, or -1. Labels that repeat must be the same, in order."""
    # One series is named by its column, whatever that is called.
    if tuple(names) == among or (len(among) == len(names) == 1 and what == "items"):
        return np.arange(len(names))
    found = matched(names, among, notes)
    if not found or len(set(among)) < len(among):
        raise ValueError(
            f"its {what}, {listed(names, 3)}, are not those of the sales, {listed(among, 3)}"
        )
    return np.array([found.get(name, -1) for name in names])
