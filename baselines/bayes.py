"""The β-quantile of the posterior predictive, under a prior that is uniform on the simplex."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym._jit.tables import first_reaching
from nvgym.agents.base import Agent, Own
from nvgym.arrays import Ints
from nvgym.inventory.dynamics import SEES_DEMAND, Seen
from nvgym.inventory.hazards import hazard_counts
from nvgym.inventory.problem import TIE


@compiled
def censored_quantile(seen: Seen, lane: int) -> int:
    """The same quantile in hazard form: `P(demand = d | demand ≥ d)` starts as Beta(1, D − d)."""
    bound, survival = seen.max_demand[lane], 1.0
    for level in range(bound):
        equal, above = hazard_counts(seen, level, lane)
        survival *= (above + bound - level) / (equal + 1 + above + bound - level)
        if 1 - survival >= seen.beta[lane] - TIE:
            return level
    return bound


class Bayes(Agent):
    """Targets the smallest `d` with `#{s < t : d_s ≤ d} + d + 1 ≥ β·(t + D)`."""

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        if seen.feedback != SEES_DEMAND:
            for lane in range(targets.size):
                targets[lane] = censored_quantile(seen, lane)
            return
        needed = own.scratch
        for lane in each_lane(targets.size):
            weight = seen.elapsed[lane] + seen.max_demand[lane] + 1.0
            needed[lane] = np.ceil((seen.beta[lane] - TIE) * weight) - 1
        first_reaching(seen.at_most[:-1], needed, targets, 1)  # The last argument adds `d`.
