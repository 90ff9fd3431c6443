"""One purchase order for each supplier."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.backtest.task import Task
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.names import grouped

_DEVICES = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")  # Windows allows no file with such a name.
_LONGEST_FILE_NAME = 50
_NUMBER = re.compile(r"\bPO-\d+-([^\s,<]+)")  # As `order_number` writes it.


class PurchaseOrder(NamedTuple):
    """What is ordered from one supplier."""

    supplier: str  # Empty for the items that have none.
    file: str  # A name for its files, without the ending.
    items: NDArray[np.intp]  # Those with something to order.
    units: int
    total: float | None  # Of the items that have a cost.
    unpriced: int  # Items without one.
    minimum: float | None

    @property
    def shortfall(self) -> float:
        """The money by which it is under the supplier's minimum, or 0."""
        if self.total is None or self.minimum is None:
            return 0.0
        return max(self.minimum - self.total, 0.0)

    @property
    def below_minimum(self) -> bool:
        return self.shortfall > 0

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"items": self.items.size, "below_minimum": self.below_minimum}


def line_totals(terms: Terms, orders: Reals) -> Reals:
    """What each item's order costs. NaN where the item has no unit cost."""
    return np.asarray((orders * terms.unit_cost).round(2))


def purchase_orders(terms: Terms, orders: Reals) -> list[PurchaseOrder]:
    """One for each supplier with something to order, if the items file names any suppliers."""
    if not (terms.supplier != "").any():
        return []
    items_of = grouped(terms.supplier.tolist())
    values = line_totals(terms, orders)
    purchases = []
    files: set[str] = set()
    for supplier in sorted(items_of, key=str.casefold):
        # Every supplier takes a name, so that none's changes from one week to the next.
        file = _file_name(supplier, files)
        files.add(file)
        supplied = np.array(items_of[supplier])
        items = supplied[orders[supplied] > 0]
        if not items.size:
            continue
        unpriced = int(np.isnan(values[items]).sum())
        total = None
        if unpriced < items.size:
            total = round(float(np.nansum(values[items])), 2)
        minimum = float(np.nan_to_num(terms.min_order_value[supplied]).max()) or None
        units = int(orders[items].sum())
        purchases.append(PurchaseOrder(supplier, file, items, units, total, unpriced, minimum))
    return purchases


def order_number(task: Task, purchase: PurchaseOrder) -> str:
    """Such as PO-20250331-ELM. A second run on the same day gives the same number."""
    timeline = task.timeline
    if timeline.dated:
        when = timeline.label(timeline.today).replace("-", "")
    else:
        when = str(len(task.history.periods) + 1)
    return f"PO-{when}-{purchase.file.upper()}"


def numbered_for(text: str) -> set[str]:
    """The names of the files, in capitals, whose order numbers are in a text."""
    return set(_NUMBER.findall(text))


def _file_name(supplier: str, taken: set[str]) -> str:
    """Only letters, digits and hyphens, so that no name can choose a folder."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", supplier).casefold())
    stem = "-".join(words)[:_LONGEST_FILE_NAME].strip("-")
    if not supplier:
        stem = "no-supplier"
    elif not stem:
        stem = "supplier"
    name = stem
    copies = 1
    while name in taken or _DEVICES.fullmatch(name):
        copies += 1
        name = f"{stem}-{copies}"
    return name
