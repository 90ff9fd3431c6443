"""The β-quantile of the posterior predictive, under a prior that is uniform on the simplex."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, quantile


class Bayes(Agent):
    """Targets the smallest `d` with `#{s < t : d_s ≤ d} + d + 1 ≥ β·(t + D)`.

    Under censoring, `P(demand = d | demand ≥ d)` starts as Beta(1, D − d): the same prior.
    """

    handles = frozenset()
    uses_counts = False
    uses_quantile = True

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        quantile(seen, own, targets, prior=1, uncensor=True)
