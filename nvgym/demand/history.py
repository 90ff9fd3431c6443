"""A sales history: what each item sold in each period."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nvgym import checks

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

    def __post_init__(self) -> None:
        items, periods = tuple(map(str, self.items)), tuple(map(str, self.periods))
        sales = np.asarray(self.sales)
        if sales.shape != (len(items), len(periods)) or not sales.size:
            raise ValueError(
                f"sales must have a row for each of {len(items):,} items and a column for each of "
                f"{len(periods):,} periods, at least one of each, got shape {sales.shape}"
            )
        if sales.dtype.kind not in "iu":
            raise TypeError(f"sales must be integers, got {sales.dtype}")
        largest = sales.max(axis=1)
        for extreme in (sales.min(), largest.max()):
            checks.whole_number("sales", extreme, MISSING, checks.MAX_DEMAND)
        if (largest == MISSING).any():
            name = checks.shown(items[largest.argmin()])
            raise ValueError(f"sales must have a known period for each item, got none for {name}")
        if len(set(items)) < len(items):
            name = checks.shown(Counter(items).most_common(1)[0][0])
            raise ValueError(f"items must have different names, got {name} twice")
        checked = {"items": items, "periods": periods, "sales": sales.astype(np.int32, copy=False)}
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def series(self, item: int) -> NDArray[np.int32]:
        """The known sales of the item at this index, in order."""
        row = self.sales[item]
        return row[row != MISSING]

    def __repr__(self) -> str:
        return f"History({len(self.items):,} items, {len(self.periods):,} periods)"
