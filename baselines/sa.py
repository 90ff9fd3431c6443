"""Policy 1 of Katehakis, Yang and Zhou (2015), after Huh and Rusmevichientong (2009)."""

import numpy as np

from nvgym.agent.base import Agent, Own
from nvgym.model.counting import Ints
from nvgym.model.dynamics import Seen
from nvgym.model.jit import compiled, inlined
from nvgym.model.lanes import each_lane
from nvgym.model.streams import uniform

ROUNDING = 1e-9  # Steps that add up to a whole number must not land just under it.


@inlined
def step_size(seen: Seen, lane: int) -> float:
    """ε = D / (max(h, b)·√t) for the period just played."""
    larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
    root = np.sqrt(np.float32(max(seen.elapsed[lane], np.int32(1))))
    return seen.max_demand[lane] / (larger_cost * root)


class StochasticApproximation(Agent):
    """Keeps a real level `z`, targets it with random rounding, and moves it down the gradient."""

    feedbacks = ("demand", "indicator")
    memory_rows = 2
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        z, rounded_up = own.memory[0], own.memory[1]
        for lane in each_lane(targets.size):
            left_over, met = seen.sales[lane] < seen.level[lane], seen.short[lane] == 0
            too_high = left_over | (met & (rounded_up[lane] == 0))
            holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
            moved = z[lane] + (-holding if too_high else shortage) * step_size(seen, lane)
            top = np.float64(seen.max_demand[lane] * (seen.elapsed[lane] > 0))
            z[lane] = min(max(moved, 0.0), top)
        for lane in each_lane(targets.size):
            floor = np.floor(z[lane] + ROUNDING)
            up = 1.0 if uniform(own.coins, lane) + ROUNDING < z[lane] - floor else 0.0
            rounded_up[lane] = up
            targets[lane] = floor + up
