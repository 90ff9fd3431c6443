"""Two ways to cut the noise of the reward that the level policy learns from."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.benchmarks.base import Optima
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.inventory.costs import expected_costs
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen

COPIES = 4  # Lanes that play the same demands, for the leave-one-out baseline.


def leave_one_out(losses: Reals) -> Reals:
    """Each lane's loss less the mean of its copies', which drops the luck that they share."""
    grouped = losses.reshape(-1, COPIES)
    return (grouped - (grouped.sum(1, keepdims=True) - grouped) / (COPIES - 1)).ravel()


class RewardShaping:
    """Charges an order all the regret that it causes, if the optimal policy takes over afterwards.

    This is potential-based shaping with the optimal value as the potential. It keeps the expected
    total, drops the noise of later demand, and needs the true distribution.
    """

    def __init__(self, problem: Problem, seen: Seen, horizon: int) -> None:
        self._problem, self._seen, self._horizon = problem, seen, horizon
        self._origin = problem.max_target * (not problem.myopic)  # The column of position 0.
        self._values = np.zeros((seen.elapsed.size, self._origin + problem.max_target + 1))
        self._reorder_points = np.zeros(seen.elapsed.size, np.int32)

    def set_distributions(self, lanes: Longs, pmfs: Reals, best: Optima) -> None:
        seen, origin = self._seen, self._origin
        until_arrival = summed_demand(pmfs, self._problem.lead_time + 1)
        padded = np.zeros((lanes.size, self._values.shape[1]))
        padded[:, origin : origin + until_arrival.shape[1]] = until_arrival
        costs = seen.holding_cost[lanes, None], seen.shortage_cost[lanes, None]
        excess = expected_costs(padded, *costs) - best.cost[:, None]
        lows = self._reorder_points[lanes] = best.policy.reorder_point
        self._values[lanes] = position_values(pmfs, excess, lows + np.int32(origin), self._horizon)

    def value(self, positions: Ints) -> Reals:
        """Of each lane's position after ordering. It is linear past the ends of the table."""
        inside = np.clip(positions + self._origin, 0, self._values.shape[1] - 1)
        outside = positions + self._origin - inside
        slopes = np.where(outside < 0, -self._seen.shortage_cost, self._seen.holding_cost)
        return self._values[np.arange(inside.size), inside] + slopes * outside

    def losses(self, positions: Ints, orders: Ints) -> Reals:
        """What each order costs beyond the optimal one."""
        best = np.where(positions > self._reorder_points, self.value(positions), 0)
        return self.value(positions + orders) + self._seen.fixed_cost * (orders > 0) - best


@compiled
def position_values(pmfs: Reals, excess: Reals, reorder_points: Ints, horizon: int) -> Reals:
    """W(y) = excess(y) + Σ f(d)·W(y − d) over the `d` that leave the position above `s`.

    `excess[row, y]` is the expected cost of position `y` less the optimal average, and `y` and `s`
    count from the same origin. Stock that never sells is charged for `horizon` periods.
    """
    values = excess.copy()
    for row in range(len(pmfs)):
        lowest = max(reorder_points[row] + 1, 0)
        for level in range(lowest, values.shape[1]):
            total = excess[row, level]
            for demand in range(1, min(pmfs.shape[1], level - lowest + 1)):
                total += pmfs[row, demand] * values[row, level - demand]
            values[row, level] = total / max(1 - pmfs[row, 0], 1 / horizon)
    return values
