"""One purchase order for each supplier."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.reading.item_files.terms import Terms

_DEVICES = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")  # Windows allows no file with such a name.


class PurchaseOrder(NamedTuple):
    supplier: str  # Empty for the items that have none.
    file: str  # A name for its files, without the ending.
    items: NDArray[np.intp]  # Those with something to order.
    units: int
    total: float | None  # Of the items that have a cost.
    unpriced: int  # Items without one.
    minimum: float | None

    @property
    def below_minimum(self) -> bool:
        return self.total is not None and self.total < (self.minimum or 0)

    def to_dict(self) -> dict[str, Any]:
        figures = self._asdict() | {"items": self.items.size}
        return figures | {"below_minimum": self.below_minimum}


def line_totals(terms: Terms, orders: Reals) -> Reals:
    return np.asarray((orders * terms.unit_cost).round(2))


def purchase_orders(terms: Terms, orders: Reals) -> list[PurchaseOrder]:
    """There are none unless the items file names suppliers."""
    if not (terms.supplier != "").any():
        return []
    items_of: dict[str, list[int]] = {}
    for item, supplier in enumerate(terms.supplier):
        items_of.setdefault(supplier, []).append(item)
    values, found, taken = line_totals(terms, orders), [], set[str]()
    for supplier in sorted(items_of, key=str.casefold):
        every, file = np.array(items_of[supplier]), _file_name(supplier, taken)
        if (items := every[orders[every] > 0]).size:
            unpriced = int(np.isnan(values[items]).sum())
            total = None if unpriced == items.size else round(float(np.nansum(values[items])), 2)
            minimum = float(np.nan_to_num(terms.min_order_value[every]).max()) or None
            units = int(orders[items].sum())
            found.append(PurchaseOrder(supplier, file, items, units, total, unpriced, minimum))
    return found


def _file_name(supplier: str, taken: set[str]) -> str:
    """Only letters, digits and hyphens, so that no name can choose a folder."""
    letters = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", supplier).casefold())
    stem = "-".join(letters)[:50].strip("-") or ("supplier" if supplier else "no-supplier")
    name, copies = stem, 1
    while name in taken or _DEVICES.fullmatch(name):
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name)
    return name
