"""Lost sales with a lead time: the optimum or the best base-stock policy, where within reach."""

import functools
import math

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import simulated, states
from nvgym.benchmarks.base import (
    OPTIMAL,
    BaseStock,
    Benchmark,
    Instance,
    PricedPair,
    Table,
    already_solved,
)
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
_FIRST_GUESS_PERIODS = 2**12


def optimum(instance: Instance) -> Benchmark | None:
    """The optimal policy, by value iteration. None under a prior, and past the limits."""
    problem = instance.problem
    pmf = instance.pmf
    if pmf is None:
        return None
    simulated.check_costs(problem, simulated=False)
    top = highest_position(problem, pmf)
    if not _fits(problem, top, pmf.size - 1, base_stock=False):
        return None
    cost, converged, table = iterate(problem, pmf, top, base_stock=False, max_sweeps=MAX_SWEEPS)
    if not converged:
        return None
    return Benchmark(
        OPTIMAL,
        solve=already_solved(cost, table),
        best_base_stock=functools.partial(_best_base_stock, instance),
        act=follow_table,
        table=functools.partial(_listed, problem, table),
    )


def base_stock(instance: Instance) -> Benchmark | None:
    """The best base-stock policy, priced exactly on its Markov chain. None past the limits."""
    if not _chain_is_feasible(instance.problem, instance.pmf):
        return None
    simulated.check_costs(instance.problem, simulated=False)
    return Benchmark(
        "best base-stock policy",
        solve=simulated.row_by_row(exact_base_stock, instance.problem),
        best_base_stock=functools.partial(_best_base_stock, instance),
    )


def _best_base_stock(instance: Instance, pmf: Reals) -> BaseStock:
    if not _chain_is_feasible(instance.problem, pmf):
        return simulated.best_base_stock(instance, pmf)
    best = exact_base_stock(pmf, instance.problem)
    return BaseStock(best.cost, best.order_up_to)


@compiled
def follow_table(seen: Seen, own: Own, targets: Ints) -> None:
    """Place the order that the table has for each lane's state."""
    table = own.benchmark.table
    top = table[states.TOP]
    orders = states.orders_in(table, len(seen.open_orders))
    for lane in range(targets.size):
        pipeline = seen.open_orders[1:, lane]
        current = position(seen, lane)
        order = 0
        if current < top:
            stock = current - pipeline.sum()
            order = orders[states.first_state(table, pipeline) + stock]
        if order == 0 and seen.order_nothing >= 0:
            targets[lane] = seen.order_nothing
        else:
            targets[lane] = min(current + order, top)


def _listed(problem: Problem, table: Ints) -> Table:
    later = [f"due_in_{periods}" for periods in range(1, problem.lead_time)]
    return Table(["stock", *later, "order"], states.listed(table, problem.lead_time))


def _fits(problem: Problem, top: int, max_demand: int, *, base_stock: bool) -> bool:
    steps = sweep_steps(top, problem.lead_time, max_demand, base_stock=base_stock)
    return states.state_count(top, problem.lead_time) <= MAX_STATES and steps <= MAX_SWEEP_STEPS


@compiled
def _last_unit_worth_holding(pmf: Reals, total: Reals, periods: float, limit: int) -> int:
    """The highest position, up to `limit`, whose last unit can expect to wait at most `periods`."""
    chance_of_demand = pmf[1:].sum()
    visits = np.zeros(limit)  # Expected periods, from delivery on, with this much demand so far.
    waited = 0.0
    for units in range(limit):
        reaching = 0.0
        if units < total.size:
            reaching = total[units]
        for demand in range(1, min(units + 1, pmf.size)):
            reaching += pmf[demand] * visits[units - demand]
        visits[units] = reaching / chance_of_demand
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
    lead_time = problem.lead_time
    max_demand = problem.max_demand
    if fixed_pmf is None:
        steps = sweep_steps((lead_time + 1) * max_demand, lead_time, max_demand, base_stock=True)
        return steps <= MAX_PRIOR_SWEEP_STEPS
    return _fits(problem, _highest_base_stock(problem, fixed_pmf), max_demand, base_stock=True)


def exact_base_stock(pmf: Reals, problem: Problem) -> PricedPair:
    """The best base-stock policy, from the Markov chains of a few levels."""
    top = _highest_base_stock(problem, pmf)

    @functools.cache
    def cost(level: int) -> float:
        if not 0 <= level <= top:
            return math.inf
        return iterate(problem, pmf, level, base_stock=True, max_sweeps=_CHAIN_SWEEPS).cost

    # The cost is convex in the level (Janakiraman and Roundy 2004), so a walk
    # downhill from the simulation's choice ends at the best.
    guess = simulated.tuned_rule(pmf, problem, None, LEVEL, _FIRST_GUESS_PERIODS)
    level = min(int(guess[LEVEL]), top)
    for step in (-1, 1):
        while cost(level + step) < cost(level):
            level += step
    return min(simulated.never_ordering(problem, pmf), PricedPair(cost(level), level - 1, level))
