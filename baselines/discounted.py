"""`newsvendor` for demand that drifts: old periods count for less."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, each_lane

from .common import TIE, between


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
        factor, total = own.parameters[0], own.memory[-1]
        targets[:] = 0
        for level in range(len(own.memory) - 1, -1, -1):  # From the top: its weight is the total.
            at_most = own.memory[level]
            for lane in each_lane(targets.size):
                counts = (seen.sales[lane] <= np.int32(level)) & (seen.elapsed[lane] > 0)
                # Weights end at 0: on their way through the subnormal numbers they are very slow.
                faded = factor * at_most[lane] if at_most[lane] > 1e-200 else 0.0
                at_most[lane] = faded + counts
            for lane in each_lane(targets.size):
                targets[lane] += at_most[lane] < (seen.beta[lane] - TIE) * total[lane]
