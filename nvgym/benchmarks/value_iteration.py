"""Relative value iteration for lost sales with a lead time.

The least and the greatest change of value in a sweep bracket the long-run cost (Odoni's bounds),
so the error is known when the iteration stops.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals, unsigned
from nvgym.benchmarks import states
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
    table: Ints  # See `states.py`.


class _Process(NamedTuple):
    """The Markov decision process that is solved."""

    pmf: Reals
    sells_out: Reals  # [stock]: the chance that demand takes it all.
    stock_costs: Reals  # [stock]: the period's expected holding and shortage cost.
    fixed_cost: float
    lead_time: int
    base_stock: bool  # Whether the only order allowed is the one that reaches the top.
    numbering: Ints


def iterate(
    problem: Problem, pmf: Reals, top: int, *, base_stock: bool, max_sweeps: int
) -> Iterated:
    """The best policy that keeps the position within `top` or, with `base_stock`, at `top`."""
    padded = np.pad(pmf, (0, max(top + 1 - pmf.size, 0)))
    process = _Process(
        pmf=pmf,
        sells_out=np.flip(np.flip(padded).cumsum()).copy(),
        stock_costs=expected_costs(padded, problem.holding_cost, problem.shortage_cost)[: top + 1],
        fixed_cost=problem.fixed_cost,
        lead_time=problem.lead_time,
        base_stock=base_stock,
        numbering=states.numbering(top, problem.lead_time),
    )
    values = np.zeros(states.state_count(top, problem.lead_time))
    orders = np.zeros(values.size, np.int32)
    steps = sweep_steps(top, problem.lead_time, pmf.size - 1, base_stock=base_stock)
    sweeps_in_all = min(1 + MAX_STEPS // steps, max_sweeps)
    sweeps_per_call = min(1 + _STEPS_PER_CALL // steps, max_sweeps)
    for _ in range(0, sweeps_in_all, sweeps_per_call):
        check_stop()
        cost, converged = _iterate(process, values, orders, sweeps_per_call)
        if converged:
            break
    return Iterated(cost, converged, np.concatenate([process.numbering, orders]))


def sweep_steps(top: int, lead_time: int, max_demand: int, *, base_stock: bool) -> int:
    """About how many terms one sweep adds up."""
    dimensions = lead_time  # The stock and the pipeline,
    if not base_stock:
        dimensions += 1  # and the order.
    demands = min(top // (dimensions + 1), max_demand)
    return states.state_count(top, dimensions) * (demands + dimensions)


@compiled
def _iterate(process: _Process, values: Reals, orders: Ints, sweeps: int) -> tuple[float, bool]:
    updated = np.empty(values.size)
    dearest_period = process.stock_costs.max() + process.fixed_cost
    cost = 0.0
    for _ in range(sweeps):
        _sweep(process, values, updated, orders)
        cost, converged = relax(values, updated, dearest_period)
        if converged:
            return cost, True
    return cost, False


@compiled
def _sweep(process: _Process, values: Reals, updated: Reals, orders: Ints) -> None:
    """Write one Bellman update of every state, and the order that gives it."""
    pmf = process.pmf
    queue = np.zeros(process.lead_time, np.int32)  # The pipeline, then the new order.
    pipeline = queue[:-1]
    next_pipeline = queue[1:]
    room = int(process.numbering[states.TOP])
    while room != states.NO_PIPELINE_LEFT:
        first = states.first_state(process.numbering, pipeline)
        for order in range(room + 1):
            queue[-1] = order
            if_sold_out = states.first_state(process.numbering, next_pipeline) + queue[0]
            most_stock = room - order
            least_stock = 0
            if process.base_stock:
                least_stock = most_stock
            for stock in range(least_stock, most_stock + 1):
                value = process.stock_costs[stock] + process.fixed_cost * (order > 0)
                value += process.sells_out[stock] * values[if_sold_out]
                for demand in range(min(stock, pmf.size)):
                    value += pmf[unsigned(demand)] * values[unsigned(if_sold_out + stock - demand)]
                state = first + stock
                is_first = process.base_stock or order == 0
                if is_first or value < updated[state] - TIE * abs(value):
                    updated[state] = value
                    orders[state] = order
        room = states.next_pipeline(pipeline, room)


@compiled
def relax(values: Reals, updated: Reals, dearest_period: float) -> tuple[float, bool]:
    """Move the values toward their update, keeping state 0 at 0.

    Returns the long-run cost, and whether its bounds have met.
    """
    low = math.inf
    high = -math.inf
    for state in range(values.size):
        change = updated[state] - values[state]
        low = min(low, change)
        high = max(high, change)
        values[state] += _STEP * (change - updated[0])
    rounding = 1e-14 * dearest_period
    converged = high - low <= TOLERANCE * high + rounding
    if low <= rounding and high <= 2 * rounding:
        return 0.0, converged
    return (low + high) / 2, converged
