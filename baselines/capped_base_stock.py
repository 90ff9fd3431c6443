"""The capped base-stock policy of Xin (2021) for lost sales, on estimated demand."""

import numpy as np

from nvgym import Own, Problem, Seen, compiled, demand_over, position, tune_rule

from .estimate import CAP, LEVEL, Planner, estimate, in_units, new_rule, plan_is_due, quantile_of

# The rows of its memory.
PLANNED_LEVEL = 0
PLANNED_CAP = 1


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
        levels = own.memory[PLANNED_LEVEL]
        caps = own.memory[PLANNED_CAP]
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, per_doubling=4):
                known = estimate(seen, own, lane)
                between_reviews = demand_over(known.pmf, seen.review_period, 1)
                level = quantile_of(known.total, seen.beta[lane])
                cap = quantile_of(between_reviews, seen.beta[lane])
                rule = new_rule(level, gap=0, cap=cap)
                tune_rule(seen, lane, known.pmf, known.pack, rule, free=CAP)
                levels[lane] = in_units(seen, lane, known, rule[LEVEL])
                caps[lane] = in_units(seen, lane, known, rule[CAP])
            targets[lane] = min(levels[lane], position(seen, lane) + caps[lane])
