"""Opens a file with rows for items, gives its columns their roles, and matches its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Kind, Mask
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import guess_roles
from nvgym.planning.reading.item_files.matching import Catalogue
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.other_files import file_options, open_other, with_own_flags
from nvgym.planning.reading.reader import Sales
from nvgym.planning.reading.roles import COLUMNS, Holds, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.wording import counted, flag, listed

COSTS = (Role.HOLDING_COST, Role.SHORTAGE_COST, Role.SERVICE_LEVEL)
TIMES = (Role.LEAD_TIME, Role.REVIEW_PERIOD, Role.SHELF_LIFE)
LIVENESS = (Role.STATUS, Role.ACTIVE, Role.DISCONTINUED)
_CASES = (Role.PACK_SIZE, Role.UNIT)  # Needed wherever cases are counted.

# The roles that each file is read for. A name that fits two has the first.
ROLES = {
    "stock": (
        Role.STOCK,
        Role.AVAILABLE,
        Role.COMMITTED,
        Role.DUE,
        Role.ON_ORDER,
        *_CASES,
        *LIVENESS,
        Role.DESCRIPTION,
    ),
    "open_orders": (
        Role.DUE,
        Role.OUTSTANDING,
        Role.QUANTITY,
        Role.RECEIVED,
        Role.CANCELLED,
        Role.ORDERED_ON,
        *_CASES,
        Role.STATUS,
        Role.ACTIVE,
        Role.CLOSED,
    ),
    "items": (
        *COSTS,
        *TIMES,
        Role.PACK_SIZE,
        Role.MIN_ORDER,
        Role.MIN_ORDER_VALUE,
        Role.UNIT_COST,
        Role.SUPPLIER,
        Role.DESCRIPTION,
        *LIVENESS,
        Role.SUPPLIER_CODE,
        Role.LEAD_TIME_UNIT,
    ),
    "costs": COSTS,
    "plan": (),
}
# The roles that a file has only where `--column` names them.
_ONLY_IF_NAMED = {"open_orders": (Role.DISCONTINUED,), "plan": (Role.DATE,)}
_TOTAL = re.compile(r"(?:sub ?)?total\b", re.IGNORECASE)


class ItemFiles:
    """What all the files of one run share.

    Attributes:
        opened: the files so far.
        strangers: the stock of each name that a file has and the sales have not.
        pack_sizes: each item's, once the items file is read. NaN where it has none.
        descriptions: each item's, from the sales or the stock file.
        discontinued, unknown_status: the items of which any file has said so.
    """

    def __init__(
        self, sales: Sales, timeline: Timeline, options: Options, notes: list[str]
    ) -> None:
        items = sales.history.items
        self.sales = sales
        self.history = sales.history
        self.timeline = timeline
        self.options = options
        self.notes = notes
        self.opened: list[ItemFile] = []
        self.strangers: dict[str, float] = {}
        self.pack_sizes = np.full(len(items), np.nan)
        self.descriptions = np.array([sales.descriptions.get(item, "") for item in items], object)
        self.discontinued = np.zeros(len(items), bool)
        self.unknown_status = np.zeros(len(items), bool)
        self._catalogue = Catalogue(items, sales.other_names)
        self._unfound = {each for each in options.named_columns if each.name} - sales.columns_found
        self._kinds_given: set[str] = set()
        if options.in_stock is not None:
            self._kinds_given.add("in_stock")

    @contextmanager
    def open(
        self,
        kind: str,
        source: Any,
        figures: Sequence[str] = (),
        name: str = "",
        as_written: bool = False,
    ) -> Iterator[ItemFile]:
        """Open a file such as the "stock". Its errors and notes will say which file they are of.

        Args:
            kind: a key of `ROLES`.
            source: a path, a frame or a mapping.
            figures: the names of the figures in a mapping's tuples.
            name: what to call the file, if it is one of several of its kind.
            as_written: it is as we wrote it, so no `--file-option` is meant for it.
        """
        self._kinds_given.add(kind)
        from_mapping = isinstance(source, Mapping | pd.Series)
        if from_mapping:
            source = _frame_of(source, figures)
        options = self.options
        if as_written:
            options = replace(options, file_option=(), decimal=None)
        title = f"{_title(kind)} {name}".strip()

        with open_other(kind, source, options, name) as (table, own_options):
            file = ItemFile(kind, title, table, own_options, from_mapping)
            self._assign_roles(file)
            self.opened.append(file)
            yield file
        self.note(file, " ".join(dict.fromkeys(table.notes)))

    def note(self, file: ItemFile, sentences: str) -> None:
        """Add a note on one file. The flags in it are rewritten as that file takes them."""
        if sentences:
            said = with_own_flags(file.kind, sentences)
            self.notes.append(f"In the {file.title}: {said[0].lower()}{said[1:]}")

    def excuse_columns_of(self, kind: str) -> None:
        """Let `--column` name roles of a file that has no rows today."""
        self._unfound = {each for each in self._unfound if each.role not in _nameable_in(kind)}

    def _assign_roles(self, file: ItemFile) -> None:
        chosen: dict[Role, list[int]] = {}
        switched_off = set()
        for named in self.options.named_columns:
            if named.role not in _nameable_in(file.kind):
                continue
            if not named.name:
                switched_off.add(named.role)
            elif file.table.named(named.name):
                chosen.setdefault(named.role, []).extend(file.table.named(named.name))
                self._unfound.discard(named)
        file.named = switched_off | set(chosen)
        if Role.STATUS in switched_off:  # It stands for all the columns that say what is live.
            switched_off |= {*LIVENESS, Role.CLOSED}
        elif Role.DISCONTINUED in switched_off:
            switched_off.add(Role.CLOSED)

        taken = {column for role in chosen if role is not Role.ITEM for column in chosen[role]}
        for role, guess in guess_roles(file.table, ROLES[file.kind]).items():
            best = [column for column in guess.best if column not in taken]
            others = [column for column in guess.others if column not in taken]
            if role in switched_off or not best:
                continue
            # A named status adds to the others. Any other named column replaces the guess.
            if role in chosen and role not in LIVENESS:
                file.spares[role] = best + others
            else:
                file.columns[role] = best
                file.spares[role] = others
        for role, columns in chosen.items():
            file.columns[role] = list(dict.fromkeys(columns + file.columns.get(role, [])))

    def find_items(self, file: ItemFile, shared: bool = False, rows: Mask | None = None) -> None:
        """Settle the roles, and match the rows. With `shared`, one row serves all places.

        If some `rows` are given, a name that the sales lack is only reported if it is in those.
        """
        table = file.table
        for role in file.columns:
            _settle(file, role)
        keys = _possible_keys(file)
        _fill_from_headings(table, keys[0], file.figures)
        file.match = self._catalogue.match(table, keys, Role.ITEM in file.columns, shared)
        if not file.match.rows.size:
            raise ValueError(
                f"none of {listed(file.match.strangers, 3)} is an item of the sales: "
                f"{listed(self.history.items, 3)}. Name the columns that both files have with "
                "--column item=NAME"
            )
        file.used.update(file.match.key)
        usual_packs = np.full(table.row_count, np.nan)
        usual_packs[file.match.rows] = self.pack_sizes[file.match.items]
        file.usual_packs = usual_packs

        # A last line such as "Printed on Monday" is not an item, even one with no sales.
        is_line = np.count_nonzero(table.cells, axis=1) > 1
        if rows is not None:
            is_line &= rows
        strangers = file.match.strangers
        names = [name for name in strangers if is_line[strangers[name]].any()]
        names = [name for name in names if not _TOTAL.match(name)]
        if names:
            table.notes.append(f"No sales of {counted(len(names), 'item')}: {listed(names)}.")
        if file.kind != "plan":
            for name in names:
                self.strangers.setdefault(name, 0.0)

    def check_every_flag_was_used(self) -> None:
        """Refuse a `--column` that no file has, and a `--file-option` with no file."""
        if self._unfound:
            role, name = min(self._unfound)
            raise ValueError(
                f"--column {role}={name}: no file with that role has a column "
                f"{checks.shown(name)}, or another flag has set that role"
            )
        for option in file_options(self.options):
            if option.file not in self._kinds_given:
                raise ValueError(
                    f"--file-option {option.file}.{option.name}: there is no {_title(option.file)}"
                )


def _title(kind: str) -> str:
    return f"{kind.replace('_', '-')} file"


def _nameable_in(kind: str) -> tuple[Role, ...]:
    return (Role.ITEM, *ROLES[kind], *_ONLY_IF_NAMED.get(kind, ()))


def _frame_of(mapping: Mapping[Any, Any], figures: Sequence[str]) -> pd.DataFrame:
    """Each item has a mapping of its own, a tuple of `figures`, or just the first of those."""
    rows = []
    for item, values in mapping.items():
        if not isinstance(values, Mapping):
            if np.ndim(values) == 0:
                values = [values]
            values = dict(zip(map(str, figures), values, strict=False))
        rows.append({"item": str(item), **values})
    return pd.DataFrame(rows or {"item": []})


def _settle(file: ItemFile, role: Role) -> None:
    """Leave a role with several columns only if all of them will be used."""
    table = file.table
    columns = file.columns[role]
    sort = COLUMNS[role].holds
    if len(columns) == 1 or COLUMNS[role].several or role is Role.ITEM:
        return
    if role in file.named:
        adds_up = sort is Holds.UNITS and role not in (Role.PACK_SIZE, Role.MIN_ORDER)
        if adds_up or sort is Holds.DATES:
            return
        raise ValueError(f"--column names {table.labels(columns)} for {role}, which takes one")

    all_alike = (table.cells[:, columns] == table.cells[:, columns[:1]]).all()
    if sort is Holds.TEXT or (sort is Holds.DATES and all_alike):
        del columns[1:]
        return
    choice = flag("--column", f"{role}={table.argument(columns[0])}")
    if role is Role.STOCK:
        choice += ", or repeat that to add them up"
    raise ValueError(f"any of {table.labels(columns)} could be {role}: choose with {choice}")


def _possible_keys(file: ItemFile) -> list[int]:
    if Role.ITEM in file.columns:
        return file.columns[Role.ITEM]
    table = file.table
    taken = set(file.used)
    for role, columns in file.columns.items():
        if role not in (Role.DESCRIPTION, Role.SUPPLIER_CODE):  # The sales may go by those.
            taken.update(columns)
    free = [column for column in table.columns if column not in taken][:30]
    keys = [column for column in free if table.kinds[column] is not Kind.EMPTY]
    if not keys:
        raise ValueError(
            f"none of {table.labels(table.columns)} is left to name the item: give "
            "--column item=NAME"
        )
    return keys


def _fill_from_headings(table: Table, key: int, figures: list[int]) -> None:
    """In a report, an item stands alone in a row, above its figures and perhaps their total."""
    names = table.cells[:, key]
    has_figures = table.cells[:, figures].any(axis=1)
    is_total = has_figures & (names != 0)
    if not (has_figures & ~is_total).any():
        return
    if all(_TOTAL.match(text) for text in table.grid.texts_of(names[is_total])):
        last_named = np.maximum.accumulate(np.where(names != 0, np.arange(len(names)), 0))
        names[:] = np.where(is_total, 0, names[last_named])


def not_whole(
    name: str, values: Reals, least: int, most: int, items: tuple[str, ...]
) -> dict[int, str]:
    """Return a message for each item whose figure is not a whole number in range, by its index."""
    is_wrong = (np.floor(values) < values) | (values < least) | (values > most)
    messages = {}
    for item in np.flatnonzero(is_wrong).tolist():
        messages[item] = (
            f"{name} of {checks.shown(items[item])} must be a whole number from {least:,} to "
            f"{most:,}, got {values[item]:,.10g}"
        )
    return messages
