"""A new target in every period, drawn uniformly."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, each_lane, max_target, uniform


class RandomLevel(Agent):
    """Targets any level from 0 to the highest, each with the same chance."""

    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        for lane in each_lane(targets.size):
            levels = max_target(seen, lane) + 1
            targets[lane] = int(uniform(own.coins, lane) * levels)
