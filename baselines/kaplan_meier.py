"""The KM-myopic policy of Huh, Levi, Rusmevichientong and Orlin (2011), for censored demand."""

import math

import numpy as np

from nvgym import Agent, Own, Seen, borrowing, hazard_counts, inlined

from .common import TIE

SEES_SALES = 2  # As `seen.feedback`.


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
        survival *= 1 - (equal / (equal + above) if equal + above > 0 else 0.0)
        if 1 - survival >= beta:
            return level + needs_probing(seen, lane, equal + above)
        if seen.at_most[level, lane] == elapsed:  # The largest sale, and still short of β.
            return max(2 * level, 1)
    return seen.max_demand[lane]


class KaplanMeier(Agent):
    """Targets the β-quantile of the Kaplan–Meier estimate or, if none, twice the largest sale."""

    handles = frozenset()

    @staticmethod
    @borrowing
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        for lane in range(targets.size):
            targets[lane] = min(_target(seen, lane), seen.max_demand[lane])
