"""The periods in which an item could not sell, so that its sales say nothing of its demand."""

from dataclasses import replace
from itertools import compress

import numpy as np

from nvgym.demand.history import MISSING, History
from nvgym.planning.reading import layouts
from nvgym.planning.reading.booleans import truth, truths
from nvgym.planning.reading.grid import Grid, Kind
from nvgym.planning.reading.lookups import values_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.other_files import naming_errors, own_options
from nvgym.planning.reading.records import Records, places_in
from nvgym.planning.reading.roles import ITEM_ROLES, Role, role_of
from nvgym.planning.reading.sources import load
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.tidy import tidy
from nvgym.planning.reading.wording import counted, listed

_FLAGS = (Role.IN_STOCK, Role.OUT_OF_STOCK)
_SHARED = ("layout", "period", "date_order", "timezone", "match_case")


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
    own = own_options("in_stock", options)
    given = {name: getattr(options, name) for name in _SHARED}
    given |= {"fractions": "up", "returns": "ignore"}  # No message here should name those flags.
    with naming_errors("in_stock"):
        reading = Options(**given | own)
        table = tidy(_as_numbers(load(options.in_stock, reading)), reading)
        # The columns that were named for the sales hold here too, if this file has them.
        if options.date_column and table.named(options.date_column):
            given["date_column"] = options.date_column
        if all(table.named(name) for each in options.item_columns for name in each.split(",")):
            given["item_columns"] = options.item_columns
        if named := table.having(*_FLAGS)[:1]:
            given["quantity_columns"] = [str(table.column_numbers[named[0]])]
        reading = Options(**given | own)
        records = layouts.choose(table, reading).read(table, reading)
        if records.one_row_per_unit or (records.units > 1).any() or (records.units < 0).any():
            raise ValueError("it must hold true or false, or 1 or 0, in place of the sales")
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
    notes = list(history.notes)
    with naming_errors("in_stock"):
        items, periods = places_in(history, flags, options, notes)
    items, periods = np.broadcast_arrays(items, periods)
    short = (flags.units == 0) & (items >= 0) & (periods >= 0)
    out = np.zeros(history.sales.shape, bool)
    out[items[short], periods[short]] = True
    notes.append(
        f"An item was out of stock in a period {counted(out.sum(), 'time')}: demand is unknown."
    )
    for what, found, every in (
        ("item", items, history.items),
        ("period", periods, history.periods),
    ):
        flagged = np.zeros(len(every) + 1, bool)
        flagged[found] = True
        if others := list(compress(every, ~flagged[:-1])):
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
    return replace(history._only(keep), out_of_stock=out[keep], notes=tuple(notes))
