"""Policy 0 of Katehakis, Yang and Zhou (2015): the β-quantile of the demands so far."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.agents.base import Agent, Own
from nvgym.arrays import Ints, first_reaching
from nvgym.inventory.dynamics import SEES_DEMAND, Seen
from nvgym.inventory.problem import TIE


class Newsvendor(Agent):
    """Targets the smallest `d` with `#{s < t : d_s ≤ d} ≥ β·(t − 1)`, and so 0 in period 1.

    Under censoring it takes sales for demand. It then opens at the bound, since from 0 it would
    never see a sale, and spirals down from there.
    """

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        needed = own.scratch
        for lane in each_lane(targets.size):
            needed[lane] = np.ceil((seen.beta[lane] - TIE) * seen.elapsed[lane])
        first_reaching(seen.at_most[:-1], needed, targets)
        if seen.feedback != SEES_DEMAND:
            for lane in each_lane(targets.size):
                if seen.elapsed[lane] == 0:
                    targets[lane] = seen.max_demand[lane]
