"""From records to a history, by the stated rules. Every use of a rule is counted in a note."""

import numpy as np
from numpy.typing import NDArray

from nvgym.checks import MAX_DEMAND, shown
from nvgym.demand.history import MISSING, History
from nvgym.sales import limits
from nvgym.sales.calendar import calendar
from nvgym.sales.keys import told_apart
from nvgym.sales.options import Options
from nvgym.sales.quantities import ROUNDING_ERROR
from nvgym.sales.records import Records
from nvgym.sales.totals import summed_items
from nvgym.sales.wording import counted, listed

Units = NDArray[np.floating]
Mask = NDArray[np.bool_]


def assemble(records: Records, options: Options, origin: str, notes: list[str]) -> History:
    periods = calendar(records.stamps, options.period, records.one_row_per_unit, notes)
    slots, period_of = np.unique(periods.slots, return_inverse=True)
    limits.check_cells(len(records.items), len(slots), "items × periods")
    sales, absent = _summed(records, period_of, len(slots), options, notes)
    items = records.items
    if (totals := summed_items(items, sales)).any():
        notes.append(f"Left out {listed(np.array(items, object)[totals])}: the sum of other items.")
        items = [name for name, total in zip(items, totals, strict=True) if not total]
        sales, absent = sales[~totals], absent[~totals]
    sales = _whole(sales, options, notes)
    if (sales > MAX_DEMAND).any():
        item, period = np.argwhere(sales > MAX_DEMAND)[0]
        raise ValueError(
            f"{shown(items[item])} sold {sales[item, period]:,.0f} in "
            f"{shown(periods.label(int(slots[period])))}, and the limit is {MAX_DEMAND:,} units a "
            "period: count in larger units, or use a shorter --period"
        )

    _fill_gaps(sales, absent, options, notes)
    sales, slots = _closed(sales, slots, periods.unit, options, notes)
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
        names = [name for name, empty in zip(items, blank, strict=True) if empty]
        notes.append(f"Left out {counted(len(names), 'item')} with no figures: {listed(names)}.")
        items, sales = (
            [name for name, empty in zip(items, blank, strict=True) if not empty],
            sales[~blank],
        )
    labels = tuple(periods.label(int(slot)) for slot in slots)
    summary = (
        f"Read {origin} as {records.description}: {counted(len(items), 'item')} over "
        f"{counted(len(labels), periods.unit)}, {shown(labels[0])} to {shown(labels[-1])}."
    )
    units = sales.astype(np.int32, order="C")
    return History(tuple(items), labels, units, (summary, *notes), options.season)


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


def _inside(known: Mask) -> Mask:
    """From each item's first figure to its last."""
    periods = np.arange(known.shape[1])
    first, last = known.argmax(1), len(periods) - 1 - known[:, ::-1].argmax(1)
    return (periods >= first[:, None]) & (periods <= last[:, None]) & known.any(1, keepdims=True)


def _fill_gaps(sales: Units, absent: Mask, options: Options, notes: list[str]) -> None:
    if count := np.count_nonzero(absent):
        skip = options.absent_items == "skip"
        sales[absent] = np.nan if skip else 0
        notes.append(
            f"An item had no row in a period {counted(count, 'time')}: "
            f"{'skipped' if skip else 'it sold 0'} (see --absent-items)."
        )
    unknown = np.isnan(sales)
    if not (empty := unknown & ~absent).any():
        return
    inside = _inside(~unknown)
    zeroed = {"inside a series": ("zero", "all-zero"), "at the ends of a series": ("all-zero",)}
    for (where, rules), cells in zip(
        zeroed.items(), (empty & inside, empty & ~inside), strict=True
    ):
        if count := np.count_nonzero(cells):
            verb = "Skipped"
            if options.empty_cells in rules:
                sales[cells], verb = 0, "Counted as 0"
            notes.append(f"{verb} {counted(count, 'empty cell')} {where} (see --empty-cells).")


def _closed(
    sales: Units, slots: NDArray[np.int64], unit: str, options: Options, notes: list[str]
) -> tuple[Units, NDArray[np.int64]]:
    span = int(slots[-1]) + 1
    if span == len(slots):
        return sales, slots
    gaps = f"{counted(span - len(slots), unit)} with no rows"
    if (options.closed_periods or ("zero" if len(sales) == 1 else "skip")) == "skip":
        notes.append(f"Skipped {gaps} as closed (see --closed-periods).")
        return sales, slots
    limits.check_cells(max(len(sales), 100), span, "items (at least 100) × periods")
    notes.append(f"Counted {gaps} as selling 0 (see --closed-periods).")
    every = np.full((len(sales), span), np.nan, sales.dtype)
    every[:, slots] = sales
    closed = np.ones(span, bool)
    closed[slots] = False
    every[closed & _inside(~np.isnan(every))] = 0
    return every, np.arange(span)
