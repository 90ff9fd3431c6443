"""A row for each date and item, with the quantity in one column."""

import re

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.keys import item_names, key_columns
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns, note_unused
from nvgym.planning.reading.roles import ITEM_ROLES, QUANTITY_ROLES, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import quoted

NAME = "long"
RANK = 30


def fits(table: Table, options: Options) -> bool:
    if len(table.find("--quantity-columns", options.quantity_columns)) > 1:
        return False
    periods = period_columns(table, options)
    if not periods:
        return bool(options.item_columns or table.having(*ITEM_ROLES))
    keys = key_columns(table, periods, options)
    if all(table.roles[column] is Role.PLACE for column in keys):
        # Items may still be across, in a block of rows for each store.
        return bool(keys) and bool(options.quantity_columns or table.having(*QUANTITY_ROLES[:2]))
    return True


def _may_be_money(table: Table, column: int) -> bool:
    """An "amount" or a "value" on a receipt, in cents, or that often equals the price."""
    if table.roles[column] is None:
        return False
    receipts = any(":" in table.text(0, each) for each in table.columns)
    cents = re.search(r"[.,]\d\d$", table.text(0, column))
    as_priced = (table.cells[:, table.having(Role.MONEY)] == table.cells[:, [column]]).mean(0) > 0.3
    return bool(receipts or cents or as_priced.any())


def _flags_for_item_columns(table: Table, keys: list[int], columns: list[int]) -> str:
    """What it takes to read a row for each order, with a column for each item."""
    empty = table.counts[Kind.EMPTY]
    flags = "--layout columns"
    if gappy := [table.label(column) for column in keys if empty[column]]:
        flags += f" --ignore-columns {quoted(','.join(gappy))}"
    return flags + " --empty-cells all-zero" * bool(empty[columns].any())


def _quantity_column(table: Table, periods: list[int], keys: list[int], options: Options) -> int:
    taken = periods + keys
    named = table.find("--quantity-columns", options.quantity_columns)
    figures = [c for c in figure_columns(table, taken) if table.kinds[c] is not Kind.EMPTY]
    for role in QUANTITY_ROLES[:2]:
        named = named or [column for column in table.having(role) if column not in taken]
    candidates = named or figures
    if not candidates:
        raise ValueError(
            "no column holds quantities: name one with --quantity-columns, or give --layout log "
            "if each row is one unit sold"
        )
    if len(candidates) > 1 or (not named and _may_be_money(table, candidates[0])):
        raise ValueError(
            f"it is not clear that the quantity is in {table.labels(candidates)}: name one column "
            "with --quantity-columns, or give --layout log if each row is one unit sold, or "
            f"{_flags_for_item_columns(table, keys, candidates)} if each column is an item"
        )
    return candidates[0]


def read(table: Table, options: Options) -> Records:
    periods = period_columns(table, options)
    if not periods:
        raise ValueError(
            f"none of the columns {table.labels(table.columns)} holds dates or periods: name one "
            "with --date-column, or give --layout rows if the periods run across"
        )
    keys = key_columns(table, periods, options)
    quantity = _quantity_column(table, periods, keys, options)
    note_unused(table, [*periods, *keys, quantity])
    stamps = row_stamps(table, periods, options)
    check_periods_differ(table, periods, stamps)
    items, of_row = item_names(table, keys, options) if keys else ([table.label(quantity)], None)
    description = (
        f"a long table (period in {table.labels(periods)}"
        + f"; item in {table.labels(keys)}" * bool(keys)
        + f"; quantity in {table.labels([quantity])})"
    )
    return Records(description, items, stamps, quantities(table, [quantity], options), of_row)
