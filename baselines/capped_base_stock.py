"""The capped base-stock policy of Xin (2021) for lost sales, on estimated demand."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints
from nvgym.benchmarks.lead_demand import convolved
from nvgym.benchmarks.rules import CAP, LEVEL
from nvgym.inventory.costs import quantile_of
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, position
from nvgym.simulation.policy import Own

from .estimate import Planner, estimate, in_units, plan_is_due, tune_on_estimate


class CappedBaseStock(Planner):
    """Orders up to S, but at most r units at a time. Both are tuned by simulation."""

    handles = frozenset({"lead_time", "review_period", "shelf_life"})

    def __init__(self, problem: Problem, seed: int | None = None, prior_periods: float = 1) -> None:
        if not problem.lost_sales:
            raise ValueError(
                "capped-base-stock needs lost_sales=True, got lost_sales=False: a cap on orders "
                "lets a backlog grow"
            )
        super().__init__(problem, seed, prior_periods)

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        level, cap = own.memory[0], own.memory[1]
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, 4):
                known, beta = estimate(seen, own, lane), seen.beta[lane]
                rule = np.zeros(3, np.int32)
                rule[LEVEL], rule[CAP] = (
                    quantile_of(known.total, beta),
                    quantile_of(convolved(known.pmf, seen.review_period), beta),
                )
                tune_on_estimate(seen, lane, known, rule, CAP)
                level[lane] = in_units(seen, lane, known, rule[LEVEL])
                cap[lane] = in_units(seen, lane, known, rule[CAP])
            targets[lane] = min(level[lane], position(seen, lane) + cap[lane])
