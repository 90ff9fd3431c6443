"""The optimum with two suppliers, by relative value iteration.

With stock x, open slow orders q, level y, slow order r, premium c and Q(y) the expected holding and
shortage cost:

    g + V(x, q_1, …) = min over y and r of  c·(y − x) + Q(y) + E V(y − d + q_1, q_2, …, r)

A pipeline is a set of open orders, numbered with q_1 as its first digit. Tables of states are
`[pipeline, x + D]`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Longs, Reals
from nvgym.threads import check_stop

PRECISION = 1e-9  # Of the optimal cost, as a share of it.
ROUNDING = 1e-12  # No more than this share of the largest value can be resolved.
STEP = 0.9  # Below 1, the iteration also converges where a policy goes round in a cycle.
_WORK_AT_ONCE = 2**28  # Multiplications between two looks for Ctrl-C.


class SupplierTruth(NamedTuple):
    pmf: Reals  # [row, demand]
    optimal_cost: Reals  # [row]: g.
    level_cost: Reals  # [row, y]: Q(y).
    later_cost: Reals  # [row, pipeline, z]: E V(z − d, pipeline).
    best_level: NDArray[np.uint8]  # [row, pipeline, x + D]
    best_slow_order: NDArray[np.uint8]  # [row, pipeline, x + D]


def pipelines(max_demand: int, lead_time: int) -> Longs:
    """The open orders of each pipeline, as `[pipeline, order]`."""
    places = (max_demand + 1) ** np.arange(lead_time - 1)[::-1]
    numbers = np.arange((max_demand + 1) ** (lead_time - 1))
    return numbers[:, None] // places % (max_demand + 1)


def solve_two_suppliers(
    pmfs: Reals, holding: float, shortage: float, premium: float, lead_time: int
) -> SupplierTruth:
    rows = len(pmfs)
    bound = pmfs.shape[1] - 1
    max_position = (lead_time + 1) * bound
    highest_stock = max_position - pipelines(bound, lead_time).sum(1)
    states = (highest_stock.size, bound + max_position + 1)
    truth = SupplierTruth(
        pmf=pmfs,
        optimal_cost=np.zeros(rows),
        level_cost=_level_costs(pmfs, max_position, holding, shortage),
        later_cost=np.zeros((rows, *states)),
        best_level=np.zeros((rows, *states), np.uint8),
        best_slow_order=np.zeros((rows, *states), np.uint8),
    )
    values = np.empty(states)
    improved = np.zeros(states)
    sweeps = 1 + _WORK_AT_ONCE // (values.size * (bound + 1))
    for row in range(rows):
        values[:] = 0
        given = truth.level_cost[row], premium, highest_stock, truth.later_cost[row]
        cost = np.nan
        while np.isnan(cost):
            check_stop()
            cost = _iterate(pmfs[row], *given, values, improved, sweeps)
        truth.optimal_cost[row] = cost
        _choose(bound, *given, truth.best_level[row], truth.best_slow_order[row])
    return truth


def _level_costs(pmfs: Reals, highest: int, holding: float, shortage: float) -> Reals:
    levels = np.arange(highest + 1)
    costs = np.zeros((len(pmfs), highest + 1))
    for demand, chances in enumerate(pmfs.T):
        left = levels - demand
        costs += chances[:, None] * np.maximum(holding * left, -shortage * left)
    return costs


@compiled
def _iterate(
    pmf: Reals,
    level_cost: Reals,
    premium: float,
    highest_stock: Longs,
    later_cost: Reals,
    values: Reals,
    improved: Reals,
    sweeps: int,
) -> float:
    """Improve `values` up to `sweeps` times. Returns g once they have settled, and else NaN."""
    bound = pmf.size - 1
    least_later = np.empty(level_cost.size)
    for _ in range(sweeps):
        _average_over_demand(values.ravel(), pmf, later_cost.ravel())
        _improve(bound, level_cost, premium, highest_stock, later_cost, least_later, improved)

        # The optimal cost lies between the least and the largest gain of any state.
        least = np.inf
        largest = -np.inf
        largest_value = 0.0
        of_empty = improved[0, bound]
        for pipeline in range(highest_stock.size):
            for place in range(bound + highest_stock[pipeline] + 1):
                gain = improved[pipeline, place] - values[pipeline, place]
                least = min(least, gain)
                largest = max(largest, gain)
                values[pipeline, place] += STEP * (gain - of_empty)
            full = values[pipeline, bound + highest_stock[pipeline]]
            largest_value = max(largest_value, abs(values[pipeline, 0]), abs(full))
        if largest - least <= max(PRECISION * least, ROUNDING * largest_value):
            return max((least + largest) / 2, 0.0)
    return np.nan


@borrowing
def _average_over_demand(values: Reals, pmf: Reals, later_cost: Reals) -> None:
    """All pipelines in one long loop, which is faster. What falls between them is never read."""
    bound = pmf.size - 1
    size = values.size - bound
    for place in each_lane(size):
        later_cost[place] = 0.0
    for demand in range(pmf.size):
        chance = pmf[demand]
        if chance > 0:
            shifted = values[bound - demand :]
            for place in each_lane(size):
                later_cost[place] += chance * shifted[place]


@borrowing
def _after_slow_order(bound: int, pipelines: int, group: int, slow_order: int) -> tuple[int, int]:
    """The next pipeline, if `group` is that of q_2, q_3, …, and what arrives beside q_1."""
    if pipelines == 1:  # With a lead time of 1, the order is itself the next delivery.
        return 0, slow_order
    return group * (bound + 1) + slow_order, 0


@borrowing
def _improve(
    bound: int,
    level_cost: Reals,
    premium: float,
    highest_stock: Longs,
    later_cost: Reals,
    least_later: Reals,
    improved: Reals,
) -> None:
    """Write the right-hand side of the equation. The best r depends only on y + q_1, q_2, …"""
    groups = max(highest_stock.size // (bound + 1), 1)  # Of pipelines that differ only in q_1.
    for group in range(groups):
        least_later[:] = np.inf
        for slow_order in range(bound + 1):
            following, arrives = _after_slow_order(bound, len(later_cost), group, slow_order)
            later = later_cost[following, arrives:]
            for place in each_lane(highest_stock[group] - slow_order + 1):
                least_later[place] = min(least_later[place], later[place])

        for due in range(highest_stock.size // groups):
            pipeline = due * groups + group
            by_level = least_later[due:]
            by_stock = improved[pipeline, bound:]
            for level in each_lane(highest_stock[pipeline] + 1):
                by_stock[level] = level_cost[level] + by_level[level]
            # Below D, one more unit from the fast supplier may be better.
            cheapest = by_stock[bound]
            for level in range(bound - 1, -1, -1):
                cheapest = min(by_stock[level], cheapest + premium)
                by_stock[level] = cheapest
            for backlog in range(1, bound + 1):
                improved[pipeline, bound - backlog] = cheapest + premium * backlog


@compiled
def _choose(
    bound: int,
    level_cost: Reals,
    premium: float,
    highest_stock: Longs,
    later_cost: Reals,
    best_level: NDArray[np.uint8],
    best_slow_order: NDArray[np.uint8],
) -> None:
    """Write the action of each state. Of equal ones, it is the one that orders least."""
    groups = max(highest_stock.size // (bound + 1), 1)
    for pipeline in range(highest_stock.size):
        due = pipeline // groups
        group = pipeline % groups
        cheapest = np.inf
        level = bound
        slow_order = 0
        for stock in range(highest_stock[pipeline], -bound - 1, -1):
            cheapest += premium
            if stock >= bound:  # No higher level can be asked for.
                cheapest = np.inf
            if stock >= 0:
                for order in range(min(bound, highest_stock[pipeline] - stock), -1, -1):
                    following, arrives = _after_slow_order(bound, len(later_cost), group, order)
                    later = later_cost[following, stock + due + arrives]
                    if level_cost[stock] + later <= cheapest:
                        cheapest = level_cost[stock] + later
                        level = min(stock, bound)
                        slow_order = order
            best_level[pipeline, bound + stock] = level
            best_slow_order[pipeline, bound + stock] = slow_order
