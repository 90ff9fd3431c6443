"""The benchmark of last resort: the best base-stock or `(s, S)` policy that a simulation finds."""

import functools
import math
import sys
import time
import zlib
from collections.abc import Callable

import numpy as np

from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import rules
from nvgym.benchmarks.base import BaseStock, Benchmark, Optima, Task
from nvgym.benchmarks.lead_demand import covering_level
from nvgym.benchmarks.rules import GAP, LEVEL, UNCAPPED
from nvgym.inventory.lead_times import LeadTimes, lead_time_thresholds
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import initial_state
from nvgym.threads import check_stop

MAX_COST_RATIO = 1_000_000  # Far past this, rounding hides the smaller cost.
MAX_SIMULATED_COST_RATIO = 1_000  # Past this b / h, a path holds too few shortages.
_SHORT_ROW = 256
_FEW_SLOTS, _TIMED_PERIODS, _LONG_SECONDS = 32, 2**12, 5.0
_USUAL_GRIDS = 4  # A search and its last pricing take about as long as this many grids of rules.

Rule = tuple[float, int, int]  # The cost, s and S.

_ranks = functools.lru_cache(maxsize=4)(rules.shuffled_ranks)


def benchmark(task: Task) -> Benchmark:
    problem, fixed = task.problem, task.pmf is not None
    check_costs(problem, simulated=True)
    kind, free = ("(s, S)", GAP) if problem.fixed_cost else ("base-stock", LEVEL)
    solve = each_row(best_rule, problem, task.lead_times, fixed, free)
    base_stock = functools.partial(best_base_stock, task)
    return Benchmark(f"best {kind} policy found by simulation", solve, base_stock)


def best_base_stock(task: Task, pmf: Reals) -> BaseStock:
    cost, policy = each_row(best_rule, task.problem, task.lead_times, True, LEVEL)(pmf[None])
    return BaseStock(float(cost[0]), int(policy.order_up_to[0]), simulated=True)


def each_row(search: Callable[..., Rule], *arguments: object) -> Callable[[Reals], Optima]:
    """`Benchmark.solve` from `search(pmf, *arguments)`."""

    def solve(pmfs: Reals) -> Optima:
        find = _remembered if pmfs.shape[1] <= _SHORT_ROW else _searched
        return Optima.of_pairs([find(search, pmf.tobytes(), *arguments) for pmf in pmfs])

    return solve


def _searched(search: Callable[..., Rule], pmf: bytes, *arguments: object) -> Rule:
    check_stop()
    return search(np.frombuffer(pmf).copy(), *arguments)


# A rule takes milliseconds, and each agent of a study asks for those of the same distributions.
_remembered = functools.lru_cache(maxsize=2**15)(_searched)


def check_costs(problem: Problem, *, simulated: bool) -> None:
    highest = MAX_SIMULATED_COST_RATIO if simulated else MAX_COST_RATIO
    overage = problem.holding_cost + problem.waste_cost
    if not 1 / MAX_COST_RATIO <= problem.shortage_cost / overage <= highest:
        system = "a shelf life" if problem.shelf_life else "lost sales"
        raise ValueError(
            f"with {'late deliveries' if problem.late_deliveries else system} and lead_time "
            f"{problem.lead_time}{', whose benchmark here is simulated' * simulated}, "
            f"shortage_cost must be from {1 / MAX_COST_RATIO:g} to {highest:,} times "
            "holding_cost"
            f"{' plus waste_cost' * bool(problem.shelf_life)}, got {problem.shortage_cost:g} and "
            f"{overage:g}"
        )


def never_ordering(problem: Problem, pmf: Reals) -> Rule:
    cost = problem.shortage_cost * float(pmf @ np.arange(pmf.size))
    return cost if problem.lost_sales else math.inf, -1, 0


def _trial(problem: Problem, lead_times: LeadTimes | None, path: Ints, seed: int) -> rules.Trial:
    thresholds = lead_time_thresholds(lead_times)
    return rules.Trial(initial_state(problem, 1), 0, 1, path, thresholds, seed)


def tuned(
    pmf: Reals, problem: Problem, lead_times: LeadTimes | None, free: int, periods: int
) -> Ints:
    mean = pmf @ np.arange(pmf.size)
    lot = math.sqrt(2 * problem.fixed_cost * mean / problem.holding_cost) if free == GAP else 0
    level = covering_level(pmf, problem.protection_interval, problem.beta) + int(lot)
    level = min(level, problem.max_target)
    rule = np.array([level, min(int(lot), max(level - 1, 0)), UNCAPPED], np.int32)
    stride = 1 + level // (32 if free == LEVEL else 8)
    trial = _trial(problem, lead_times, rules.demand_path(pmf, _ranks(periods, 0)), 0)
    while stride:
        check_stop()
        _, stride = rules.improve(rule, free, stride, problem.max_target, trial)
    return rule


def _say_if_slow(pmf: Reals, problem: Problem, lead_times: LeadTimes | None, periods: int) -> None:
    """Time a short path, if the system has so many ages and open orders that it may be slow."""
    if problem.lead_time + (problem.shelf_life or 0) + len(lead_times or ()) < _FEW_SLOTS:
        return
    trial = _trial(problem, lead_times, rules.demand_path(pmf, _ranks(_TIMED_PERIODS, 0)), 0)
    for _ in range(2):  # The first call may compile.
        start = time.perf_counter()
        rules.improve(np.array([0, 0, UNCAPPED], np.int32), LEVEL, 1, 0, trial)
    seconds = (time.perf_counter() - start) * _USUAL_GRIDS * periods / _TIMED_PERIODS
    if seconds > _LONG_SECONDS:
        wait = f"roughly {float(f'{seconds:.1g}'):.0f} s"
        print(f"nvgym: simulating to find the best policy: {wait}.", file=sys.stderr, flush=True)


def best_rule(
    pmf: Reals, problem: Problem, lead_times: LeadTimes | None, fixed: bool, free: int
) -> Rule:
    """A fresh path prices the rule that the search found, so as not to flatter it."""
    odds = problem.shortage_cost / (problem.holding_cost + problem.waste_cost)
    periods = 2**18 if fixed else 2**13 * math.ceil(max(odds, problem.protection_interval) / 32)
    if fixed:
        _say_if_slow(pmf, problem, lead_times, periods)
    rule = tuned(pmf, problem, lead_times, free, periods)
    # A shuffle of its own, so that the errors of a prior's distributions average out.
    seed = 1 + zlib.crc32(pmf.astype("<f4").tobytes())
    path = rules.demand_path(pmf, rules.shuffled_ranks(8 * periods, seed))
    cost = float(rules.rule_costs(rule.reshape(3, 1), _trial(problem, lead_times, path, seed))[0])
    never = never_ordering(problem, pmf)
    level, gap = int(rule[LEVEL]), int(rule[GAP])
    return min(never, (cost, level - gap - 1, level)) if level or not problem.lost_sales else never
