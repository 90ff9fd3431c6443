"""A row for each unit sold, and no quantity."""

import numpy as np

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.keys import group_count, item_names, key_columns
from nvgym.planning.reading.ledgers import check_rows_are_demand
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.records import Records, figure_columns, note_unused
from nvgym.planning.reading.roles import QUANTITY_ROLES, Role
from nvgym.planning.reading.table import Table

NAME = "log"
RANK = 20

_NOT_UNITS = (Role.TOTAL, Role.MONEY, Role.STOCK, Role.OTHER)


def _keys(table: Table, periods: list[int], options: Options) -> list[int]:
    texts = [c for c in table.columns if table.kinds[c] is Kind.TEXT and table.roles[c] is None]
    return key_columns(table, periods, options) or texts[: len(texts) == 1]


def fits(table: Table, options: Options) -> bool:
    periods = period_columns(table, options)
    if not periods or options.quantity_columns or any(r in QUANTITY_ROLES for r in table.roles):
        return False
    taken = periods + table.find("--item-columns", options.item_columns)
    if figure_columns(table, taken):
        return False
    only_times = len(table.names) == 1 and table.kinds[0] is Kind.DATE
    return only_times or bool(_keys(table, periods, options))


def _check_is_log(table: Table, taken: list[int]) -> None:
    """Counting rows is wrong for a summary whose quantity has an unexpected name."""
    totals = [c for c in table.having(Role.TOTAL) if all(map(str.isdigit, table.distinct(c)[0]))]
    figures = [c for c in table.having(*_NOT_UNITS) if c not in taken]
    figures = [column for column in figures if table.kinds[column] is Kind.NUMBER]
    rows = len(table.cells)
    one_row_each = (
        rows > 20 and ":" not in table.text(0, taken[0]) and group_count(table, taken) == rows
    )
    if totals or (figures and one_row_each):
        raise ValueError(
            f"the quantity could be in {table.labels(totals or figures)}: name one column with "
            "--quantity-columns, or give --layout log if each row is one unit sold"
        )


def read(table: Table, options: Options) -> Records:
    periods = period_columns(table, options)
    if not periods:
        raise ValueError("a till log needs a column of dates: name it with --date-column")
    if options.negate:
        raise ValueError("--negate needs a column of quantities: name it with --quantity-columns")
    keys = _keys(table, periods, options)
    if options.layout is None:
        _check_is_log(table, periods + keys)
    note_unused(table, periods + keys)
    stamps = row_stamps(table, periods, options)
    check_periods_differ(table, periods, stamps)
    ones = np.zeros((len(table.cells), 1), np.int32)
    check_rows_are_demand(table, [], ones, np.ones(1), options)
    items, of_row = item_names(table, keys, options) if keys else (["sales"], None)
    description = (
        f"a till log with no quantity, so each row is one unit (date in {table.labels(periods)}"
        + f"; item in {table.labels(keys)}" * bool(keys)
        + ")"
    )
    units = np.ones((len(table.cells), 1), np.float32)
    return Records(description, items, stamps, units, of_row, one_row_per_unit=True)
