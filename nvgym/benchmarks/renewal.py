"""The exact best `(s, S)` policy, under backlog or under lost sales with no lead time.

Each order starts a cycle at position S, so the long-run cost is the expected cost of a cycle over
its expected length. Given a trial cost c, a cycle should go on while a period costs less than c,
which fixes s, and one pass then prices every S. The best of these is the next trial cost. The
costs fall to the optimum within a few passes.
"""

import math

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals, unsigned
from nvgym.inventory.costs import cost_at, fill_expected_costs, quantile_of
from nvgym.inventory.problem import TIE

MAX_SPAN = 10_000_000  # Positions in one pass.
MAX_STEPS = 5 * 10**9  # Positions times demand values in one pass.
_MAX_STEPS_OF_AN_AGENT = 10**8


@compiled
def best_pair(
    pmf: Reals,
    total: Reals,
    holding: float,
    shortage: float,
    fixed_cost: float,
    lost_sales: bool,
    max_target: int,
    max_steps: int,
    interrupted: Ints,
) -> tuple[float, int, int]:
    """The least long-run cost, with its s and S. `total` is the demand that S must cover.

    Where a pass would take more than `max_steps`, the cost is NaN and the pair is a rough one.
    """
    costs = np.empty(total.size)
    fill_expected_costs(total, holding, shortage, costs)
    level = quantile_of(total, shortage / (holding + shortage))
    chance_of_demand = 0.0
    mean = 0.0
    for demand in range(1, pmf.size):
        chance_of_demand += pmf[demand]
        mean += demand * pmf[demand]
    ordering = fixed_cost * chance_of_demand

    # Start from the best base-stock policy.
    least = costs[level] + ordering
    reorder_point = level - 1
    order_up_to = level
    if lost_sales and costs[0] <= least:  # Never order, and lose every sale.
        least = costs[0]
        reorder_point = -1
        order_up_to = 0
    if ordering == 0 or (lost_sales and level == 0):
        return least, reorder_point, order_up_to

    falls = pmf / chance_of_demand
    lowest = -MAX_SPAN
    if lost_sales:
        lowest = 1
    lot_size_cost = math.sqrt(2 * fixed_cost * mean * holding * shortage / (holding + shortage))
    trial = min(least, math.hypot(costs[level], lot_size_cost))
    trial_is_a_guess = True
    while True:
        # The positions at which a period costs less than the trial.
        low = level
        while low > lowest and cost_at(costs, low - 1, holding, shortage) < trial:
            low -= 1
        high = level
        while high < max_target and cost_at(costs, high + 1, holding, shortage) <= trial:
            high += 1
        span = high - low + 1
        if span > MAX_SPAN or span * min(span, pmf.size) > max_steps:
            return math.nan, low - 1, high

        period_costs = np.empty(span)
        for index in range(span):
            period_costs[index] = cost_at(costs, low + index, holding, shortage)
        cost, start = _cheapest_cycle(falls, period_costs, ordering, level - low, interrupted)
        has_settled = not trial_is_a_guess and cost >= least * (1 - TIE)
        # The last pass also wins a tie, so that s is the one where Q crosses the optimal cost.
        if cost <= least * (1 + 2 * TIE):
            least = cost
            reorder_point = low - 1
            order_up_to = low + start
        if has_settled:
            return least, reorder_point, order_up_to
        trial = least
        trial_is_a_guess = False


@compiled
def _cheapest_cycle(
    falls: Reals, period_costs: Reals, ordering: float, first: int, interrupted: Ints
) -> tuple[float, int]:
    """The least average cost of a cycle that ends below index 0, and the index it starts at.

    `falls[d]` is the chance that the position next moves by d. Periods with no demand are skipped,
    which scales a cycle's length and its holding and shortage costs alike.
    """
    costs_to_end = np.empty(period_costs.size)
    periods_to_end = np.empty(period_costs.size)
    least = math.inf
    start = first
    for index in range(period_costs.size):
        if interrupted[0]:
            break
        cost = period_costs[index]
        periods = 1.0
        for fall in range(min(index, falls.size - 1), 0, -1):
            chance = falls[unsigned(fall)]
            cost += chance * costs_to_end[unsigned(index - fall)]
            periods += chance * periods_to_end[unsigned(index - fall)]
        costs_to_end[index] = cost
        periods_to_end[index] = periods
        average = (ordering + cost) / periods
        if index >= first and average < least * (1 - TIE):
            least = average
            start = index
    return least, start


@compiled
def best_reorder_pair(
    pmf: Reals, total: Reals, costs: tuple[float, float, float], lost_sales: bool, highest: int
) -> tuple[int, int]:
    """The best s and S for a known distribution, in a compiled `act`.

    Costs so extreme that the search would be long get a rough pair.

    Args:
        pmf: the chance of each demand from one review to the next.
        total: that of each demand which S must cover: see `demand_over`.
        costs: of holding a unit, of a unit short, and of an order.
        lost_sales: whether unmet demand is lost, which needs `total` to be `pmf`.
        highest: the largest S allowed.
    """
    never_interrupted = np.zeros(1, np.int32)
    _, reorder_point, order_up_to = best_pair(
        pmf, total, *costs, lost_sales, highest, _MAX_STEPS_OF_AN_AGENT, never_interrupted
    )
    return reorder_point, order_up_to


@compiled
def best_pairs(
    pmfs: Reals,
    totals: Reals,
    costs: tuple[float, float, float],
    lost_sales: bool,
    max_target: int,
    interrupted: Ints,
    found: tuple[Reals, Ints, Ints],
) -> None:
    """Write `best_pair` of each row to that row of the costs, s and S in `found`."""
    least_costs, reorder_points, levels = found
    for row in range(len(pmfs)):
        least_costs[row], reorder_points[row], levels[row] = best_pair(
            pmfs[row], totals[row], *costs, lost_sales, max_target, MAX_STEPS, interrupted
        )
