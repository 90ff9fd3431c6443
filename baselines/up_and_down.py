"""Policy 2 of Katehakis, Yang and Zhou (2015): a random walk on the levels."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, each_lane, uniform

from .sa import step_size


class UpAndDown(Agent):
    """Steps down with probability `h·ε` after a surplus, and up with `b·ε` after a shortage.

    When demand equals the level, the pull is the mean of those two.
    """

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand", "indicator")
    memory_rows = 1
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        target = own.memory[0]
        for lane in each_lane(targets.size):
            holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
            pull = (shortage - holding) / 2
            pull = -holding if seen.sales[lane] < seen.level[lane] else pull
            pull = shortage if seen.short[lane] else pull
            moves = uniform(own.coins, lane) < abs(pull) * step_size(seen, lane)
            step = (1.0 if pull > 0 else -1.0) * (moves & (seen.elapsed[lane] > 0))
            target[lane] = min(max(target[lane] + step, 0.0), seen.max_demand[lane])
            targets[lane] = target[lane]
