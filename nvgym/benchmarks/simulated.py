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
from nvgym.benchmarks.base import BaseStock, Benchmark, Instance, Optima, PricedPair, Solver
from nvgym.benchmarks.lead_demand import covering_level
from nvgym.benchmarks.rules import GAP, LEVEL, UNCAPPED
from nvgym.inventory.lead_times import LeadTimes, lead_time_thresholds
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import initial_state
from nvgym.threads import check_stop

MAX_COST_RATIO = 1_000_000  # Far past this, rounding hides the smaller cost.
MAX_SIMULATED_COST_RATIO = 1_000  # Past this b / h, a path holds too few shortages.
_LONGEST_REMEMBERED = 256  # Levels of a distribution whose rule is kept.
_FEW_SLOTS = 32  # With fewer ages and open orders, no search is slow.
_TIMED_PERIODS = 2**12
_LONG_SECONDS = 5.0
_USUAL_GRIDS = 4  # A search and its last pricing take about as long as this many grids of rules.

Search = Callable[..., PricedPair]  # From a distribution, and arguments that can be hashed.

_ranks = functools.lru_cache(maxsize=4)(rules.shuffled_ranks)


def benchmark(instance: Instance) -> Benchmark:
    """The best simple policy that a local search finds."""
    problem = instance.problem
    check_costs(problem, simulated=True)
    name = "best base-stock policy found by simulation"
    free = LEVEL
    if problem.fixed_cost:
        name = "best (s, S) policy found by simulation"
        free = GAP
    thorough = instance.pmf is not None  # It is then solved only once.
    return Benchmark(
        name,
        solve=row_by_row(best_rule, problem, instance.lead_times, thorough, free),
        best_base_stock=functools.partial(best_base_stock, instance),
        is_simulated=True,
    )


def best_base_stock(instance: Instance, pmf: Reals) -> BaseStock:
    thorough = True
    solve = row_by_row(best_rule, instance.problem, instance.lead_times, thorough, LEVEL)
    cost, policy = solve(pmf[None])
    return BaseStock(float(cost[0]), int(policy.order_up_to[0]), simulated=True)


def row_by_row(search: Search, *arguments: object) -> Solver:
    """The solver that calls `search(pmf, *arguments)` for each distribution."""

    def solve(pmfs: Reals) -> Optima:
        find: Search = _searched
        if pmfs.shape[1] <= _LONGEST_REMEMBERED:
            find = _remembered
        return Optima.of_pairs([find(search, pmf.tobytes(), *arguments) for pmf in pmfs])

    return solve


def _searched(search: Search, pmf: bytes, *arguments: object) -> PricedPair:
    check_stop()
    return search(np.frombuffer(pmf).copy(), *arguments)


# A rule takes milliseconds, and each agent of a study asks for those of the same distributions.
_remembered = functools.lru_cache(maxsize=2**15)(_searched)


def check_costs(problem: Problem, *, simulated: bool) -> None:
    """Refuse costs so far apart that the benchmark could not be trusted."""
    system = "lost sales"
    overage_name = "holding_cost"
    if problem.shelf_life:
        system = "a shelf life"
        overage_name += " plus waste_cost"
    if problem.late_deliveries:
        system = "late deliveries"
    system += f" and lead_time {problem.lead_time}"
    highest = MAX_COST_RATIO
    if simulated:
        system += ", whose benchmark here is simulated"
        highest = MAX_SIMULATED_COST_RATIO

    overage = problem.holding_cost + problem.waste_cost
    if not 1 / MAX_COST_RATIO <= problem.shortage_cost / overage <= highest:
        raise ValueError(
            f"with {system}, shortage_cost must be from {1 / MAX_COST_RATIO:g} to {highest:,} "
            f"times {overage_name}, got {problem.shortage_cost:g} and {overage:g}"
        )


def never_ordering(problem: Problem, pmf: Reals) -> PricedPair:
    """The policy that loses every sale. A backlog would grow for ever."""
    cost = math.inf
    if problem.lost_sales:
        cost = problem.shortage_cost * float(pmf @ np.arange(pmf.size))
    return PricedPair(cost, reorder_point=-1, order_up_to=0)


def best_rule(
    pmf: Reals, problem: Problem, lead_times: LeadTimes | None, thorough: bool, free: int
) -> PricedPair:
    """The rule that the search finds, priced on a fresh path so as not to flatter it."""
    if thorough:
        periods = 2**18
        _say_if_slow(pmf, problem, lead_times, periods)
    else:
        odds = problem.shortage_cost / (problem.holding_cost + problem.waste_cost)
        periods = 2**13 * math.ceil(max(odds, problem.protection_interval) / 32)
    rule = tuned_rule(pmf, problem, lead_times, free, periods)
    level = int(rule[LEVEL])
    if level == 0 and problem.lost_sales:
        return never_ordering(problem, pmf)

    # A shuffle of its own, so that the errors of a prior's distributions average out.
    seed = 1 + zlib.crc32(pmf.astype("<f4").tobytes())
    path = rules.demand_path(pmf, rules.shuffled_ranks(8 * periods, seed))
    (cost,) = rules.rule_costs(rule.reshape(-1, 1), _trial(problem, lead_times, path, seed))
    found = PricedPair(float(cost), reorder_point=level - int(rule[GAP]) - 1, order_up_to=level)
    return min(never_ordering(problem, pmf), found)


def tuned_rule(
    pmf: Reals, problem: Problem, lead_times: LeadTimes | None, free: int, periods: int
) -> Ints:
    """The best rule near the textbook's, on a path of so many `periods`."""
    lot_size = 0
    levels_per_stride = 32
    if free == GAP:
        mean = pmf @ np.arange(pmf.size)
        lot_size = int(math.sqrt(2 * problem.fixed_cost * mean / problem.holding_cost))
        levels_per_stride = 8
    level = covering_level(pmf, problem.protection_interval, problem.beta) + lot_size
    level = min(level, problem.max_target)
    gap = min(lot_size, max(level - 1, 0))
    rule = np.array([level, gap, UNCAPPED], np.int32)

    trial = _trial(problem, lead_times, rules.demand_path(pmf, _ranks(periods, 0)), seed=0)
    stride = 1 + level // levels_per_stride
    while stride:
        check_stop()
        _, stride = rules.improve(rule, free, stride, problem.max_target, trial)
    return rule


def _trial(problem: Problem, lead_times: LeadTimes | None, path: Ints, seed: int) -> rules.Trial:
    return rules.Trial(
        seen=initial_state(problem, 1),
        lane=0,
        pack=1,
        demands=path,
        lead_times=lead_time_thresholds(lead_times),
        seed=seed,
    )


def _say_if_slow(pmf: Reals, problem: Problem, lead_times: LeadTimes | None, periods: int) -> None:
    """Time a short path, if the system has so many ages and open orders that it may be slow."""
    slots = problem.lead_time + (problem.shelf_life or 0) + len(lead_times or ())
    if slots < _FEW_SLOTS:
        return
    trial = _trial(problem, lead_times, rules.demand_path(pmf, _ranks(_TIMED_PERIODS, 0)), seed=0)
    for _ in range(2):  # The first call may compile.
        start = time.perf_counter()
        rules.improve(np.array([0, 0, UNCAPPED], np.int32), LEVEL, 1, 0, trial)
    seconds = (time.perf_counter() - start) * _USUAL_GRIDS * periods / _TIMED_PERIODS
    if seconds > _LONG_SECONDS:
        rounded = float(f"{seconds:.1g}")
        message = f"nvgym: simulating to find the best policy: roughly {rounded:.0f} s."
        print(message, file=sys.stderr, flush=True)
