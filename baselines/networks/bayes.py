"""The optimum for the posterior predictive, under a prior that is uniform on the simplex."""

import numpy as np

from .planner import Planner


class NetworkBayes(Planner):
    """Counts each demand once more than it came. Here its regret is no floor for other agents'."""

    def estimate(self, counts: np.ndarray) -> np.ndarray:
        weights = counts + 1
        return weights / weights.sum(1, keepdims=True)
