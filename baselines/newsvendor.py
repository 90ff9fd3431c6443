"""Policy 0 of Katehakis, Yang and Zhou (2015): the β-quantile of the demands so far."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, quantile

from .common import SEES_DEMAND


class Newsvendor(Agent):
    """Targets the smallest `d` with `#{s < t : d_s ≤ d} ≥ β·(t − 1)`, and so 0 in period 1.

    Under censoring it takes sales for demand. It then opens at the bound, since from 0 it would
    never see a sale, and spirals down from there.
    """

    handles = frozenset()
    uses_counts = False
    uses_quantile = True

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        quantile(seen, own, targets)

        if seen.feedback != SEES_DEMAND:
            for lane in range(targets.size):
                if seen.elapsed[lane] == 0:
                    targets[lane] = seen.max_demand[lane]
