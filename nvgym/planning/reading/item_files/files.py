"""Opens a file with rows for items, by the table reader of the sales, and reads it by role."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import COLUMNS, Holds, candidates
from nvgym.planning.reading.item_files.matching import Catalogue
from nvgym.planning.reading.options import Options, assignments
from nvgym.planning.reading.other_files import (
    file_options,
    naming_errors,
    own_options,
    with_own_flags,
)
from nvgym.planning.reading.reader import Sales
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.sources import load
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.tidy import tidy
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.wording import counted, listed, quoted

COSTS = ("holding_cost", "shortage_cost", "service_level")
TERMS = ("lead_time", "review_period", "shelf_life", "pack_size", "min_order", "min_order_value")
# The roles that each file is read for. The size of a case is needed wherever cases are counted.
ROLES = {
    "stock": ("stock", "available", "committed", "due", "on_order", "pack_size", "unit"),
    "open_orders": (
        *("due", "outstanding", "quantity", "received", "ordered_on", "status"),
        *("pack_size", "unit"),
    ),
    "items": (*COSTS, *TERMS, "unit_cost", "supplier", "description", "status", "lead_time_unit"),
    "costs": COSTS,
    "plan": ("date",),
}
_FIGURE = re.compile(r"\W?\d")  # How "2 weeks" and "$5" start.
_TOTAL = re.compile(r"(?:sub ?)?total\b", re.I)


class ItemFiles:
    """What all the files of one run share. `strangers` has the stock of the names with no sales."""

    def __init__(self, sales: Sales, options: Options, notes: list[str]) -> None:
        self.history, self.notes = sales.history, notes
        self.timeline = Timeline(sales.history, sales.week_dates)
        self.strangers: dict[str, float] = {}
        self.pack_sizes = np.full(len(self.history.items), np.nan)  # Once the items file is read.
        self._catalogue = Catalogue(sales.history.items, sales.other_names)
        self.options, self._opened = options, dict[str, ItemFile]()
        self._chosen = assignments("--column", options.column, COLUMNS)
        self._unfound = {pair for pair in self._chosen if pair[1]} - sales.columns_found

    @contextlib.contextmanager
    def open(self, what: str, source: Any, figures: Sequence[str] = ()) -> Iterator[ItemFile]:
        """Its errors and notes name the file. `figures` are the names of a mapping's tuples."""
        if isinstance(source, Mapping | pd.Series):
            rows = [_row(item, values, figures) for item, values in source.items()]
            source = pd.DataFrame(rows or {"item": []})
        shared = {name: getattr(self.options, name) for name in ("decimal", "date_order")}
        with naming_errors(what):
            options = Options(**shared | own_options(what, self.options), _of_items=True)
            table = tidy(load(source, options), options)
            self._opened[what] = file = self._with_roles(what, table, options)
            yield file
        if said := with_own_flags(what, " ".join(dict.fromkeys(table.notes))):
            self.notes.append(f"In the {_title(what)}: {said[0].lower()}{said[1:]}")

    def _with_roles(self, what: str, table: Table, options: Options) -> ItemFile:
        chosen: dict[str, list[int]] = {}
        for role, name in self._chosen:
            found = table.named(name) if name else []
            if role in (*ROLES[what], "item") and (found or not name):
                chosen.setdefault(role, []).extend(found)
                self._unfound.discard((role, name))
        taken = {column for role in chosen if role != "item" for column in chosen[role]}
        guessed = {
            role: [column for column in columns if column not in taken]
            for role, columns in candidates(table, ROLES[what]).items()
        }
        file = ItemFile(table, options, {r: each for r, each in (guessed | chosen).items() if each})
        file.named = set(chosen)
        return file

    def find_items(self, file: ItemFile, *, shared: bool = False) -> None:
        """Settle the roles, and match the rows. With `shared`, one row serves all places."""
        table = file.table
        for role, columns in file.columns.items():
            if len(columns) > 1 and role not in file.named and not COLUMNS[role].several:
                if COLUMNS[role].holds is not Holds.TEXT:
                    raise ValueError(
                        f"any of {table.labels(columns)} could be {role}: choose with --column "
                        + quoted(f"{role}={table.label(columns[0])}")
                        + ", or repeat that to add them up" * (role == "stock")
                    )
                del columns[1:]
        others = {c for r, each in file.columns.items() if r != "description" for c in each}
        free = [c for c in table.columns if c not in others | file.read][:30]
        keys = file.columns.get("item") or [c for c in free if table.kinds[c] is not Kind.EMPTY]
        if not keys:
            raise ValueError(
                f"none of {table.labels(table.columns)} is left to name the item: give "
                "--column item=NAME"
            )
        _fill_from_headings(table, keys[0], file.figures)
        file.match = self._catalogue.match(table, keys, "item" in file.columns, shared)
        file.read.update(file.match.key)
        file.usual_packs[file.match.rows] = self.pack_sizes[file.match.items]
        # A last line such as "Printed on Monday" is not an item, even one with no sales.
        filled = np.count_nonzero(table.cells, axis=1) > 1
        names = [
            name
            for name, rows in file.match.strangers.items()
            if filled[rows].any() and not _TOTAL.match(name)
        ]
        if not file.match.rows.size:
            raise ValueError(
                f"none of {listed(file.match.strangers, 3)} is an item of the sales: "
                f"{listed(self.history.items, 3)}. Name the columns that both files have with "
                "--column item=NAME"
            )
        if names:
            table.notes.append(f"No sales of {counted(len(names), 'item')}: {listed(names)}.")
        self.strangers |= {name: 0.0 for name in names if name not in self.strangers}

    def finish(self) -> None:
        """Refuse a `--column` that no file has, and name the columns that were not used."""
        for role, name in sorted(self._unfound):
            raise ValueError(
                f"--column {role}={name}: no file with that role has a column {checks.shown(name)}"
            )
        for what, name, _ in file_options(self.options):
            if what not in self._opened and not (
                what == "in_stock" and self.options.in_stock is not None
            ):
                raise ValueError(f"--file-option {what}.{name}: there is no {_title(what)}")
        used = {file.table.names[c] for file in self._opened.values() for c in file.read}
        for what, file in self._opened.items():
            table = file.table
            unused = {c for c in table.columns if c not in file.read and table.names[c] not in used}
            self._name_unused(what, file, {c for c in unused if table.kinds[c] is not Kind.EMPTY})

    def _name_unused(self, what: str, file: ItemFile, unused: set[int]) -> None:
        table = file.table
        for other in ("items", "stock") if what not in ("open_orders", "plan") else ():
            if other not in self._opened and (theirs := unused & _named_for(table, other)):
                unused -= theirs
                self.notes.append(
                    f"The {_title(what)} also has {table.labels(sorted(theirs))}. To use that, "
                    f"give the same file to --{other} too."
                )
        figures = {
            c for c in unused if table.kinds[c] is not Kind.TEXT or _FIGURE.match(table.text(0, c))
        }
        names = table.having(*ITEM_ROLES, Role.INDEX, Role.PLACE)
        if left_out := sorted((figures | unused & _named_for(table, what)) - set(names)):
            taken = sorted(file.read - set(file.match.key))
            self.notes.append(
                f"In the {_title(what)}: used {table.labels(taken)}, "
                f"and left out {table.labels(left_out)} (see --column)."
            )


def _named_for(table: Table, what: str) -> set[int]:
    """The columns that would have a role in such a file, and could change an order."""
    found = candidates(table, ROLES[what])
    return {column for role in found.keys() - {"description", "unit"} for column in found[role]}


def _title(what: str) -> str:
    return f"{what.replace('_', '-')} file"


def _row(item: Any, values: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        values = dict(zip(names, values if np.ndim(values) else [values], strict=False))
    return {"item": str(item), **values}


def _fill_from_headings(table: Table, key: int, figures: list[int]) -> None:
    """In a report, an item stands alone in a row, above its figures and perhaps their total."""
    names, has_figures = table.cells[:, key], table.cells[:, figures].any(1)
    totals = has_figures & (names != 0)
    if (
        figures
        and all(_TOTAL.match(table.grid.texts[code]) for code in names[totals])
        and (has_figures & ~totals).any()
    ):
        names[:] = names[np.maximum.accumulate(np.arange(len(names)) * (names != 0))] * ~totals


def not_whole(
    name: str, values: Reals, least: int, most: int, items: tuple[str, ...]
) -> dict[int, str]:
    """A message for each item whose figure is not a whole number in range, by its index."""
    wrong = (np.floor(values) < values) | (values < least) | (values > most)
    return {
        item: f"{name} of {checks.shown(items[item])} must be a whole number from "
        f"{least:,} to {most:,}, got {values[item]:,.10g}"
        for item in np.flatnonzero(wrong).tolist()
    }
