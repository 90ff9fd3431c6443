"""Stops a file whose rows are not all demand: a stock ledger, or orders that were cancelled."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.checks import shown
from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.filters import choosing_flags
from nvgym.planning.reading.grid import Codes, Kind, Mask, folded
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import DESCRIBING_ROLES, ITEM_ROLES, PERIOD_ROLES, Role, words
from nvgym.planning.reading.row_words import CANCELLED, ISSUE, marks_other_rows, matching
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, flag

_MOST_VALUES = 30  # A column with more does not say what kind of row this is.
_REMARKS = ("note", "comment", "remark", "memo", "event name", "holiday", "weather")
_NEVER_A_KIND = (*ITEM_ROLES, *PERIOD_ROLES, Role.PLACE, Role.MONEY, Role.IN_STOCK)


class _KindColumn(NamedTuple):
    """A column of few values, which may say what kind of row each is."""

    column: int
    values: list[str]
    value_of_row: NDArray[np.intp]


def check_rows_are_demand(
    table: Table, figures: Sequence[int], cells: Codes, values: Reals, options: Options
) -> None:
    """Refuse a table with rows that are not demand, and name the flags that leave those out.

    `values[cells]` are the quantities in the columns `figures`, negated if that was asked.
    """
    kinds = _kind_columns(table, figures, options)
    unchosen = [kind for kind in kinds if not _user_chose(table, kind.column, options)]
    marks = [_not_demand(table, kind) for kind in unchosen]
    if not (values < 0).any() and not any(is_marked.any() for is_marked in marks):
        return

    units = np.nan_to_num(values)[cells]
    row_units = units.sum(axis=1)
    if not options.negate:
        _check_mostly_positive(table, kinds, units, options)
    for kind, is_marked in zip(unchosen, marks, strict=True):
        if (row_units[is_marked[kind.value_of_row]] > 0).any():
            raise _refusal("not every row is demand", table, kind, ~is_marked, row_units, options)


def _kind_columns(table: Table, figures: Sequence[int], options: Options) -> list[_KindColumn]:
    used = {*figures, *table.find("--item-columns", options.item_columns)}
    found = []
    for column in table.columns:
        role = table.roles[column]
        if column in used or role in _NEVER_A_KIND:
            continue
        has_few_values = len(set(table.cells[:1000, column].tolist())) <= _MOST_VALUES
        if has_few_values or role is Role.CANCELLED:
            values, value_of_row = table.distinct(column)
            if len(values) > 1:
                found.append(_KindColumn(column, values, value_of_row))
    return found


def _user_chose(table: Table, column: int, options: Options) -> bool:
    """Whether `--where` names the column's values, or `--exclude` those of one that is in code."""
    conditions = list(options.where)
    if table.roles[column] is Role.MOVEMENT:
        conditions += options.exclude
    names = {folded(condition.partition("=")[0]) for condition in conditions}
    return folded(table.label(column)) in names or str(table.column_numbers[column]) in names


def _not_demand(table: Table, kind: _KindColumn) -> Mask:
    """Which of a column's values mark rows that are not demand, or may not be."""
    role = table.roles[kind.column]
    if role is Role.CANCELLED:  # It holds a yes, or the date of the cancellation.
        return np.array([truth(value) in (1, None) for value in kind.values])

    # A remark such as "restocked" stands beside a real sale.
    is_remark = role in DESCRIBING_ROLES or words(table.names[kind.column]).startswith(_REMARKS)
    mostly_empty = 2 * table.counts[Kind.EMPTY, kind.column] > table.row_count
    if is_remark or mostly_empty:
        is_short = np.array([len(words(value).split()) <= 2 for value in kind.values])
        return matching(CANCELLED, kind.values) & is_short

    marks = marks_other_rows(kind.values)
    if role is Role.MOVEMENT:
        marks |= ~matching(ISSUE, kind.values)
    return marks


def _check_mostly_positive(
    table: Table, kinds: list[_KindColumn], units: Reals, options: Options
) -> None:
    """Where most quantities are negative, they are a ledger's issues."""
    negative = int((units < 0).sum())
    nonzero = int(np.count_nonzero(units))
    if negative <= 2 or 2 * negative <= nonzero:
        return
    reason = f"{negative:,} of {nonzero:,} quantities are negative, so this looks like a ledger"
    row_units = units.sum(axis=1)

    best = max(kinds, key=lambda kind: _separation(table, kind, row_units), default=None)
    if best is not None and _separation(table, best, row_units) >= 0.7:
        is_demand = (np.bincount(best.value_of_row, row_units) < 0) & ~marks_other_rows(best.values)
        raise _refusal(reason, table, best, is_demand, row_units, options)
    flags = "--negate"
    if negative < nonzero:
        flags += " --returns ignore"
    raise ValueError(f"{reason}: if the negative figures are the demand, give {flags}")


def _separation(table: Table, kind: _KindColumn, row_units: Reals) -> float:
    """The share of the positive rows that a column sets apart, and 1 more if it says it does."""
    never_negative = np.bincount(kind.value_of_row, row_units < 0) == 0
    is_positive = row_units > 0
    share = (never_negative[kind.value_of_row] & is_positive).sum() / max(is_positive.sum(), 1)
    # A column with a value for nearly each row sets rows apart by chance.
    score = float(share * (1 - len(kind.values) / len(row_units) / 2))
    if table.roles[kind.column] is Role.MOVEMENT or marks_other_rows(kind.values).any():
        return score + 1
    return score


def _refusal(
    reason: str,
    table: Table,
    kind: _KindColumn,
    is_demand: Mask,
    row_units: Reals,
    options: Options,
) -> ValueError:
    """Show each value of the column with its total, and the flags that keep those of demand."""
    counts = np.bincount(kind.value_of_row)
    totals = np.bincount(kind.value_of_row, row_units)
    if options.negate:
        totals = -totals  # As the file has them.
    commonest = np.argsort(-counts, kind="stable")[:12]
    held = ", ".join(
        f"{shown(kind.values[value])} ({counted(counts[value], 'row')}, "
        f"total {totals[value]:,.10g})"
        for value in commonest
    )

    is_cancelled = matching(CANCELLED, kind.values)
    if not is_demand.any():
        flags = choosing_flags("--where", table, kind.column, ["VALUE"])
        flags += ", with the values that are"
    elif is_cancelled.any() and (is_cancelled | is_demand).all():
        others = list(compress(kind.values, ~is_demand))
        flags = choosing_flags("--exclude", table, kind.column, others)
    else:
        demand = list(compress(kind.values, is_demand))
        flags = choosing_flags("--where", table, kind.column, demand)
    if totals[is_demand].sum() < 0:
        flags += " --negate"
    ignoring = flag("--ignore-columns", table.argument(kind.column))
    return ValueError(
        f"{reason}. Column {shown(table.label(kind.column))} holds {held}. To keep the rows that "
        f"are demand, give {flags}. If the column means something else, give {ignoring}"
    )
