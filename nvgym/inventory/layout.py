"""Where each field sits in the observation, which is one flat `float32` vector."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

if TYPE_CHECKING:
    from nvgym.inventory.problem import Problem

SCALARS = ("beta", "elapsed", "uncertainty", "inventory", "level", "sales", "short")
LAGS, SMOOTHING = 14, (0.3, 0.1, 0.03)  # How many recent sales are shown, and their means' rates.
TIME_SCALE = 2**24  # A power of two, so that the count of periods stays exact.
FEATURE_SCALE = 2**40  # The same for features. A network reads their squashed copy.
_SIGNED = {"features", "squashed_features", "inventory", "level", "score", "cycle", "seasonal"}


def shows_recent(problem: "Problem") -> bool:
    return problem.changing_demand or problem.season is not None or problem.feature_count > 0


def overdue_periods(lead_time: int) -> int:
    """How long past its promise an order stays open."""
    return lead_time + 4


@lru_cache(maxsize=64)
def observation_fields(problem: "Problem") -> dict[str, int | slice]:
    """`encode` writes them in this order."""
    levels, lead_time = problem.max_demand + 1, problem.lead_time
    sizes: dict[str, int | None] = dict.fromkeys(SCALARS)  # None is a single number.
    sizes |= {"open_orders": lead_time, "cdf": levels, "score": levels}
    sizes["sold_out"] = levels * problem.censored
    if problem.shelf_life:
        sizes |= {"stock_by_age": problem.shelf_life - 1, "wasted": None}
    if shows_recent(problem):
        sizes |= {"phase": None, "cycle": 2, "recent": LAGS, "smoothed": len(SMOOTHING)}
        sizes["seasonal"] = problem.protection_interval
    if problem.late_deliveries:
        sizes |= {"overdue": overdue_periods(lead_time), "arrived": None}
    if problem.review_period > 1:
        sizes["until_review"] = None
    if known := problem.protection_interval * problem.feature_count:
        sizes |= {"features": known, "squashed_features": known}
    fields: dict[str, int | slice] = {}
    start = 0
    for name, size in sizes.items():
        fields[name] = start if size is None else slice(start, start + size)
        start += 1 if size is None else size
    return fields


def observation_size(problem: "Problem") -> int:
    *_, last = observation_fields(problem).values()
    return last.stop if isinstance(last, slice) else last + 1


def observation_space(problem: "Problem") -> spaces.Box:
    low, fields = np.zeros(observation_size(problem), np.float32), observation_fields(problem)
    for signed in fields.keys() & _SIGNED:
        low[fields[signed]] = -1
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)
