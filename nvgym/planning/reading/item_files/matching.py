"""Which item of the sales each row of another file is about."""

from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.grid import folded
from nvgym.planning.reading.names import JOINT, grouped, loose, matched
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted

_MOST_KEYS = 4  # Columns that are tried together.

_Names = dict[int, list[str]]  # Each row's text, by column.


class Match(NamedTuple):
    """Row `rows[n]` is about item `items[n]`."""

    key: list[int]  # The columns that name the item.
    rows: NDArray[np.intp]
    items: NDArray[np.intp]
    strangers: dict[str, list[int]]  # The rows of each name that the sales do not have.


NO_MATCH = Match([], np.zeros(0, np.intp), np.zeros(0, np.intp), {})


class Catalogue:
    """The items of the sales. `other_names` maps a second code or name to an item's own."""

    def __init__(self, items: tuple[str, ...], other_names: dict[str, str]) -> None:
        self._items = items
        self._other_names = other_names

    def match(self, table: Table, columns: list[int], given: bool, shared: bool) -> Match:
        """Match the rows by a key among `columns`, or by all of them if they were `given`.

        With `shared`, a row for "tea" serves the tea of every place.
        """
        names = {column: self._names_in(table, column) for column in columns}
        key = self._key(table, names, given)
        rows_of = grouped(_joined(names, key))
        nameless = rows_of.pop("", [])
        if nameless:
            first = table.row_numbers[nameless[0]]
            table.notes.append(
                f"Left out {counted(len(nameless), 'row')} with no item, from row {first}."
            )

        found = matched(list(rows_of), self._items, table.notes)
        has_places = bool(table.having(Role.PLACE))
        pairs = []
        strangers = {}
        for name, rows in rows_of.items():
            if name in found:
                items = [found[name]]
            else:
                items = self._items_of_product.get(loose(name), [])
                if not shared and (len(items) > 1 or has_places):
                    items = []
            if not items:
                strangers[name] = rows
            pairs += [(row, item) for row in rows for item in items]
        matched_rows, matched_items = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        return Match(key, matched_rows, matched_items, strangers)

    @cached_property
    def _items_of_product(self) -> dict[str, list[int]]:
        """The product "tea" has the items "tea / North" and "tea / South"."""
        products: dict[str, list[int]] = {}
        for name, items in grouped(self._items, loose).items():
            if JOINT in name:
                products.setdefault(name.split(JOINT)[0], []).extend(items)
        return products

    def _names_in(self, table: Table, column: int) -> list[str]:
        texts, text_of_row = table.distinct(column)
        if self._other_names:
            texts = [self._other_names.get(folded(text), text) for text in texts]
        return [texts[index] for index in text_of_row.tolist()]

    def _key(self, table: Table, names: _Names, given: bool) -> list[int]:
        """The columns, in order, that match the most items."""
        called_item = [column for column in table.having(*ITEM_ROLES) if column in names]
        if not given:
            for column in called_item:
                if set(self._items).issuperset(names[column]):  # The usual case is quick.
                    return [column]

        whole_names = {loose(item) for item in self._items}
        parts = {part for name in whole_names for part in name.split(JOINT)} | whole_names
        forms = {column: [loose(name) for name in names[column]] for column in names}
        overlap = {column: len(parts.intersection(forms[column])) for column in names}
        ranked = sorted(names, key=lambda column: (column not in called_item, -overlap[column]))
        if given:
            useful = ranked[:_MOST_KEYS]
            lengths = {len(useful)}
        else:
            useful = [column for column in ranked if overlap[column]][:_MOST_KEYS]
            lengths = {1} | {name.count(JOINT) + 1 for name in whole_names}
        keys = [list(key) for length in sorted(lengths) for key in permutations(useful, length)]

        def matches(key: list[int]) -> tuple[int, int]:
            joined = set(_joined(forms, key))
            return len(joined & whole_names), len(joined & self._items_of_product.keys())

        return max(keys, key=matches, default=ranked[:1])


def _joined(names: _Names, key: list[int]) -> list[str]:
    """Each row's name, from its parts in the key's columns."""
    rows = zip(*(names[column] for column in key), strict=True)
    return [JOINT.join(filter(None, parts)) for parts in rows]
