"""Lost sales with a lead time: the optimum or the best base-stock policy, where within reach."""

import functools
import math

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import simulated, states
from nvgym.benchmarks.base import OPTIMAL, BaseStock, Benchmark, Table, Task, tabled
from nvgym.benchmarks.lead_demand import covering_level, summed_demand
from nvgym.benchmarks.rules import LEVEL
from nvgym.benchmarks.value_iteration import iterate, sweep_steps
from nvgym.inventory.problem import TIE, Problem
from nvgym.inventory.state import Seen, position
from nvgym.simulation.policy import Own

MAX_STATES = 2_000_000
MAX_SWEEP_STEPS = 300_000_000
MAX_SWEEPS = 100_000
MAX_PRIOR_SWEEP_STEPS = 100_000  # A prior needs a new solution at every reset.

# A chain that nearly always sells out mixes slowly, but its states then cost nearly the same.
_CHAIN_SWEEPS = 5_000


def optimum(task: Task) -> Benchmark | None:
    """By value iteration. None under a prior, and past the limits."""
    problem, pmf, _ = task
    if pmf is None:
        return None
    simulated.check_costs(problem, simulated=False)
    top = highest_position(problem, pmf)
    if not _fits(problem, top, pmf.size - 1, base_stock=False):
        return None
    cost, converged, table = iterate(problem, pmf, top, base_stock=False, max_sweeps=MAX_SWEEPS)
    if not converged:
        return None
    best = functools.partial(_best_base_stock, task)
    listed = functools.partial(_listed, task, table)
    return Benchmark(OPTIMAL, tabled(cost, table), best, follow_table, table=listed)


def base_stock(task: Task) -> Benchmark | None:
    """Priced exactly, on its Markov chain. None past the limits."""
    if not _chain_is_feasible(task.problem, task.pmf):
        return None
    simulated.check_costs(task.problem, simulated=False)
    solve = simulated.each_row(exact_base_stock, task.problem)
    return Benchmark("best base-stock policy", solve, functools.partial(_best_base_stock, task))


def _best_base_stock(task: Task, pmf: Reals) -> BaseStock:
    if not _chain_is_feasible(task.problem, pmf):
        return simulated.best_base_stock(task, pmf)
    cost, _, level = exact_base_stock(pmf, task.problem)
    return BaseStock(cost, level)


@compiled
def follow_table(seen: Seen, own: Own, targets: Ints) -> None:
    table, slots = own.benchmark.table, len(seen.open_orders) - 1
    for lane in range(targets.size):
        total, order, pipeline = position(seen, lane), 0, seen.open_orders[1:, lane]
        if total < table[0]:
            state = states.first_state(table, pipeline) + total - pipeline.sum()
            order = table[1 + slots * (table[0] + 1) + state]
        waits = order == 0 and seen.order_nothing >= 0
        targets[lane] = seen.order_nothing if waits else min(total + order, table[0])


def _listed(task: Task, table: Ints) -> Table:
    later = [f"due_in_{periods}" for periods in range(1, task.problem.lead_time)]
    return Table(["stock", *later, "order"], states.listed(table, task.problem.lead_time))


def _fits(problem: Problem, top: int, max_demand: int, *, base_stock: bool) -> bool:
    steps = sweep_steps(top, problem.lead_time, max_demand, base_stock=base_stock)
    return states.state_count(top, problem.lead_time) <= MAX_STATES and steps <= MAX_SWEEP_STEPS


@compiled
def _last_unit_worth_holding(pmf: Reals, total: Reals, periods: float, limit: int) -> int:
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


def highest_position(problem: Problem, pmf: Reals) -> int:
    """A position past which an optimal policy never orders."""
    if problem.fixed_cost == 0:  # Morton's bound: the best level under backlog.
        return covering_level(pmf, problem.lead_time + 1, problem.beta)
    # One unit fewer in an order loses at most one sale, and saves h for as long as it would wait.
    total = summed_demand(pmf[None], problem.lead_time + 1)[0]
    limit = min(problem.max_target, math.isqrt(2 * MAX_SWEEP_STEPS))  # No higher top fits.
    return _last_unit_worth_holding(pmf, total, problem.shortage_cost / problem.holding_cost, limit)


def _highest_base_stock(problem: Problem, pmf: Reals) -> int:
    """The best level is at most the level under backlog for a shortage cost of b + L·h."""
    shortage = problem.shortage_cost + problem.lead_time * problem.holding_cost
    return covering_level(pmf, problem.lead_time + 1, shortage / (shortage + problem.holding_cost))


def _chain_is_feasible(problem: Problem, fixed_pmf: Reals | None) -> bool:
    """Whether base-stock policies can be priced on their Markov chains."""
    if problem.fixed_cost > 0:  # The cost is not convex in the level, and depends on the start.
        return False
    lead_time, max_demand = problem.lead_time, problem.max_demand
    if fixed_pmf is None:
        steps = sweep_steps((lead_time + 1) * max_demand, lead_time, max_demand, base_stock=True)
        return steps <= MAX_PRIOR_SWEEP_STEPS
    return _fits(problem, _highest_base_stock(problem, fixed_pmf), max_demand, base_stock=True)


def exact_base_stock(pmf: Reals, problem: Problem) -> simulated.Rule:
    """The cost, s and S of the best base-stock policy, from the Markov chains of a few levels."""
    top = _highest_base_stock(problem, pmf)

    @functools.cache
    def cost(level: int) -> float:
        if not 0 <= level <= top:
            return math.inf
        return iterate(problem, pmf, level, base_stock=True, max_sweeps=_CHAIN_SWEEPS).cost

    # The cost is convex in the level (Janakiraman and Roundy 2004), so a walk
    # downhill from the simulation's choice ends at the best.
    level = min(int(simulated.tuned(pmf, problem, None, LEVEL, 2**12)[LEVEL]), top)
    for step in (-1, 1):
        while cost(level + step) < cost(level):
            level += step
    return min(simulated.never_ordering(problem, pmf), (cost(level), level - 1, level))
