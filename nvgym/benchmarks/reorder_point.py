"""The exact best `(s, S)` policy: optimal under backlog, and under lost sales with no lead time.

Seen from one review to the next, a review period is the same problem with a longer period.
"""

import dataclasses
from functools import partial

import numpy as np

from nvgym.arrays import Reals
from nvgym.benchmarks import renewal
from nvgym.benchmarks.base import OPTIMAL, BaseStock, Benchmark, Instance, Optima, PricedPair
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.benchmarks.simulated import never_ordering
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Policy
from nvgym.threads import check_stop, interruptibly, stop_flag

_CELLS_AT_ONCE = 2**18
_QUICK_LEVELS = 100  # With no more, a search is over before a thread is worth its start.


def benchmark(instance: Instance) -> Benchmark:
    """The optimal policy."""
    problem = instance.problem
    return Benchmark(
        OPTIMAL,
        solve=partial(_solve, problem),
        best_base_stock=partial(_best_base_stock, problem),
        is_optimal_level=problem.fixed_cost == 0,
    )


def _solve(problem: Problem, pmfs: Reals) -> Optima:
    if problem.fixed_cost and pmfs.shape[1] > _QUICK_LEVELS:
        return interruptibly(partial(_best_pairs, problem, pmfs))
    return _best_pairs(problem, pmfs)


def _best_pairs(problem: Problem, pmfs: Reals) -> Optima:
    review = problem.review_period
    costs = (problem.holding_cost, problem.shortage_cost, problem.fixed_cost / review)
    least_costs = np.empty(len(pmfs))
    reorder_points = np.empty(len(pmfs), np.int32)
    levels = np.empty(len(pmfs), np.int32)
    rows_at_once = max(_CELLS_AT_ONCE // (problem.protection_interval * pmfs.shape[1]), 1)
    for first in range(0, len(pmfs), rows_at_once):
        rows = slice(first, first + rows_at_once)
        some = np.require(pmfs[rows], float, ("C", "W"))
        renewal.best_pairs(
            np.ascontiguousarray(summed_demand(some, review)),
            summed_demand(some, problem.lead_time + 1, review),
            costs,
            problem.lost_sales,
            problem.max_target,
            stop_flag(),
            (least_costs[rows], reorder_points[rows], levels[rows]),
        )
        check_stop()
        if np.isnan(least_costs[rows]).any():
            raise ValueError(
                f"fixed_cost {problem.fixed_cost:g} is too large beside holding_cost "
                f"{problem.holding_cost:g} and shortage_cost {problem.shortage_cost:g}: the "
                f"search for (s, S) may span at most {renewal.MAX_SPAN:,} positions, and "
                f"{renewal.MAX_STEPS:,} positions × demand values"
            )
    return Optima(least_costs, Policy(reorder_points, levels))


def _best_base_stock(problem: Problem, pmf: Reals) -> BaseStock:
    if_free = _best_pairs(dataclasses.replace(problem, fixed_cost=0.0), pmf[None])
    review = problem.review_period
    chance_of_demand = summed_demand(pmf[None], review)[0, 1:].sum()  # Any demand brings an order.
    cost = float(if_free.cost[0] + problem.fixed_cost * (chance_of_demand / review))
    best = PricedPair(cost, -1, int(if_free.policy.order_up_to[0]))
    best = min(best, never_ordering(problem, pmf))
    return BaseStock(best.cost, best.order_up_to)
