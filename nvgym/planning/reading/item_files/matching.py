"""Which item of the sales each row of another file is about."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.grid import folded
from nvgym.planning.reading.keys import JOINT
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed

_MOST_KEYS = 4  # Columns that are tried together.
_PUNCTUATION = re.compile(r"(?<=\d)([\W_]+)(?=\d)|[\W_]")


@lru_cache(maxsize=2**17)
def _loose(name: str) -> str:
    """Without case, punctuation and leading zeros. Digits stay apart: 1.5 l is not 15 l."""
    parts = (folded(part).removesuffix(".0") for part in name.split(JOINT))
    bare = (_PUNCTUATION.sub(lambda mark: "-" * bool(mark[1]), part) or part for part in parts)
    return JOINT.join(re.sub(r"(?<![\d-])0+(?=\d)", "", part) for part in bare)


def _grouped(names: Sequence[str], form: Callable[[str], str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(form(name), []).append(index)
    return groups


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
    def _by_name(self) -> dict[str, list[int]]:
        return _grouped(self.items, str)

    @cached_property
    def _by_loose_name(self) -> dict[str, list[int]]:
        return _grouped(self.items, _loose)

    @cached_property
    def _by_product(self) -> dict[str, list[int]]:
        """ "tea" has "tea / North" and "tea / South"."""
        products: dict[str, list[int]] = {}
        for name, items in self._by_loose_name.items():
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
        rows_of = _grouped(names, str)
        if nameless := rows_of.pop("", []):
            first = table.row_numbers[nameless[0]]
            table.notes.append(
                f"Left out {counted(len(nameless), 'row')} with no item, from row {first}."
            )
        found = self._items_of(list(rows_of), table.notes)
        for name in rows_of.keys() - found.keys():
            places = self._by_product.get(_loose(name), [])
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
            if all(name in self._by_name for name in cells.get(column, [""])):
                return [column]
        whole, named = self._by_loose_name.keys(), table.having(*ITEM_ROLES)
        parts = {part for name in whole for part in name.split(JOINT)} | whole
        loose = {name: _loose(name) for names in cells.values() for name in set(names)}
        forms = {column: [loose[name] for name in names] for column, names in cells.items()}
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

    def _items_of(self, names: list[str], notes: list[str]) -> dict[str, list[int]]:
        """A name that is only like an item's matches it if no other item or name is as near."""
        exact = self._by_name
        found = {name: exact[name] for name in names if name in exact}
        if rest := [name for name in names if name not in found]:
            by_case = _grouped(self.items, folded)
            found |= {n: by_case[folded(n)] for n in rest if len(by_case.get(folded(n), ())) == 1}
            taken = {item for items in found.values() for item in items}
            forms = {name: _loose(name) for name in rest if name not in found}
            spellings = Counter(forms.values())
            for name, form in forms.items():
                items = self._by_loose_name.get(form, [])
                if len(items) == spellings[form] == 1 and items[0] not in taken:
                    found[name] = items
        if near := [name for name in rest if name in found]:
            theirs = (self.items[found[name][0]] for name in near)
            notes.append(
                f"Matched {listed(near, 3)} to {listed(theirs, 3)}, "
                "which differ only in case, punctuation or leading zeros."
            )
        return found
