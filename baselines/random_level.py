"""A new target in every period, drawn uniformly."""

from nvgym.agent.base import Agent, Own
from nvgym.compiler.jit import compiled
from nvgym.compiler.lanes import each_lane
from nvgym.model.counting import Ints
from nvgym.model.dynamics import Seen, max_target
from nvgym.model.streams import uniform


class RandomLevel(Agent):
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        for lane in each_lane(targets.size):
            targets[lane] = int(uniform(own.coins, lane) * (max_target(seen, lane) + 1))
