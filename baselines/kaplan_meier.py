"""The KM-myopic policy of Huh, Levi, Rusmevichientong and Orlin (2011), for censored demand."""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.agents.base import Agent
from nvgym.arrays import Ints
from nvgym.inventory.hazards import hazard, hazard_counts
from nvgym.inventory.problem import TIE
from nvgym.inventory.state import SEES_SALES, Seen
from nvgym.simulation.policy import Own


@inlined
def needs_probing(seen: Seen, lane: int, informative: int) -> bool:
    """Sales alone never show that demand equalled the stock, so a level is tested from above."""
    return seen.feedback == SEES_SALES and informative < math.sqrt(seen.elapsed[lane])


@inlined
def _target(seen: Seen, lane: int) -> int:
    elapsed, beta, survival = seen.elapsed[lane], seen.beta[lane] - TIE, 1.0
    if elapsed == 0:  # The first order is left open: take the β-quantile of an even spread.
        return max(math.ceil(beta * (seen.max_demand[lane] + 1)) - 1, 1)
    for level in range(seen.max_demand[lane]):
        equal, above = hazard_counts(seen, level, lane)
        survival *= 1 - hazard(seen, level, lane, 0.0)
        if 1 - survival >= beta:
            return level + needs_probing(seen, lane, equal + above)
        if seen.at_most[level, lane] == elapsed:  # The largest sale, and still short of β.
            return max(2 * level, 1)
    return seen.max_demand[lane]


class KaplanMeier(Agent):
    """Targets the β-quantile of the Kaplan–Meier estimate or, if none, twice the largest sale."""

    _plans_for: frozenset[str] = frozenset()

    @staticmethod
    @borrowing
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        for lane in range(targets.size):
            targets[lane] = min(_target(seen, lane), seen.max_demand[lane])
