"""MaxCOSD, of Hihat, Gaïffas, Garrigos and Bussy (NeurIPS 2023)."""

import math

import numpy as np

from nvgym import Own, Seen, compiled

from .cycles import GRADIENT_SUM, CycleGradient, last_gradient
from .sa import ROUNDED_UP, Z, round_at_random, within_bounds

SQUARES = 3  # A row of its memory: the squared sums of all cycles that have ended.


class MaxCosd(CycleGradient):
    """Sums the gradients of `sa`, and moves its level once the stock has sold down to the new one.

    The step shrinks with the root of the squared sums so far, as in AdaGrad.
    """

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        gamma = own.parameters[0]
        z = own.memory[Z]
        gradient_sum = own.memory[GRADIENT_SUM]
        squares = own.memory[SQUARES]
        for lane in range(targets.size):
            gradient_sum[lane] += last_gradient(seen, lane, own.memory[ROUNDED_UP, lane])
            with_this_cycle = squares[lane] + gradient_sum[lane] ** 2
            step = 0.0
            if with_this_cycle > 0:
                step = gamma * seen.max_demand[lane] / math.sqrt(with_this_cycle)
            moved = within_bounds(seen, lane, z[lane] - step * gradient_sum[lane])
            if moved >= seen.inventory[lane]:
                z[lane] = moved
                squares[lane] = with_this_cycle
                gradient_sum[lane] = 0
        round_at_random(own, targets)
