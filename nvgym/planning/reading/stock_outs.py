"""The periods in which an item could not sell, so that its sales say nothing of its demand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.history import MISSING, History
from nvgym.planning.reading import layouts
from nvgym.planning.reading.booleans import truth, truths
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.other_files import naming_errors, open_other
from nvgym.planning.reading.records import Records, places_in
from nvgym.planning.reading.roles import STOCK_OUT_ROLES, Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed


class Availability(NamedTuple):
    """What the file of `--in-stock` says."""

    records: Records  # With 0 units where the item was out of stock.
    unused_columns: list[str]


def from_column(table: Table, sales: Records) -> Records | None:
    """Return the same records, with 0 units where a column of the sales says out of stock."""
    if sales.periods_across:
        return None
    for column in table.having(*STOCK_OUT_ROLES):
        in_stock = truths(table, column)
        if in_stock is not None:
            if table.roles[column] is Role.OUT_OF_STOCK:
                in_stock = 1 - in_stock
            units = np.broadcast_to(in_stock[:, None], sales.units.shape)
            return sales._replace(units=units, quantity_columns=[column])
        if table.kinds[column] is Kind.TEXT:
            rows = range(table.row_count)
            odd = next(row for row in rows if truth(table.text(row, column)) is None)
            cell = table.cell(odd, column)
            table.notes.append(f"Marked no stock-outs: {cell} is not true or false.")
    return None


def from_file(sales_options: Options) -> Availability:
    """Read the file of `--in-stock`, which is laid out as the sales."""
    with open_other("in_stock", sales_options.in_stock, sales_options) as (table, options):
        flag_columns = table.having(*STOCK_OUT_ROLES)[:1]
        options = _with_columns(table, options, sales_options, flag_columns)
        records = layouts.choose(table, options).read(table, options)
        if records.one_row_per_unit or (records.units > 1).any() or (records.units < 0).any():
            raise ValueError("it must hold true or false, or 1 or 0, in place of the sales")
    if flag_columns and table.roles[flag_columns[0]] is Role.OUT_OF_STOCK:
        records = records._replace(units=1 - records.units)
    return Availability(records, table.labels_of_unused(table.unused(records.columns)))


def _with_columns(table: Table, own: Options, of_sales: Options, flags: list[int]) -> Options:
    """The columns that were named for the sales hold here too, if this file has them."""
    options = replace(own, fractions="up", returns="ignore")  # No message should name those flags.
    if not own.date_column and of_sales.date_column and table.named(of_sales.date_column):
        options = replace(options, date_column=of_sales.date_column)
    item_columns = ",".join(of_sales.item_columns).split(",")
    if not own.item_columns and all(table.named(name) for name in item_columns):
        options = replace(options, item_columns=of_sales.item_columns)
    if not own.quantity_columns and flags:
        options = replace(options, quantity_columns=[table.argument(flags[0])])
    return options


def marked(history: History, flags: Records, options: Options) -> History:
    """Return the history with a period out of stock wherever any of its records has 0 units."""
    notes = list(history.notes)
    with naming_errors("in_stock"):
        items, periods = places_in(history, flags, options, notes)
    items, periods = np.broadcast_arrays(items, periods)
    short = (flags.units == 0) & (items >= 0) & (periods >= 0)
    out_of_stock = np.zeros(history.sales.shape, bool)
    out_of_stock[items[short], periods[short]] = True
    times = counted(out_of_stock.sum(), "time")
    notes.append(f"An item was out of stock in a period {times}: demand is unknown.")
    _note_unflagged("item", history.items, items, notes)
    _note_unflagged("period", history.periods, periods, notes)

    if history.out_of_stock is not None:
        out_of_stock |= history.out_of_stock
    kept = np.asarray((~out_of_stock & (history.sales != MISSING)).any(axis=1))
    if not kept.any():
        raise ValueError("every item is out of stock in every period, so no demand is known")
    if not kept.all():
        notes.append(f"Left out {listed(history._names(~kept))}: never in stock.")
    return replace(history._only(kept), out_of_stock=out_of_stock[kept], notes=tuple(notes))


def _note_unflagged(
    noun: str, names: tuple[str, ...], flagged: NDArray[np.intp], notes: list[str]
) -> None:
    has_flag = np.zeros(len(names), bool)
    has_flag[flagged[flagged >= 0]] = True
    others = [names[index] for index in np.flatnonzero(~has_flag)]
    if others:
        count = counted(len(others), noun)
        notes.append(f"Took {count} with no flags as in stock: {listed(others)}.")
