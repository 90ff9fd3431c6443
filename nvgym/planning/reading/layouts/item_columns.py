"""One column per item, with the periods down. A bare column of numbers is the smallest case."""

import numpy as np

from nvgym.planning.reading.keys import item_names, key_columns
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.period_column import check_periods_differ, period_columns, row_stamps
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns, note_unused
from nvgym.planning.reading.roles import QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import in_file_order
from nvgym.planning.reading.table import Table

NAME = "columns"
RANK = 100


def fits(table: Table, options: Options) -> bool:
    return True


def _item_columns(table: Table, taken: list[int], options: Options) -> list[int]:
    if options.quantity_columns:
        return table.find("--quantity-columns", options.quantity_columns)
    columns = figure_columns(table, taken) or table.having(Role.TOTAL)[:1]
    if not columns:
        others = [column for column in table.columns if column not in taken]
        example = f" ({table.cell(0, others[0])})" if others else ""
        raise ValueError(
            f"no column holds units sold{example}: name the columns with --quantity-columns, or "
            "the separator with --delimiter"
        )
    if len(table.cells) == 1 < len(columns) and not (table.has_header or options.layout):
        raise ValueError(
            "one row of numbers could be one item or one period: give --layout rows or --layout "
            "columns"
        )
    named = [column for column in columns if table.roles[column] in QUANTITY_ROLES[:2]]
    several_names = len({table.names[column] for column in columns}) > 1
    if named and several_names and options.layout is None:
        raise ValueError(
            f"the columns {table.labels(columns)} could be several items, or one quantity with "
            f"other figures: give --layout columns, or --quantity-columns {table.label(named[0])!r}"
        )
    return columns


def read(table: Table, options: Options) -> Records:
    periods = period_columns(table, options)
    keys = key_columns(table, periods, options) if periods else []
    columns = _item_columns(table, periods + keys, options)
    note_unused(table, periods + keys + columns)
    items = [table.label(column) for column in columns]
    if len(columns) > 1 and len(table.cells) > 5 and table.counts_up(columns[0]):
        table.notes.append(
            f"Took {table.labels(columns[:1])} for an item, though it counts up like row numbers "
            "(see --ignore-columns and --date-column)."
        )

    stamps = in_file_order([str(row + 1) for row in range(len(table.cells))])
    description = "one column per item" if len(columns) > 1 else "one column of sales"
    if periods:
        stamps = row_stamps(table, periods, options)
        description += f" (period in {table.labels(periods)})"
        repeats = len(np.unique(stamps.ticks)) < len(stamps.ticks)
        if repeats and not (keys or stamps.dated or stamps.unit == "day of year"):
            # Weekdays, or months without their year.
            stamps = in_file_order(
                [table.text(row, periods[-1]) for row in range(len(table.cells))]
            )
            table.notes.append("The period labels repeat, so each row is a period, in file order.")
    else:
        description += ", a row for each period"
    of_row = None
    if keys:
        check_periods_differ(table, periods, stamps)
        places, of_row = item_names(table, keys, options)
        items = [item + JOINT + place for place in places for item in items]
        description += f", split by {table.labels(keys)}"
    return Records(description, items, stamps, quantities(table, columns, options), of_row)
