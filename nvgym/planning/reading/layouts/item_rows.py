"""One row per item, with the periods across, as in the M5 competition."""

import re

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.keys import group_count
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns, note_unused
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, QUANTITY_ROLES, Role
from nvgym.planning.reading.stamps import NUMBERED, in_file_order, names_a_period, read_stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.totals import summaries

NAME = "rows"
RANK = 10


def _period_columns(table: Table) -> list[int]:
    """Columns that are named as periods or, failing that, numbered."""
    free = [column for column in table.columns if table.roles[column] is None]
    named = [column for column in free if names_a_period(table.names[column])]
    numbered = [
        c for c in free if NUMBERED.fullmatch(table.names[c]) and table.kinds[c] < Kind.DATE
    ]
    return named if 2 * len(named) >= len(numbered) else numbered


def fits(table: Table, options: Options) -> bool:
    if options.date_column is not None or (
        table.having(*QUANTITY_ROLES[:1]) and table.having(Role.DATE)
    ):
        return False
    periods = _period_columns(table)
    dated = [c for c in table.columns if table.kinds[c] is Kind.DATE]
    if not table.has_header:
        return not dated and len(table.names) > 2 and _labelled_by_items(table)
    if not periods or table.having(*PERIOD_ROLES[:-1]) or dated[:1] == [0]:
        return False
    if options.item_columns or table.having(*ITEM_ROLES):
        return True
    if 2 * len(periods) <= len(figure_columns(table, [])):
        return False
    if names_a_period(table.names[periods[0]]):
        return len(periods) > 1 or table.kinds[0] is Kind.TEXT
    if dated or table.having(Role.YEAR) or not _labelled_by_items(table):
        return False
    if table.having(Role.DESCRIPTION, Role.PLACE) or table.names[periods[0]] in ("0", "1"):
        return True
    raise ValueError(
        f"the items could be the columns ({table.labels(periods[:2])}) or the rows "
        f"({table.text(0, 0)!r}): give --layout columns or --layout rows"
    )


def _labelled_by_items(table: Table) -> bool:
    labels = table.distinct(0)[0]
    named = table.kinds[0] is Kind.TEXT and table.roles[0] is not Role.OTHER
    return named and not all(map(names_a_period, labels))


def _key_columns(table: Table, periods: list[int], options: Options) -> list[int]:
    if options.item_columns:
        return table.find("--item-columns", options.item_columns)
    others = sorted(set(table.columns) - set(periods))
    texts = [column for column in others if table.kinds[column] is Kind.TEXT]
    ids = [c for c in table.having(Role.INDEX) if c in texts or not table.counts_up(c)]
    texts = [column for column in texts if table.roles[column] is not Role.OTHER]
    candidates = table.having(*ITEM_ROLES) + [column for column in ids if column in texts]
    candidates = candidates or texts or ids or table.having(Role.PLACE)
    candidates = candidates or [c for c in others[:1] if table.roles[c] is None]
    for column in sorted(candidates):
        if group_count(table, [column]) == len(table.cells):
            return [column]
    keys = candidates[:1]
    for column in table.having(Role.PLACE, Role.YEAR) + texts:
        if group_count(table, [*keys, column]) > group_count(table, keys):
            if table.roles[column] is Role.YEAR:
                raise ValueError(
                    f"each item has a row for each {table.label(column)!r}: put its years side by "
                    "side in one row, or name the year in --item-columns to keep them apart"
                )
            keys.append(column)
    return keys


def read(table: Table, options: Options) -> Records:
    named = table.find("--item-columns", options.item_columns)
    periods = table.find("--quantity-columns", options.quantity_columns)
    if not periods:
        periods = [column for column in _period_columns(table) if column not in named]
        figures = figure_columns(table, named)
        # A misspelt date among the others must not pass for a column of something else.
        inside = [
            column
            for column in figures
            if (periods and periods[0] < column < periods[-1])
            or re.fullmatch(r"\d+(?:[-/.]\d+)+", table.names[column])
        ]
        periods = sorted({*periods, *inside}) or figures
        longer = summaries([table.names[column] for column in periods])
        periods = [column for column, drop in zip(periods, longer, strict=True) if not drop]
    if not periods:
        raise ValueError("no column holds the sales of a period: name them with --quantity-columns")
    keys = _key_columns(table, periods, options)
    note_unused(table, periods + keys)

    items = []
    for row, number in enumerate(table.row_numbers):
        parts = [table.text(row, column) for column in keys]
        if keys and not any(parts):
            raise ValueError(f"{table.cell(row, keys[0])} names no item: fill or delete the row")
        items.append(JOINT.join(parts) or f"row {number}")
    labels = [table.label(column) for column in periods]
    stamps = read_stamps(
        labels, None, options, lambda index: f"the header {labels[index]!r}", table.notes
    )
    if not stamps.dated and len(set(stamps.ticks.tolist())) < len(labels):
        stamps = in_file_order(labels)
    named_by = f" (named by {table.labels(keys)})" * bool(keys)
    units = quantities(table, periods, options).T
    description = f"one row per item{named_by}, with the periods across"
    return Records(description, items, stamps, units, periods_across=True)
