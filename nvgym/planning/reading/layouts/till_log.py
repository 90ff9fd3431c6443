"""A row for each unit sold, and no quantity."""

import numpy as np

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_names import item_names
from nvgym.planning.reading.keys import key_columns
from nvgym.planning.reading.ledgers import check_rows_are_demand
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.records import Records, figure_columns
from nvgym.planning.reading.roles import DETAIL_ROLES, QUANTITY_ROLES, Role
from nvgym.planning.reading.table import Table

NAME = "log"
RANK = 20

_NOT_UNITS = (Role.TOTAL, Role.MONEY, Role.STOCK, *DETAIL_ROLES)


def fits(table: Table, options: Options) -> bool:
    """Whether the rows have dates and items, and no column could be their quantity."""
    periods = period_columns(table, options)
    if not periods or options.quantity_columns:
        return False
    if any(role in QUANTITY_ROLES for role in table.roles):
        return False
    if figure_columns(table, periods + table.find("--item-columns", options.item_columns)):
        return False
    only_times = table.kinds == [Kind.DATE]
    return only_times or bool(_keys(table, periods, options))


def read(table: Table, options: Options) -> Records:
    """Read a record of one unit from each row."""
    periods = period_columns(table, options)
    if not periods:
        raise ValueError("a till log needs a column of dates: name it with --date-column")
    if options.negate:
        raise ValueError("--negate needs a column of quantities: name it with --quantity-columns")
    keys = _keys(table, periods, options)
    if options.layout is None:
        _check_is_log(table, periods, keys)
    stamps = row_stamps(table, periods, options)
    check_periods_differ(table, periods, stamps)
    same_cells = np.zeros((table.row_count, 1), np.int32)
    check_rows_are_demand(table, [], same_cells, values=np.ones(1), options=options)

    items = ["sales"]
    item_of_row = None
    parts = [f"date in {table.labels(periods)}"]
    if keys:
        items, item_of_row = item_names(table, keys, options)
        parts.append(f"item in {table.labels(keys)}")
    return Records(
        f"a till log with no quantity, so each row is one unit ({'; '.join(parts)})",
        items,
        stamps,
        np.ones((table.row_count, 1), np.float32),
        item_of_row,
        period_columns=periods,
        key_columns=keys,
        quantity_columns=[],
        one_row_per_unit=True,
    )


def _keys(table: Table, periods: list[int], options: Options) -> list[int]:
    keys = key_columns(table, periods, options)
    texts = [column for column in table.holding(Kind.TEXT) if table.roles[column] is None]
    if not keys and len(texts) == 1:
        return texts
    return keys


def _check_is_log(table: Table, periods: list[int], keys: list[int]) -> None:
    """Counting rows is wrong for a summary whose quantity has an unexpected name."""
    suspects = []
    for column in table.having(Role.TOTAL):
        if all(text.isdigit() for text in table.distinct_texts(column)):
            suspects.append(column)

    has_times = ":" in table.text(0, periods[0])
    one_row_each = table.group_count(periods + keys) == table.row_count
    if not suspects and table.row_count > 20 and one_row_each and not has_times:
        numbers = set(table.holding(Kind.NUMBER)) - {*periods, *keys}
        suspects = [column for column in table.having(*_NOT_UNITS) if column in numbers]
    if suspects:
        raise ValueError(
            f"the quantity could be in {table.labels(suspects)}: name one column with "
            "--quantity-columns, or give --layout log if each row is one unit sold"
        )
