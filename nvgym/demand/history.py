"""A sales history: what each item sold in each period."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.demand.calendar import Calendar, calendar_of
from nvgym.pickled import Pickled

MISSING = -1
_RECENT_UNITS = {"day": 91, "week": 13, "month": 6, "number": 13}  # That set a usual price.


@dataclass(frozen=True, eq=False, repr=False)
class History(Pickled):
    """Sales by item and period, as `read_history` returns them.

    Args:
        items: The items' names.
        periods: The periods' labels, in order. Dates are written `2024-01-31`, months `2024-01`.
        sales: `[item, period]`: a count of units, or -1 where demand is not known.
        notes: How the source was read, and what was left out.
        season: The periods in a cycle. By default it comes from the dates: 7 for days, 52 for
            weeks, 12 for months, 4 for quarters. Without dates it is None.
        out_of_stock: `[item, period]`: true where demand is not known because the item could not
            sell. None if nothing says so.
        features: `[item, period, k]`: numbers that were known in advance, such as a price.
        feature_names: One for each of the k. A category is a 0 or 1 named `column=category`.
    """

    items: tuple[str, ...]
    periods: tuple[str, ...]
    sales: NDArray[np.int32]
    notes: tuple[str, ...] = ()
    season: int | None = None
    out_of_stock: NDArray[np.bool_] | None = None
    features: NDArray[np.float64] | None = None
    feature_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._keep("items", tuple(map(str, self.items)))
        self._keep("periods", tuple(map(str, self.periods)))
        self._keep("sales", np.asarray(self.sales))
        self._check_layout()
        if self.out_of_stock is not None:
            self._check_out_of_stock()
        self._check_sales()
        if len(set(self.items)) < len(self.items):
            repeated, _ = Counter(self.items).most_common(1)[0]
            raise ValueError(f"items must have different names, got {checks.shown(repeated)} twice")
        if self.season is None:
            self._keep("season", calendar_of(self.periods).season)
        else:
            self._keep("season", checks.whole_number("season", self.season, 2, checks.MAX_SEASON))
        if self.features is not None or len(self.feature_names):
            self._check_features()

    def _keep(self, field: str, value: object) -> None:
        object.__setattr__(self, field, value)

    def _check_layout(self) -> None:
        items = len(self.items)
        periods = len(self.periods)
        if self.sales.shape != (items, periods) or not self.sales.size:
            raise ValueError(
                f"sales must have a row for each of {items:,} items and a column for each of "
                f"{periods:,} periods, at least one of each, got shape {self.sales.shape}"
            )
        if self.sales.dtype.kind not in "iu":
            raise TypeError(f"sales must be integers, got {self.sales.dtype}")

    def _check_out_of_stock(self) -> None:
        out = np.asarray(self.out_of_stock)
        if out.shape != self.sales.shape or out.dtype != bool:
            raise ValueError(
                f"out_of_stock must be true or false for each of the sales, {self.sales.shape}, "
                f"got {out.dtype} of shape {out.shape}"
            )
        self._keep("out_of_stock", out)
        if (self.sales[out] != MISSING).any():
            self._keep("sales", np.where(out, np.int32(MISSING), self.sales))

    def _check_sales(self) -> None:
        largest = self.sales.max(axis=1)
        for extreme in (self.sales.min(), largest.max()):
            checks.whole_number("sales", extreme, MISSING, checks.MAX_DEMAND)
        if (largest == MISSING).any():
            name = checks.shown(self.items[largest.argmin()])
            raise ValueError(f"sales must have a known period for each item, got none for {name}")
        self._keep("sales", np.ascontiguousarray(self.sales, np.int32))

    def _check_features(self) -> None:
        shape = self.sales.shape
        features = np.asarray(self.features)
        if features.ndim != 3 or features.shape[:2] != shape or features.dtype.kind not in "fiub":
            raise ValueError(
                f"features must be numbers of shape [item, period, k], with {shape} as the sales, "
                f"got {features.dtype} of shape {features.shape}"
            )
        count = checks.whole_number(
            "the number of features", features.shape[2], 1, checks.MAX_FEATURES
        )
        names = tuple(map(str, self.feature_names))
        if not names:
            names = tuple(f"feature {number}" for number in range(1, count + 1))
        if len(set(names)) != count or len(names) != count:
            raise ValueError(
                f"feature_names must be {count} different names, got {checks.shown(names)}"
            )
        limit = checks.MAX_FEATURE_SIZE
        if not (features.min() >= -limit and features.max() <= limit):
            item, period, feature = np.argwhere(~(np.abs(features) <= limit))[0]
            raise ValueError(
                f"feature {names[feature]!r} must be a finite number from {-limit:g} to {limit:g}, "
                f"got {features[item, period, feature]} for "
                f"{checks.shown(self.items[item])} in {checks.shown(self.periods[period])}"
            )
        self._keep("features", np.asarray(features, np.float64))
        self._keep("feature_names", names)

    def series(self, item: int) -> NDArray[np.int32]:
        """The known sales of the item at this index, in order."""
        row = self.sales[item]
        return row[row != MISSING]

    def _names(self, chosen: NDArray[np.bool_]) -> list[str]:
        return list(compress(self.items, chosen))

    def _only(self, kept: NDArray[np.bool_]) -> "History":
        """The history of the items that are `kept`."""
        return replace(self, items=tuple(self._names(kept)), **self._tables(kept))

    def _until(self, periods: int) -> "History":
        """The history of so many first `periods`."""
        return replace(self, periods=self.periods[:periods], **self._tables(np.s_[:, :periods]))

    def _tables(self, index: Any) -> dict[str, Any]:
        """This part of each table `[item, period]` that the history has."""
        tables = {}
        for name in ("sales", "out_of_stock", "features"):
            table = getattr(self, name)
            if table is not None:
                tables[name] = table[index]
        return tables

    def calendar(self, ahead: int = 0) -> NDArray[np.int32]:
        """The phase of each period, from 0 to `season - 1`, or all 0 without a season.

        Phase 0 is Monday, the first ISO week or January. A closed period shifts no phase, and a
        53rd week has the phase of the 52nd.

        Args:
            ahead: How many coming periods to add. They skip a weekday that is usually closed.
        """
        ahead = checks.whole_number("ahead", ahead, 0, checks.MAX_HORIZON)
        return self._extended(ahead).phases(self.season or 1)

    def _extended(self, ahead: int) -> Calendar:
        known = self.sales.max(axis=0) != MISSING
        if self.out_of_stock is not None:
            known |= self.out_of_stock.any(axis=0)
        return calendar_of(self.periods).extended(ahead, known)

    def _usual_features(self) -> NDArray[np.float64]:
        """Each feature's median, as `[item, k]`. Prices rise, so only a flag's covers all time."""
        assert self.features is not None
        calendar = calendar_of(self.periods)
        recent = max(_RECENT_UNITS[calendar.unit] // calendar.step, 3)
        is_flag = ((self.features == 0) | (self.features == 1)).all((0, 1))
        lately = np.median(self.features[:, -recent:], axis=1)
        return np.where(is_flag, self.features.mean(1) > 0.5, lately)

    def __repr__(self) -> str:
        return f"History({len(self.items):,} items, {len(self.periods):,} periods)"
