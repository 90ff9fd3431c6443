"""Thompson sampling, under the same prior as `bayes`."""

import math

import numpy as np

from nvgym import Agent, Own, Seen, borrowing, hazard_counts, inlined, uniform


class Thompson(Agent):
    """Draws a distribution from the posterior in each period, and targets its β-quantile.

    `P(demand = d | demand ≥ d)` starts as Beta(1, D − d), independently for each `d`.
    """

    handles = frozenset()

    @staticmethod
    @borrowing
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        for lane in range(targets.size):
            bound = seen.max_demand[lane]
            survival = 1.0
            level = 0
            while level < bound:
                equal, above = hazard_counts(seen, level, lane)
                # Two Gamma draws make the Beta draw of the chance that demand goes on.
                goes_on = _gamma(own.coins, lane, above + bound - level)
                stops = _gamma(own.coins, lane, equal + 1)
                survival *= goes_on / (goes_on + stops)
                if 1 - survival >= seen.beta[lane]:
                    break
                level += 1
            targets[lane] = level


@inlined
def _gamma(coins: np.ndarray, lane: int, shape: int) -> float:
    """A Gamma draw from the lane's own stream, by the method of Marsaglia and Tsang (2000)."""
    if shape == 1:
        return -math.log(uniform(coins, lane) + 2.0**-32)
    mode = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform(coins, lane)))
        normal = radius * math.cos(2 * math.pi * uniform(coins, lane))
        coin = 1 - uniform(coins, lane)
        cube = (1 + normal / math.sqrt(9 * mode)) ** 3
        if cube <= 0:
            continue
        if coin < 1 - 0.0331 * normal**4:  # This quick test spares most logarithms.
            return mode * cube
        if math.log(coin) < normal**2 / 2 + mode * (1 - cube + math.log(cube)):
            return mode * cube
