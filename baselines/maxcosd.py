"""MaxCOSD, of Hihat, Gaïffas, Garrigos and Bussy (NeurIPS 2023)."""

import math

import numpy as np

from nvgym import Own, Seen, compiled

from .sa import CycleGradient, gradient, round_at_random


class MaxCosd(CycleGradient):
    """Sums the gradients of `sa`, and moves its level once the stock has sold down to the new one.

    The step shrinks with the root of the squared sums so far, as in AdaGrad.
    """

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        z, rounded_up, total, squares = own.memory[0], own.memory[1], own.memory[2], own.memory[3]
        for lane in range(targets.size):
            total[lane] += gradient(seen, lane, rounded_up[lane]) if seen.elapsed[lane] else 0.0
            with_this, top = squares[lane] + total[lane] ** 2, np.float64(seen.max_demand[lane])
            step = own.parameters[0] * top / math.sqrt(with_this) if with_this else 0.0
            moved = min(max(z[lane] - step * total[lane], 0.0), top)
            if moved >= seen.inventory[lane]:
                z[lane], squares[lane], total[lane] = moved, with_this, 0.0
        round_at_random(own, targets)
