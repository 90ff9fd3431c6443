"""The optimum under a shelf life, by relative value iteration.

A state is the stock by age, oldest first, and then the open orders. With the new order, its first
`shelf_life` entries meet the period's demand, and the rest only move up.
"""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import simulated
from nvgym.benchmarks.base import OPTIMAL, Benchmark, Table, Task, tabled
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

MAX_CHOICES = 4_000_000  # States × orders.
MAX_SWEEP_STEPS = 100_000_000  # Choices × demand values.
MAX_TRANSITIONS = 10_000_000  # Ways to stock the shelf × demand values.
MAX_STEPS = 20_000_000_000  # Over all sweeps.
MAX_SWEEPS = 100_000


def benchmark(task: Task) -> Benchmark | None:
    """None under a prior, and past the limits."""
    problem, pmf, life = task.problem, task.pmf, task.problem.shelf_life
    if pmf is None or life is None or life + problem.lead_time > 21:
        return None
    simulated.check_costs(problem, simulated=False)
    # A unit that the demand of its whole life may not reach saves at most b, and else expires.
    unsold = problem.waste_cost + (life - 1) * problem.holding_cost
    sizes = 1 + covering_level(pmf, life, critical_ratio(unsold, problem.shortage_cost))
    choices, demands = sizes ** (life + problem.lead_time), int(np.count_nonzero(pmf))
    too_many = choices * demands > MAX_SWEEP_STEPS or sizes**life * demands > MAX_TRANSITIONS
    if choices > MAX_CHOICES or too_many:
        return None
    found = _iterate(problem, pmf, life, sizes, min(MAX_STEPS // (choices * demands), MAX_SWEEPS))
    if found is None:
        return None
    cost, orders = found
    table = np.concatenate([[sizes], orders]).astype(np.int32)
    base_stock, listed = partial(simulated.best_base_stock, task), partial(_listed, problem, table)
    return Benchmark(OPTIMAL, tabled(cost, table), base_stock, follow_table, table=listed)


def _all_tuples(sizes: int, length: int) -> Ints:
    """`[entry, tuple]`, in the order of their numbers."""
    return np.indices((sizes,) * length, np.int32).reshape(length, sizes**length)


def _one_period(problem: Problem, pmf: Reals, life: int, sizes: int) -> tuple[Reals, Any]:
    """For each way to stock the shelf: the expected cost, and the chance of each leftover."""
    from scipy import sparse

    shelves = _all_tuples(sizes, life)
    lanes, place_values = shelves.shape[1], sizes ** np.arange(life - 1)
    at_once = dataclasses.replace(problem, lead_time=0, fixed_cost=0.0, max_demand=0)
    demands = np.flatnonzero(pmf)
    system = new_system(at_once, lanes)._replace(takes_units=True)
    recorded = recorded_demand(demands.astype(np.int32)[:, None])
    simulation = new_simulation(system, ["cost"], recorded=recorded)
    seen, costs, leftovers = simulation.system.seen, np.zeros(lanes), []
    for demand in demands:
        seen.stock_by_age[::-1], seen.inventory[:] = shelves[:-1], shelves[:-1].sum(0)
        simulation.actions[:], simulation.totals.cost[:] = shelves[-1], 0
        advance(simulation)
        costs += pmf[demand] * simulation.totals.cost
        leftovers.append(place_values @ seen.stock_by_age)
    entries = np.tile(np.arange(lanes), demands.size), np.concatenate(leftovers)
    return costs, sparse.csr_array((pmf[demands].repeat(lanes), entries), (lanes, lanes // sizes))


def _iterate(
    problem: Problem, pmf: Reals, life: int, sizes: int, sweeps: int
) -> tuple[float, Ints] | None:
    costs, chances = _one_period(problem, pmf, life, sizes)
    positions = _all_tuples(sizes, life - 1 + problem.lead_time).sum(0)
    ordering = np.where(positions[:, None] + range(sizes) > problem.max_target, np.inf, 0.0)
    ordering += problem.fixed_cost
    ordering[:, 0] = 0
    values, scale = np.zeros(positions.size), costs.max() + problem.fixed_cost
    for _ in range(sweeps):
        check_stop()
        later = chances @ values.reshape(sizes ** (life - 1), -1)
        options = (costs[:, None] + later).reshape(-1, sizes) + ordering
        least = options.min(1)
        cost, converged = relax(values, least, scale)
        if converged:  # Of orders that tie, the smallest.
            return cost, (options <= (least + TIE * np.abs(least))[:, None]).argmax(1)
    return None


@compiled
def follow_table(seen: Seen, own: Own, targets: Ints) -> None:
    table = own.benchmark.table
    for lane in range(targets.size):
        state, total, sizes = 0, position(seen, lane), table[0]
        beyond = total  # Opening stock and the like, which no state holds.
        for entries in (seen.stock_by_age[::-1], seen.open_orders[::1]):
            for index in range(len(entries)):
                units = min(entries[index, lane], sizes - 1)
                state, beyond = state * sizes + units, beyond - units
        order = max(table[1 + state] - beyond, 0)
        targets[lane] = total + order if order else max(seen.order_nothing, 0)


def _listed(problem: Problem, table: Ints) -> Table:
    columns = [f"sells_for_{periods}" for periods in range(1, problem.shelf_life or 1)]
    columns += [f"due_in_{periods}" for periods in range(problem.lead_time)]
    states = _all_tuples(int(table[0]), len(columns))
    return Table([*columns, "order"], np.column_stack([states.T, table[1:]]))
