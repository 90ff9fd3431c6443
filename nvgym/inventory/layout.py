"""Where each field sits in the observation, which is one flat `float32` vector."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

if TYPE_CHECKING:
    from nvgym.inventory.problem import Problem

Place = int | slice  # Of a field that is one number, or several.

SCALARS = ("beta", "elapsed", "uncertainty", "inventory", "level", "sales", "short")
LAGS = 14  # How many recent sales are shown.
SMOOTHING = (0.3, 0.1, 0.03)  # The rates of their smoothed means.
TIME_SCALE = 2**24  # A power of two, so that the count of periods stays exact.
FEATURE_SCALE = 2**40  # The same for features. A network reads their squashed copy.

_SIGNED = {"features", "squashed_features", "inventory", "level", "score", "cycle", "seasonal"}
_ONE_NUMBER = None


def shows_recent(problem: "Problem") -> bool:
    """Whether the observation has the fields for following a change in demand."""
    return problem.changing_demand or problem.season is not None or problem.feature_count > 0


def overdue_periods(lead_time: int) -> int:
    """How long past its promise an order stays open."""
    return lead_time + 4


def _field_sizes(problem: "Problem") -> dict[str, int | None]:
    levels = problem.max_demand + 1
    sizes: dict[str, int | None] = dict.fromkeys(SCALARS, _ONE_NUMBER)
    sizes["open_orders"] = problem.lead_time
    sizes["cdf"] = levels
    sizes["score"] = levels
    sizes["sold_out"] = 0
    if problem.censored:
        sizes["sold_out"] = levels
    if problem.shelf_life:
        sizes["stock_by_age"] = problem.shelf_life - 1
        sizes["wasted"] = _ONE_NUMBER
    if shows_recent(problem):
        sizes["phase"] = _ONE_NUMBER
        sizes["cycle"] = 2  # The phase's sine and cosine.
        sizes["recent"] = LAGS
        sizes["smoothed"] = len(SMOOTHING)
        sizes["seasonal"] = problem.protection_interval
    if problem.late_deliveries:
        sizes["overdue"] = overdue_periods(problem.lead_time)
        sizes["arrived"] = _ONE_NUMBER
    if problem.review_period > 1:
        sizes["until_review"] = _ONE_NUMBER
    if problem.feature_count:
        sizes["features"] = problem.protection_interval * problem.feature_count
        sizes["squashed_features"] = sizes["features"]
    return sizes


@lru_cache(maxsize=64)
def observation_fields(problem: "Problem") -> dict[str, Place]:
    """The place of each field, in their order."""
    fields: dict[str, Place] = {}
    start = 0
    for name, size in _field_sizes(problem).items():
        if size is None:
            fields[name] = start
            start += 1
        else:
            fields[name] = slice(start, start + size)
            start += size
    return fields


def observation_size(problem: "Problem") -> int:
    *_, last = observation_fields(problem).values()
    if isinstance(last, slice):
        return last.stop
    return last + 1


def observation_space(problem: "Problem") -> spaces.Box:
    low = np.zeros(observation_size(problem), np.float32)
    for name, place in observation_fields(problem).items():
        if name in _SIGNED:
            low[place] = -1
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)
