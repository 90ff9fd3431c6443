"""Lost sales with a lead time: the optimum where it is within reach, else the best simple rule."""

import functools
import math
import zlib

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.benchmarks import rules as simulation
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.benchmarks.rules import GAP, LEVEL, UNCAPPED
from nvgym.benchmarks.value_iteration import Iterated, iterate, sweep_steps
from nvgym.inventory.costs import best_level
from nvgym.inventory.problem import TIE, Problem
from nvgym.simulation.states import state_count

MAX_STATES = 2_000_000
MAX_SWEEP_STEPS = 300_000_000
MAX_SWEEPS = 100_000
MAX_PRIOR_SWEEP_STEPS = 100_000  # A prior needs a new solution at every reset.
MAX_COST_RATIO = 1_000_000  # Far past this, rounding hides the smaller cost.
MAX_SIMULATED_COST_RATIO = 1_000  # Past this b / h, a path holds too few shortages.

# A chain that nearly always sells out mixes slowly, but its states then cost nearly the same.
_CHAIN_SWEEPS = 5_000
_ranks = functools.lru_cache(maxsize=4)(simulation.shuffled_ranks)


def _fits(problem: Problem, top: int, max_demand: int, *, base_stock: bool) -> bool:
    steps = sweep_steps(top, problem.lead_time, max_demand, base_stock=base_stock)
    return state_count(top, problem.lead_time) <= MAX_STATES and steps <= MAX_SWEEP_STEPS


def _covering_level(problem: Problem, pmf: NDArray[np.float64], chance: float) -> int:
    return int(best_level(summed_demand(pmf[None], problem.lead_time + 1)[0], chance))


@compiled
def _last_unit_worth_holding(
    pmf: NDArray[np.float64], total: NDArray[np.float64], periods: float, limit: int
) -> int:
    """The highest position, up to `limit`, whose last unit can expect to wait at most `periods`."""
    moving = pmf[1:].sum()
    visits = np.zeros(limit)  # Expected periods, from delivery on, with this much demand so far.
    waited = 0.0
    for units in range(limit):
        reaching = total[units] if units < total.size else 0.0
        for demand in range(1, min(units + 1, pmf.size)):
            reaching += pmf[demand] * visits[units - demand]
        visits[units] = reaching / moving
        waited += visits[units]
        if waited > periods * (1 + TIE):
            return units
    return limit


def highest_position(problem: Problem, pmf: NDArray[np.float64]) -> int:
    """A position past which an optimal policy never orders."""
    if problem.fixed_cost == 0:  # Morton's bound: the best level under backlog.
        return _covering_level(problem, pmf, problem.beta)
    # One unit fewer in an order loses at most one sale, and saves h for as long as it would wait.
    total = summed_demand(pmf[None], problem.lead_time + 1)[0]
    limit = min(problem.max_target, math.isqrt(2 * MAX_SWEEP_STEPS))  # No higher top fits.
    return _last_unit_worth_holding(pmf, total, problem.shortage_cost / problem.holding_cost, limit)


def optimal_table(problem: Problem, pmf: NDArray[np.float64]) -> Iterated | None:
    """The optimal policy, or None if it is past the limits."""
    check_costs(problem, simulated=False)
    top = highest_position(problem, pmf)
    if not _fits(problem, top, pmf.size - 1, base_stock=False):
        return None
    found = iterate(problem, pmf, top, base_stock=False, max_sweeps=MAX_SWEEPS)
    return found if found.converged else None


def _highest_base_stock(problem: Problem, pmf: NDArray[np.float64]) -> int:
    """The best level is at most the level under backlog for a shortage cost of b + L·h."""
    shortage = problem.shortage_cost + problem.lead_time * problem.holding_cost
    return _covering_level(problem, pmf, shortage / (shortage + problem.holding_cost))


def chain_is_feasible(problem: Problem, fixed_pmf: NDArray[np.float64] | None) -> bool:
    """Whether base-stock policies can be priced on their Markov chains."""
    if (
        problem.fixed_cost > 0
    ):  # The cost is then not convex in the level, and depends on the start.
        return False
    lead_time, max_demand = problem.lead_time, problem.max_demand
    if fixed_pmf is None:
        steps = sweep_steps((lead_time + 1) * max_demand, lead_time, max_demand, base_stock=True)
        return steps <= MAX_PRIOR_SWEEP_STEPS
    return _fits(problem, _highest_base_stock(problem, fixed_pmf), max_demand, base_stock=True)


def check_costs(problem: Problem, *, simulated: bool) -> None:
    highest = MAX_SIMULATED_COST_RATIO if simulated else MAX_COST_RATIO
    if not 1 / MAX_COST_RATIO <= problem.shortage_cost / problem.holding_cost <= highest:
        raise ValueError(
            f"with lost sales and lead_time {problem.lead_time}"
            f"{', whose benchmark here is simulated' * simulated}, shortage_cost must be from "
            f"{1 / MAX_COST_RATIO:g} to {highest:,} times holding_cost, got "
            f"{problem.shortage_cost:g} and {problem.holding_cost:g}"
        )


def _terms(problem: Problem) -> tuple[int, float, float, float]:
    return problem.lead_time, problem.holding_cost, problem.shortage_cost, problem.fixed_cost


def _tuned(
    problem: Problem, pmf: NDArray[np.float64], free: int, periods: int
) -> NDArray[np.int32]:
    mean = pmf @ np.arange(pmf.size)
    lot = math.sqrt(2 * problem.fixed_cost * mean / problem.holding_cost) if free == GAP else 0
    level = min(_covering_level(problem, pmf, problem.beta) + int(lot), problem.max_target)
    rule = np.array([level, min(int(lot), max(level - 1, 0)), UNCAPPED], np.int32)
    stride = 1 + level // (32 if free == LEVEL else 8)
    path = simulation.demand_path(pmf, _ranks(periods, 0))
    simulation.tune(rule, free, stride, problem.max_target, path, *_terms(problem))
    return rule


def never_ordering(problem: Problem, pmf: NDArray[np.float64]) -> tuple[float, int, int]:
    return problem.shortage_cost * float(pmf @ np.arange(pmf.size)), -1, 0


def simulated_rule(
    problem: Problem, pmf: NDArray[np.float64], *, fixed: bool, base_stock: bool
) -> tuple[float, int, int]:
    """The cost, s and S of the best rule found. A fresh path prices it, so as not to flatter it."""
    slowness = max(problem.shortage_cost / problem.holding_cost, problem.lead_time + 1)
    periods = 2**18 if fixed else 2**13 * math.ceil(slowness / 32)
    rule = _tuned(problem, pmf, LEVEL if base_stock else GAP, periods)
    # A shuffle of its own, so that the errors of a prior's distributions average out.
    seed = 1 + zlib.crc32(pmf.astype("<f4").tobytes())
    path = simulation.demand_path(pmf, simulation.shuffled_ranks(8 * periods, seed))
    cost = float(simulation.rule_costs(rule.reshape(3, 1), path, *_terms(problem))[0])
    never = never_ordering(problem, pmf)
    level, gap = int(rule[LEVEL]), int(rule[GAP])
    return min(never, (cost, level - gap - 1, level)) if level else never


def exact_base_stock(problem: Problem, pmf: NDArray[np.float64]) -> tuple[float, int, int]:
    """The cost, s and S of the best base-stock policy, from the Markov chains of a few levels."""
    top = _highest_base_stock(problem, pmf)

    @functools.cache
    def cost(level: int) -> float:
        if not 0 <= level <= top:
            return math.inf
        return iterate(problem, pmf, level, base_stock=True, max_sweeps=_CHAIN_SWEEPS).cost

    # The cost is convex in the level (Janakiraman and Roundy 2004), so a walk
    # downhill from the simulation's choice ends at the best.
    level = min(int(_tuned(problem, pmf, LEVEL, 2**12)[LEVEL]), top)
    for step in (-1, 1):
        while cost(level + step) < cost(level):
            level += step
    return min(never_ordering(problem, pmf), (cost(level), level - 1, level))
