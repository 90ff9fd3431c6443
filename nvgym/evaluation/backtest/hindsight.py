"""The best fixed policy for each item, chosen with all its sales in view."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing
from nvgym.arrays import Ints
from nvgym.evaluation.backtest.batches import Series, Task
from nvgym.inventory.dynamics import Reals, Seen, add_costs, add_fixed_costs, opening, play
from nvgym.inventory.problem import TIE, Problem
from nvgym.simulation.policy import Policy, follow

SEARCH_STEPS = 100_000_000  # Policies × periods tried for one item, before a grid takes over.
_LANES = 1024
_NO_TABLE = np.empty(0, np.int32)


def hindsight_name(rules: Problem) -> str:
    if rules.fixed_cost > 0:
        return "best (s, S) policy"
    return "best base-stock level" if rules.lead_time else "best constant level"


def best_policies(
    task: Task, items: NDArray[np.intp], series: Series
) -> tuple[Policy, NDArray[np.bool_]]:
    """Each lane's policy, and whether every other was ruled out."""
    rules, exact = task.rules, np.ones(items.size, bool)
    if rules.fixed_cost == 0 and not (rules.lost_sales and rules.lead_time):
        holding, shortage = task.holding_cost[items], task.shortage_cost[items]
        levels = _quantiles(series, rules.lead_time, shortage / (holding + shortage))
        return Policy(levels - 1, levels, _NO_TABLE), exact
    pairs = np.zeros((2, items.size), np.int32)
    for lane in range(items.size):
        demands = series.demands[: series.lengths[lane], lane].copy()
        problem = task.problem(items[lane : lane + 1])
        pairs[:, lane], exact[lane] = _search(problem, demands, int(series.first_scored[lane]))
    return Policy(pairs[0], pairs[1], _NO_TABLE), exact


def _quantiles(series: Series, lead_time: int, beta: Reals) -> Ints:
    """A base-stock level covers the demand of L + 1 periods, so the best is their β-quantile.

    Nothing arrives in the first L periods, whatever the level.
    """
    covered = series.demands.T.copy()
    for back in range(1, min(lead_time + 1, len(series.demands))):
        covered[:, back:] += series.demands.T[:, :-back]
    first, steps = np.maximum(series.first_scored, lead_time), np.arange(len(series.demands))
    if first.any() or series.lengths.min() < steps.size:
        unscored = (steps < first[:, None]) | (steps >= series.lengths[:, None])
        covered[unscored] = np.iinfo(np.int32).max
    covered.sort()
    needed = np.ceil((beta - TIE) * (series.lengths - first)).astype(np.intp)
    levels = covered[np.arange(len(covered)), np.maximum(needed - 1, 0)]
    return np.where(needed > 0, levels, 0).astype(np.int32)


def _search(problem: Problem, demands: Ints, first_scored: int) -> tuple[tuple[int, int], bool]:
    """Try each (s, S), or each base-stock level, or a narrowing grid if they are too many."""
    total = int(demands.sum())
    # Far below −K/b, one more period of backlog costs more than an order.
    deepest = math.ceil(problem.fixed_cost / problem.shortage_cost) + problem.max_demand
    lowest = -1 if problem.lost_sales else -1 - min(total, deepest)
    highest = min(problem.max_target, 2 * total + 1)  # Neither s nor S − s − 1 need pass the total.
    paired = problem.fixed_cost > 0
    # (S − s, S): the gap decides when orders fall, and the level what they cost.
    whole = np.array([[1, highest - lowest if paired else 1], [0, highest]])
    window, exact = whole, True
    most = max(SEARCH_STEPS // demands.size, 400)
    while True:
        sizes = window[:, 1] - window[:, 0] + 1
        stride = 1
        while np.prod(-(-sizes // stride), dtype=float) > most:
            stride += 1 + stride // 8
        gaps, levels = np.meshgrid(*(np.arange(low, high + 1, stride) for low, high in window))
        allowed = levels - gaps >= lowest
        tried = np.array([gaps[allowed], levels[allowed]], np.int32)
        best = tried[:, _costs(problem, tried, demands, first_scored).argmin()]
        if stride == 1:
            return (int(best[1] - best[0]), int(best[1])), exact
        exact = False
        window = np.clip(best[:, None] + [-2 * stride, 2 * stride], whole[:, :1], whole[:, 1:])


def _costs(problem: Problem, tried: Ints, demands: Ints, first_scored: int) -> Reals:
    costs = np.zeros(tried.shape[1])
    no_tables = dataclasses.replace(problem, max_demand=0)
    for start in range(0, costs.size, _LANES):
        gaps, levels = tried[:, start : start + _LANES]
        seen = opening(no_tables, levels.size)
        if problem.fixed_cost > 0:
            seen = seen._replace(order_nothing=problem.action_count - 1)
        policy = Policy(levels - gaps, levels.copy(), _NO_TABLE)
        spare = np.zeros((3, levels.size), np.int32)
        _try(seen, policy, demands, first_scored, spare, costs[start : start + _LANES])
    return costs


@borrowing
def _try(
    seen: Seen, policy: Policy, path: Ints, first_scored: int, spare: Ints, costs: Reals
) -> None:
    """One policy a lane, all on the same demands."""
    targets, demands, orders = spare[0], spare[1], spare[2]
    for step in range(path.size):
        follow(policy, seen.inventory, seen.open_orders, seen.order_nothing, targets)
        for lane in range(demands.size):
            demands[lane] = path[step]
        play(seen, targets, demands, orders, False)
        if step >= first_scored:
            add_costs(seen, seen.level, demands, 1.0, costs)
            add_fixed_costs(seen, orders, 1.0, costs)
