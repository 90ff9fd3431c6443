"""A row for each date and item, with the quantity in one column."""

import re

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_names import item_names
from nvgym.planning.reading.keys import key_columns
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns
from nvgym.planning.reading.roles import ITEM_ROLES, SURE_QUANTITY_ROLES, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import flag

NAME = "long"
RANK = 30


def fits(table: Table, options: Options) -> bool:
    """Whether some column names the item of each row."""
    if len(table.find("--quantity-columns", options.quantity_columns)) > 1:
        return False
    periods = period_columns(table, options)
    if not periods:
        return bool(options.item_columns or table.having(*ITEM_ROLES))
    keys = key_columns(table, periods, options)
    if not keys:
        return False
    if all(table.roles[column] is Role.PLACE for column in keys):
        # Items may still be across, in a block of rows for each store.
        return bool(options.quantity_columns or table.having(*SURE_QUANTITY_ROLES))
    return True


def read(table: Table, options: Options) -> Records:
    """Read a record from each row."""
    periods = period_columns(table, options)
    if not periods:
        raise ValueError(
            f"none of the columns {table.labels(table.columns)} holds dates or periods: name one "
            "with --date-column, or give --layout rows if the periods run across"
        )
    keys = key_columns(table, periods, options)
    quantity = _quantity_column(table, periods, keys, options)
    stamps = row_stamps(table, periods, options)
    check_periods_differ(table, periods, stamps)

    items = [table.label(quantity)]
    item_of_row = None
    parts = [f"period in {table.labels(periods)}"]
    if keys:
        items, item_of_row = item_names(table, keys, options)
        parts.append(f"item in {table.labels(keys)}")
    parts.append(f"quantity in {table.labels([quantity])}")
    return Records(
        f"a long table ({'; '.join(parts)})",
        items,
        stamps,
        quantities(table, [quantity], options),
        item_of_row,
        period_columns=periods,
        key_columns=keys,
        quantity_columns=[quantity],
    )


def _quantity_column(table: Table, periods: list[int], keys: list[int], options: Options) -> int:
    taken = periods + keys
    figures = figure_columns(table, taken)
    figures = [column for column in figures if table.kinds[column] is not Kind.EMPTY]
    named = table.find("--quantity-columns", options.quantity_columns)
    for role in SURE_QUANTITY_ROLES:
        if not named:
            named = [column for column in table.having(role) if column not in taken]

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


def _may_be_money(table: Table, column: int) -> bool:
    """Whether an "amount" or a "value" is on a receipt, has cents, or often equals the price."""
    if table.roles[column] is None:
        return False
    has_times = any(":" in table.text(0, other) for other in table.columns)
    has_cents = re.search(r"[.,]\d\d$", table.text(0, column)) is not None
    equals_price = table.cells[:, table.having(Role.MONEY)] == table.cells[:, [column]]
    return has_times or has_cents or bool((equals_price.mean(axis=0) > 0.3).any())


def _flags_for_item_columns(table: Table, keys: list[int], columns: list[int]) -> str:
    """What it takes to read a row for each order, with a column for each item."""
    empty_cells = table.counts[Kind.EMPTY]
    flags = ["--layout columns"]
    keys_with_gaps = [table.argument(column) for column in keys if empty_cells[column]]
    if keys_with_gaps:
        flags.append(flag("--ignore-columns", ",".join(keys_with_gaps)))
    if empty_cells[columns].any():
        flags.append("--empty-cells all-zero")
    return " ".join(flags)
