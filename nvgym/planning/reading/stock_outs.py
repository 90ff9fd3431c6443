"""The periods in which an item could not sell, so that its sales say nothing of its demand."""

from dataclasses import replace
from itertools import compress

import numpy as np

from nvgym.demand.history import MISSING, History
from nvgym.planning.reading import layouts
from nvgym.planning.reading.booleans import truth, truths
from nvgym.planning.reading.calendar import calendar
from nvgym.planning.reading.grid import Grid, Kind, folded
from nvgym.planning.reading.lookups import values_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import ITEM_ROLES, Role, role_of
from nvgym.planning.reading.sources import load
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.tidy import tidy
from nvgym.planning.reading.wording import counted, listed

_FLAGS = (Role.IN_STOCK, Role.OUT_OF_STOCK)
_SHARED = ("layout", "date_column", "item_columns", "date_order", "timezone", "match_case")


def from_column(table: Table, sales: Records) -> Records | None:
    """The same records, with 0 units where a column of the sales says out of stock."""
    for column in table.having(*_FLAGS) if not sales.periods_across else ():
        if (flags := truths(table, column)) is not None:
            flags = 1 - flags if table.roles[column] is Role.OUT_OF_STOCK else flags
            return sales._replace(units=np.broadcast_to(flags[:, None], sales.units.shape))
        if table.kinds[column] is Kind.TEXT:
            odd = next(
                row for row in range(len(table.cells)) if truth(table.text(row, column)) is None
            )
            table.notes.append(
                f"Marked no stock-outs: {table.cell(odd, column)} is not true or false."
            )
    return None


def from_source(options: Options) -> Records:
    """Records with 0 units where `options.in_stock` says out of stock."""
    shared = Options(**{name: getattr(options, name) for name in _SHARED}, fractions="up")
    try:
        table = tidy(_as_numbers(load(options.in_stock, shared)), shared)
        named = table.having(*_FLAGS)[:1]
        if named:
            shared = replace(shared, quantity_columns=[str(table.column_numbers[named[0]])])
        records = layouts.choose(table, shared).read(table, shared)
        if records.one_row_per_unit or (records.units > 1).any():
            raise ValueError("it must hold true or false, or 1 or 0, in place of the sales")
    except (ValueError, TypeError) as error:
        raise type(error)(f"in_stock: {error}") from None
    inverted = named and table.roles[named[0]] is Role.OUT_OF_STOCK
    return records._replace(units=1 - records.units) if inverted else records


def _as_numbers(grid: Grid) -> Grid:
    """True and false as 1 and 0, but for a column of names, where "N" may be a store."""
    codes = np.arange(len(grid.texts), dtype=np.int32)
    digits = {0.0: grid.code("0"), 1.0: grid.code("1")}
    for code in np.flatnonzero(grid.kinds == Kind.TEXT):
        codes[code] = digits.get(truth(grid.texts[code]), code)  # type: ignore[arg-type]
    names = [role_of(grid.texts[code]) in (*ITEM_ROLES, Role.PLACE) for code in grid.cells[:1].flat]
    cells = values_of(grid.cells, codes)
    cells[:1], cells[:, names] = grid.cells[:1], grid.cells[:, names]
    return replace(grid, cells=cells)


def marked(history: History, flags: Records, options: Options) -> History:
    """A period of the history is out of stock if any of its records is."""
    periods = calendar(flags.stamps, options.period, flags.one_row_per_unit, [])
    slots, slot_of = np.unique(periods.slots, return_inverse=True)
    labels = [periods.label(slot) for slot in slots.tolist()]
    period_of = _positions(labels, history.periods, "periods")[slot_of]
    item_of = _positions(flags.items, history.items, "items")

    records, columns = np.nonzero(flags.units == 0)
    keys = 0 if flags.keys is None else flags.keys[records]
    items, times = item_of[keys * flags.units.shape[1] + columns], period_of[records]
    out = np.zeros(history.sales.shape, bool)
    out[items[(items >= 0) & (times >= 0)], times[(items >= 0) & (times >= 0)]] = True
    notes = [
        *history.notes,
        f"An item was out of stock in a period {counted(out.sum(), 'time')}: demand is unknown.",
    ]
    for what, found, every in (
        ("item", item_of, history.items),
        ("period", period_of, history.periods),
    ):
        if others := list(compress(every, ~np.isin(np.arange(len(every)), found))):
            notes.append(
                f"Took {counted(len(others), what)} with no flags as in stock: {listed(others)}."
            )
    if history.out_of_stock is not None:
        out |= history.out_of_stock
    keep = (~out & (history.sales != MISSING)).any(1)
    if not keep.any():
        raise ValueError("every item is out of stock in every period, so no demand is known")
    if not keep.all():
        notes.append(f"Left out {listed(compress(history.items, ~keep))}: never in stock.")
    names = tuple(compress(history.items, keep))
    return replace(
        history, items=names, sales=history.sales[keep], out_of_stock=out[keep], notes=tuple(notes)
    )


def _positions(names: list[str], among: tuple[str, ...], what: str) -> np.ndarray:
    """Where each name is in the history, or -1. Labels that repeat must be the same, in order."""
    if tuple(names) == among:
        return np.arange(len(names))
    exact = {name: index for index, name in enumerate(among)}
    loose = {folded(name): index for index, name in enumerate(among)}
    found = np.array([exact.get(name, loose.get(folded(name), -1)) for name in names])
    if len(among) == len(names) == 1 and what == "items":  # One series is named by its column.
        return np.zeros(1, int)
    if (found < 0).all() or len(exact) < len(among):
        raise ValueError(
            f"in_stock: its {what}, {listed(names, 3)}, are not those of the sales, "
            f"{listed(among, 3)}"
        )
    return found
