"""Benchmarks for demand that changes. They know each period's distribution, and no demand."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import Benchmark, Task
from nvgym.benchmarks.lead_demand import added
from nvgym.benchmarks.renewal import best_pair
from nvgym.inventory.costs import quantile_of
from nvgym.inventory.problem import variations
from nvgym.inventory.state import (
    Seen,
    is_review,
    max_target,
    position,
    protection_interval,
)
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
        others = variations(problem) - {"changing_demand", "lost_sales"}
        raise ValueError(
            f"with changing demand and {', '.join(sorted(others))}, targets may run up to "
            f"{MAX_TARGET:,}, got {problem.max_target:,}: lower max_demand"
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
def _with_coming(total: Reals, own: Own, lane: int, start: int, stop: int) -> Reals:
    """`total`, and the demand of these coming periods."""
    for ahead in range(start, stop):
        total = added(total, _coming(own, lane, ahead))
    return total


@compiled
def _blend(before: Reals, own: Own, lane: int, start: int, weights: Reals) -> Reals:
    """A weighted sum of distributions: `before`, with one more coming period's demand each time."""
    blend = np.zeros(0)
    for turn in range(weights.size):
        before = _with_coming(before, own, lane, start + turn, start + turn + 1)
        earlier, blend = blend, np.zeros(before.size)
        for units in range(before.size):
            blend[units] = weights[turn] * before[units]
        for units in range(earlier.size):
            blend[units] += earlier[units]
    return blend


@compiled
def _covered(seen: Seen, own: Own, lane: int) -> Reals:
    """The demand that a level meets, on average over the periods that its order serves."""
    lead_time, review = len(seen.open_orders), seen.review_period
    until_arrival = _with_coming(np.ones(1), own, lane, 0, lead_time)
    return _blend(until_arrival, own, lane, lead_time, np.full(review, 1 / review))


@compiled
def follow_covering_level(seen: Seen, own: Own, targets: Ints) -> None:
    for lane in range(targets.size):
        targets[lane] = 0
        if is_review(seen, lane):
            targets[lane] = quantile_of(_covered(seen, own, lane), seen.beta[lane])


@compiled
def follow_current_pair(seen: Seen, own: Own, targets: Ints) -> None:
    """The pair that would be best if demand stayed as it is."""
    review, never = seen.review_period, np.zeros(1, np.int32)
    lost_sales = seen.lost_sales and protection_interval(seen) == 1
    for lane in range(targets.size):
        targets[lane] = seen.order_nothing
        if is_review(seen, lane):
            _, low, high = best_pair(
                _with_coming(np.ones(1), own, lane, 0, review), _covered(seen, own, lane),
                seen.holding_cost[lane], seen.shortage_cost[lane], seen.fixed_cost / review,
                lost_sales, max_target(seen, lane), _MAX_STEPS, never,
            )  # fmt: skip
            if position(seen, lane) <= low:
                targets[lane] = high


@compiled
def follow_projected_stock(seen: Seen, own: Own, targets: Ints) -> None:
    """The order that is best for the periods that it serves, given what will be left.

    One more unit is held at the end of each of them that it outlasts, and saves one lost sale
    unless it outlasts them all. The rule expects no stock to expire, and no overdue order to come.
    """
    lead_time = len(seen.open_orders)
    serves = min(seen.review_period, seen.shelf_life or seen.review_period)
    for lane in range(targets.size):
        targets[lane], beta = 0, seen.beta[lane]
        if is_review(seen, lane):
            supplied, sold = _sales_until_arrival(seen, own, lane)
            weights = np.full(serves, 1 - beta)
            weights[-1] = 1
            needed = quantile_of(_blend(sold, own, lane, lead_time, weights), beta)
            targets[lane] = min(needed + position(seen, lane) - supplied, max_target(seen, lane))


@compiled
def _sales_until_arrival(seen: Seen, own: Own, lane: int) -> tuple[int, Reals]:
    """The units that will have come before a new order does, and the distribution of those sold."""
    supplied, sold = int(seen.inventory[lane]), np.ones(1)
    for ahead in range(len(seen.open_orders)):
        supplied += seen.open_orders[ahead, lane]
        sold = _with_coming(sold, own, lane, ahead, ahead + 1)
        for lost in range(supplied + 1, sold.size):
            sold[supplied] += sold[lost]
        sold = sold[: supplied + 1]
    return supplied, sold
