"""One row per item, with the periods across, as in the M5 competition."""

import re
from itertools import compress

import numpy as np

from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import quantities
from nvgym.planning.reading.records import Records, figure_columns
from nvgym.planning.reading.roles import DESCRIBING_ROLES, DETAIL_ROLES, ITEM_ROLES, Role
from nvgym.planning.reading.stamps import NUMBERED, in_file_order, names_a_period, read_stamps
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.totals import summaries

NAME = "rows"
RANK = 10

_SHORTER_THAN_A_YEAR = (Role.DATE, Role.DAY, Role.WEEK, Role.MONTH, Role.PERIOD)
_LIKE_A_DATE = re.compile(r"\d+(?:[-/.]\d+)+")


def fits(table: Table, options: Options) -> bool:
    """Whether the columns are named as periods, and the rows as items."""
    if options.date_column is not None:
        return False
    dated = table.holding(Kind.DATE)
    if not table.has_header:
        return not dated and len(table.names) > 2 and _labelled_by_items(table)
    periods = _named_as_periods(table)
    if not periods or table.having(*_SHORTER_THAN_A_YEAR) or 0 in dated:
        return False
    if options.item_columns or table.having(*ITEM_ROLES):
        return True
    if 2 * len(periods) <= len(figure_columns(table, [])):
        return False

    first_name = table.names[periods[0]]
    if names_a_period(first_name):
        return len(periods) > 1 or table.kinds[0] is Kind.TEXT
    # The columns are only numbered, as items may be too.
    if dated or table.having(Role.YEAR) or not _labelled_by_items(table):
        return False
    if table.having(*DESCRIBING_ROLES, Role.PLACE) or first_name in ("0", "1"):
        return True
    raise ValueError(
        f"the items could be the columns ({table.labels(periods[:2])}) or the rows "
        f"({table.text(0, 0)!r}): give --layout columns or --layout rows"
    )


def read(table: Table, options: Options) -> Records:
    """Read a record from each column of a period."""
    periods = _period_columns(table, options)
    keys = _key_columns(table, periods, options)
    items = [_item_name(table, row, keys) for row in range(table.row_count)]

    labels = [table.label(column) for column in periods]
    stamps = read_stamps(
        labels, None, options, lambda index: f"the header {labels[index]!r}", table.notes
    )
    if not stamps.dated and len(np.unique(stamps.ticks)) < len(labels):
        stamps = in_file_order(labels)

    description = "one row per item"
    if keys:
        description += f" (named by {table.labels(keys)})"
    return Records(
        f"{description}, with the periods across",
        items,
        stamps,
        quantities(table, periods, options).T,
        keys=None,
        period_columns=[],
        key_columns=keys,
        quantity_columns=periods,
        periods_across=True,
    )


def _named_as_periods(table: Table) -> list[int]:
    """The columns that are named as periods or, failing that, numbered."""
    named = []
    numbered = []
    for column, name in enumerate(table.names):
        if table.roles[column] is not None:
            continue
        if names_a_period(name):
            named.append(column)
        if NUMBERED.fullmatch(name) and table.kinds[column] <= Kind.NUMBER:
            numbered.append(column)
    if 2 * len(named) >= len(numbered):
        return named
    return numbered


def _labelled_by_items(table: Table) -> bool:
    if table.kinds[0] is not Kind.TEXT or table.roles[0] in DETAIL_ROLES:
        return False
    return not all(names_a_period(label) for label in table.distinct_texts(0))


def _period_columns(table: Table, options: Options) -> list[int]:
    if options.quantity_columns:
        return table.find("--quantity-columns", options.quantity_columns)
    keys = table.find("--item-columns", options.item_columns)
    named = [column for column in _named_as_periods(table) if column not in keys]
    figures = figure_columns(table, keys)

    # A misspelt date among the others must not pass for a column of something else.
    found = set(named)
    for column in figures:
        stands_among_them = bool(named) and named[0] < column < named[-1]
        if stands_among_them or _LIKE_A_DATE.fullmatch(table.names[column]):
            found.add(column)
    periods = sorted(found) or figures
    is_summary = summaries([table.names[column] for column in periods])
    periods = list(compress(periods, ~is_summary))
    if not periods:
        raise ValueError("no column holds the sales of a period: name them with --quantity-columns")
    return periods


def _key_columns(table: Table, periods: list[int], options: Options) -> list[int]:
    if options.item_columns:
        return table.find("--item-columns", options.item_columns)
    others = sorted(set(table.columns) - set(periods))
    texts = [column for column in others if table.kinds[column] is Kind.TEXT]
    texts = [column for column in texts if table.roles[column] not in DETAIL_ROLES]
    candidates = _likeliest_keys(table, others, texts)
    for column in sorted(candidates):
        if table.group_count([column]) == table.row_count:
            return [column]

    keys = candidates[:1]
    for column in table.having(Role.PLACE, Role.YEAR) + texts:
        if not table.splits(keys, column):
            continue
        if table.roles[column] is Role.YEAR:
            raise ValueError(
                f"each item has a row for each {table.label(column)!r}: put its years side by "
                "side in one row, or name the year in --item-columns to keep them apart"
            )
        keys.append(column)
    return keys


def _likeliest_keys(table: Table, others: list[int], texts: list[int]) -> list[int]:
    indices = table.having(Role.INDEX)
    named = table.having(*ITEM_ROLES) + [column for column in indices if column in texts]
    numbered = [column for column in indices if not table.counts_up(column)]
    unnamed_first = [column for column in others[:1] if table.roles[column] is None]
    return named or texts or numbered or table.having(Role.PLACE) or unnamed_first


def _item_name(table: Table, row: int, keys: list[int]) -> str:
    if not keys:
        return f"row {table.row_numbers[row]}"
    parts = [table.text(row, column) for column in keys]
    if not any(parts):
        raise ValueError(f"{table.cell(row, keys[0])} names no item: fill or delete the row")
    return JOINT.join(parts)
