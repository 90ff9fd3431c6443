"""The capped base-stock policy of Xin (2021) for lost sales, on estimated demand."""

import numpy as np

from nvgym import Own, Problem, Seen, compiled, demand_over, position, tune_rule

from .estimate import CAP, LEVEL, Planner, estimate, in_units, plan_is_due, quantile_of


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
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        level, cap = own.memory[0], own.memory[1]
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, 4):
                known, beta = estimate(seen, own, lane), seen.beta[lane]
                rule = np.zeros(3, np.int32)
                rule[LEVEL] = quantile_of(known.total, beta)
                rule[CAP] = quantile_of(demand_over(known.pmf, seen.review_period, 1), beta)
                tune_rule(seen, lane, known.pmf, known.pack, rule, CAP)
                level[lane] = in_units(seen, lane, known, rule[LEVEL])
                cap[lane] = in_units(seen, lane, known, rule[CAP])
            targets[lane] = min(level[lane], position(seen, lane) + cap[lane])
