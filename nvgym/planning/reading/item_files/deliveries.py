"""What is on its way, from any file: how many units of which item, and in which period."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.timeline import Duration, Timeline
from nvgym.planning.reading.wording import counted


class Deliveries(NamedTuple):
    """An entry for each open order."""

    items: NDArray[np.intp]
    units: Reals
    periods: Reals  # From the coming one, which is 0. Below that it is overdue.


def deliveries_of(file: ItemFile, units: Reals, periods: Reals) -> Deliveries:
    """Return the rows that bring anything of an item of the sales."""
    rows = file.match.rows
    negative = np.count_nonzero(units[rows] < 0)
    if negative:
        file.table.notes.append(f"Left out {counted(negative, 'open order')} of less than 0 units.")
    coming = units[rows] > 0
    return Deliveries(file.match.items[coming], units[rows][coming], periods[rows][coming])


def periods_of(days: Reals, timeline: Timeline) -> Reals:
    """Return the period of each due date: -1 for one that has passed, and NaN for none."""
    if not timeline.dated and not np.isnan(days).all():
        raise ValueError(
            "it has due dates, and the sales have no dates to count from: to take all open orders "
            "as arriving now, give --column due="
        )
    periods = np.where(days < timeline.today, -1, timeline.period_of(np.nan_to_num(days)))
    return np.where(np.isnan(days), np.nan, periods)


def without_stale(
    file: ItemFile, units: Reals, days: Reals, timeline: Timeline, drop_overdue: Duration | None
) -> Reals:
    """Return the units without those of `--drop-overdue`, and note how late the others are."""
    if not timeline.dated:
        return units
    days_late = np.zeros(units.size)
    rows = file.match.rows
    days_late[rows] = np.where(units[rows] > 0, timeline.today - days[rows], 0)

    if drop_overdue is not None:
        stale = days_late > timeline.days_in(drop_overdue)
        if stale.any():
            file.table.notes.append(
                f"Left out {counted(stale.sum(), 'overdue order')} of "
                f"{counted(units[stale].sum(), 'unit')} (--drop-overdue)."
            )
        units = np.where(stale, 0, units)
        days_late[stale] = 0

    overdue = days_late > 0
    if overdue.any():
        oldest = days_late[overdue].max()
        file.table.notes.append(
            f"Took {counted(overdue.sum(), 'overdue order')} to arrive now. The oldest was due on "
            f"{timeline.label(timeline.today - oldest)}, {counted(oldest, 'day')} ago (see "
            "--drop-overdue)."
        )
    return units
