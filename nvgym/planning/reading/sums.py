"""Adds up the records of each item in each period, with returns and fractions as the flags say."""

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.gaps import Units
from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import ROUNDING_ERROR
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.wording import counted


def summed(
    records: Records,
    period_of_record: NDArray[np.intp],
    periods: int,
    options: Options,
    notes: list[str],
) -> tuple[Units, Mask]:
    """Return the sales as [item, period], and where an item has no record."""
    places = period_of_record  # A number for each pair of a key and a period.
    if records.keys is not None:
        places = records.keys * periods + period_of_record
    units, places = _in_order(records, places, options, notes)

    if options.returns is not None:
        units = _with_returns(units, options.returns, notes)
    units, places = _added_up(units, places, notes)
    if options.returns == "net":
        units = np.maximum(units, 0)

    width = units.shape[1]
    key_count = len(records.items) // width
    if key_count == 1:
        return units.T, np.zeros((width, periods), bool)
    key, period = np.divmod(places, periods)
    sales = np.full((key_count, width, periods), np.nan, units.dtype)
    sales[key, :, period] = units
    absent = np.ones(sales.shape, bool)
    absent[key, :, period] = False
    return sales.reshape(-1, periods), absent.reshape(-1, periods)


def _in_order(
    records: Records, places: NDArray[np.intp], options: Options, notes: list[str]
) -> tuple[Units, NDArray[np.intp]]:
    """The units and their places, sorted by place, with `--repeated-rows` applied."""
    units = records.units
    order = np.lexsort((records.stamps.ticks, places))
    if (np.diff(order) != 1).any():  # A large table that is in order needs no copy.
        units = units[order]
        places = places[order]

    repeated = (np.diff(places) == 0) & (np.diff(records.stamps.ticks[order]) == 0)
    if records.one_row_per_unit or not repeated.any():
        return units, places
    verb = "Added up"
    if options.repeated_rows == "last":
        verb = "Kept the last of"
        is_last = np.append(~repeated, True)
        units = units[is_last]
        places = places[is_last]
    repeats = counted(repeated.sum(), "repeat")
    notes.append(f"{verb} rows with the same item and period: {repeats} (see --repeated-rows).")
    return units, places


def _with_returns(units: Units, rule: str, notes: list[str]) -> Units:
    is_return = units < 0
    if not is_return.any():
        return units
    opening = f"Counted {counted(is_return.sum(), 'negative figure')} (returns)"
    if rule == "ignore":
        notes.append(f"{opening} as 0.")
        return np.where(is_return, 0, units)
    notes.append(f"{opening} against their period's sales, down to 0.")
    return units


def _added_up(
    units: Units, places: NDArray[np.intp], notes: list[str]
) -> tuple[Units, NDArray[np.intp]]:
    """One row for each place. It is NaN only if all of its records are."""
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    if len(starts) == len(places):
        return units, places
    is_empty = np.isnan(units)
    sums = np.add.reduceat(np.where(is_empty, 0, units), starts, dtype=np.float64)
    all_empty = np.logical_and.reduceat(is_empty, starts)
    partly_empty = np.logical_or.reduceat(is_empty, starts) & ~all_empty
    if partly_empty.any():
        notes.append(f"Empty cells added nothing to {counted(partly_empty.sum(), 'sum')}.")
    sums[all_empty] = np.nan
    return sums, places[starts]


def made_whole(sales: Units, rule: str | None, notes: list[str]) -> Units:
    """Round the sums as `--fractions` says. Without it, they are whole already."""
    if rule is None:
        return sales
    fractions = (np.abs(sales - np.rint(sales)) > ROUNDING_ERROR).sum()
    if fractions:
        way = {"round": "to the nearest unit", "up": "up", "down": "down"}[rule]
        notes.append(f"Rounded {counted(fractions, 'fractional figure')} {way}, after adding up.")
    if rule == "up":
        return np.ceil(sales - ROUNDING_ERROR)
    if rule == "round":
        return np.floor(sales + ROUNDING_ERROR + 0.5)
    return np.floor(sales + ROUNDING_ERROR)
