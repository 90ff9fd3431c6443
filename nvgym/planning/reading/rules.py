"""From records to a history, by the stated rules. Every use of a rule is counted in a note."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from nvgym.checks import MAX_DEMAND, shown
from nvgym.demand.history import MISSING, History
from nvgym.planning.reading import limits
from nvgym.planning.reading.calendar import calendar, check_one_spacing
from nvgym.planning.reading.gaps import Mask, Units, close_or_fill, fill_gaps, quiet_periods
from nvgym.planning.reading.keys import told_apart
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import ROUNDING_ERROR
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.totals import summed_items
from nvgym.planning.reading.wording import counted, listed


def assemble(
    records: Records, options: Options, origin: str, notes: list[str]
) -> tuple[History, dict[str, str]]:
    """The history, and the code of a warning for each item that is left out of it."""
    left_out: dict[str, str] = {}
    if not records.one_row_per_unit:
        check_one_spacing(records.stamps, records.units, options.period)
    periods = calendar(records.stamps, options.period, records.one_row_per_unit, notes)
    slots, period_of = np.unique(periods.slots, return_inverse=True)
    limits.check_cells(len(records.items), len(slots), "items × periods")
    sales, absent = _summed(records, period_of, len(slots), options, notes)
    items = records.items
    if (totals := summed_items(items, sales)).any():
        notes.append(f"Left out {listed(compress(items, totals))}: the sum of other items.")
        items, sales, absent = list(compress(items, ~totals)), sales[~totals], absent[~totals]
    sales = _whole(sales, options, notes)
    if (large := np.asarray((sales > MAX_DEMAND).any(1))).any():
        item, period = np.argwhere(sales > MAX_DEMAND)[0]
        excess = (
            f"{shown(items[item])} sold {sales[item, period]:,.0f} in "
            f"{shown(periods.label(int(slots[period])))}, and the limit is {MAX_DEMAND:,} units a "
            "period: count in larger units, or use a shorter --period"
        )
        if large.all() or not options._for_ordering:
            raise ValueError(excess)
        notes.append(f"Left out {listed(compress(items, large))}: {excess}.")
        left_out |= dict.fromkeys(compress(items, large), "left-out")
        items, sales, absent = list(compress(items, ~large)), sales[~large], absent[~large]

    fill_gaps(sales, absent, options, notes)
    quiet = quiet_periods(records, slots, absent, periods.unit)
    sales, slots = close_or_fill(sales, slots, quiet, periods.unit, options, notes)
    if options._for_ordering and periods.unfinished and len(slots) > 2:
        sales, slots = sales[:, :-1], slots[:-1]
        notes.append(f"Left out the last {periods.unit}, which is not over.")
    if options.start_at_first_sale:
        early = ~np.logical_or.accumulate(sales > 0, axis=1) & ~np.isnan(sales)
        sales[early] = np.nan
        notes.append(f"Left out {counted(early.sum(), 'zero')} before each item's first sale.")

    items = told_apart(items, notes)
    unknown = np.isnan(sales)
    blank = np.asarray(unknown.all(1))
    if blank.all():
        raise ValueError("the file holds no sales figures")
    sales[unknown] = MISSING
    if blank.any():
        names = listed(compress(items, blank))
        notes.append(f"Left out {counted(blank.sum(), 'item')} with no figures: {names}.")
        left_out |= dict.fromkeys(compress(items, blank), "no-sales")
        items, sales = list(compress(items, ~blank)), sales[~blank]
    labels = tuple(periods.label(int(slot)) for slot in slots)
    summary = (
        f"Read {origin} as {records.description}: {counted(len(items), 'item')} over "
        f"{counted(len(labels), periods.unit)}, {shown(labels[0])} to {shown(labels[-1])}."
    )
    units = sales.astype(np.int32, order="C")
    return History(tuple(items), labels, units, (summary, *notes), options.season), left_out


def _summed(
    records: Records, period_of: NDArray[np.intp], periods: int, options: Options, notes: list[str]
) -> tuple[Units, Mask]:
    """Sales as [item, period], and where an item has no record."""
    units, width = records.units, records.units.shape[1]
    keys = np.zeros(len(units), np.int64) if records.keys is None else records.keys
    place = keys * periods + period_of
    order = np.lexsort((records.stamps.ticks, place))
    if (np.diff(order) != 1).any():
        units, place = units[order], place[order]
    repeated = (np.diff(place) == 0) & (np.diff(records.stamps.ticks[order]) == 0)
    if repeated.any() and not records.one_row_per_unit:
        verb = "Added up"
        if options.repeated_rows == "last":
            last, verb = np.append(~repeated, True), "Kept the last of"
            units, place = units[last], place[last]
        notes.append(
            f"{verb} rows with the same item and period: {counted(repeated.sum(), 'repeat')} "
            "(see --repeated-rows)."
        )
    if options.returns and (returns := units < 0).any():
        how = "as 0" if options.returns == "ignore" else "against their period's sales, down to 0"
        notes.append(f"Counted {counted(returns.sum(), 'negative figure')} (returns) {how}.")
        if options.returns == "ignore":
            units = np.where(returns, 0, units)

    starts = np.flatnonzero(np.diff(place, prepend=-1))
    if len(starts) < len(place):
        empty = np.isnan(units)
        units = np.add.reduceat(np.where(empty, 0, units), starts, dtype=np.float64)
        all_empty = np.logical_and.reduceat(empty, starts)
        if partial := (np.logical_or.reduceat(empty, starts) & ~all_empty).sum():
            notes.append(f"Empty cells added nothing to {counted(partial, 'sum')}.")
        units[all_empty], place = np.nan, place[starts]
    if options.returns == "net":
        units = np.maximum(units, 0)

    key_count = len(records.items) // width
    if key_count == 1:
        return units.T, np.zeros((width, periods), bool)
    sales = np.full((key_count, width, periods), np.nan, units.dtype)
    absent = np.ones(sales.shape, bool)
    sales[place // periods, :, place % periods] = units
    absent[place // periods, :, place % periods] = False
    return sales.reshape(-1, periods), absent.reshape(-1, periods)


def _whole(sales: Units, options: Options, notes: list[str]) -> Units:
    if options.fractions is None:
        return sales
    if count := (np.abs(sales - np.rint(sales)) > ROUNDING_ERROR).sum():
        way = {"round": "to the nearest unit"}.get(options.fractions, options.fractions)
        notes.append(f"Rounded {counted(count, 'fractional figure')} {way}, after adding up.")
    if options.fractions == "up":
        return np.ceil(sales - ROUNDING_ERROR)
    return np.floor(sales + ROUNDING_ERROR + 0.5 * (options.fractions == "round"))
