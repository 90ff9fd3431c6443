"""Stops a file whose rows are not all demand: a stock ledger, or orders that were cancelled."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from nvgym.checks import shown
from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.grid import Codes, Kind, folded
from nvgym.planning.reading.lookups import values_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, Role, words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, quoted

Mask = NDArray[np.bool_]

_MOST_VALUES = 30  # A column with more does not say what kind of row this is.
_CANCELLED = re.compile(
    r"(?<!not )\b(?:cancel(?:l?ed|lation|ad[oa])?|void(?:ed)?|storn\w+|ann?ul\w+|geannuleerd)\b"
    r"|^(?:returns?|returned|refund(?:ed)?|failed|rejected|declined|deleted|quote|estimate)$"
)
_RECEIPT = re.compile(
    r"(?<!sales )(?<!sale )\b(?:receipts?|receiv(?:e|ed|ing)|restock\w*|replenish\w*|inbound"
    r"|inwards?|grn|(?:stock|goods) in|purchase order|opening (?:balance|stock)|(?:waren)?eingang"
    r"|zugang|entrada|entree|reception|carico|ontvangst)\b"
)
# These have other meanings, such as a way to pay, so they count only beside an issue.
_OTHER_MOVEMENT = re.compile(
    r"^(?:in|gr|po|rec|rcv|rcpt|buy|bill|delivery|production|compra|achat|einkauf)$"
    r"|\b(?:purchased?|transfer|adj|adjust\w*|write ?off|scrap\w*|waste|damaged?|count|stocktake)\b"
)
_ISSUE = re.compile(
    r"\b(?:issued?|issues|iss|gi|sales?|sold|sell|invoice|out|outbound|outwards?|ship\w*|pick\w*"
    r"|d[ei]spatch\w*|consum\w+|usage|used|withdraw\w*|(?:waren)?ausgang|abgang|verkauf|salida"
    r"|saida|sortie|scarico|vent[ae]|venda)\b(?<!pickup)(?<!take out)"
)
_REMARKS = ("note", "comment", "remark", "memo", "event name", "holiday", "weather")
_NEVER_A_KIND = (*ITEM_ROLES, *PERIOD_ROLES, Role.PLACE, Role.MONEY, Role.IN_STOCK)


def check_rows_are_demand(
    table: Table,
    figures: Sequence[int],
    cells: Codes,
    values: NDArray[np.float64],
    options: Options,
) -> None:
    """`values[cells]` are the quantities in the columns `figures`, negated if that was asked."""
    used = {*figures, *table.find("--item-columns", options.item_columns)}
    columns = [c for c in table.columns if c not in used and table.roles[c] not in _NEVER_A_KIND]
    kinds = {
        column: found
        for column in columns
        if table.roles[column] is Role.CANCELLED
        or len(set(table.cells[:1000, column].tolist())) <= _MOST_VALUES
        if len((found := table.distinct(column))[0]) > 1
    }
    others = {
        c: _not_demand(table, c, kinds[c][0]) for c in kinds if not _chosen(table, c, options)
    }
    if not ((values < 0).any() or any(mask.any() for mask in others.values())):
        return
    units = values_of(cells, np.nan_to_num(values))
    negative, filled = int((units < 0).sum()), np.count_nonzero(units)
    rows = units.sum(1)
    if negative > 2 and 2 * negative > filled and not options.negate:
        reason = f"{negative:,} of {filled:,} quantities are negative, so this looks like a ledger"
        # The column that best tells the negative rows from the rest.
        column = max(kinds, key=lambda c: _separation(table, c, kinds[c][1], rows), default=None)
        if column is None or _separation(table, column, kinds[column][1], rows) < 0.7:
            flags = "--negate" + " --returns ignore" * bool(negative < filled)
            raise ValueError(f"{reason}: if the negative figures are the demand, give {flags}")
        texts, indices = kinds[column]
        demand = (np.bincount(indices, rows) < 0) & ~marks_other_rows(texts)
        raise _refusal(table, column, rows, reason, demand, options)
    for column, mask in others.items():
        if (rows[mask[kinds[column][1]]] > 0).any():
            reason = "not every row is demand"
            raise _refusal(table, column, rows, reason, ~mask, options)


def _chosen(table: Table, column: int, options: Options) -> bool:
    """Whether `--where` names the column's values, or `--exclude` those of one that is in code."""
    given = [*options.where, *(options.exclude if table.roles[column] is Role.MOVEMENT else ())]
    names = {folded(condition.partition("=")[0]) for condition in given}
    return bool(names & {folded(table.label(column)), str(table.column_numbers[column])})


def _matching(pattern: re.Pattern[str], texts: list[str]) -> Mask:
    return np.array([len(text) <= 40 and bool(pattern.search(words(text))) for text in texts])


def marks_other_rows(texts: list[str]) -> Mask:
    """Which of a column's values are words for a row that is not demand."""
    other = _matching(_OTHER_MOVEMENT, texts)
    beside_an_issue = (_matching(_ISSUE, texts) & ~other).any()
    return _matching(_CANCELLED, texts) | _matching(_RECEIPT, texts) | (other & beside_an_issue)


def _not_demand(table: Table, column: int, texts: list[str]) -> Mask:
    """Which of a column's values mark rows that are not demand, or may not be."""
    role = table.roles[column]
    if role is Role.CANCELLED:
        return np.array([truth(text) in (1, None) for text in texts])
    # A remark such as "restocked" stands beside a real sale.
    is_remark = role is Role.DESCRIPTION or words(table.names[column]).startswith(_REMARKS)
    if is_remark or 2 * table.counts[Kind.EMPTY, column] > len(table.cells):
        whole = np.array([len(words(text).split()) <= 2 for text in texts])
        return _matching(_CANCELLED, texts) & whole
    named = marks_other_rows(texts)
    return named | ~_matching(_ISSUE, texts) if role is Role.MOVEMENT else named


def _separation(
    table: Table, column: int, indices: NDArray[np.intp], rows: NDArray[np.float64]
) -> float:
    """The share of the positive rows that a column sets apart, and 1 more if it says it does."""
    apart = np.bincount(indices, rows < 0) == 0
    share = (apart[indices] & (rows > 0)).sum() / max((rows > 0).sum(), 1)
    named = (
        table.roles[column] is Role.MOVEMENT or marks_other_rows(table.distinct(column)[0]).any()
    )
    return named + share * (1 - len(apart) / len(rows) / 2)


def _refusal(
    table: Table,
    column: int,
    rows: NDArray[np.float64],
    reason: str,
    demand: Mask,
    options: Options,
) -> ValueError:
    """Shows each value of the column with its total, and the flags that keep the `demand` ones."""
    texts, indices = table.distinct(column)
    totals, counts = np.bincount(indices, rows), np.bincount(indices)
    written = -totals if options.negate else totals
    values = ", ".join(
        f"{shown(texts[each])} ({counted(counts[each], 'row')}, total {written[each]:,.10g})"
        for each in np.argsort(-counts, kind="stable")[:12]
    )
    name, cancelled = table.label(column), _matching(_CANCELLED, texts)
    if not demand.any():
        flags = f"--where {quoted(f'{name}=VALUE')}, with the values that are"
    elif (cancelled | demand).all() and cancelled.any():
        flags = f"--exclude {quoted(name + '=' + ','.join(compress(texts, ~demand)))}"
    else:
        flags = f"--where {quoted(name + '=' + ','.join(compress(texts, demand)))}"
    flags += " --negate" * bool(written[demand].sum() < 0)
    return ValueError(
        f"{reason}. Column {shown(name)} holds {values}. To keep the rows that are demand, give "
        f"{flags}. If the column means something else, give --ignore-columns {quoted(name)}"
    )
