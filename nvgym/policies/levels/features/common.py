"""Pieces that several sets of features use."""

from typing import Any

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym.arrays import Reals
from nvgym.inventory.hazards import hazard_counts
from nvgym.inventory.state import Seen


@inlined
def soft(value: Any) -> np.float32:
    """Close to the value near 0, and within ±2 everywhere."""
    single = np.float32(value)
    return single / (np.float32(1) + np.float32(0.5) * abs(single))


@compiled
def remember_nothing(seen: Seen, memory: Reals) -> None:
    pass


@borrowing
def estimate_cdf(seen: Seen, lane: int, prior_weight: float, cdf: Reals) -> None:
    """The Kaplan–Meier cdf, after `prior_weight` made-up demands at each level up to the bound."""
    bound, survival = seen.max_demand[lane], 1.0
    for level in range(cdf.size):
        equal, above = hazard_counts(seen, level, lane)
        at_risk = equal + above + prior_weight * (bound + 1 - level)
        survival *= 1 - (equal + prior_weight) / at_risk if level < bound else 0.0
        cdf[level] = 1 - survival
