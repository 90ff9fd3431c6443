"""What it means that a cell is empty, that an item has no row, or that a period has none."""

import math

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading import limits
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted

Units = NDArray[np.floating]
Mask = NDArray[np.bool_]

_PIVOT_WORDS = ("row labels", "column labels", "sum of ", "zeilenbeschriftungen", "summe von ")
_FEW_ROWS = 5  # With this many in an average period, chance seldom leaves one without any.


def blanks_are_zero(table: Table, records: Records) -> bool:
    """A pivot table, or a sheet with a row for each order, writes nothing where nothing sold."""
    if len(records.items) < 2 or records.units.shape[1] < 2 or not table.counts[Kind.EMPTY].any():
        return False
    top = (table.grid.texts[code].lower() for code in table.grid.cells[:6, :3].flat)
    if any(text.startswith(_PIVOT_WORDS) for text in top):
        return True
    ticks = records.stamps.ticks
    orders = records.keys is None and len(np.unique(ticks)) <= 0.75 * len(ticks)
    summed = table.has_totals or Role.TOTAL in table.roles
    return (orders or summed) and not (
        table.counts[Kind.UNKNOWN].any() or (records.units == 0).any()
    )


def _inside(known: Mask) -> Mask:
    """From each item's first figure to its last."""
    periods = np.arange(known.shape[1])
    first, last = known.argmax(1), len(periods) - 1 - known[:, ::-1].argmax(1)
    return (periods >= first[:, None]) & (periods <= last[:, None]) & known.any(1, keepdims=True)


def fill_gaps(sales: Units, absent: Mask, options: Options, notes: list[str]) -> None:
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


def quiet_periods(records: Records, slots: Ticks, absent: Mask, unit: str) -> Mask | None:
    """Which periods count, if those with no rows were quiet and not closed.

    They were if the file lists only what sold, and has more gaps than holidays and closed weekdays
    explain. Few rows in a period make a gap likely, and a whole week or month is no holiday.
    """
    if (
        records.keys is None
        or (records.units == 0).mean() > 0.05
        or slots[-1] > limits.MAX_CELLS // 100
    ):
        return None
    every = np.arange(slots[-1] + 1)
    opens = np.isin(every % 7, slots % 7) | (unit != "day")
    gaps, needed = int(opens.sum()) - len(slots), max(3, 0.5 * opens.sum())
    if len(records.keys) < _FEW_ROWS * len(slots):
        if unit != "day" and len(np.unique(records.stamps.ticks)) > len(slots):
            return opens
        if absent.mean() > 0.1:
            needed = max(3, 0.1 * opens.sum())
    if gaps < needed:
        return None
    stretches = np.count_nonzero(np.diff(np.cumsum(opens)[slots]) > 1)
    if stretches < 0.05 * len(slots):  # A few long ones are a business shut for a season.
        return None
    weekdays = len(np.unique(slots % 7))
    by_chance = math.comb(7, weekdays) * (weekdays / 7) ** len(slots)
    return opens | (by_chance > 0.001)


def close_or_fill(
    sales: Units, slots: Ticks, quiet: Mask | None, unit: str, options: Options, notes: list[str]
) -> tuple[Units, Ticks]:
    """The sales and their slots, with the periods that have no rows skipped or set to 0."""
    span = int(slots[-1]) + 1
    rule = options.closed_periods or ("zero" if len(sales) == 1 else None)
    kept = np.flatnonzero(quiet) if rule is None and quiet is not None else slots
    if rule == "zero" and span > len(slots):
        limits.check_cells(max(len(sales), 100), span, "items (at least 100) × periods")
        kept = np.arange(span)
    if skipped := span - len(kept):
        notes.append(
            f"Skipped {counted(skipped, unit)} with no rows as closed (see --closed-periods)."
        )
    if len(kept) == len(slots):
        return sales, slots
    limits.check_cells(len(sales), len(kept), "items × periods")
    notes.append(
        f"Counted {counted(len(kept) - len(slots), unit)} with no rows as selling 0 "
        "(see --closed-periods)."
    )
    every = np.full((len(sales), len(kept)), np.nan, sales.dtype)
    has_rows = np.isin(kept, slots)
    every[:, has_rows] = sales
    every[~has_rows & _inside(~np.isnan(every))] = 0
    return every, kept
