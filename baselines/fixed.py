"""The same target in every period."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, each_lane, max_target

from .common import whole_number


class FixedLevel(Agent):
    """Targets `level`, written `fixed:7` on the command line, or else half the highest target."""

    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, level: int | None = None) -> None:
        super().__init__(problem, seed)
        if level is not None:
            self.parameters = [whole_number("level", level, 0, problem.max_target)]

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        if own.parameters.size:
            targets[:] = int(own.parameters[0])
        else:
            for lane in each_lane(targets.size):
                targets[lane] = max_target(seen, lane) // 2
