"""The KM-myopic policy of Huh, Levi, Rusmevichientong and Orlin (2011), for censored demand."""

import math

import numpy as np

from nvgym import Agent, Own, Seen, borrowing, hazard_counts, inlined

from .common import SEES_SALES, TIE


class KaplanMeier(Agent):
    """Targets the β-quantile of the Kaplan–Meier estimate or, if none, twice the largest sale."""

    handles = frozenset()

    @staticmethod
    @borrowing
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        for lane in range(targets.size):
            targets[lane] = min(_target(seen, lane), seen.max_demand[lane])


@inlined
def _target(seen: Seen, lane: int) -> int:
    bound = seen.max_demand[lane]
    beta = seen.beta[lane] - TIE
    if seen.elapsed[lane] == 0:  # The source leaves this open: take that of an even spread.
        return max(math.ceil(beta * (bound + 1)) - 1, 1)

    survival = 1.0
    for level in range(bound):
        equal, above = hazard_counts(seen, level, lane)
        at_risk = equal + above
        if at_risk > 0:
            survival *= 1 - equal / at_risk
        if 1 - survival >= beta:
            if needs_probing(seen, lane, at_risk):
                return level + 1
            return level
        is_largest_sale = seen.at_most[level, lane] == seen.elapsed[lane]
        if is_largest_sale:
            return max(2 * level, 1)
    return bound


@inlined
def needs_probing(seen: Seen, lane: int, at_risk: int) -> bool:
    """Sales alone never show that demand equalled the stock, so a level is tested from above."""
    return seen.feedback == SEES_SALES and at_risk < math.sqrt(seen.elapsed[lane])
