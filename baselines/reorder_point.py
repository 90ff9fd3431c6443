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

from .estimate import (
    GAP,
    LEVEL,
    UNCAPPED,
    Estimate,
    Planner,
    estimate,
    in_units,
    new_rule,
    plan_is_due,
)

# The rows of its memory.
PLANNED_REORDER_POINT = 0
PLANNED_LEVEL = 1


class ReorderPoint(Planner):
    """Orders up to S when the position is at or below s, with the best pair for the estimate."""

    handles = frozenset({"lead_time", "review_period", "fixed_cost", "shelf_life"})

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        reorder_points = own.memory[PLANNED_REORDER_POINT]
        levels = own.memory[PLANNED_LEVEL]
        has_fixed_cost = seen.order_nothing >= 0
        simulates = seen.lost_sales and (protection_interval(seen) > 1 or seen.shelf_life > 0)
        per_doubling = 8
        if simulates:
            per_doubling = 4
        for lane in range(targets.size):
            if plan_is_due(seen, own, lane, per_doubling):
                known = estimate(seen, own, lane)
                reorder_point, level = _exact_pair(seen, known, seen.lost_sales and not simulates)
                if simulates:
                    reorder_point, level = _tuned_pair(seen, lane, known, reorder_point, level)
                reorder_points[lane] = reorder_point * known.pack + known.pack // 2
                levels[lane] = in_units(seen, lane, known, level)
            if has_fixed_cost and position(seen, lane) > reorder_points[lane]:
                targets[lane] = seen.order_nothing
            else:
                targets[lane] = levels[lane]


@compiled
def _exact_pair(seen: Seen, known: Estimate, lost_sales: bool) -> tuple[int, int]:
    """The best s and S, in packs, under backlog or under lost sales with no lead time."""
    overage = known.holding + known.pack * seen.waste_cost
    costs = (overage, known.shortage, seen.fixed_cost / seen.review_period)
    between_reviews = demand_over(known.pmf, seen.review_period, 1)
    return best_reorder_pair(between_reviews, known.total, costs, lost_sales, known.max_target)


@compiled
def _tuned_pair(
    seen: Seen, lane: int, known: Estimate, reorder_point: int, level: int
) -> tuple[int, int]:
    """The best s and S that a simulation finds, starting from those for backlog."""
    gap = max(level - max(reorder_point, 0) - 1, 0)
    rule = new_rule(level, gap, cap=UNCAPPED)
    free = LEVEL
    if seen.fixed_cost:
        free = GAP
    cost = tune_rule(seen, lane, known.pmf, known.pack, rule, free)
    mean_demand = (known.pmf * np.arange(known.pmf.size)).sum()
    if cost >= known.shortage * mean_demand:
        return -1, 0  # Losing every sale is cheaper.
    return rule[LEVEL] - rule[GAP] - 1, int(rule[LEVEL])
