"""The base-stock policy for a lead time, on estimated demand."""

import numpy as np

from nvgym import Own, Seen, compiled, tune_rule

from .estimate import (
    LEVEL,
    UNCAPPED,
    Planner,
    estimate,
    in_units,
    new_rule,
    plan_is_due,
    quantile_of,
)

PLANNED_LEVEL = 0  # A row of its memory.


class BaseStock(Planner):
    """Targets the β-quantile of the estimated demand that an order must cover.

    Under a shelf life, or lost sales between reviews, a simulation of the estimate then tunes it.
    """

    handles = frozenset({"lead_time", "review_period", "shelf_life"})

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        levels = own.memory[PLANNED_LEVEL]
        simulates = seen.shelf_life > 0 or (seen.lost_sales and seen.review_period > 1)
        per_doubling = 16
        if simulates:
            per_doubling = 4
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, per_doubling):
                known = estimate(seen, own, lane)
                rule = new_rule(quantile_of(known.total, seen.beta[lane]), gap=0, cap=UNCAPPED)
                if simulates:
                    tune_rule(seen, lane, known.pmf, known.pack, rule, free=LEVEL)
                levels[lane] = in_units(seen, lane, known, rule[LEVEL])
            targets[lane] = levels[lane]
