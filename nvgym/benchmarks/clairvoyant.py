"""Benchmarks for demand that changes. They know each period's distribution, and no demand."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import Benchmark, Instance
from nvgym.benchmarks.lead_demand import convolve
from nvgym.benchmarks.renewal import best_pair
from nvgym.inventory.costs import quantile_of
from nvgym.inventory.problem import variations
from nvgym.inventory.state import Seen, is_review, max_target, position, protection_interval
from nvgym.simulation.policy import Own

MAX_TARGET = 5_000  # A rule's work in each period grows with the square of this.
_MAX_STEPS = 10**7  # Only extreme costs need more, and they get a rough pair.
_NEGLIGIBLE = 1e-14


def best_levels(instance: Instance) -> Benchmark:
    """The benchmark of a myopic problem. `simulation/changes.py` finds each period's level."""
    return Benchmark("best level of each period", solve=None, is_optimal_level=True)


def rule(instance: Instance) -> Benchmark:
    """The benchmark of any other problem: a named rule, which is not claimed to be optimal."""
    problem = instance.problem
    if problem.max_target > MAX_TARGET:
        others = variations(problem) - {"changing_demand", "lost_sales"}
        raise ValueError(
            f"with changing demand and {', '.join(sorted(others))}, targets may run up to "
            f"{MAX_TARGET:,}, got {problem.max_target:,}: lower max_demand"
        )
    if problem.fixed_cost:
        return Benchmark("clairvoyant (s, S) rule", solve=None, act=follow_current_pair)
    if problem.lost_sales:
        return Benchmark("clairvoyant projected-stock rule", solve=None, act=follow_projected_stock)
    return Benchmark("clairvoyant base-stock rule", solve=None, act=follow_covering_level)


@compiled
def follow_covering_level(seen: Seen, own: Own, targets: Ints) -> None:
    """Target the β-quantile of the demand that an order must cover."""
    for lane in range(targets.size):
        targets[lane] = 0
        if is_review(seen, lane):
            targets[lane] = quantile_of(_demand_to_cover(seen, own, lane), seen.beta[lane])


@compiled
def follow_current_pair(seen: Seen, own: Own, targets: Ints) -> None:
    """Follow the `(s, S)` policy that would be best if demand stayed as it is."""
    review = seen.review_period
    lost_sales = seen.lost_sales and protection_interval(seen) == 1
    never_interrupted = np.zeros(1, np.int32)
    for lane in range(targets.size):
        targets[lane] = seen.order_nothing
        if not is_review(seen, lane):
            continue
        _, reorder_point, order_up_to = best_pair(
            _demand_of_next(own, lane, review),
            _demand_to_cover(seen, own, lane),
            seen.holding_cost[lane],
            seen.shortage_cost[lane],
            seen.fixed_cost / review,
            lost_sales,
            max_target(seen, lane),
            _MAX_STEPS,
            never_interrupted,
        )
        if position(seen, lane) <= reorder_point:
            targets[lane] = order_up_to


@compiled
def follow_projected_stock(seen: Seen, own: Own, targets: Ints) -> None:
    """Place the order that is best for the periods that it serves, given what will be left.

    One more unit is held at the end of each of them that it outlasts, and saves one lost sale
    unless it outlasts them all. The rule expects no stock to expire, and no overdue order to come.
    """
    lead_time = len(seen.open_orders)
    periods_served = seen.review_period
    if seen.shelf_life:
        periods_served = min(periods_served, seen.shelf_life)
    for lane in range(targets.size):
        targets[lane] = 0
        if not is_review(seen, lane):
            continue
        beta = seen.beta[lane]
        supplied, sold = _sales_until_arrival(seen, own, lane)
        weights = np.full(periods_served, 1 - beta)
        weights[-1] = 1
        needed = quantile_of(_weighted_totals(sold, own, lane, lead_time, weights), beta)
        order = needed - supplied
        targets[lane] = min(position(seen, lane) + order, max_target(seen, lane))


@compiled
def _sales_until_arrival(seen: Seen, own: Own, lane: int) -> tuple[int, Reals]:
    """The units that will have come before a new order does, and the distribution of those sold."""
    supplied = int(seen.inventory[lane])
    sold = np.ones(1)
    for ahead in range(len(seen.open_orders)):
        supplied += seen.open_orders[ahead, lane]
        sold = convolve(sold, _coming_pmf(own, lane, ahead))
        for beyond_supply in range(supplied + 1, sold.size):
            sold[supplied] += sold[beyond_supply]
        sold = sold[: supplied + 1]
    return supplied, sold


@compiled
def _demand_to_cover(seen: Seen, own: Own, lane: int) -> Reals:
    """The demand that a level meets, on average over the periods that its order serves."""
    lead_time = len(seen.open_orders)
    weights = np.full(seen.review_period, 1 / seen.review_period)
    return _weighted_totals(_demand_of_next(own, lane, lead_time), own, lane, lead_time, weights)


@compiled
def _weighted_totals(total: Reals, own: Own, lane: int, start: int, weights: Reals) -> Reals:
    """A weighted sum of distributions: `total`, with one more coming period's demand each time."""
    mixture = np.zeros(0)
    for index in range(weights.size):
        total = convolve(total, _coming_pmf(own, lane, start + index))
        longer = np.zeros(total.size)
        for units in range(total.size):
            longer[units] = weights[index] * total[units]
        for units in range(mixture.size):
            longer[units] += mixture[units]
        mixture = longer
    return mixture


@compiled
def _demand_of_next(own: Own, lane: int, periods: int) -> Reals:
    """The distribution of the total demand of the next `periods`."""
    total = np.ones(1)
    for ahead in range(periods):
        total = convolve(total, _coming_pmf(own, lane, ahead))
    return total


@compiled
def _coming_pmf(own: Own, lane: int, ahead: int) -> Reals:
    """The distribution of a coming period, without a tail that would only cost time."""
    pmf = own.benchmark.pmfs[ahead, :, lane]
    size = pmf.size
    tail = pmf[-1]
    while size > 1 and tail < _NEGLIGIBLE:
        size -= 1
        tail += pmf[size - 1]
    return pmf[:size].copy()
