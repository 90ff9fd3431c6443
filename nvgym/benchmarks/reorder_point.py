"""The exact best `(s, S)` policy: optimal under backlog, and under lost sales with no lead time.

Seen from one review to the next, a review period is the same problem with a longer period.
"""

import dataclasses
from functools import partial

import numpy as np

from nvgym.arrays import Reals
from nvgym.benchmarks import renewal
from nvgym.benchmarks.base import OPTIMAL, BaseStock, Benchmark, Optima, Task
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.benchmarks.simulated import never_ordering
from nvgym.inventory.problem import Problem
from nvgym.threads import check_stop, interruptibly, stop_flag

_CELLS_AT_ONCE = 2**18
_QUICK_LEVELS = 100  # With no more, a search is over before a thread is worth its start.


def benchmark(task: Task) -> Benchmark:
    problem = task.problem
    solve, base_stock = partial(_best_pairs, problem), partial(_best_base_stock, problem)
    return Benchmark(OPTIMAL, solve, base_stock, is_optimal_level=problem.fixed_cost == 0)


def _best_pairs(problem: Problem, pmfs: Reals) -> Optima:
    found, review = np.empty((len(pmfs), 3)), problem.review_period
    costs = problem.holding_cost, problem.shortage_cost, problem.fixed_cost / review
    rows = max(_CELLS_AT_ONCE // (problem.protection_interval * pmfs.shape[1]), 1)

    def search() -> None:
        for first in range(0, len(pmfs), rows):
            some, out = np.require(pmfs[first : first + rows], float, ("C", "W")), found[first:]
            rules = problem.lost_sales, problem.max_target
            cycle = np.ascontiguousarray(summed_demand(some, review))
            covered = summed_demand(some, problem.lead_time + 1, review)
            renewal.best_pairs(cycle, covered, *costs, *rules, stop_flag(), out)
            check_stop()
            if np.isnan(out[:rows, 0]).any():
                raise ValueError(
                    f"fixed_cost {problem.fixed_cost:g} is too large beside holding_cost "
                    f"{problem.holding_cost:g} and shortage_cost {problem.shortage_cost:g}: the "
                    f"search for (s, S) may span at most {renewal.MAX_SPAN:,} positions, and "
                    f"{renewal.MAX_STEPS:,} positions × demand values"
                )

    if problem.fixed_cost and pmfs.shape[1] > _QUICK_LEVELS:
        interruptibly(search)
    else:
        search()
    return Optima.of_pairs(found)


def _best_base_stock(problem: Problem, pmf: Reals) -> BaseStock:
    free = _best_pairs(dataclasses.replace(problem, fixed_cost=0.0), pmf[None])
    review = problem.review_period
    orders = summed_demand(pmf[None], review)[0, 1:].sum() / review  # Any demand brings one.
    cost = float(free.cost[0] + problem.fixed_cost * orders)
    best = cost, -1, int(free.policy.order_up_to[0])
    if problem.lost_sales:
        best = min(best, never_ordering(problem, pmf))
    return BaseStock(best[0], best[2])
