"""The same target in every period."""

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.agents.base import Agent
from nvgym.arrays import Ints
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, max_target
from nvgym.simulation.policy import Own


class FixedLevel(Agent):
    """Targets `level`, written `fixed:7` on the command line, or else half the highest target."""

    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, level: int | None = None) -> None:
        super().__init__(problem, seed)
        if level is not None:
            self.parameters = [checks.whole_number("level", level, 0, problem.max_target)]

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        for lane in each_lane(targets.size):
            targets[lane] = (
                own.parameters[0] if own.parameters.size else max_target(seen, lane) // 2
            )
