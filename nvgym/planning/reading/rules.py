"""From records to a history, by the stated rules. Every use of a rule is counted in a note."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from nvgym.arrays import Ints
from nvgym.checks import MAX_DEMAND, shown
from nvgym.demand.calendar import Ticks
from nvgym.demand.history import MISSING, History
from nvgym.planning.reading import limits
from nvgym.planning.reading.calendar import Calendar, calendar, check_one_spacing
from nvgym.planning.reading.gaps import Units, close_or_fill, fill_gaps, quiet_periods
from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.item_names import told_apart
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.sums import made_whole, summed
from nvgym.planning.reading.totals import summed_items
from nvgym.planning.reading.wording import counted, listed

_PERIODS_AT_ONCE = 32


class Assembled(NamedTuple):
    """A history, and what was learned in making it."""

    history: History
    left_out: dict[str, str]  # The code of a warning for each item that is not in the history.
    summed_weekdays: tuple[int, ...]  # As in `Calendar`.


@dataclass
class _Panel:
    """The sales by item and period, while the rules are applied."""

    calendar: Calendar
    items: list[str]
    slots: Ticks  # Of each period.
    sales: Units
    absent: Mask  # Where an item has no record, in the periods that have any.

    def drop_items(self, dropped: Mask) -> list[str]:
        """Take these items out, and return their names."""
        names = list(compress(self.items, dropped))
        self.items = list(compress(self.items, ~dropped))
        self.sales = self.sales[~dropped]
        self.absent = self.absent[~dropped]
        return names

    def keep_periods(self, kept: slice) -> None:
        self.sales = self.sales[:, kept]
        self.slots = self.slots[kept]

    def label(self, period: int) -> str:
        return self.calendar.label(int(self.slots[period]))

    def first_of(self, cells: Mask) -> str:
        """Name the first of these cells, for a note."""
        item, period = divmod(int(cells.argmax()), cells.shape[1])
        return f"{shown(self.items[item])} in {shown(self.label(period))}"


def assemble(records: Records, options: Options, origin: str, notes: list[str]) -> Assembled:
    """Make a history of the records. `origin` is the file's format, in words."""
    panel = _added_up(records, options, notes)
    unit = panel.calendar.unit
    totals = summed_items(panel.items, panel.sales)
    if totals.any():
        notes.append(f"Left out {listed(panel.drop_items(totals))}: the sum of other items.")
    panel.sales = made_whole(panel.sales, options.fractions, notes)
    left_out = dict.fromkeys(_drop_too_large(panel, options, notes), "left-out")

    fill_gaps(panel.sales, panel.absent, options, panel.first_of, notes)
    quiet = quiet_periods(records, panel.slots, panel.absent, unit)
    panel.sales, panel.slots = close_or_fill(panel.sales, panel.slots, quiet, unit, options, notes)
    if options._for_ordering:
        _drop_partial_periods(panel, notes)
    if options.start_at_first_sale:
        _skip_opening_zeros(panel.sales, notes)
    panel.items = told_apart(panel.items, notes)
    left_out |= dict.fromkeys(_drop_blank_items(panel, notes), "no-sales")

    labels = tuple(panel.label(period) for period in range(len(panel.slots)))
    summary = (
        f"Read {origin} as {records.description}: {counted(len(panel.items), 'item')} over "
        f"{counted(len(labels), unit)}, {shown(labels[0])} to {shown(labels[-1])}."
    )
    sales = _as_counts(panel.sales)
    history = History(tuple(panel.items), labels, sales, (summary, *notes), options.season)
    return Assembled(history, left_out, panel.calendar.summed_weekdays)


def _as_counts(sales: Units) -> Ints:
    """The sales as a history holds them. A large table turns quicker a few periods at a time."""
    counts = np.empty(sales.shape, np.int32)
    for start in range(0, sales.shape[1], _PERIODS_AT_ONCE):
        periods = slice(start, start + _PERIODS_AT_ONCE)
        counts[:, periods] = np.fmax(sales[:, periods], MISSING).astype(np.int32)
    return counts


def _added_up(records: Records, options: Options, notes: list[str]) -> _Panel:
    if not records.one_row_per_unit:
        check_one_spacing(records.stamps, records.units, options.period)
    periods = calendar(records.stamps, options.period, records.one_row_per_unit, notes)
    slots, period_of_record = np.unique(periods.slots, return_inverse=True)
    limits.check_cells(len(records.items), len(slots), "items × periods")
    sales, absent = summed(records, period_of_record, len(slots), options, notes)
    return _Panel(periods, records.items, slots, sales, absent)


def _drop_too_large(panel: _Panel, options: Options, notes: list[str]) -> list[str]:
    """An order goes on without the items that sold more than the limit. All else refuses them."""
    too_large = panel.sales > MAX_DEMAND
    if not too_large.any():
        return []
    item, period = np.argwhere(too_large)[0]
    excess = (
        f"{shown(panel.items[item])} sold {panel.sales[item, period]:,.0f} in "
        f"{shown(panel.label(period))}, and the limit is {MAX_DEMAND:,} units a period: count in "
        "larger units, or use a shorter --period"
    )
    dropped = np.asarray(too_large.any(axis=1))
    if dropped.all() or not options._for_ordering:
        raise ValueError(excess)
    names = panel.drop_items(dropped)
    notes.append(f"Left out {listed(names)}: {excess}.")
    return names


def _drop_partial_periods(panel: _Panel, notes: list[str]) -> None:
    """Part of a week or a month would pass for a whole one that sold little."""
    unit = panel.calendar.unit
    if panel.calendar.unfinished and len(panel.slots) > 2:
        panel.keep_periods(slice(None, -1))
        notes.append(f"Left out the last {unit}, which is not over.")
    if panel.calendar.starts_late and len(panel.slots) > 2:
        panel.keep_periods(slice(1, None))
        notes.append(f"Left out the first {unit}, which began before the file does.")


def _skip_opening_zeros(sales: Units, notes: list[str]) -> None:
    has_sold = np.logical_or.accumulate(sales > 0, axis=1)
    early = ~has_sold & ~np.isnan(sales)
    sales[early] = np.nan
    notes.append(f"Left out {counted(early.sum(), 'zero')} before each item's first sale.")


def _drop_blank_items(panel: _Panel, notes: list[str]) -> list[str]:
    blank = np.asarray(np.isnan(panel.sales).all(axis=1))
    if blank.all():
        raise ValueError("the file holds no sales figures")
    if not blank.any():
        return []
    names = panel.drop_items(blank)
    notes.append(f"Left out {counted(len(names), 'item')} with no figures: {listed(names)}.")
    return names
