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
        items, periods = tuple(map(str, self.items)), tuple(map(str, self.periods))
        sales = np.asarray(self.sales)
        if sales.shape != (len(items), len(periods)) or not sales.size:
            raise ValueError(
                f"sales must have a row for each of {len(items):,} items and a column for each of "
                f"{len(periods):,} periods, at least one of each, got shape {sales.shape}"
            )
        if sales.dtype.kind not in "iu":
            raise TypeError(f"sales must be integers, got {sales.dtype}")
        if self.out_of_stock is not None:
            out = np.asarray(self.out_of_stock)
            if out.shape != sales.shape or out.dtype != bool:
                raise ValueError(
                    f"out_of_stock must be true or false for each of the sales, {sales.shape}, "
                    f"got {out.dtype} of shape {out.shape}"
                )
            if (sales[out] != MISSING).any():
                sales = np.where(out, np.int32(MISSING), sales)
            object.__setattr__(self, "out_of_stock", out)
        largest = sales.max(axis=1)
        for extreme in (sales.min(), largest.max()):
            checks.whole_number("sales", extreme, MISSING, checks.MAX_DEMAND)
        if (largest == MISSING).any():
            name = checks.shown(items[largest.argmin()])
            raise ValueError(f"sales must have a known period for each item, got none for {name}")
        if len(set(items)) < len(items):
            name = checks.shown(Counter(items).most_common(1)[0][0])
            raise ValueError(f"items must have different names, got {name} twice")
        season = calendar_of(periods).season
        if self.season is not None:
            season = checks.whole_number("season", self.season, 2, checks.MAX_SEASON)
        sales = np.ascontiguousarray(sales, np.int32)
        checked = {"items": items, "periods": periods, "sales": sales, "season": season}
        if self.features is not None or len(self.feature_names):
            checked |= self._checked_features(sales.shape)
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def _checked_features(self, shape: tuple[int, ...]) -> dict[str, Any]:
        features = np.asarray(self.features)
        if features.ndim != 3 or features.shape[:2] != shape or features.dtype.kind not in "fiub":
            raise ValueError(
                f"features must be numbers of shape [item, period, k], with {shape} as the sales, "
                f"got {features.dtype} of shape {features.shape}"
            )
        count = checks.whole_number(
            "the number of features", features.shape[2], 1, checks.MAX_FEATURES
        )
        names = tuple(map(str, self.feature_names)) or tuple(
            f"feature {n + 1}" for n in range(count)
        )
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
        return {"features": np.asarray(features, np.float64), "feature_names": names}

    def series(self, item: int) -> NDArray[np.int32]:
        """The known sales of the item at this index, in order."""
        row = self.sales[item]
        return row[row != MISSING]

    def _names(self, chosen: NDArray[np.bool_]) -> list[str]:
        return list(compress(self.items, chosen))

    def _only(self, kept: NDArray[np.bool_]) -> "History":
        out = None if self.out_of_stock is None else self.out_of_stock[kept]
        features = None if self.features is None else self.features[kept]
        items = tuple(self._names(kept))
        return replace(
            self, items=items, sales=self.sales[kept], out_of_stock=out, features=features
        )

    def _until(self, periods: int) -> "History":
        tables = {name: getattr(self, name) for name in ("sales", "out_of_stock", "features")}
        early = {name: each[:, :periods] for name, each in tables.items() if each is not None}
        return replace(self, periods=self.periods[:periods], **early)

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
        """`[item, k]`: the median. Prices rise, so only a flag takes it over all periods."""
        assert self.features is not None
        calendar = calendar_of(self.periods)
        recent = max({"day": 91, "month": 6}.get(calendar.unit, 13) // calendar.step, 3)
        is_flag = ((self.features == 0) | (self.features == 1)).all((0, 1))
        lately = np.median(self.features[:, -recent:], axis=1)
        return np.where(is_flag, self.features.mean(1) > 0.5, lately)

    def __repr__(self) -> str:
        return f"History({len(self.items):,} items, {len(self.periods):,} periods)"
