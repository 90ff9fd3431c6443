"""The names of the items, from their key columns, and what else the sales call them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.names import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.table import Table, first_rows
from nvgym.planning.reading.wording import counted, flag

_Parts = tuple[str, ...]  # A text from each key column.


def item_names(
    table: Table, columns: Sequence[int], options: Options
) -> tuple[list[str], NDArray[np.intp]]:
    """Return the items in natural order, so that row order does not matter, and each row's item."""
    group_of_row = table.groups(columns)
    written = _written_names(table, columns, group_of_row)
    identities = written
    if not options.match_case:
        identities = [tuple(folded(part) for part in parts) for parts in written]

    # Of the spellings of one item, the commonest is its name.
    row_counts = np.bincount(group_of_row)
    groups = sorted(range(len(written)), key=lambda group: (-row_counts[group], written[group]))
    name_of: dict[_Parts, str] = {}
    for group in groups:
        name = JOINT.join(part for part in written[group] if part)
        name_of.setdefault(identities[group], name)
    merged = len(written) - len(name_of)
    if merged:
        table.notes.append(
            f"Merged {counted(merged, 'item name')} into others that differ only in letter case, "
            "spaces or a final stop (see --match-case)."
        )

    ordered = sorted(name_of, key=lambda identity: (_natural(name_of[identity]), identity))
    item_of = {identity: item for item, identity in enumerate(ordered)}
    item_of_group = np.array([item_of[identity] for identity in identities])
    return [name_of[identity] for identity in ordered], item_of_group[group_of_row]


def _written_names(
    table: Table, columns: Sequence[int], group_of_row: NDArray[np.intp]
) -> list[_Parts]:
    written = []
    for row in first_rows(group_of_row):
        parts = tuple(table.text(row, column) for column in columns)
        if not parts[0]:
            raise ValueError(
                f"{table.cell(row, columns[0])} names no item: fill or delete the row, name "
                "another column with --item-columns, or give "
                f"{flag('--ignore-columns', table.argument(columns[0]))}"
            )
        written.append(parts)
    return written


def _natural(name: str) -> str:
    """A key that sorts "part 9" before "part 10"."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def told_apart(names: Sequence[str], notes: list[str]) -> list[str]:
    """Return the names with each repeat numbered, so that they stay separate items."""
    taken = set(names)
    copies: Counter[str] = Counter()
    unique = []
    renamed = []
    for name in names:
        copies[name] += 1
        if copies[name] == 1:
            unique.append(name)
            continue
        while f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        renamed.append(f"{name} ({copies[name]})")
        unique.append(renamed[-1])
    if renamed:
        count = counted(len(renamed), "item")
        notes.append(f"Kept {count} with a repeated name apart, as in {renamed[0]!r}.")
    return unique


def other_names(table: Table, records: Records) -> dict[str, str]:
    """Map each second code or name, folded, to its product. Another file may use either."""
    columns = table.having(*ITEM_ROLES)
    if len(columns) < 2 or not records.key_columns:
        return {}
    products = [name.split(JOINT)[0] for name in records.key_names]
    own_names = {folded(product) for product in products}
    meanings: dict[str, set[str]] = {}
    for column in columns:
        for text, key in _texts_and_keys(table, column, records):
            meanings.setdefault(folded(text), set()).add(products[key])

    found = {}
    for name, its_products in meanings.items():
        if name and name not in own_names and len(its_products) == 1:
            found[name] = its_products.pop()
    return found


def description_column(table: Table, records: Records) -> int | None:
    """Return the column that has the items' names, where the key is their code."""
    if not records.key_columns or table.roles[records.key_columns[0]] is not Role.ITEM_CODE:
        return None
    items = table.group_count(records.key_columns)
    for column in table.having(Role.ITEM, Role.DESCRIPTION):
        if column in records.columns or table.kinds[column] is not Kind.TEXT:
            continue
        # With more than two for an item, they are the names of orders or of customers.
        if table.group_count([*records.key_columns, column]) <= 2 * items:
            return column
    return None


def descriptions(table: Table, records: Records, column: int) -> dict[str, str]:
    """Return each item's text in a column. Of several, it is the one that appears last."""
    names = records.key_names
    return {names[key]: text for text, key in _texts_and_keys(table, column, records) if text}


def _texts_and_keys(table: Table, column: int, records: Records) -> list[tuple[str, int]]:
    """Each distinct pair of a cell in the column and the key of its row."""
    key_of_row = records.keys
    if key_of_row is None:  # The periods run across, so each row has a key of its own.
        key_of_row = np.arange(table.row_count)
    key_count = len(records.key_names)
    pairs = pd.unique(table.cells[:, column].astype(np.int64) * key_count + key_of_row)
    codes, keys = np.divmod(pairs, key_count)
    return list(zip(table.grid.texts_of(codes), keys.tolist(), strict=True))
