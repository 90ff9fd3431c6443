"""`newsvendor` for demand that drifts: old periods count for less."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, each_lane

from .common import TIE, between

# Weights end at 0 from here: on their way through the subnormal numbers they are very slow.
NEGLIGIBLE = 1e-200


class Discounted(Agent):
    """Targets the β-quantile of past demands, each weighted by `factor ** age`."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand",)
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, factor: float = 0.98) -> None:
        super().__init__(problem, seed)
        self.memory_rows = problem.max_demand + 1
        self.parameters = [between("factor", factor, 0, 1)]

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        factor = own.parameters[0]
        at_most = own.memory  # [level, lane]: the weight of the demands that were at most that.
        total = at_most[-1]
        targets[:] = 0
        for level in range(len(at_most) - 1, -1, -1):  # From the top, so the total comes first.
            weights = at_most[level]
            for lane in each_lane(targets.size):
                faded = 0.0
                if weights[lane] > NEGLIGIBLE:
                    faded = factor * weights[lane]
                has_played = seen.elapsed[lane] > 0
                was_at_most = seen.sales[lane] <= np.int32(level)
                weights[lane] = faded + (has_played & was_at_most)
            for lane in each_lane(targets.size):
                is_too_low = weights[lane] < (seen.beta[lane] - TIE) * total[lane]
                targets[lane] += is_too_low
