"""The base-stock policy for a lead time, on estimated demand."""

import numpy as np

from nvgym import Own, Seen, compiled, tune_rule

from .estimate import GAP, LEVEL, UNCAPPED, Planner, estimate, in_units, plan_is_due, quantile_of


class BaseStock(Planner):
    """Targets the β-quantile of the estimated demand that an order must cover.

    Under a shelf life, or lost sales between reviews, a simulation of the estimate then tunes it.
    """

    handles = frozenset({"lead_time", "review_period", "shelf_life"})

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        level = own.memory[0]
        simulated = seen.shelf_life > 0 or (seen.lost_sales and seen.review_period > 1)
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, 4 if simulated else 16):
                known = estimate(seen, own, lane)
                rule = np.full(3, UNCAPPED, np.int32)
                rule[LEVEL], rule[GAP] = quantile_of(known.total, seen.beta[lane]), 0
                if simulated:
                    tune_rule(seen, lane, known.pmf, known.pack, rule, LEVEL)
                level[lane] = in_units(seen, lane, known, rule[LEVEL])
            targets[lane] = level[lane]
