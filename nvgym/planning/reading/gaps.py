"""What it means that a cell is empty, that an item has no row, or that a period has none."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nvgym.demand.calendar import Ticks
from nvgym.planning.reading import limits
from nvgym.planning.reading.grid import Kind, Mask
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted

Units = NDArray[np.floating]  # [item, period], with NaN where they are not known.

_PIVOT_WORDS = ("row labels", "column labels", "sum of ", "zeilenbeschriftungen", "summe von ")
_FEW_ROWS = 5  # With this many in an average period, chance seldom leaves one without any.


def blanks_are_zero(table: Table, records: Records) -> bool:
    """Whether it is a pivot table or a sheet of orders, which write nothing where nothing sold."""
    if records.units.shape[1] < 2 or not table.counts[Kind.EMPTY].any():
        return False
    corner = table.grid.texts_of(table.grid.cells[:6, :3].ravel())
    if any(text.lower().startswith(_PIVOT_WORDS) for text in corner):
        return True

    ticks = records.stamps.ticks
    lists_orders = records.keys is None and len(np.unique(ticks)) <= 0.75 * len(ticks)
    has_totals = table.has_totals or Role.TOTAL in table.roles
    if not (lists_orders or has_totals):
        return False
    return not table.counts[Kind.UNKNOWN].any() and not (records.units == 0).any()


def fill_gaps(
    sales: Units, absent: Mask, options: Options, where: Callable[[Mask], str], notes: list[str]
) -> None:
    """Apply `--absent-items` and `--empty-cells`. `where` names the first cell of a mask."""
    if absent.any():
        outcome = "skipped"
        if options.absent_items != "skip":
            outcome = "it sold 0"
            sales[absent] = 0
        times = counted(np.count_nonzero(absent), "time")
        notes.append(f"An item had no row in a period {times}: {outcome} (see --absent-items).")

    unknown = np.isnan(sales)
    if not unknown.any():
        return
    empty = unknown & ~absent
    inside = _inside(~unknown)
    for place, cells, rules in (
        ("inside a series", empty & inside, ("zero", "all-zero")),
        ("at the ends of a series", empty & ~inside, ("all-zero",)),
    ):
        if not cells.any():
            continue
        verb = "Skipped"
        if options.empty_cells in rules:
            verb = "Counted as 0"
            sales[cells] = 0
        count = counted(np.count_nonzero(cells), "empty cell")
        notes.append(f"{verb} {count} {place}, from {where(cells)} (see --empty-cells).")


def _inside(known: Mask) -> Mask:
    """From each item's first figure to its last."""
    started = np.logical_or.accumulate(known, axis=1)
    not_ended = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(started & not_ended)


def quiet_periods(records: Records, slots: Ticks, absent: Mask, unit: str) -> Mask | None:
    """Tell which periods count, if those with no rows were quiet and not closed.

    They were if the file lists only what sold, and has more gaps than holidays and closed weekdays
    explain. Few rows in a period make a gap likely, and a whole week or month is no holiday.
    """
    span = slots[-1] + 1
    if records.keys is None or span > limits.MAX_CELLS // 100:
        return None
    if (records.units == 0).mean() > 0.05:
        return None
    is_open = np.ones(span, bool)
    if unit == "day":
        is_open = np.isin(np.arange(span) % 7, slots % 7)

    share_needed = 0.5  # Of the open periods that must have no rows.
    if len(records.keys) < _FEW_ROWS * len(slots):
        sums_days = unit != "day" and len(np.unique(records.stamps.ticks)) > len(slots)
        if sums_days:
            return is_open
        if absent.mean() > 0.1:
            share_needed = 0.1
    gaps = is_open.sum() - len(slots)
    if gaps < max(3, share_needed * is_open.sum()):
        return None
    stretches = np.count_nonzero(np.diff(np.cumsum(is_open)[slots]) > 1)
    if stretches < 0.05 * len(slots):  # A few long ones are a business shut for a season.
        return None

    weekdays = len(np.unique(slots % 7))
    chance_of_so_few_weekdays = math.comb(7, weekdays) * (weekdays / 7) ** len(slots)
    if chance_of_so_few_weekdays > 0.001:
        is_open[:] = True
    return is_open


def close_or_fill(
    sales: Units, slots: Ticks, quiet: Mask | None, unit: str, options: Options, notes: list[str]
) -> tuple[Units, Ticks]:
    """Return the sales and their slots, with the periods that have no rows skipped or set to 0."""
    span = int(slots[-1]) + 1
    rule = options.closed_periods
    if rule is None and len(sales) == 1:
        rule = "zero"

    kept = slots
    if rule is None and quiet is not None:
        kept = np.flatnonzero(quiet)
    elif rule == "zero" and span > len(slots):
        limits.check_cells(max(len(sales), 100), span, "items (at least 100) × periods")
        kept = np.arange(span)
    if len(kept) < span:
        skipped = counted(span - len(kept), unit)
        notes.append(f"Skipped {skipped} with no rows as closed (see --closed-periods).")
    if len(kept) == len(slots):
        return sales, slots

    limits.check_cells(len(sales), len(kept), "items × periods")
    added = counted(len(kept) - len(slots), unit)
    notes.append(f"Counted {added} with no rows as selling 0 (see --closed-periods).")
    filled = np.full((len(sales), len(kept)), np.nan, sales.dtype)
    has_rows = np.isin(kept, slots)
    filled[:, has_rows] = sales
    filled[~has_rows & _inside(~np.isnan(filled))] = 0
    return filled, kept
