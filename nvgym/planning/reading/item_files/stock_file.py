"""`--stock`: a count of each item, which may also say what is committed and what is on order."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nvgym.arrays import Reals
from nvgym.planning.reading.date_spellings import spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import columns_named_for, guess_roles, holds
from nvgym.planning.reading.item_files.deliveries import (
    Deliveries,
    deliveries_of,
    periods_of,
    without_stale,
)
from nvgym.planning.reading.item_files.files import ROLES, ItemFiles
from nvgym.planning.reading.item_files.statuses import mark_discontinued
from nvgym.planning.reading.roles import Holds, Role
from nvgym.planning.reading.timeline import Duration, Timeline
from nvgym.planning.reading.wording import counted, listed


def read_stock_file(
    files: ItemFiles,
    source: Any,
    stock_columns: Any,
    drop_overdue: Duration | None,
    with_orders: bool,
) -> tuple[Reals, list[Deliveries]]:
    """Return each item's stock, or NaN, and `with_orders` what the file has on order."""
    figures = ["stock"]
    if isinstance(source, Mapping | pd.Series):
        longest = max((np.size(values) for _, values in source.items()), default=0)
        figures += [f"on_order {turn}" for turn in range(1, longest)]

    with files.open("stock", source, figures) as file:
        _choose_columns(file, stock_columns)
        files.find_items(file)
        on_hand = _on_hand(files, file)
        mark_discontinued(files, file)
        _take_descriptions(files, file)
        if Role.ON_ORDER not in file.columns:
            return on_hand, []
        if with_orders:
            return on_hand, _on_order(file, files.timeline, drop_overdue)
        ignored = file.table.labels(file.columns[Role.ON_ORDER])
        file.table.notes.append(f"Left out {ignored}, so that no open order counts twice.")
        file.used.update(file.columns[Role.ON_ORDER] + file.columns.get(Role.DUE, []))
        return on_hand, []


def _choose_columns(file: ItemFile, stock_columns: Any) -> None:
    table = file.table
    columns = file.columns
    _take_stock_columns(file, stock_columns)
    if Role.STOCK in file.named:
        if set(columns.get(Role.STOCK, ())) <= set(columns_named_for(table, Role.AVAILABLE)):
            columns.pop(Role.COMMITTED, None)  # It is already taken off.
        if Role.AVAILABLE not in file.named:
            columns.pop(Role.AVAILABLE, None)

    if _is_item_and_count(file):
        table.notes.append(f"Took {table.labels([1])} for the stock.")
        columns[Role.STOCK] = [1]
    if not columns.keys() & {Role.STOCK, Role.AVAILABLE}:
        raise ValueError(
            f"none of {listed(map(table.label, table.columns), 20)} is named as a count of units "
            "in stock: name it with --column stock=NAME, which may be repeated"
        )
    if _looks_like_open_orders(file):
        raise ValueError(
            f"{file.name(Role.STOCK)!r} has a due date, so it may not be in stock: give the file "
            "to --open-orders, or name the stock with --column stock=NAME"
        )


def _take_stock_columns(file: ItemFile, stock_columns: Any) -> None:
    """`--stock-columns` names the stock, and then what is in transit."""
    if isinstance(stock_columns, str):
        stock_columns = [stock_columns]
    chosen = file.table.find("--stock-columns", list(stock_columns or ()))
    if not chosen:
        return
    for role, columns in ((Role.STOCK, chosen[:1]), (Role.ON_ORDER, chosen[1:])):
        if role in file.named and not set(file.columns.get(role, ())) <= set(columns):
            raise ValueError(f"--stock-columns and --column {role} differ: give one of them")
        file.named.add(role)
        file.columns.pop(role, None)
        if columns:
            file.columns[role] = columns


def _is_item_and_count(file: ItemFile) -> bool:
    """Whether the file has just two columns, and the second is not named for anything else."""
    table = file.table
    if len(table.names) != 2 or not holds(table, 1, Holds.UNITS):
        return False
    every_role = [role for roles in ROLES.values() for role in roles]
    roles_found = guess_roles(table, every_role).keys() | file.columns.keys()
    return roles_found <= {Role.DESCRIPTION, Role.ITEM}


def _looks_like_open_orders(file: ItemFile) -> bool:
    """Whether its only count is a bare "quantity", and has due dates beside it."""
    columns = file.columns
    if Role.DUE not in columns or Role.STOCK in file.named:
        return False
    if columns.keys() & {Role.ON_ORDER, Role.AVAILABLE}:
        return False
    is_vague = file.table.roles[columns[Role.STOCK][0]] is Role.QUANTITY
    return is_vague and file.table.kinds[columns[Role.DUE][0]] is not Kind.EMPTY


def _on_hand(files: ItemFiles, file: ItemFile) -> Reals:
    """Each item's stock less what is committed, summed over its rows."""
    free = _free_in_each_row(file)
    for name, its_rows in file.match.strangers.items():
        if name in files.strangers:
            files.strangers[name] = float(np.nansum(free[its_rows]))

    has_figure = ~np.isnan(free[file.match.rows])
    rows = file.match.rows[has_figure]
    items = file.match.items[has_figure]
    item_count = len(files.history.items)
    rows_of_item = np.bincount(items, minlength=item_count)
    several = files.history._names(rows_of_item > 1)
    if several:
        count = counted(len(several), "item")
        file.table.notes.append(f"Added up the rows of {count}: {listed(several)}.")
    return np.where(rows_of_item > 0, np.bincount(items, free[rows], item_count), np.nan)


def _free_in_each_row(file: ItemFile) -> Reals:
    table = file.table
    columns = file.columns
    free = file.units(Role.AVAILABLE)
    if Role.STOCK in columns:
        stock = file.name(Role.STOCK)
        uncommitted = file.units(Role.STOCK) - np.nan_to_num(file.units(Role.COMMITTED))
        free = np.fmin(uncommitted, free)
        if Role.COMMITTED in columns:
            table.notes.append(f"Took {file.name(Role.COMMITTED)!r} off {stock!r}.")
        elif Role.AVAILABLE in columns:
            table.notes.append(f"Took {file.name(Role.AVAILABLE)!r} where it is below {stock!r}.")
    for role in (Role.STOCK, Role.AVAILABLE, Role.COMMITTED):
        file.note_empty_cells(role)
    file.used.update(columns.get(Role.COMMITTED, ()))  # What is available is already less that.

    if Role.DUE in columns:  # A row for each open order repeats the stock of its place.
        same_count = [*file.match.key, *table.having(Role.PLACE), *columns.get(Role.STOCK, ())]
        free[pd.Index(table.groups(same_count)).duplicated()] = np.nan
    return free


def _take_descriptions(files: ItemFiles, file: ItemFile) -> None:
    if set(file.columns.get(Role.DESCRIPTION, ())) <= set(file.match.key):
        return
    texts = file.texts(Role.DESCRIPTION)[file.match.rows]
    is_given = texts != ""
    files.descriptions[file.match.items[is_given]] = texts[is_given]


def _on_order(
    file: ItemFile, timeline: Timeline, drop_overdue: Duration | None
) -> list[Deliveries]:
    table = file.table
    columns = file.columns[Role.ON_ORDER]
    periods_by_name = _periods_by_name(file, timeline)
    if len(columns) > 1:
        turns = ", ".join(str(int(max(period, 0)) + 1) for period in periods_by_name)
        table.notes.append(
            f"Took {table.labels(columns)} to arrive in {timeline.noun}s {turns} from now."
        )

    coming = []
    for column, period_by_name in zip(columns, periods_by_name, strict=True):
        units = file.units_in(column, Role.ON_ORDER)
        periods = np.full(table.row_count, period_by_name)
        if len(columns) == 1:  # With several, a due date could be that of any.
            days = file.days(Role.DUE, wanted=units > 0)
            periods = np.where(np.isnan(days), periods, periods_of(days, timeline))
            units = without_stale(file, units, days, timeline, drop_overdue)
        coming.append(deliveries_of(file, units, periods))
    file.note_empty_cells(Role.ON_ORDER)
    return coming


def _periods_by_name(file: ItemFile, timeline: Timeline) -> Reals:
    """The column "W+8" arrives in the eighth period. Those that the user named arrive in turn."""
    names = [file.table.names[column] for column in file.columns[Role.ON_ORDER]]
    matches = [re.search(r"\d{4}-\d\d-\d\d", name) for name in names]
    dates = [match[0] for match in matches if match and spelling(match[0])]
    if timeline.dated and len(dates) == len(names):
        return periods_of(np.array(dates, "datetime64[D]").astype(float), timeline)
    if Role.ON_ORDER in file.named:
        return np.arange(len(names), dtype=float)

    turns = np.ones(len(names))
    for place, name in enumerate(names):
        numbers = re.findall(r"\d+", name)
        if len(numbers) == 1:
            turns[place] = float(numbers[0])
    if turns.min() == 0:  # They count from 0, as the periods do.
        return turns
    return turns - 1
