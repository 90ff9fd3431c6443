"""Relative value iteration for lost sales with a lead time.

The least and the greatest change of value in a sweep bracket the long-run cost (Odoni's bounds),
so the error is known when the iteration stops.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.states import first_state, next_pipeline, numbering, state_count
from nvgym.inventory.costs import expected_costs
from nvgym.inventory.problem import TIE, Problem
from nvgym.threads import check_stop

TOLERANCE = 1e-8  # Of the cost.
MAX_STEPS = 30_000_000_000  # Over all sweeps.
_STEP = 0.85  # Less than a whole step, or a chain that cycles would never settle.
_STEPS_PER_CALL = 10**8  # Ctrl-C is heard between compiled calls.


class Iterated(NamedTuple):
    cost: float
    converged: bool
    table: Ints  # The numbering of the states, then each state's order.


def sweep_steps(top: int, lead_time: int, max_demand: int, *, base_stock: bool) -> int:
    """About how many terms one sweep adds up."""
    dimensions = lead_time + (not base_stock)
    return state_count(top, dimensions) * (min(top // (dimensions + 1), max_demand) + dimensions)


@compiled
def _sweep(
    pmf: Reals,
    sells_out: Reals,
    stock_costs: Reals,
    fixed_cost: float,
    lead_time: int,
    base_stock: bool,
    numbers: Ints,
    values: Reals,
    updated: Reals,
    orders: Ints,
) -> None:
    """One Bellman update of every state. `base_stock` allows only the order that fills the room."""
    queue = np.zeros(lead_time, np.int32)  # The pipeline, then the new order.
    pipeline, later = queue[:-1], queue[1:]
    room = int(numbers[0])
    while room >= 0:
        first = first_state(numbers, pipeline)
        for order in range(room + 1):
            queue[-1] = order
            emptied = first_state(numbers, later) + queue[0]
            for stock in range(room - order if base_stock else 0, room - order + 1):
                value = stock_costs[stock] + fixed_cost * (order > 0)
                value += sells_out[stock] * values[emptied]
                for demand in range(min(stock, pmf.size)):
                    # Unsigned, to spare the check for a negative index.
                    value += pmf[np.uint64(demand)] * values[np.uint64(emptied + stock - demand)]
                state = first + stock
                if base_stock or order == 0 or value < updated[state] - TIE * abs(value):
                    updated[state], orders[state] = value, order
        room = next_pipeline(pipeline, room)


@compiled
def relax(values: Reals, updated: Reals, scale: float) -> tuple[float, bool]:
    """Move the values toward their update, keeping state 0 at 0. `scale` is the dearest period.

    Returns the long-run cost, and whether its bounds have met.
    """
    low, high = math.inf, -math.inf
    for state in range(values.size):
        change = updated[state] - values[state]
        low, high = min(low, change), max(high, change)
        values[state] += _STEP * (change - updated[0])
    rounding = 1e-14 * scale
    converged = high - low <= TOLERANCE * high + rounding
    return 0.0 if low <= rounding and high <= 2 * rounding else (low + high) / 2, converged


@compiled
def _iterate(
    pmf: Reals,
    sells_out: Reals,
    stock_costs: Reals,
    fixed_cost: float,
    lead_time: int,
    base_stock: bool,
    numbers: Ints,
    values: Reals,
    orders: Ints,
    sweeps: int,
) -> tuple[float, bool]:
    updated = np.empty(values.size)
    cost, scale = 0.0, stock_costs.max() + fixed_cost
    for _ in range(sweeps):
        _sweep(
            pmf, sells_out, stock_costs, fixed_cost, lead_time, base_stock,
            numbers, values, updated, orders,
        )  # fmt: skip
        cost, converged = relax(values, updated, scale)
        if converged:
            return cost, True
    return cost, False


def iterate(
    problem: Problem, pmf: Reals, top: int, *, base_stock: bool, max_sweeps: int
) -> Iterated:
    """The best policy that keeps the position within `top` or, with `base_stock`, at `top`."""
    lead_time = problem.lead_time
    padded = np.concatenate([pmf, np.zeros(max(top + 1 - pmf.size, 0))])
    stock_costs = expected_costs(padded, problem.holding_cost, problem.shortage_cost)[: top + 1]
    sells_out = padded[::-1].cumsum()[::-1].copy()
    numbers = numbering(top, lead_time)
    values = np.zeros(state_count(top, lead_time))
    orders = np.zeros(values.size, np.int32)
    steps = sweep_steps(top, lead_time, pmf.size - 1, base_stock=base_stock)
    sweeps = min(1 + _STEPS_PER_CALL // steps, max_sweeps)
    for _ in range(0, min(1 + MAX_STEPS // steps, max_sweeps), sweeps):
        check_stop()
        cost, converged = _iterate(
            pmf, sells_out, stock_costs, problem.fixed_cost, lead_time, base_stock,
            numbers, values, orders, sweeps,
        )  # fmt: skip
        if converged:
            break
    return Iterated(cost, converged, np.concatenate([numbers, orders]))
