"""A sales history: what each item sold in each period."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MISSING = -1


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Sales by item and period, as `read_history` returns them.

    `sales[item, period]` is a count of units, or -1 where nothing is known. `notes` say how the
    source was read and what was left out.
    """

    items: tuple[str, ...]
    periods: tuple[str, ...]
    sales: NDArray[np.int32]
    notes: tuple[str, ...] = ()

    def series(self, item: int) -> NDArray[np.int32]:
        """The known sales of the item at this index, in order."""
        row = self.sales[item]
        return row[row != MISSING]

    def __repr__(self) -> str:
        return f"History({len(self.items):,} items, {len(self.periods):,} periods)"
