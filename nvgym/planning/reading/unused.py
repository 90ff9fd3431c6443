"""The columns that were not used: which could matter, and what to say of those in the sales."""

import re
from collections.abc import Iterable

import numpy as np

from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.filters import choosing_flags
from nvgym.planning.reading.grid import Kind, kind_of
from nvgym.planning.reading.roles import DESCRIBING_ROLES, ITEM_ROLES, PERIOD_ROLES, Role
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import listed

_MOST_WORDS = 12  # A column with more is no short list.
_WORDS = re.compile(r"(?:\d+\W+)?\D{1,40}")  # As in "Open" or "90 - Closed".
_NEVER_A_STATUS = (*ITEM_ROLES, *DESCRIBING_ROLES, *PERIOD_ROLES)
_REASONS = {
    Role.MONEY: "money, not units",
    Role.TOTAL: "totals",
    Role.STOCK: "stock, not sales",
    Role.INDEX: "row numbers or unnamed",
    Role.CANCELLED: "cancellations",
}


def values_in(table: Table, column: int) -> list[str]:
    """Return a column's distinct texts, but for the empty one and marks such as "n/a"."""
    return [text for text in table.distinct_texts(column) if kind_of(text) > Kind.UNKNOWN]


def is_yes_or_no(table: Table, column: int) -> bool:
    """Whether a column holds only true and false, in any spelling, or crosses."""
    if table.group_count([column]) > _MOST_WORDS:
        return False
    values = values_in(table, column)
    return bool(values) and all(truth(text) is not None or text in "xX" for text in values)


def is_short_list(table: Table, column: int) -> bool:
    """Whether a column holds only a few words, as a status does."""
    if table.kinds[column] is not Kind.TEXT or table.group_count([column]) > _MOST_WORDS:
        return False
    values = values_in(table, column)
    return all(_WORDS.fullmatch(text) and not names_a_period(text) for text in values)


def with_values(table: Table, column: int, most: int = _MOST_WORDS) -> str:
    """Name a column and its first values, for a note."""
    return f"{table.labels([column])} ({listed(values_in(table, column), most)})"


def excluding_flag(table: Table, column: int) -> str:
    """Write the `--exclude` for a column's rarest value, as an example."""
    texts, text_of_row = table.distinct(column)
    rarest_first = np.argsort(np.bincount(text_of_row), kind="stable")
    value = next(texts[index] for index in rarest_first if texts[index])
    return choosing_flags("--exclude", table, column, [value])


def note_unused(table: Table, columns: Iterable[int]) -> None:
    """Say why each of these columns of a sales file was left out."""
    by_reason: dict[str, list[int]] = {}
    telling = []
    for column in columns:
        if _may_sort_rows(table, column):
            telling.append(column)
        else:
            by_reason.setdefault(_reason(table, column), []).append(column)

    for reason, left_out in by_reason.items():
        table.notes.append(f"Left out {table.labels(left_out)} ({reason}).")
    for column in telling:
        table.notes.append(
            f"Left out {with_values(table, column)}. If some of its rows are not sales, give a "
            f"flag such as {excluding_flag(table, column)}."
        )


def _may_sort_rows(table: Table, column: int) -> bool:
    """Whether a column could tell the rows that are demand from others."""
    role = table.roles[column]
    if role in _REASONS or role in _NEVER_A_STATUS or table.group_count([column]) == 1:
        return False
    return is_yes_or_no(table, column) or is_short_list(table, column)


def _reason(table: Table, column: int) -> str:
    role = table.roles[column]
    if table.kinds[column] is Kind.EMPTY:
        return "empty"
    if role in _REASONS:
        return _REASONS[role]
    if table.kinds[column] is Kind.NUMBER:
        return "not demand; see --quantity-columns"
    return "text that is not a key; see --item-columns"
