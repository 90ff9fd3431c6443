"""`--open-orders`: lists of what has been ordered, and is still to come."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nvgym.arrays import Reals
from nvgym.planning import own_files
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_files import own_orders
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import columns_named_for, holds
from nvgym.planning.reading.item_files.deliveries import (
    Deliveries,
    deliveries_of,
    periods_of,
    without_stale,
)
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.statuses import closed_lines
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.roles import ITEM_ROLES, Holds, Role
from nvgym.planning.reading.table import NoRowsError
from nvgym.planning.reading.timeline import Duration, Timeline
from nvgym.planning.reading.wording import counted, flag

_QUANTITIES = (Role.OUTSTANDING, Role.QUANTITY, Role.RECEIVED, Role.CANCELLED)
_MAPPED_FIGURES = (Role.QUANTITY, Role.DUE)


def read_open_orders(
    files: ItemFiles, given: Any, terms: Terms, drop_overdue: Duration | None
) -> list[Deliveries]:
    """Read one source of open orders, or a list of them."""
    sources = _distinct_sources(given, files.notes)
    coming = []
    own_lists = []
    for number, source in enumerate(sources, 1):
        name = ""
        if len(sources) > 1:
            name = _name_of(source, number)
        as_written = isinstance(source, Path) and own_files.lists_orders(source)
        try:
            with files.open("open_orders", source, _MAPPED_FIGURES, name, as_written) as file:
                if own_orders.is_ours(file):
                    coming.append(_read_own_lines(files, file))
                    own_lists.append(file)
                else:
                    coming.append(_read_lines(files, file, terms, drop_overdue))
        except NoRowsError:
            files.excuse_columns_of("open_orders")
            title = f"open-orders file {name}".strip()
            files.notes.append(f"The {title} has no rows, so nothing in it is on its way.")
    if len(own_lists) == len(sources):
        own_orders.note_missing_runs(files, own_lists, terms)
    return coming


def _distinct_sources(given: Any, notes: list[str]) -> list[Any]:
    """A folder stands for its list. A file that is given twice must not count twice."""
    sources = [given]
    if isinstance(given, list | tuple) and all(_is_a_source(each) for each in given):
        sources = list(given)  # Any other list is the rows of one table.

    distinct = []
    seen = set()
    for source in sources:
        if isinstance(source, str | os.PathLike) and source != "-":
            source = _file_at(Path(source))
            if source.resolve() in seen:
                notes.append(f"Counted {str(source)!r} once, though it was given twice.")
                continue
            seen.add(source.resolve())
        distinct.append(source)
    return distinct


def _is_a_source(value: object) -> bool:
    is_table = isinstance(value, pd.DataFrame | pd.Series | Mapping) or hasattr(value, "to_pandas")
    return is_table or isinstance(value, str | os.PathLike) or hasattr(value, "read")


def _file_at(path: Path) -> Path:
    if not path.is_dir():
        return path
    if not (path / own_files.ORDER_LIST).exists():
        raise ValueError(
            f"open_orders: the folder {str(path)!r} holds no {own_files.ORDER_LIST}: give a file, "
            "or the --out of an earlier run"
        )
    return path / own_files.ORDER_LIST


def _name_of(source: Any, number: int) -> str:
    if isinstance(source, Path):
        return repr(str(source))
    return f"number {number}"


def _read_lines(
    files: ItemFiles, file: ItemFile, terms: Terms, drop_overdue: Duration | None
) -> Deliveries:
    _choose_columns(file)
    files.find_items(file)
    units = _open_units(files, file)
    days = _due_days(file, units, terms, files.timeline)
    units = without_stale(file, units, days, files.timeline, drop_overdue)
    return deliveries_of(file, units, np.nan_to_num(periods_of(days, files.timeline)))


def _read_own_lines(files: ItemFiles, file: ItemFile) -> Deliveries:
    own_orders.assign_roles(file)
    files.find_items(file, rows=file.units(Role.QUANTITY) > 0)
    return own_orders.still_coming(file, _open_units(files, file), files.timeline)


def _open_units(files: ItemFiles, file: ItemFile) -> Reals:
    """Each row's units that are still to come, which are 0 in a line that is closed."""
    units = _still_to_come(file)
    closed = closed_lines(files, file, has_units=units > 0)
    for role in _QUANTITIES:
        file.note_empty_cells(role, ~closed)
    units[closed] = 0

    # These have their role, even where a column that says more has made them needless.
    file.used.update(file.columns.get(Role.ORDERED_ON, ()))
    if Role.QUANTITY in file.columns:
        file.used.update(file.columns[Role.QUANTITY] + file.columns.get(Role.RECEIVED, []))
    return units


def _choose_columns(file: ItemFile) -> None:
    table = file.table
    columns = file.columns
    file.counts_packs = Role.PACK_SIZE in file.named and Role.PACK_SIZE in columns
    if Role.QUANTITY in file.named and Role.OUTSTANDING not in file.named:
        columns.pop(Role.OUTSTANDING, None)
        # What is called outstanding is already less what has come.
        outstanding = columns_named_for(table, Role.OUTSTANDING)
        if Role.QUANTITY in columns and set(columns[Role.QUANTITY]) <= set(outstanding):
            columns[Role.OUTSTANDING] = columns.pop(Role.QUANTITY)
            file.named.add(Role.OUTSTANDING)

    for column in list(columns.get(Role.CANCELLED, ())):
        if not holds(table, column, Holds.NUMBER):  # The user has named a yes or no.
            columns[Role.CANCELLED].remove(column)
            columns.setdefault(Role.CLOSED, []).append(column)
    if not columns.get(Role.CANCELLED):
        columns.pop(Role.CANCELLED, None)

    if Role.DUE not in file.named and not columns.keys() & {Role.DUE, Role.ORDERED_ON}:
        _take_sole_dates(file)
    if not columns.keys() & {Role.QUANTITY, Role.OUTSTANDING}:
        _take_sole_counts(file)


def _free_columns(file: ItemFile, kind: Kind, sort: Holds) -> list[int]:
    table = file.table
    taken = {column for columns in file.columns.values() for column in columns}
    free = [column for column in table.holding(kind) if column not in taken]
    free = [column for column in free if table.roles[column] not in ITEM_ROLES]
    return [column for column in free if holds(table, column, sort)]


def _take_sole_dates(file: ItemFile) -> None:
    """The only column of dates needs no particular name."""
    table = file.table
    found = _free_columns(file, Kind.DATE, Holds.DATES)
    if len(found) > 1:
        raise ValueError(
            f"it is not clear which of {table.labels(found)} is due: name it with --column "
            "due=NAME, or the date of the order with --column ordered_on=NAME"
        )
    if found:
        file.columns[Role.DUE] = found
        other_reading = flag("--column", f"ordered_on={table.argument(found[0])}")
        table.notes.append(
            f"Took {table.labels(found)} for due. If it is the date of the order, give "
            f"{other_reading}."
        )


def _take_sole_counts(file: ItemFile) -> None:
    """The only column of counts needs no particular name."""
    table = file.table
    found = _free_columns(file, Kind.NUMBER, Holds.UNITS)
    if len(found) > 1 and found[0] == 0 and Kind.TEXT not in table.kinds:
        found = found[1:]  # The items have numbers for codes.
    if len(found) != 1 or Role.QUANTITY in file.named:
        raise ValueError(
            f"it is not clear which of {table.labels(found or table.columns)} is quantity: name "
            "the units still to come with --column outstanding=NAME, or those ordered with "
            "--column quantity=NAME and any that have come with --column received=NAME"
        )
    file.columns[Role.QUANTITY] = found
    table.notes.append(f"Took {table.labels(found)} for quantity.")


def _still_to_come(file: ItemFile) -> Reals:
    """Each row's units that have neither come nor been cancelled. NaN where it gives none."""
    columns = file.columns
    if Role.OUTSTANDING not in columns:
        return _ordered_less_the_rest(file)
    outstanding = file.units(Role.OUTSTANDING)
    if Role.QUANTITY not in columns:
        if Role.CANCELLED in file.named:
            return (outstanding - np.nan_to_num(file.units(Role.CANCELLED))).clip(0)
        return outstanding
    if Role.CANCELLED in columns or Role.RECEIVED in file.named:
        # Some systems take the cancelled units off what is outstanding, and some do not.
        at_most = np.nan_to_num(_ordered_less_the_rest(file), nan=np.inf)
        return np.minimum(outstanding, at_most)
    return outstanding


def _ordered_less_the_rest(file: ItemFile) -> Reals:
    units = file.units(Role.QUANTITY)
    taken_off = []
    for role in (Role.RECEIVED, Role.CANCELLED):
        units -= np.nan_to_num(file.units(role))
        taken_off += file.columns.get(role, [])
    if taken_off:
        ordered = file.table.labels(file.columns[Role.QUANTITY])
        file.table.notes.append(f"Took {file.table.labels(taken_off)} off {ordered}.")
    return units.clip(0)


def _due_days(file: ItemFile, units: Reals, terms: Terms, timeline: Timeline) -> Reals:
    """Each row's due date or, failing that, its order date and a lead time. Else NaN."""
    notes = file.table.notes
    is_coming = units > 0
    days = file.days(Role.DUE, wanted=is_coming)
    undated = np.isnan(days) & is_coming
    if Role.ORDERED_ON in file.columns and undated.any():
        lead_days = np.full(days.size, np.nan)
        lead_days[file.match.rows] = terms.delivery_day[file.match.items] - timeline.today
        days = np.where(undated, file.days(Role.ORDERED_ON, wanted=undated) + lead_days, days)
        notes.append(
            f"Took {counted(undated.sum(), 'order')} with no due date to arrive a lead time after "
            f"{file.name(Role.ORDERED_ON)!r}."
        )
    still_undated = np.count_nonzero(np.isnan(days) & is_coming)
    if still_undated:
        notes.append(f"Took {counted(still_undated, 'order')} with no due date to arrive now.")
    return days
