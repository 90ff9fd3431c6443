"""The cycle-update policy of Zhang, Chao and Shi (2018), Operations Research 66(5)."""

import math

import numpy as np

from nvgym import Own, Seen, compiled

from .sa import CycleGradient, gradient, round_at_random


class Cup(CycleGradient):
    """Sums the gradients of `sa`, and moves its level only when the stock was too low."""

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        z, rounded_up, total, cycles = own.memory[0], own.memory[1], own.memory[2], own.memory[3]
        for lane in range(targets.size):
            slope = gradient(seen, lane, rounded_up[lane]) if seen.elapsed[lane] else 0.0
            total[lane] += slope
            if slope < 0:
                cycles[lane] += 1
                larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
                top = np.float64(seen.max_demand[lane])
                step = own.parameters[0] * top / (larger_cost * math.sqrt(cycles[lane]))
                z[lane], total[lane] = min(max(z[lane] - step * total[lane], 0.0), top), 0.0
        round_at_random(own, targets)
