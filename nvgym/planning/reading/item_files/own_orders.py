"""An earlier run's `order.csv`, or a supplier's file from it, as a list of open orders.

They are known by their columns, so a buyer may have changed the quantities and saved them again.
"""

from typing import NamedTuple

import numpy as np

from nvgym.arrays import Reals
from nvgym.formats.text import spreadsheet_text
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.deliveries import Deliveries, deliveries_of
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.timeline import Timeline
from nvgym.planning.reading.wording import counted, listed


class _Form(NamedTuple):
    """The names of the columns in one kind of file that we write."""

    item: str
    quantity: str
    due: str  # Version 1 of `order.csv` has none.
    telling: tuple[str, ...]  # Others, which no other file has all of.


_FORMS = (
    _Form("item", "order", "arrives", ("sales_until_arrival", "sales_after_arrival")),
    _Form("code", "units", "delivery_date", ("packs", "pack_size", "line_total")),
)


def _form_of(file: ItemFile) -> _Form | None:
    for form in _FORMS:
        if {form.item, form.quantity, *form.telling} <= set(file.table.names):
            return form
    return None


def is_ours(file: ItemFile) -> bool:
    """Whether a file has the columns of one that `order` writes."""
    return _form_of(file) is not None


def read(files: ItemFiles, file: ItemFile) -> Deliveries:
    """Return the lines that are still to come. One whose date has passed is taken as received."""
    table = file.table
    timeline = files.timeline
    form = _form_of(file)
    assert form is not None
    file.columns = {Role.ITEM: table.named(form.item), Role.QUANTITY: table.named(form.quantity)}
    file.spares = {}
    if form.due in table.names:
        file.columns[Role.DUE] = table.named(form.due)
    file.is_ours = True
    _without_apostrophes(file)

    units = file.units(Role.QUANTITY)
    is_ordered = units > 0
    files.find_items(file, rows=is_ordered)
    file.note_empty_cells(Role.QUANTITY)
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
        return file.days(Role.DUE, wanted=np.zeros(file.table.row_count, bool))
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
        for column in file.table.named("in_transit") + file.table.named("due_later"):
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
