"""The best fixed policy for each item, chosen with all its sales in view."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import follow_pairs
from nvgym.evaluation.backtest.batches import Series, Task
from nvgym.inventory.problem import TIE, Problem, critical_ratio, target_count, variations
from nvgym.inventory.state import new_system
from nvgym.simulation.policy import Policy, new_own
from nvgym.simulation.rollout import new_world, rollout

SEARCH_STEPS = 100_000_000  # Policies × periods tried for one item, before a grid takes over.
_LANES = 1024


def hindsight_name(rules: Problem) -> str:
    if rules.fixed_cost > 0:
        return "best (s, S) policy"
    return "best base-stock level" if rules.lead_time else "best constant level"


def best_policies(
    task: Task, items: NDArray[np.intp], series: Series
) -> tuple[Policy, NDArray[np.bool_]]:
    """Each lane's policy, and whether every other was ruled out."""
    rules, exact = task.rules, np.ones(items.size, bool)
    if rules.myopic or variations(rules) <= {"lead_time", "changing_demand"}:
        holding, shortage = task.holding_cost[items], task.shortage_cost[items]
        levels = _quantiles(series, rules.lead_time, critical_ratio(holding, shortage))
        return Policy(levels - 1, levels), exact
    pairs = np.zeros((2, items.size), np.int32)
    for lane in range(items.size):
        demands = series.demands[: series.lengths[lane], lane].copy()
        problem = task.problem(items[lane : lane + 1])
        pairs[:, lane], exact[lane] = _search(problem, demands, int(series.first_scored[lane]))
    return Policy(pairs[0], pairs[1]), exact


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
    """One policy a lane, all on the same demands."""
    costs, no_tables = [], dataclasses.replace(problem, max_demand=0, season=None)
    for start in range(0, tried.shape[1], _LANES):
        gaps, levels = tried[:, start : start + _LANES]
        system = new_system(no_tables, levels.size)
        if problem.fixed_cost > 0:
            system = system._replace(
                seen=system.seen._replace(order_nothing=problem.max_target + 1)
            )
        world = new_world(system, ["cost"])
        world = world._replace(script=world.script._replace(demands=demands[:, None].copy()))
        own = new_own(np.zeros(0, np.uint64), benchmark=Policy(levels - gaps, levels.copy()))
        for stop in (first_scored, demands.size):
            world.totals.cost[:] = 0
            rollout(follow_pairs, own, world, stop, target_count(problem))
        costs.append(world.totals.cost)
    return np.concatenate(costs)
