"""A new target in every period, drawn uniformly."""

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.agents.base import Agent
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen, max_target
from nvgym.simulation.policy import Own
from nvgym.streams import uniform


class RandomLevel(Agent):
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        for lane in each_lane(targets.size):
            targets[lane] = int(uniform(own.coins, lane) * (max_target(seen, lane) + 1))
