"""Which policy regret is measured against, and what it costs."""

import dataclasses
import functools
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.benchmarks import lost_sales, renewal
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.inventory.costs import best_level, expected_costs
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Optima, Policy

OPTIMAL = "optimal policy"
BASE_STOCK = "best base-stock policy"
SIMULATED_BASE_STOCK = "best base-stock policy found by simulation"
SIMULATED_PAIR = "best (s, S) policy found by simulation"

_CELLS_AT_ONCE = 2**18
_SHORT_ROW = 256
_solving = threading.Lock()  # Threads that want the same solution wait for one of them to find it.


class _Solved(NamedTuple):
    name: str
    found: NDArray[np.float64]  # A row for each distribution: the cost, s and S.
    table: NDArray[np.int32]


def benchmark_name(problem: Problem, fixed_pmf: NDArray[np.float64] | None) -> str:
    """The benchmark in words. `fixed_pmf` is None when each episode has a new distribution."""
    if _pair_is_optimal(problem):
        return OPTIMAL
    if fixed_pmf is None:
        return _fallback_name(problem, None)
    return _solved_once(problem, fixed_pmf).name


def optima(problem: Problem, pmfs: NDArray[np.float64], *, fixed: bool) -> Optima:
    """The benchmark for each row of `pmfs`. `fixed` is one row that every episode shares."""
    if problem.myopic:
        levels = best_level(pmfs, problem.beta)
        costs = expected_costs(pmfs, problem.holding_cost, problem.shortage_cost)
        policy = Policy(levels - 1, levels, np.empty(0, np.int32))
        return Optima(costs[np.arange(len(pmfs)), levels], policy, True)
    if fixed:
        _, found, table = _solved_once(problem, pmfs[0])
        found = found.repeat(len(pmfs), 0)
    else:
        _, found, table = _solved(problem, np.require(pmfs, np.float64, ["C", "W"]), fixed=False)
    policy = Policy(found[:, 1].astype(np.int32), found[:, 2].astype(np.int32), table)
    return Optima(found[:, 0].copy(), policy, problem.fixed_cost == 0 and not problem.lost_sales)


def best_base_stock(problem: Problem, pmf: NDArray[np.float64]) -> tuple[float, int, bool]:
    """The cost and the level of the best base-stock policy, and whether they were simulated."""
    if not _pair_is_optimal(problem):
        if lost_sales.chain_is_feasible(problem, pmf):
            cost, _, level = lost_sales.exact_base_stock(problem, pmf)
            return cost, level, False
        cost, _, level = lost_sales.simulated_rule(problem, pmf, fixed=True, base_stock=True)
        return cost, level, True
    free = optima(dataclasses.replace(problem, fixed_cost=0.0), pmf[None], fixed=True)
    cost = float(free.cost[0] + problem.fixed_cost * pmf[1:].sum())  # Any demand brings an order.
    best = cost, -1, int(free.policy.order_up_to[0])
    if problem.lost_sales and problem.fixed_cost > 0:
        best = min(best, lost_sales.never_ordering(problem, pmf))
    return best[0], best[2], False


def _pair_is_optimal(problem: Problem) -> bool:
    return problem.lead_time == 0 or not problem.lost_sales


def _fallback_name(problem: Problem, fixed_pmf: NDArray[np.float64] | None) -> str:
    exact = lost_sales.chain_is_feasible(problem, fixed_pmf)
    lost_sales.check_costs(problem, simulated=not exact)
    if exact:
        return BASE_STOCK
    return SIMULATED_PAIR if problem.fixed_cost else SIMULATED_BASE_STOCK


def _solved_once(problem: Problem, pmf: NDArray[np.float64]) -> _Solved:
    # Neither the feedback nor the opening stock changes the solution.
    plain = dataclasses.replace(problem, feedback="demand", initial_inventory=0)
    with _solving:
        return _cached(plain, np.asarray(pmf, np.float64).tobytes())


@functools.lru_cache(maxsize=16)
def _cached(problem: Problem, pmf: bytes) -> _Solved:
    return _solved(problem, np.frombuffer(pmf)[None].copy(), fixed=True)


def _solved(problem: Problem, pmfs: NDArray[np.float64], *, fixed: bool) -> _Solved:
    no_table = np.empty(0, np.int32)
    if _pair_is_optimal(problem):
        return _Solved(OPTIMAL, _best_pairs(problem, pmfs), no_table)
    if fixed and (best := lost_sales.optimal_table(problem, pmfs[0])):
        top = best.table[0]
        return _Solved(OPTIMAL, np.array([[best.cost, top - 1, top]]), best.table)
    name = _fallback_name(problem, pmfs[0] if fixed else None)
    rule = _remembered_rule if problem.max_demand < _SHORT_ROW else _rule
    found = [rule(problem, pmf.tobytes(), name, fixed) for pmf in pmfs]
    return _Solved(name, np.array(found).reshape(-1, 3), no_table)


def _rule(problem: Problem, row: bytes, name: str, fixed: bool) -> tuple[float, int, int]:
    pmf = np.frombuffer(row).copy()
    if name == BASE_STOCK:
        return lost_sales.exact_base_stock(problem, pmf)
    return lost_sales.simulated_rule(problem, pmf, fixed=fixed, base_stock=name != SIMULATED_PAIR)


# A rule takes milliseconds, and each agent of a study asks for those of the same distributions.
_remembered_rule = functools.lru_cache(maxsize=2**15)(_rule)


def _best_pairs(problem: Problem, pmfs: NDArray[np.float64]) -> NDArray[np.float64]:
    found = np.empty((len(pmfs), 3))
    periods = problem.lead_time + 1
    rows = max(_CELLS_AT_ONCE // (periods * pmfs.shape[1]), 1)
    for first in range(0, len(pmfs), rows):
        some = slice(first, first + rows)
        renewal.best_pairs(
            pmfs[some],
            summed_demand(pmfs[some], periods),
            problem.holding_cost,
            problem.shortage_cost,
            problem.fixed_cost,
            problem.lost_sales,
            problem.max_target,
            found[some],
        )
        if np.isnan(found[some, 0]).any():
            raise ValueError(
                f"fixed_cost {problem.fixed_cost:g} is too large beside holding_cost "
                f"{problem.holding_cost:g} and shortage_cost {problem.shortage_cost:g}: the search "
                f"for (s, S) may span at most {renewal.MAX_SPAN:,} positions, and "
                f"{renewal.MAX_STEPS:,} positions × demand values"
            )
    return found
