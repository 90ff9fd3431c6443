"""What each item has in stock, and what is on its way: `--stock` and `--open-orders`."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.date_spellings import spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import COLUMNS, Holds, candidates, holds
from nvgym.planning.reading.item_files.files import ItemFiles, not_whole
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.quantities import ROUNDING_ERROR
from nvgym.planning.reading.roles import ITEM_ROLES, Role
from nvgym.planning.reading.table import NoRowsError
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.wording import counted, listed

_NOT_OPEN = re.compile(
    r"^(?:fully )?(?:closed|received|delivered|fulfilled|billed|completed?|done|draft|rejected"
    r"|deleted|void(?:ed)?)$|cancel"
)


class Stock(NamedTuple):
    """An entry for each item."""

    on_hand: Reals  # What can be sold now. NaN where it is not known.
    in_transit: Reals  # [item, period]: what arrives within its protection interval.
    due_later: Reals  # Units that arrive after it.
    overdue: Reals  # Units that should have come, and are counted in the coming period.
    negative: NDArray[np.bool_]  # Whether the file's stock, less what is committed, was below 0.

    @property
    def position(self) -> Reals:
        return self.on_hand + self.in_transit.sum(1)

    def faults(self, items: tuple[str, ...]) -> dict[int, str]:
        """What is wrong with any item's figures, by its index."""
        most = checks.MAX_TARGET
        coming = not_whole("on_order", self.in_transit.sum(1), 0, most, items)
        return coming | not_whole("stock", self.on_hand, -most, most, items)


class Deliveries(NamedTuple):
    """An entry for each open order."""

    items: NDArray[np.intp]
    units: Reals
    periods: Reals  # From the coming one, which is 0. Below that it is overdue.


def read_stock(
    files: ItemFiles,
    stock: Any,
    stock_columns: Any,
    open_orders: Any,
    terms: Terms,
    lost_sales: NDArray[np.bool_],
) -> Stock:
    names, notes = files.history._names, files.notes
    files.pack_sizes = np.where(terms.pack_size > 1, terms.pack_size, np.nan)
    on_hand, coming = np.full(len(files.history.items), np.nan), list[Deliveries]()
    if stock is not None:
        on_hand, coming = _read_stock_file(files, stock, stock_columns, open_orders is None)
    if open_orders is not None:
        try:
            coming = [_read_open_orders(files, open_orders, terms)]
        except NoRowsError:
            notes.append("The open-orders file has no rows, so nothing is on its way.")

    ahead = terms.covered
    counted_in = [each.periods[each.periods < ahead[each.items]] for each in coming]
    width = int(max((each.max(initial=0) + 1 for each in counted_in), default=0))
    in_transit, (due_later, overdue) = np.zeros((on_hand.size, width)), np.zeros((2, on_hand.size))
    for items, units, periods in coming:
        soon = periods < ahead[items]
        np.add.at(in_transit, (items[soon], periods[soon].clip(0).astype(int)), units[soon])
        np.add.at(due_later, items, units * ~soon)
        np.add.at(overdue, items, units * (periods < 0))
    if late := names(due_later > 0):
        notes.append(
            f"Did not count the open orders of {counted(len(late), 'item')} that are due after "
            f"the periods that this order covers: {listed(late)}."
        )
    if parts := names(np.abs(on_hand - on_hand.round()) > ROUNDING_ERROR):
        notes.append(f"Rounded down the stock of {counted(len(parts), 'item')}: {listed(parts)}.")
    on_hand, in_transit, due_later, overdue = (
        np.floor(each + ROUNDING_ERROR) for each in (on_hand, in_transit, due_later, overdue)
    )
    negative = on_hand < 0
    if emptied := names(negative & lost_sales):
        notes.append(
            f"Took the negative stock of {counted(len(emptied), 'item')} as 0: {listed(emptied)}."
        )
    return Stock(
        np.where(negative & lost_sales, 0, on_hand), in_transit, due_later, overdue, negative
    )


def _read_stock_file(
    files: ItemFiles, source: Any, stock_columns: Any, with_orders: bool
) -> tuple[Reals, list[Deliveries]]:
    figures = ["stock"]
    if isinstance(source, Mapping | pd.Series):
        longest = max((np.size(values) for _, values in source.items()), default=0)
        figures += [f"on_order {turn}" for turn in range(1, longest)]
    with files.open("stock", source, figures) as file:
        _choose_stock_columns(file, stock_columns)
        files.find_items(file)
        on_hand = _on_hand(files, file)
        if with_orders:
            return on_hand, _on_order(files, file)
        if "on_order" in file.columns:
            file.read.update(file.columns["on_order"])
            ignored = file.table.labels(file.columns["on_order"])
            file.table.notes.append(f"Left out {ignored}, so that no open order counts twice.")
        return on_hand, []


def _choose_stock_columns(file: ItemFile, stock_columns: Any) -> None:
    table, columns = file.table, file.columns
    named = [stock_columns] if isinstance(stock_columns, str) else list(stock_columns or ())
    if chosen := table.find("--stock-columns", named):
        columns["stock"], columns["on_order"] = chosen[:1], chosen[1:]
        file.named |= {"stock", "on_order"}
    if "stock" in file.named:
        available = candidates(table, ("available",)).get("available", ())
        if set(columns.get("stock", ())) <= set(available):
            columns.pop("committed", None)  # It is already taken off.
        if "available" not in file.named:
            columns.pop("available", None)
    for role in [role for role in columns if not columns[role]]:
        del columns[role]
    sole = len(table.names) == 2 and holds(table, 1, Holds.UNITS)
    if sole and not columns and candidates(table, tuple(COLUMNS)).keys() <= {"description"}:
        table.notes.append(f"Took {table.labels([1])} for the stock.")
        columns["stock"] = [1]
    if columns.keys() >= {"stock", "due"} and not {"on_order", "available"} & columns.keys():
        vague = table.roles[columns["stock"][0]] is Role.QUANTITY and "stock" not in file.named
        if vague and table.kinds[columns["due"][0]] is not Kind.EMPTY:
            raise ValueError(
                f"{file.name('stock')!r} has a due date, so it may not be in stock: give the file "
                "to --open-orders, or name the stock with --column stock=NAME"
            )
    if not columns.keys() & {"stock", "available"}:
        raise ValueError(
            f"none of {listed(map(table.label, table.columns), 20)} is named as a count of units "
            "in stock: name it with --column stock=NAME, which may be repeated"
        )


def _on_hand(files: ItemFiles, file: ItemFile) -> Reals:
    """Each item's stock less what is committed, summed over its rows."""
    table, (_, rows, items, strangers) = file.table, file.match
    free = np.fmin(
        file.units("stock") - np.nan_to_num(file.units("committed")), file.units("available")
    )
    if "committed" in file.columns and "stock" in file.columns:
        table.notes.append(f"Took {file.name('committed')!r} off {file.name('stock')!r}.")
    elif "available" in file.columns and "stock" in file.columns:
        table.notes.append(
            f"Took {file.name('available')!r} where it is below {file.name('stock')!r}."
        )
    if "due" in file.columns:  # A row for each open order repeats the stock of its place.
        same = [*file.match.key, *table.having(Role.PLACE), *file.columns.get("stock", ())]
        free[pd.Index(table.groups(same)).duplicated()] = np.nan
    for name in strangers.keys() & files.strangers.keys():
        files.strangers[name] = float(np.nansum(free[strangers[name]]))
    given, count = ~np.isnan(free[rows]), len(files.history.items)
    rows_of_item = np.bincount(items[given], minlength=count)
    if several := files.history._names(rows_of_item > 1):
        table.notes.append(
            f"Added up the rows of {counted(len(several), 'item')}: {listed(several)}."
        )
    return np.where(rows_of_item, np.bincount(items[given], free[rows][given], count), np.nan)


def _on_order(files: ItemFiles, file: ItemFile) -> list[Deliveries]:
    columns, table = file.columns.get("on_order", []), file.table
    by_name = _periods_by_name(file, files.timeline)
    if len(columns) > 1:
        turns = ", ".join(str(int(max(period, 0)) + 1) for period in by_name)
        table.notes.append(
            f"Took {table.labels(columns)} to arrive in {files.timeline.noun}s {turns} from now."
        )
    due = _periods_of(file.days("due"), files.timeline) if len(columns) == 1 else np.nan
    return [
        _deliveries(file, file.units("on_order", column), np.where(np.isnan(due), period, due))
        for column, period in zip(columns, by_name, strict=True)
    ]


def _periods_by_name(file: ItemFile, timeline: Timeline) -> Reals:
    """ "W+8" arrives in the eighth period. Columns that the user named arrive in turn."""
    names = [file.table.names[column] for column in file.columns.get("on_order", [])]
    dates = [re.search(r"\d{4}-\d\d-\d\d", name) for name in names]
    if timeline.dated and all(date and spelling(date[0]) for date in dates):
        days = np.array([date[0] for date in dates if date], "datetime64[D]").astype(float)
        return _periods_of(days, timeline)
    found = [re.findall(r"\d+", name) for name in names]
    if "on_order" in file.named:
        return np.arange(len(names), dtype=float)
    turns = np.array([float(numbers[0]) if len(numbers) == 1 else 1 for numbers in found])
    return turns - (turns.min(initial=1) > 0)


def _periods_of(days: Reals, timeline: Timeline) -> Reals:
    if not timeline.dated and not np.isnan(days).all():
        raise ValueError(
            "it has due dates, and the sales have no dates to count from: to take all open orders "
            "as arriving now, give --column due="
        )
    periods = np.where(days < timeline.today, -1, timeline.period_of(np.nan_to_num(days)))
    return np.where(np.isnan(days), np.nan, periods)


def _deliveries(file: ItemFile, units: Reals, periods: Reals) -> Deliveries:
    rows, items = file.match.rows, file.match.items
    if negative := np.count_nonzero(units[rows] < 0):
        file.table.notes.append(f"Left out {counted(negative, 'open order')} of less than 0 units.")
    coming = units[rows] > 0
    periods = np.broadcast_to(periods, units.shape)
    return Deliveries(items[coming], units[rows][coming], periods[rows][coming])


def _read_open_orders(files: ItemFiles, source: Any, terms: Terms) -> Deliveries:
    with files.open("open_orders", source, ["quantity", "due"]) as file:
        table, columns = file.table, file.columns
        if "quantity" in file.named and "outstanding" not in file.named:
            columns.pop("outstanding", None)
        _take_sole_column(file, "due", Holds.DATES, unless="ordered_on")
        _take_sole_column(file, "quantity", Holds.UNITS, unless="outstanding")
        files.find_items(file)
        units = file.units("outstanding")
        if "outstanding" not in columns:
            units = (file.units("quantity") - np.nan_to_num(file.units("received"))).clip(0)
        if unknown := np.count_nonzero(np.isnan(units) & (file.texts("due") != "")):
            table.notes.append(f"Left out {counted(unknown, 'order')} with no quantity.")
        closed, states = file.fits("status", _NOT_OPEN), file.texts("status")
        for verb, rows in (("Left out", closed), ("Took as open", ~closed & (states != ""))):
            if rows.any():
                marks = listed(dict.fromkeys(states[rows]))
                table.notes.append(f"{verb} {counted(rows.sum(), 'row')} marked {marks}.")
        units[closed] = 0

        days, timeline = file.days("due"), files.timeline
        if "ordered_on" in columns and (undated := np.isnan(days) & (units > 0)).any():
            lead_days = np.full(days.size, np.nan)
            lead_days[file.match.rows] = terms.delivery_day[file.match.items] - timeline.today
            days = np.where(undated, file.days("ordered_on") + lead_days, days)
            table.notes.append(
                f"Took {counted(undated.sum(), 'order')} with no due date to arrive a lead time "
                f"after {file.name('ordered_on')!r}."
            )
        if count := np.count_nonzero(np.isnan(days) & (units > 0)):
            table.notes.append(f"Took {counted(count, 'order')} with no due date to arrive now.")
        return _deliveries(file, units, np.nan_to_num(_periods_of(days, timeline)))


def _take_sole_column(file: ItemFile, role: str, sort: Holds, unless: str) -> None:
    """The only column of dates, or of numbers, needs no particular name."""
    if role in file.columns or role in file.named or unless in file.columns:
        return
    table, taken = file.table, {column for each in file.columns.values() for column in each}
    kind = Kind.DATE if sort is Holds.DATES else Kind.NUMBER
    free = [c for c in table.columns if c not in taken and table.kinds[c] is kind]
    found = [c for c in free if table.roles[c] not in ITEM_ROLES and holds(table, c, sort)]
    if len(found) > 1 and found[0] == 0 and sort is Holds.UNITS and Kind.TEXT not in table.kinds:
        found = found[1:]  # The items have numbers for codes.
    if len(found) == 1:
        file.columns[role] = found
        table.notes.append(f"Took {table.labels(found)} for {role}.")
    elif found or sort is Holds.UNITS:
        raise ValueError(
            f"it is not clear which of {table.labels(found or table.columns)} is {role}: name it "
            f"with --column {role}=NAME"
        )
