"""The best fixed policy for each item, chosen with all its sales in view."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.agents.oracle import Oracle
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import follow_pairs
from nvgym.demand.recorded import recorded_demand
from nvgym.inventory.lead_times import longest_lead_time
from nvgym.inventory.problem import TIE, Problem, variations
from nvgym.planning.backtest.agents import BacktestAgent
from nvgym.planning.backtest.batches import Series
from nvgym.planning.backtest.task import Items, Task
from nvgym.simulation.policy import Policy, new_own
from nvgym.simulation.rollout import rollout
from nvgym.simulation.state import new_simulation

SEARCH_STEPS = 100_000_000  # Policies × periods tried for one item, before a grid takes over.
_LANES = 1024
_BY_QUANTILE = {"lead_time", "review_period", "feature_count", "changing_demand"}


def hindsight_name(task: Task) -> str:
    if task.rules.fixed_cost > 0:
        return "best (s, S) policy"
    constant = task.hardest_problem().myopic and not task.terms.in_lots.any()
    return "best constant level" if constant else "best base-stock level"


def best_policies(
    task: Task, items: Items, series: Series
) -> tuple[BacktestAgent, NDArray[np.bool_]]:
    """One who plays each lane's best policy, and whether every other was ruled out."""
    problem, exact = task.problem(items), np.ones(items.size, bool)
    pairs, searched = np.zeros((2, items.size), np.int32), np.ones(items.size, bool)
    if problem.myopic or variations(problem) <= _BY_QUANTILE:
        levels = _quantiles(series, problem, task.terms.beta(0.0)[items])
        pairs[:], searched = (levels - 1, levels), task.terms.in_lots[items]
    for lane in np.flatnonzero(searched):
        demands = series.demands[: series.lengths[lane], lane].copy()
        first_scored = int(series.first_scored[lane])
        pairs[:, lane], exact[lane] = _search(task, items[lane], demands, first_scored)
    policy = Policy(pairs[0], pairs[1])
    return BacktestAgent(
        "hindsight", lambda problem, seed: Oracle(problem).told(lambda: policy)
    ), exact


def _quantiles(series: Series, problem: Problem, beta: Reals) -> Ints:
    """The β-quantile of the demand that a level must cover: all since the last order that came.

    Nothing arrives in the first L periods, whatever the level.
    """
    demands, lead_time = series.demands[:-1].T, problem.lead_time
    covered, steps = demands.copy(), np.arange(demands.shape[1])
    if problem.protection_interval > 1:
        ordered_at = (
            np.maximum(steps - lead_time, 0) // problem.review_period * problem.review_period
        )
        totals = demands.cumsum(1, dtype=np.int64)
        covered[:] = totals - (totals - demands)[:, ordered_at]
    first = np.maximum(series.first_scored, lead_time)
    if first.any() or series.lengths.min() < steps.size:
        unscored = (steps < first[:, None]) | (steps >= series.lengths[:, None])
        covered[unscored] = np.iinfo(np.int32).max
    covered.sort()
    needed = np.ceil((beta - TIE) * (series.lengths - first)).astype(np.intp)
    levels = covered[np.arange(len(covered)), np.maximum(needed - 1, 0)]
    return np.where(needed > 0, levels, 0).astype(np.int32)


def _search(
    task: Task, item: int, demands: Ints, first_scored: int
) -> tuple[tuple[int, int], bool]:
    """Try each (s, S), or each base-stock level, or a narrowing grid if they are too many."""
    problem, total = task.problem(np.array([item])), int(demands.sum())
    # Far below −K/b, one more period of backlog costs more than an order.
    deepest = math.ceil(problem.fixed_cost / problem.shortage_cost) + problem.max_demand
    lowest = -1 if problem.lost_sales else -1 - min(total, deepest)
    highest = min(problem.max_target, 2 * total + 1)  # Neither s nor S − s − 1 need pass the total.
    if problem.late_deliveries:  # An overdue order counts as open, though it may never come.
        highest = (longest_lead_time(problem.lead_time) + 1) * problem.max_demand + highest
    highest += int(task.terms.pack_size[item] - 1 + task.terms.min_order[item])
    highest = min(highest, checks.MAX_TARGET)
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
        best = tried[:, _costs(task, item, tried, demands, first_scored).argmin()]
        if stride == 1:
            return (int(best[1] - best[0]), int(best[1])), exact
        exact = False
        window = np.clip(best[:, None] + [-2 * stride, 2 * stride], whole[:, :1], whole[:, 1:])


def _costs(task: Task, item: int, tried: Ints, demands: Ints, first_scored: int) -> Reals:
    """One policy a lane, all on the same demands."""
    no_tables = dataclasses.replace(task.problem(np.array([item])), max_demand=0, feature_count=0)
    costs = []
    for start in range(0, tried.shape[1], _LANES):
        gaps, levels = tried[:, start : start + _LANES]
        system = task.system(no_tables, np.full(levels.size, item))
        if no_tables.fixed_cost > 0:
            system = system._replace(seen=system.seen._replace(order_nothing=checks.MAX_TARGET + 1))
        recorded = recorded_demand(demands[:, None].copy())
        simulation = new_simulation(system, ["cost"], recorded=recorded)
        own = new_own(np.zeros(0, np.uint64), benchmark=Policy(levels - gaps, levels.copy()))
        for stop in (first_scored, demands.size):
            simulation.totals.cost[:] = 0
            rollout(follow_pairs, own, simulation, stop, checks.MAX_TARGET + 2)
        costs.append(simulation.totals.cost)
    return np.concatenate(costs)
