"""Policy 2 of Katehakis, Yang and Zhou (2015): a random walk on the levels."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, each_lane, inlined, uniform

from .sa import step_size, within_bounds

TARGET = 0  # The one row of its memory.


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
        target = own.memory[TARGET]
        for lane in each_lane(targets.size):
            pull = _pull(seen, lane)
            has_played = seen.elapsed[lane] > 0
            moves = uniform(own.coins, lane) < abs(pull) * step_size(seen, lane)
            step = 0.0
            if has_played and moves:
                step = np.copysign(1.0, pull)
            target[lane] = within_bounds(seen, lane, target[lane] + step)
            targets[lane] = target[lane]


@inlined
def _pull(seen: Seen, lane: int) -> float:
    """b after a shortage, −h after a surplus, and else their mean."""
    holding = seen.holding_cost[lane]
    shortage = seen.shortage_cost[lane]
    had_surplus = seen.sales[lane] < seen.level[lane]
    if seen.short[lane]:
        return shortage
    if had_surplus:
        return -holding
    return (shortage - holding) / 2
