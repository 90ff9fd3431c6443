"""The base-stock policy for a lead time, on estimated demand."""

from nvgym._jit.jit import compiled
from nvgym.agents.base import Own
from nvgym.arrays import Ints
from nvgym.inventory.dynamics import Seen

from .estimate import Planner, estimate, in_units, plan_is_due, quantile


class BaseStock(Planner):
    """Targets the β-quantile of the estimated demand of L + 1 periods."""

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        level = own.memory[0]
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, 16):
                known = estimate(seen, own, lane)
                level[lane] = in_units(seen, lane, known, quantile(known.total, seen.beta[lane]))
            targets[lane] = level[lane]
