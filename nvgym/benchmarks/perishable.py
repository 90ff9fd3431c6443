"""The optimum under a shelf life, by relative value iteration.

A state is the stock by age, oldest first, and then the open orders. With the new order, its first
`shelf_life` entries are the shelf that meets the period's demand, and the rest only move up. Each
entry is below some `base`, so a state is numbered as the digits of a number in that base.
"""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import simulated
from nvgym.benchmarks.base import OPTIMAL, Benchmark, Instance, Table, already_solved
from nvgym.benchmarks.lead_demand import covering_level
from nvgym.benchmarks.value_iteration import relax
from nvgym.demand.recorded import recorded_demand
from nvgym.inventory.problem import TIE, Problem, critical_ratio
from nvgym.inventory.state import Seen, position
from nvgym.inventory.system import new_system
from nvgym.simulation.advance import advance
from nvgym.simulation.policy import Own
from nvgym.simulation.state import new_simulation
from nvgym.threads import check_stop

MAX_DIGITS = 21  # The shelf life and the lead time together.
MAX_CHOICES = 4_000_000  # States × orders.
MAX_SWEEP_STEPS = 100_000_000  # Choices × demand values.
MAX_TRANSITIONS = 10_000_000  # Shelves × demand values.
MAX_STEPS = 20_000_000_000  # Over all sweeps.
MAX_SWEEPS = 100_000

# A policy's table.
BASE = 0
FIRST_ORDER = 1  # From here, each state's order.


def benchmark(instance: Instance) -> Benchmark | None:
    """The optimal policy. None under a prior, and past the limits."""
    problem = instance.problem
    pmf = instance.pmf
    life = problem.shelf_life
    if pmf is None or life is None or life + problem.lead_time > MAX_DIGITS:
        return None
    simulated.check_costs(problem, simulated=False)

    # A unit that the demand of its whole life may not reach saves at most b, and else expires.
    cost_if_unsold = problem.waste_cost + (life - 1) * problem.holding_cost
    largest_order = covering_level(pmf, life, critical_ratio(cost_if_unsold, problem.shortage_cost))
    base = largest_order + 1
    choices = base ** (life + problem.lead_time)
    demands = int(np.count_nonzero(pmf))
    steps = choices * demands
    if choices > MAX_CHOICES or steps > MAX_SWEEP_STEPS or base**life * demands > MAX_TRANSITIONS:
        return None

    found = _iterate(problem, pmf, life, base, sweeps=min(MAX_STEPS // steps, MAX_SWEEPS))
    if found is None:
        return None
    cost, orders = found
    table = np.concatenate([[base], orders]).astype(np.int32)
    return Benchmark(
        OPTIMAL,
        solve=already_solved(cost, table),
        best_base_stock=partial(simulated.best_base_stock, instance),
        act=follow_table,
        table=partial(_listed, problem, table),
    )


@compiled
def follow_table(seen: Seen, own: Own, targets: Ints) -> None:
    """Place the order that the table has for each lane's state."""
    table = own.benchmark.table
    base = table[BASE]
    oldest_first = seen.stock_by_age[::-1]
    next_first = seen.open_orders[::1]  # The step gives both one type, as the loop below needs.
    for lane in range(targets.size):
        current = position(seen, lane)
        state = 0
        uncounted = current  # Opening stock and the like, which no state holds.
        for entries in (oldest_first, next_first):
            for index in range(len(entries)):
                digit = min(entries[index, lane], base - 1)
                state = state * base + digit
                uncounted -= digit
        order = table[FIRST_ORDER + state] - uncounted
        if order > 0:
            targets[lane] = current + order
        else:
            targets[lane] = max(seen.order_nothing, 0)


def _iterate(
    problem: Problem, pmf: Reals, life: int, base: int, sweeps: int
) -> tuple[float, Ints] | None:
    """The optimal cost and each state's order, or None if they do not settle."""
    shelf_costs, leftover_chances = _one_period(problem, pmf, life, base)
    positions = _all_digits(base, life - 1 + problem.lead_time).sum(0)
    too_high = positions[:, None] + np.arange(base) > problem.max_target
    ordering_costs = np.where(too_high, np.inf, problem.fixed_cost)  # [state, order]
    ordering_costs[:, 0] = 0

    values = np.zeros(positions.size)
    dearest_period = shelf_costs.max() + problem.fixed_cost
    for _ in range(sweeps):
        check_stop()
        later = leftover_chances @ values.reshape(base ** (life - 1), -1)
        by_order = (shelf_costs[:, None] + later).reshape(-1, base) + ordering_costs
        least = by_order.min(1)
        cost, converged = relax(values, least, dearest_period)
        if converged:
            is_best = by_order <= (least + TIE * np.abs(least))[:, None]
            return cost, is_best.argmax(1)  # Of orders that tie, the smallest.
    return None


def _one_period(problem: Problem, pmf: Reals, life: int, base: int) -> tuple[Reals, Any]:
    """For each shelf: the expected cost, and a sparse row of the chance of each leftover."""
    from scipy import sparse

    shelves = _all_digits(base, life)
    old_stock = shelves[:-1]
    arrivals = shelves[-1]
    lanes = arrivals.size

    # Each shelf is a lane of the simulator, and meets each demand in turn.
    demands = np.flatnonzero(pmf)
    at_once = dataclasses.replace(problem, lead_time=0, fixed_cost=0.0, max_demand=0)
    system = new_system(at_once, lanes)._replace(takes_units=True)
    recorded = recorded_demand(demands.astype(np.int32)[:, None])
    simulation = new_simulation(system, ["cost"], recorded=recorded)
    seen = simulation.system.seen
    place_values = base ** np.arange(life - 1)
    costs = np.zeros(lanes)
    leftovers = []
    for demand in demands:
        seen.stock_by_age[:] = old_stock[::-1]
        seen.inventory[:] = old_stock.sum(0)
        simulation.actions[:] = arrivals
        simulation.totals.cost[:] = 0
        advance(simulation)
        costs += pmf[demand] * simulation.totals.cost
        leftovers.append(place_values @ seen.stock_by_age)

    rows = np.tile(np.arange(lanes), demands.size)
    columns = np.concatenate(leftovers)
    chances = pmf[demands].repeat(lanes)
    return costs, sparse.csr_array((chances, (rows, columns)), (lanes, lanes // base))


def _all_digits(base: int, length: int) -> Ints:
    """The digits of every number of this length, as `[digit, number]`."""
    return np.indices((base,) * length, np.int32).reshape(length, base**length)


def _listed(problem: Problem, table: Ints) -> Table:
    columns = [f"sells_for_{periods}" for periods in range(1, problem.shelf_life or 1)]
    columns += [f"due_in_{periods}" for periods in range(problem.lead_time)]
    states = _all_digits(int(table[BASE]), len(columns))
    return Table([*columns, "order"], np.column_stack([states.T, table[FIRST_ORDER:]]))
