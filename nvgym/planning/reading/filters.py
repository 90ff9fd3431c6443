"""The rows and columns that the user keeps: `--where`, `--exclude` and `--ignore-columns`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nvgym.checks import shown
from nvgym.planning.reading.grid import Kind, Mask, folded
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import words
from nvgym.planning.reading.row_words import marks_other_rows
from nvgym.planning.reading.table import NoRowsError, Table
from nvgym.planning.reading.wording import counted, flag, listed

_ORDER_NUMBER = re.compile(
    r"name|(?:order|invoice|receipt|ticket|sale|po)(?: ?(?:id|no|number|name))?"
)
_OF_AN_ORDER = re.compile(
    r"(?:.* )?(?:status|state|cancell?ed(?: at| on)?|date|created at|due|eta|expected|delivery)"
)
_MOST_COLUMNS = 100  # Of a list of orders. A wider table has items or periods across.


def spread_over_orders(table: Table) -> None:
    """Copy a status or date that is only written on an order's first line to all its lines."""
    names = [words(name) for name in table.names[:_MOST_COLUMNS]]
    details = [column for column, name in enumerate(names) if _OF_AN_ORDER.fullmatch(name)]
    for column, name in enumerate(names):
        if _ORDER_NUMBER.fullmatch(name) and re.search(r"\d", table.text(0, column)):
            _spread(table, column, details)


def _spread(table: Table, order_column: int, details: list[int]) -> None:
    orders = table.cells[:, order_column]
    is_first = np.append(True, np.diff(orders) != 0) & (orders != 0)
    if not is_first[0] or is_first.all():
        return
    first_line = np.maximum.accumulate(np.where(is_first, np.arange(table.row_count), 0))
    for column in details:
        cells = table.cells[:, column]
        if cells[~is_first].any():
            continue
        cells[:] = cells[first_line]
        if cells[~is_first].any():
            table.notes.append(
                f"Took {table.labels([column])} on an order's first line for all its lines."
            )


def filtered(table: Table, options: Options) -> Table:
    """Return the rows that `--where` and `--exclude` leave."""
    keep = np.ones(table.row_count, bool)
    filtered_by = set()
    row_kind_columns = set()
    for flag_name, given in (("--where", options.where), ("--exclude", options.exclude)):
        if options._one_of_several:
            given = _for_this_file(table, flag_name, given)
        for column, value_lists in _conditions(table, flag_name, given).items():
            dropped = _rows_with(table, column, value_lists, flag_name)
            if flag_name == "--where":
                dropped = ~dropped
            count = counted(np.count_nonzero(dropped & keep), "row")
            table.notes.append(f"Left out {count} by {table.labels([column])} ({flag_name}).")
            keep &= ~dropped

            number = int(table.column_numbers[column])
            filtered_by.add(number)
            if _tells_row_kind(table, column, flag_name):
                row_kind_columns.add(number)

    if not keep.any():
        raise NoRowsError("--where and --exclude leave no rows")
    if not keep.all():
        table = replace(table.part(rows=keep), row_kind_columns=frozenset(row_kind_columns))
    table.filtered_by = frozenset(filtered_by)
    return table


def _for_this_file(table: Table, flag_name: str, given: Sequence[str]) -> list[str]:
    """The values of a flag that name a column of this table, and not only of another."""
    kept = []
    for value in given:
        name = value.partition("=")[0]
        if table.named(name) or all(table.named(part) for part in name.split(",")):
            kept.append(value)
        else:
            table.notes.append(f"It has no column {shown(name)} for {flag_name}.")
    return kept


def _conditions(table: Table, flag_name: str, given: Sequence[str]) -> dict[int, list[str]]:
    """The text after each `COLUMN=`, by column."""
    value_lists: dict[int, list[str]] = {}
    for condition in given:
        name, equals, values = condition.partition("=")
        if not equals:
            raise ValueError(f'{flag_name} must be written "COLUMN=A,B", got {shown(condition)}')
        column = table.find(flag_name, [name])[0]
        value_lists.setdefault(column, []).append(values)
    return value_lists


def _rows_with(table: Table, column: int, value_lists: list[str], flag_name: str) -> Mask:
    """Which rows hold one of the values, each list of which is written `A,B`."""
    texts, indices = table.distinct(column)
    held = [_comparable(text) for text in texts]
    wanted = {}
    for values in value_lists:
        if _comparable(values) in held:  # One value may itself hold a comma.
            wanted[_comparable(values)] = values
        else:
            wanted |= {_comparable(value): value for value in values.split(",")}
    matches = np.array([text in wanted for text in held])[indices]

    lacking = [wanted[value] for value in wanted if value not in held]
    if lacking:
        lack = f"no row has {listed(lacking)} in {table.labels([column])}"
        if flag_name == "--where" and not matches.any():
            raise ValueError(f"{flag_name}: {lack}, which holds {listed(texts, 12)}")
        table.notes.append(f"For {flag_name}, {lack}.")
    return matches


def _comparable(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", folded(text))


def _tells_row_kind(table: Table, column: int, flag_name: str) -> bool:
    """Whether a column of an unknown name tells sales from receipts, and so names no item."""
    if table.roles[column] is not None:
        return False
    is_code = flag_name == "--where" and table.kinds[column] is Kind.NUMBER
    return is_code or bool(marks_other_rows(table.distinct_texts(column)).any())


def without_ignored(table: Table, options: Options) -> Table:
    """Return the table without `--ignore-columns`, or columns with neither a name nor a cell."""
    keep = np.array([bool(name) for name in table.names])
    for column in np.flatnonzero(~keep):
        keep[column] = table.cells[:, column].any()
    names = options.ignore_columns
    if options._one_of_several:
        names = _for_this_file(table, "--ignore-columns", names)
    ignored = table.find("--ignore-columns", names)
    if ignored:
        table.notes.append(f"Left out as asked: {table.labels(ignored)}.")
        table.ignored = tuple(table.label(column) for column in ignored)
        keep[ignored] = False
    if keep.all():
        return table
    return table.part(columns=keep)


def choosing_flags(flag_name: str, table: Table, column: int, values: Sequence[str]) -> str:
    """Write the `--where` or `--exclude` that names just these values of a column."""
    name = table.argument(column)
    plain_values = [value for value in values if "," not in value]
    value_lists = [value for value in values if "," in value]  # Each needs a flag of its own.
    if plain_values:
        value_lists.insert(0, ",".join(plain_values))
    return " ".join(flag(flag_name, f"{name}={value_list}") for value_list in value_lists)
