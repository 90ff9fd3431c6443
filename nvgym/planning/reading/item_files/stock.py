"""What each item has in stock, and what is on its way: `--stock` and `--open-orders` together."""

from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.item_files.deliveries import Deliveries
from nvgym.planning.reading.item_files.files import ItemFiles, not_whole
from nvgym.planning.reading.item_files.open_orders import read_open_orders
from nvgym.planning.reading.item_files.stock_file import read_stock_file
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.quantities import ROUNDING_ERROR
from nvgym.planning.reading.timeline import Duration
from nvgym.planning.reading.wording import counted, listed


class Stock(NamedTuple):
    """An entry for each item."""

    on_hand: Reals  # What can be sold now. NaN where it is not known.
    in_transit: Reals  # [item, period]: what arrives within its protection interval.
    due_later: Reals  # Units that arrive after it.
    overdue: Reals  # Units that should have come, and are counted in the coming period.
    negative: Mask  # Whether the file's stock, less what is committed, was below 0.

    @property
    def position(self) -> Reals:
        """The stock together with what is in transit."""
        return np.asarray(self.on_hand + self.in_transit.sum(axis=1))

    def faults(self, items: tuple[str, ...]) -> dict[int, str]:
        """Return what is wrong with any item's figures, by its index."""
        most = checks.MAX_TARGET
        faults = not_whole("on_order", self.in_transit.sum(axis=1), 0, most, items)
        return faults | not_whole("stock", self.on_hand, -most, most, items)


def read_stock(
    files: ItemFiles,
    terms: Terms,
    *,
    stock: Any,
    stock_columns: Any,
    open_orders: Any,
    drop_overdue: Duration | None,
    lost_sales: Mask,
) -> Stock:
    """Read the arguments of those names. `lost_sales` has the items that can have no backlog."""
    files.pack_sizes = np.where(terms.pack_size > 1, terms.pack_size, np.nan)
    on_hand = np.full(len(files.history.items), np.nan)
    coming: list[Deliveries] = []
    if stock is not None:
        on_hand, coming = read_stock_file(
            files, stock, stock_columns, drop_overdue, with_orders=open_orders is None
        )
    if open_orders is not None:
        coming = read_open_orders(files, open_orders, terms, drop_overdue)

    in_transit, due_later, overdue = _by_item(coming, terms.covered)
    late = files.history._names(due_later > 0)
    if late:
        files.notes.append(
            f"Did not count the open orders of {counted(len(late), 'item')} that are due after "
            f"the periods that this order covers: {listed(late)}."
        )
    rounded = files.history._names(np.abs(on_hand - on_hand.round()) > ROUNDING_ERROR)
    if rounded:
        count = counted(len(rounded), "item")
        files.notes.append(f"Rounded down the stock of {count}: {listed(rounded)}.")

    on_hand = _whole(on_hand)
    negative = on_hand < 0
    emptied = files.history._names(negative & lost_sales)
    if emptied:
        count = counted(len(emptied), "item")
        files.notes.append(f"Took the negative stock of {count} as 0: {listed(emptied)}.")
        on_hand[negative & lost_sales] = 0
    return Stock(on_hand, _whole(in_transit), _whole(due_later), _whole(overdue), negative)


def _by_item(coming: list[Deliveries], intervals: Reals) -> tuple[Reals, Reals, Reals]:
    """What arrives in each period of an item's interval, what comes later, and what is overdue."""
    width = 0
    for items, _, periods in coming:
        last = periods[periods < intervals[items]].max(initial=0)
        width = max(width, int(last) + 1)

    in_transit = np.zeros((intervals.size, width))
    due_later = np.zeros(intervals.size)
    overdue = np.zeros(intervals.size)
    for items, units, periods in coming:
        soon = periods < intervals[items]
        late = periods < 0
        np.add.at(in_transit, (items[soon], periods[soon].clip(0).astype(int)), units[soon])
        np.add.at(due_later, items[~soon], units[~soon])
        np.add.at(overdue, items[late], units[late])
    return in_transit, due_later, overdue


def _whole(units: Reals) -> Reals:
    return np.floor(units + ROUNDING_ERROR)
