"""An earlier run's `order.csv`, or a supplier's file from it, as a list of open orders.

They are known by their columns, so a buyer may have changed the quantities and saved them again.
"""

from typing import NamedTuple

import numpy as np

from nvgym.arrays import Reals
from nvgym.formats.text import spreadsheet_text
from nvgym.planning.own_files import ORDER_COLUMNS, PURCHASE_ORDER_COLUMNS
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.deliveries import Deliveries, deliveries_of
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.roles import Role, words
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.wording import counted, listed


class _Form(NamedTuple):
    """The names of the columns, as plain words, in one kind of file that we write."""

    item: str
    quantity: str
    due: str  # Version 1 of `order.csv` has none.
    telling: tuple[str, ...]  # Others, which no other file has all of.


_FORMS = (
    _Form("item", "order", "arrives", ("sales until arrival", "sales after arrival")),
    _Form("code", "units", "delivery date", ("packs", "pack size", "line total")),
)


_OUR_NAMES = {words(name) for name in (*ORDER_COLUMNS, *PURCHASE_ORDER_COLUMNS)}


def _form_of(file: ItemFile) -> _Form | None:
    names = {words(name) for name in file.table.names}
    for form in _FORMS:
        if names.issuperset([form.item, form.quantity, *form.telling]):
            return form
    return None


def _columns_called(file: ItemFile, name: str) -> list[int]:
    return [column for column, its_name in enumerate(file.table.names) if words(its_name) == name]


def is_ours(file: ItemFile) -> bool:
    """Whether a file has the columns of one that `order` writes."""
    return _form_of(file) is not None


def assign_roles(file: ItemFile) -> None:
    """Give our columns their roles. Those that a buyer has added keep theirs."""
    form = _form_of(file)
    assert form is not None
    names = file.table.names
    file.our_columns = {column for column, name in enumerate(names) if words(name) in _OUR_NAMES}
    file.spares = {}
    for role, columns in list(file.columns.items()):
        if file.our_columns.issuperset(columns):
            del file.columns[role]
            file.named.discard(role)
    for role, name in (
        (Role.ITEM, form.item),
        (Role.QUANTITY, form.quantity),
        (Role.DUE, form.due),
    ):
        ours = _columns_called(file, name)[:1]
        if ours and role in file.named and role in file.columns:
            file.spares[role] = ours
        elif ours:
            file.columns[role] = ours
    _without_apostrophes(file)


def still_coming(file: ItemFile, units: Reals, timeline: Timeline) -> Deliveries:
    """Return these units but for the lines whose date has passed, which are taken as received."""
    table = file.table
    is_ordered = units > 0
    days = _arrival_days(file, timeline)

    table.notes.append(f"Read {counted(is_ordered.sum(), 'line')} of an earlier order.")
    received = is_ordered & (days < timeline.today)
    for lines, outcome in (
        (received, "whose date has passed as received, and so as part of the stock"),
        (is_ordered & (days == timeline.today), "due today as still to come"),
        (is_ordered & np.isnan(days), "with no date to arrive now"),
    ):
        if lines.any():
            names = table.grid.texts_of(table.cells[lines, file.match.key[0]])
            table.notes.append(f"Took {counted(lines.sum(), 'line')} {outcome}: {listed(names)}.")
    periods = timeline.period_of(np.nan_to_num(days, nan=timeline.today))
    return deliveries_of(file, np.where(received, 0, units), periods.astype(float))


def _without_apostrophes(file: ItemFile) -> None:
    """We write one before a name that a spreadsheet would take for a formula."""
    texts = file.table.grid.texts
    for code in np.unique(file.table.cells[:, file.columns[Role.ITEM]]):
        if texts[code].startswith("'") and spreadsheet_text(texts[code][1:]) == texts[code]:
            texts[code] = texts[code][1:]


def _arrival_days(file: ItemFile, timeline: Timeline) -> Reals:
    if timeline.dated:
        return file.days(Role.DUE, wanted=np.ones(file.table.row_count, bool))
    # Without dates we write the number of the period, which counts from 1.
    texts = file.texts(Role.DUE)
    numbers = np.array([whole_number(text) for text in texts])
    return np.where(texts == "", np.nan, numbers - 1)


def note_missing_runs(files: ItemFiles, lists: list[ItemFile], terms: Terms) -> None:
    """Say so if the order before the earliest of these may still be on its way too."""
    timeline = files.timeline
    earliest = np.full(len(files.history.items), np.inf)
    had_more = np.zeros(earliest.size, bool)
    for file in lists:
        rows = file.match.rows
        items = file.match.items
        days = _arrival_days(file, timeline)[rows]
        on_its_way = np.zeros(file.table.row_count, bool)
        for column in _columns_called(file, "in transit") + _columns_called(file, "due later"):
            on_its_way |= file.for_each_row(column, whole_number) > 0
        is_earlier = days < earliest[items]
        earliest[items[is_earlier]] = days[is_earlier]
        had_more[items[is_earlier]] = on_its_way[rows[is_earlier]]

    previous_arrival = earliest - terms.review_period * timeline.period_days
    names = files.history._names(had_more & (previous_arrival.round() >= timeline.today))
    if names:
        files.notes.append(
            f"When the earliest of those orders was placed, more of {listed(names)} was on its "
            "way, and it may not have come yet. Give the run before it to --open-orders too."
        )
