"""Thompson sampling, under the same prior as `bayes`."""

import math

import numpy as np

from nvgym import Agent, Own, Seen, borrowing, hazard_counts, inlined, uniform


@inlined
def _gamma(coins: np.ndarray, lane: int, shape: int) -> float:
    """A Gamma draw from the lane's own stream, by the method of Marsaglia and Tsang (2000)."""
    if shape == 1:
        return -math.log(uniform(coins, lane) + 2.0**-32)
    mode = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform(coins, lane)))
        normal = radius * math.cos(2 * math.pi * uniform(coins, lane))
        cube, coin = (1 + normal / math.sqrt(9 * mode)) ** 3, 1 - uniform(coins, lane)
        if cube > 0 and (
            coin < 1 - 0.0331 * normal**4
            or math.log(coin) < normal**2 / 2 + mode * (1 - cube + math.log(cube))
        ):
            return mode * cube


class Thompson(Agent):
    """Draws a distribution from the posterior in each period, and targets its β-quantile.

    `P(demand = d | demand ≥ d)` starts as Beta(1, D − d), independently for each `d`.
    """

    handles = frozenset()

    @staticmethod
    @borrowing
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        coins = own.coins
        for lane in range(targets.size):
            bound, level, survival = seen.max_demand[lane], 0, 1.0
            while level < bound:
                equal, above = hazard_counts(seen, level, lane)
                goes_on = _gamma(coins, lane, above + bound - level)
                survival *= goes_on / (goes_on + _gamma(coins, lane, equal + 1))
                if 1 - survival >= seen.beta[lane]:
                    break
                level += 1
            targets[lane] = level
