"""The `(s, S)` policy for a fixed cost, on estimated demand."""

import numpy as np

from nvgym import (
    Own,
    Seen,
    best_reorder_pair,
    compiled,
    demand_over,
    position,
    protection_interval,
    tune_rule,
)

from .estimate import GAP, LEVEL, UNCAPPED, Estimate, Planner, estimate, in_units, plan_is_due


@compiled
def _pair(seen: Seen, lane: int, known: Estimate, simulated: bool) -> tuple[int, int]:
    holding, review = known.holding + known.pack * seen.waste_cost, seen.review_period
    costs = holding, known.shortage, seen.fixed_cost / review
    cycle, exact_lost_sales = demand_over(known.pmf, review, 1), seen.lost_sales and not simulated
    low, high = best_reorder_pair(cycle, known.total, costs, exact_lost_sales, known.max_target)
    if not simulated:
        return low, high
    rule = np.full(3, UNCAPPED, np.int32)  # The search starts from the pair for backlog.
    rule[LEVEL], rule[GAP] = high, max(high - max(low, 0) - 1, 0)
    cost = tune_rule(seen, lane, known.pmf, known.pack, rule, GAP if seen.fixed_cost else LEVEL)
    if cost >= known.shortage * (known.pmf * np.arange(known.pmf.size)).sum():
        return -1, 0  # Losing every sale is cheaper.
    return rule[LEVEL] - rule[GAP] - 1, int(rule[LEVEL])


class ReorderPoint(Planner):
    """Orders up to S when the position is at or below s, with the best pair for the estimate."""

    handles = frozenset({"lead_time", "review_period", "fixed_cost", "shelf_life"})

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        reorder_point, level = own.memory[0], own.memory[1]
        simulated = seen.lost_sales and (protection_interval(seen) > 1 or seen.shelf_life > 0)
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, 4 if simulated else 8):
                known = estimate(seen, own, lane)
                low, high = _pair(seen, lane, known, simulated)
                reorder_point[lane] = low * known.pack + known.pack // 2
                level[lane] = in_units(seen, lane, known, high)
            waits = seen.order_nothing >= 0 and position(seen, lane) > reorder_point[lane]
            targets[lane] = seen.order_nothing if waits else level[lane]
