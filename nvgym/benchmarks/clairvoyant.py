"""Benchmarks for demand that changes. They know each period's distribution, and no demand."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import Benchmark, Task
from nvgym.benchmarks.lead_demand import added
from nvgym.benchmarks.renewal import best_pair
from nvgym.inventory.costs import quantile_of
from nvgym.inventory.state import Seen, max_target, position
from nvgym.simulation.policy import Own

MAX_TARGET = 5_000  # A rule's work in each period grows with the square of this.
_MAX_STEPS = 10**7  # Only extreme costs need more, and they get a rough pair.
_NEGLIGIBLE = 1e-14


def best_levels(task: Task) -> Benchmark:
    """`move_on` keeps each lane's level at its period's best."""
    return Benchmark("best level of each period", None, is_optimal_level=True)


def rule(task: Task) -> Benchmark:
    problem = task.problem
    if problem.max_target > MAX_TARGET:
        raise ValueError(
            f"with changing demand and a lead time, a fixed cost, a shelf life or late deliveries, "
            f"targets may run up to {MAX_TARGET:,}, got {problem.max_target:,}: lower max_demand"
        )
    if problem.fixed_cost:
        name, act = "(s, S)", follow_current_pair
    elif problem.lost_sales:
        name, act = "projected-stock", follow_projected_stock
    else:
        name, act = "base-stock", follow_covering_level
    return Benchmark(f"clairvoyant {name} rule", None, act=act)


@compiled
def _coming(own: Own, lane: int, ahead: int) -> Reals:
    """The distribution of a coming period, without a tail that would only cost time."""
    pmf = own.benchmark.pmfs[ahead, :, lane]
    size, tail = pmf.size, pmf[-1]
    while size > 1 and tail < _NEGLIGIBLE:
        size -= 1
        tail += pmf[size - 1]
    return pmf[:size].copy()


@compiled
def _until_arrival(seen: Seen, own: Own, lane: int) -> Reals:
    """The demand of this period and the next L."""
    total = _coming(own, lane, 0)
    for ahead in range(1, len(seen.open_orders) + 1):
        total = added(total, _coming(own, lane, ahead))
    return total


@compiled
def follow_covering_level(seen: Seen, own: Own, targets: Ints) -> None:
    for lane in range(targets.size):
        targets[lane] = quantile_of(_until_arrival(seen, own, lane), seen.beta[lane])


@compiled
def follow_current_pair(seen: Seen, own: Own, targets: Ints) -> None:
    """The pair that would be best if demand stayed as it is."""
    lost_sales, never = seen.lost_sales and not len(seen.open_orders), np.zeros(1, np.int32)
    for lane in range(targets.size):
        _, low, high = best_pair(
            _coming(own, lane, 0), _until_arrival(seen, own, lane),
            seen.holding_cost[lane], seen.shortage_cost[lane], seen.fixed_cost,
            lost_sales, max_target(seen, lane), _MAX_STEPS, never,
        )  # fmt: skip
        targets[lane] = seen.order_nothing if position(seen, lane) > low else high


@compiled
def follow_projected_stock(seen: Seen, own: Own, targets: Ints) -> None:
    """The least order that, with what will be left, meets its period's demand with chance β.

    It expects no stock to expire, and no overdue order to come.
    """
    for lane in range(targets.size):
        supplied, sold = int(seen.inventory[lane]), np.ones(1)  # Until the order arrives.
        for ahead in range(len(seen.open_orders)):
            supplied += seen.open_orders[ahead, lane]
            sold = added(sold, _coming(own, lane, ahead))
            for lost in range(supplied + 1, sold.size):
                sold[supplied] += sold[lost]
            sold = sold[: supplied + 1]
        needed = added(sold, _coming(own, lane, len(seen.open_orders)))
        target = quantile_of(needed, seen.beta[lane]) + position(seen, lane) - supplied
        targets[lane] = min(target, max_target(seen, lane))
