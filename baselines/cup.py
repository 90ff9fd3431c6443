"""The cycle-update policy of Zhang, Chao and Shi (2018), Operations Research 66(5)."""

import math

import numpy as np

from nvgym import Own, Seen, compiled

from .cycles import GRADIENT_SUM, CycleGradient, last_gradient
from .sa import ROUNDED_UP, Z, round_at_random, within_bounds

CYCLES = 3  # A row of its memory: how many cycles have ended.


class Cup(CycleGradient):
    """Sums the gradients of `sa`, and moves its level only when the stock was too low."""

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        gamma = own.parameters[0]
        z = own.memory[Z]
        gradient_sum = own.memory[GRADIENT_SUM]
        cycles = own.memory[CYCLES]
        for lane in range(targets.size):
            gradient = last_gradient(seen, lane, own.memory[ROUNDED_UP, lane])
            gradient_sum[lane] += gradient
            if gradient < 0:
                cycles[lane] += 1
                larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
                step = gamma * seen.max_demand[lane] / (larger_cost * math.sqrt(cycles[lane]))
                z[lane] = within_bounds(seen, lane, z[lane] - step * gradient_sum[lane])
                gradient_sum[lane] = 0
        round_at_random(own, targets)
