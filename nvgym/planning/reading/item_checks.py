"""Doubts about what one item is: a name marked as voided, or one id under several names."""

import re

import numpy as np
import pandas as pd

from nvgym.checks import shown
from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import ITEM_ROLES, Role, words
from nvgym.planning.reading.table import Table, first_rows
from nvgym.planning.reading.wording import counted, flag, listed

_NAMING_ROLES = (*ITEM_ROLES, Role.DESCRIPTION)
_VOID = r"(?:void(?:ed)?|cancell?ed|refund(?:ed)?|storn(?:o|iert)|anulad[oa]|annul[eé]e?)"
# The word must stand apart from the name: "Void fill" is a product.
_VOID_MARK = re.compile(
    rf"\s*[(\[*]+{_VOID}[)\]*]+\s*|^{_VOID}(?: ?:| [-–]) ?|(?: [-–]|:) ?{_VOID}$", re.IGNORECASE
)
_ID = re.compile(r"(?:.* )?(?:id|code|sku|no|nr|number|ref|handle)")


def without_voided(table: Table, options: Options) -> Table:
    """Leave out the rows and the columns of items such as "Bean wrap (Voided)"."""
    texts = table.grid.texts
    marked = []
    for code in np.flatnonzero(table.grid.kinds == Kind.TEXT).tolist():
        mark = _VOID_MARK.search(texts[code])
        if mark and mark[0] != texts[code]:
            marked.append(code)
    if not marked:
        return table
    # Outside a column of items, only a twin without the mark shows that a text names an item.
    every_text = set(texts)
    twinned = [code for code in marked if _VOID_MARK.sub("", texts[code]) in every_text]

    table = _without_voided_rows(table, options, marked, twinned)
    names = {texts[code] for code in twinned}
    voided = [name for name in table.names if name in names]
    if not voided or options.quantity_columns:
        return table
    table.notes.append(f"Left out {listed(voided)} (marked as voided).")
    table = table.part(columns=np.array([name not in names for name in table.names]))
    table.ignored += tuple(voided)
    return table


def _without_voided_rows(
    table: Table, options: Options, marked: list[int], twinned: list[int]
) -> Table:
    chosen = table.find("--item-columns", options.item_columns)
    voided = np.zeros(table.row_count, bool)
    names = []
    for column in table.holding(Kind.TEXT):
        if table.column_numbers[column] in table.filtered_by:  # The user has chosen its values.
            continue
        codes = twinned
        if column in chosen or table.roles[column] in _NAMING_ROLES:
            codes = marked
        rows = np.isin(table.cells[:, column], codes)
        names += table.grid.texts_of(pd.unique(table.cells[rows, column]))
        voided |= rows
    if not voided.any():
        return table
    if voided.all():
        raise ValueError(f"every row is marked as voided, as in {shown(names[0])}")
    count = counted(voided.sum(), "row")
    table.notes.append(f"Left out {count} with a name marked as voided: {listed(names)}.")
    return table.part(rows=~voided)


def note_ids_with_several_names(table: Table, records: Records, options: Options) -> None:
    """Say where one id has several names, which may be one item or several."""
    keys = records.key_columns
    if options.item_columns or records.periods_across or not keys:
        return
    used = set(records.columns)
    for column in table.columns:
        if column in used:
            continue
        if table.roles[column] in ITEM_ROLES or _may_name_items(table, column, keys):
            _note_merged(table, keys, column)
        if _is_id_of_items(table, column, records):
            _note_kept_apart(table, keys, column)


def _may_name_items(table: Table, column: int, keys: list[int]) -> bool:
    """Whether a text could be the item's name, and is not one that differs from sale to sale."""
    if table.kinds[column] is not Kind.TEXT:
        return False
    beside_one_id = table.roles[column] is None and table.group_count(keys) == 1
    if table.roles[column] is not Role.DESCRIPTION and not beside_one_id:
        return False
    return 2 * table.group_count([*keys, column]) <= table.row_count


def _note_merged(table: Table, keys: list[int], column: int) -> None:
    """The key is an id, and the names in `column` were taken for one item."""
    if not table.splits(keys, column):
        return
    several = _with_several(table, keys, column)
    if not several:
        return
    first_id, names = next(iter(several.items()))
    both = ",".join(table.argument(each) for each in [*keys, column])
    table.notes.append(
        f"{_opening(several, first_id)} in {table.labels([column])}: {listed(names, 3)}. They were "
        f"taken as one item. To keep them apart, give {flag('--item-columns', both)}."
    )


def _is_id_of_items(table: Table, column: int, records: Records) -> bool:
    """Whether each name has one id, and the names that share one never sell in the same period."""
    role = table.roles[column]
    if role not in (None, Role.INDEX, Role.ITEM_CODE):
        return False
    if role is not Role.ITEM_CODE and not _ID.fullmatch(words(table.names[column])):
        return False
    name, *places = records.key_columns
    ids = table.group_count([column])
    if not ids < table.group_count([name, column]) <= 2 * ids:  # Few ids are those of categories.
        return False
    if role is Role.ITEM_CODE:
        return True
    id_in_period = [column, *places, *records.period_columns]
    return not table.splits([name], column) and not table.splits(id_in_period, name)


def _note_kept_apart(table: Table, keys: list[int], column: int) -> None:
    """The key is a name, and those that share the id in `column` were taken for several items."""
    several = _with_several(table, [column], keys[0])
    if not several:
        return
    first_id, names = next(iter(several.items()))
    note = (
        f"{_opening(several, first_id)} in {table.labels(keys[:1])}: {listed(names, 3)}. They were "
        "taken as separate items."
    )
    if table.counts[Kind.EMPTY, column] == 0:
        by_id = ",".join(table.argument(each) for each in [column, *keys[1:]])
        note += f" If they are one, give {flag('--item-columns', by_id)}."
    table.notes.append(note)


def _with_several(table: Table, id_columns: list[int], name_column: int) -> dict[str, list[str]]:
    """The ids that have several names, each with those names."""
    names_of: dict[tuple[str, ...], dict[str, str]] = {}
    for row in first_rows(table.groups([*id_columns, name_column])):
        identity = tuple(table.text(row, column) for column in id_columns)
        name = table.text(row, name_column)
        if identity[0] and name:
            names_of.setdefault(identity, {}).setdefault(folded(name), name)
    return {
        identity[0]: list(names.values()) for identity, names in names_of.items() if len(names) > 1
    }


def _opening(several: dict[str, list[str]], first_id: str) -> str:
    if len(several) == 1:
        return f"The id {shown(first_id)} has several names"
    return f"The id {shown(first_id)}, like {len(several) - 1:,} more, has several names"
