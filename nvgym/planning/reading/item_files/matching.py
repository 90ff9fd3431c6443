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


class Match(NamedTuple):
    """Row `rows[n]` is about item `items[n]`."""

    key: list[int]  # The columns that name the item.
    rows: NDArray[np.intp]
    items: NDArray[np.intp]
    strangers: dict[str, list[int]]  # The rows of each name that the sales do not have.


class Catalogue:
    """The items of the sales. `other_names` maps a second code or name to an item's own."""

    def __init__(self, items: tuple[str, ...], other_names: dict[str, str]) -> None:
        self.items, self._other_names = items, other_names

    @cached_property
    def _by_product(self) -> dict[str, list[int]]:
        """ "tea" has "tea / North" and "tea / South"."""
        products: dict[str, list[int]] = {}
        for name, items in grouped(self.items, loose).items():
            if JOINT in name:
                products.setdefault(name.split(JOINT)[0], []).extend(items)
        return products

    def match(self, table: Table, columns: list[int], given: bool, shared: bool) -> Match:
        """The key is among `columns`, or is all of them if they were `given`.

        With `shared`, a row for "tea" serves the tea of every place.
        """
        cells = {column: self._names_in(table, column) for column in columns}
        key = self._key(table, cells, given)
        names = [
            JOINT.join(filter(None, parts)) for parts in zip(*map(cells.get, key), strict=True)
        ]
        rows_of = grouped(names)
        if nameless := rows_of.pop("", []):
            first = table.row_numbers[nameless[0]]
            table.notes.append(
                f"Left out {counted(len(nameless), 'row')} with no item, from row {first}."
            )
        found = {n: [item] for n, item in matched(list(rows_of), self.items, table.notes).items()}
        for name in rows_of.keys() - found.keys():
            places = self._by_product.get(loose(name), [])
            if shared or (len(places) == 1 and not table.having(Role.PLACE)):
                found[name] = places
        pairs = [(row, item) for name in found for row in rows_of[name] for item in found[name]]
        rows, items = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        strangers = {name: rows for name, rows in rows_of.items() if not found.get(name)}
        return Match(key, rows, items, strangers)

    def _names_in(self, table: Table, column: int) -> list[str]:
        texts, indices = table.distinct(column)
        if self._other_names:
            texts = [self._other_names.get(folded(text), text) for text in texts]
        return np.array(texts, object)[indices].tolist()

    def _key(self, table: Table, cells: dict[int, list[str]], given: bool) -> list[int]:
        """The columns, in order, that match the most items."""
        for column in table.having(*ITEM_ROLES) if not given else ():  # The usual case is quick.
            if set(cells.get(column, [""])) <= set(self.items):
                return [column]
        whole, named = set(map(loose, self.items)), table.having(*ITEM_ROLES)
        parts = {part for name in whole for part in name.split(JOINT)} | whole
        forms = {column: list(map(loose, names)) for column, names in cells.items()}
        overlap = {column: len(parts.intersection(forms[column])) for column in cells}
        ranked = sorted(cells, key=lambda column: (column not in named, -overlap[column]))
        useful = [column for column in ranked if overlap[column] or given][:_MOST_KEYS]
        lengths = sorted({1} | {name.count(JOINT) + 1 for name in whole})
        keys = [
            key for n in ([len(useful)] if given else lengths) for key in permutations(useful, n)
        ]

        def matches(key: tuple[int, ...]) -> tuple[int, int]:
            rows = set(zip(*(forms[column] for column in key), strict=True))
            names = {JOINT.join(filter(None, row)) for row in rows}
            return len(names & whole), len(names & self._by_product.keys())

        return list(max(keys, key=matches)) if keys else ranked[:1]
