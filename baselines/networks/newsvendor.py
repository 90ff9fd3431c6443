"""The paper's policy 0, carried over: the optimum for the empirical distribution."""

from typing import Any

import numpy as np

from .planner import Planner, Plans


class NetworkNewsvendor(Planner):
    """Takes the share of each demand so far for its chance, and orders nothing in period 1."""

    def estimate(self, counts: np.ndarray) -> np.ndarray:
        periods = counts.sum(1, keepdims=True)
        pmfs = counts / np.maximum(periods, 1)
        pmfs[:, :1] += periods == 0  # Any distribution will do, as `follow` does not use it.
        return pmfs

    def follow(self, plans: Plans, seen: Any) -> np.ndarray:
        return np.where(seen.elapsed == 0, 0, super().follow(plans, seen))
