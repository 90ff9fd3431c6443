"""One column per item, with the periods down. A bare column of numbers is the smallest case."""

import numpy as np

from nvgym.planning.reading.item_names import item_names
from nvgym.planning.reading.keys import key_columns
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns
from nvgym.planning.reading.roles import SURE_QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import Stamps, in_file_order
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import flag

NAME = "columns"
RANK = 100


def fits(table: Table, options: Options) -> bool:
    """Take any table that no other layout does."""
    return True


def read(table: Table, options: Options) -> Records:
    """Read a record from each row. A key such as the store makes an item of each column."""
    periods = period_columns(table, options)
    keys = []
    if periods:
        keys = key_columns(table, periods, options)
    columns = _item_columns(table, periods + keys, options)
    if len(columns) > 1 and table.row_count > 5 and table.counts_up(columns[0]):
        table.notes.append(
            f"Took {table.labels(columns[:1])} for an item, though it counts up like row numbers "
            "(see --ignore-columns and --date-column)."
        )
    stamps = _stamps(table, periods, keys, options)

    items = [table.label(column) for column in columns]
    place_of_row = None
    if keys:
        check_periods_differ(table, periods, stamps)
        places, place_of_row = item_names(table, keys, options)
        items = [item + JOINT + place for place in places for item in items]
    return Records(
        _description(table, periods, keys, columns),
        items,
        stamps,
        quantities(table, columns, options),
        place_of_row,
        period_columns=periods,
        key_columns=keys,
        quantity_columns=columns,
    )


def _item_columns(table: Table, taken: list[int], options: Options) -> list[int]:
    if options.quantity_columns:
        return table.find("--quantity-columns", options.quantity_columns)
    columns = figure_columns(table, taken) or table.having(Role.TOTAL)[:1]
    if not columns:
        others = [column for column in table.columns if column not in taken]
        example = ""
        if others:
            example = f" ({table.cell(0, others[0])})"
        raise ValueError(
            f"no column holds units sold{example}: name the columns with --quantity-columns, or "
            "the separator with --delimiter"
        )
    if options.layout is not None:
        return columns

    if table.row_count == 1 and len(columns) > 1 and not table.has_header:
        raise ValueError(
            "one row of numbers could be one item or one period: give --layout rows or --layout "
            "columns"
        )
    named = [column for column in columns if table.roles[column] in SURE_QUANTITY_ROLES]
    names = {table.names[column] for column in columns}
    if named and len(names) > 1:
        raise ValueError(
            f"the columns {table.labels(columns)} could be several items, or one quantity with "
            "other figures: give --layout columns, or "
            f"{flag('--quantity-columns', table.argument(named[0]))}"
        )
    return columns


def _stamps(table: Table, periods: list[int], keys: list[int], options: Options) -> Stamps:
    rows = range(table.row_count)
    if not periods:
        return in_file_order([str(row + 1) for row in rows])
    stamps = row_stamps(table, periods, options)
    if keys or stamps.dated or stamps.unit == "day of year":
        return stamps
    if len(np.unique(stamps.ticks)) == table.row_count:
        return stamps
    # They are weekdays, or months without their year.
    table.notes.append("The period labels repeat, so each row is a period, in file order.")
    return in_file_order([table.text(row, periods[-1]) for row in rows])


def _description(table: Table, periods: list[int], keys: list[int], columns: list[int]) -> str:
    description = "one column of sales"
    if len(columns) > 1:
        description = "one column per item"
    if periods:
        description += f" (period in {table.labels(periods)})"
    else:
        description += ", a row for each period"
    if keys:
        description += f", split by {table.labels(keys)}"
    return description
