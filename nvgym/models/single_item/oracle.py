"""Plays the policies that the solvers of `nvgym.benchmarks` find. Each gives the units to order."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from nvgym.benchmarks import lost_sales, perishable, states
from nvgym.benchmarks.base import Benchmark
from nvgym.inventory.problem import Problem
from nvgym.models.base import Array
from nvgym.models.single_item.period import Stock, position


class Truth(NamedTuple):
    """Distributions of demand, and what the solvers found. Each has a row for each distribution."""

    cdf: Array  # [row, demand]
    order_up_to: Array  # S.
    # These are None if demand changes, since there is then no long run.
    optimal_cost: Array = None  # The long-run average of a period.
    reorder_point: Array = None  # s.
    table: Array = None  # [row, entry]: an order for each state, where no (s, S) is optimal.


Policy = Callable[[Problem, Truth, Array, Stock, ModuleType], Array]


def policy_of(benchmark: Benchmark) -> Policy:
    """The function here that plays what this benchmark finds."""
    if benchmark.act is lost_sales.follow_table:
        return follow_lost_sales_table
    if benchmark.act is perishable.follow_table:
        return follow_perishable_table
    return follow_pair


def follow_pair(problem: Problem, truth: Truth, row: Array, stock: Stock, xp: ModuleType) -> Array:
    """Order up to S. With a fixed cost, wait until the position is down to s."""
    order = (truth.order_up_to[row] - position(stock)).clip(min=0)
    if problem.fixed_cost:
        return order * (position(stock) <= truth.reorder_point[row])
    return order


def follow_lost_sales_table(
    problem: Problem, truth: Truth, row: Array, stock: Stock, xp: ModuleType
) -> Array:
    """Look up the order for the stock and the open orders, as `benchmarks/states.py` numbers them.

    The table holds the highest position, then an offset for each open order and room, then the
    orders.
    """
    top = truth.table[row, states.TOP]
    soonest_first = stock.open_orders[::-1]
    later_orders = soonest_first[1:]

    state = stock.inventory + soonest_first[0]
    room = top
    for slot, units in enumerate(later_orders):
        room = (room - units).clip(min=0)
        state = state + truth.table[row, states.FIRST_BINOMIAL + slot * (top + 1) + room]

    room = (top - position(stock)).clip(min=0)
    first_order = states.FIRST_BINOMIAL + len(later_orders) * (top + 1)
    order = truth.table[row, first_order + xp.where(room > 0, state, 0)]
    return xp.minimum(order, room)


def follow_perishable_table(
    problem: Problem, truth: Truth, row: Array, stock: Stock, xp: ModuleType
) -> Array:
    """Look up the order for the stock by age and the open orders, oldest first.

    Those are the digits of the state's number. The table holds their base, and then the orders.
    """
    base = truth.table[row, perishable.BASE]
    lots = xp.concatenate([stock.by_age[::-1], stock.open_orders[::-1]])
    digits = xp.minimum(lots, base - 1)
    state = xp.zeros_like(row)
    for digit in digits:
        state = state * base + digit
    not_in_state = position(stock) - digits.sum(0)  # Opening stock and the like.
    order = truth.table[row, perishable.FIRST_ORDER + state]
    return (order - not_in_state).clip(min=0)
