"""What a period costs, what it is expected to cost, and the level that makes that least."""

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals, unsigned
from nvgym.inventory.problem import TIE
from nvgym.inventory.stages.shelf_life import waste_bounds
from nvgym.inventory.state import Seen, System

# What a period cost.


@inlined
def period_cost(level: int, demand: int, holding_cost: float, shortage_cost: float) -> float:
    """h·(y − d)⁺ + b·(d − y)⁺."""
    left = np.float64(np.int32(level - demand))
    holding = holding_cost * left
    shortage = -shortage_cost * left
    if shortage > holding:
        return shortage
    return holding


@inlined
def waste_premium(seen: Seen, lane: int) -> float:
    """What an expired unit costs beyond the holding cost that it is spared."""
    return seen.waste_cost - seen.holding_cost[lane]


@borrowing
def add_level_costs(seen: Seen, levels: Ints, demands: Ints, sign: float, totals: Reals) -> None:
    """Add `sign` times the holding and shortage cost of `levels`."""
    for lane in each_lane(totals.size):
        holding = seen.holding_cost[lane]
        shortage = seen.shortage_cost[lane]
        totals[lane] += sign * period_cost(levels[lane], demands[lane], holding, shortage)


@borrowing
def add_other_costs(system: System, sign: float, totals: Reals) -> None:
    """Add `sign` times the last period's costs of ordering and of waste."""
    seen = system.seen
    _add_fixed_costs(system, sign, totals)
    if seen.shelf_life:
        for lane in range(totals.size):
            totals[lane] += sign * waste_premium(seen, lane) * seen.wasted[lane]


@borrowing
def _add_fixed_costs(system: System, sign: float, totals: Reals) -> None:
    fixed_cost = system.seen.fixed_cost
    if fixed_cost > 0:
        for lane in range(totals.size):
            ordered = system.orders[lane] > 0
            totals[lane] += sign * fixed_cost * ordered


# What a period is expected to cost. Q(y) is the expected holding and shortage cost of the level y.


@inlined
def fill_expected_costs(pmf: Reals, holding_cost: float, shortage_cost: float, out: Reals) -> None:
    """Q(y) = h·Σ_{d<y} F(d) + b·Σ_{y≤d<D} (1 − F(d)), for y in 0..D."""
    top = pmf.size - 1
    for level in range(top + 1):
        out[level] = 0
    chance_below = 0.0
    expected_left = 0.0
    chance_above = 0.0
    expected_short = 0.0
    for step in range(top):  # From both ends at once, so that neither sum waits for itself.
        chance_below += pmf[step]
        expected_left += chance_below
        out[step + 1] += holding_cost * expected_left
        chance_above += pmf[unsigned(top - step)]
        expected_short += chance_above
        out[unsigned(top - step - 1)] += shortage_cost * expected_short


@inlined
def cost_at(costs: Reals, level: int, holding_cost: float, shortage_cost: float) -> float:
    """Q of any level, from its values on 0..D. It is linear outside them."""
    top = costs.size - 1
    if level < 0:
        return costs[0] - shortage_cost * level
    if level > top:
        return costs[top] + holding_cost * (level - top)
    return costs[level]


@borrowing
def add_expected_costs(
    system: System, costs: Reals, rows: Ints, sign: float, totals: Reals
) -> None:
    """Add `sign` times what the last period was expected to cost, given the stock that met it.

    `costs[rows[lane]]` is the lane's Q, less any constant.
    """
    seen = system.seen
    for lane in range(totals.size):
        by_level = costs[rows[lane]]
        cost = cost_at(
            by_level, seen.level[lane], seen.holding_cost[lane], seen.shortage_cost[lane]
        )
        if seen.shelf_life:
            cost += waste_premium(seen, lane) * _expected_waste(system, by_level, lane)
        totals[lane] += sign * cost
    _add_fixed_costs(system, sign, totals)


@borrowing
def _expected_waste(system: System, costs: Reals, lane: int) -> float:
    """It is a difference of two E(y − d)⁺, and each is (Q(y) + b·y) / (h + b) less a constant."""
    seen = system.seen
    holding = seen.holding_cost[lane]
    shortage = seen.shortage_cost[lane]
    upper, lower = waste_bounds(seen.lifo, seen.level[lane], system.expiring[lane])
    rise = cost_at(costs, upper, holding, shortage) - cost_at(costs, lower, holding, shortage)
    return (rise + shortage * (upper - lower)) / (holding + shortage)


@inlined
def quantile_of(pmf: Reals, beta: float) -> int:
    """The least d with F(d) ≥ β."""
    level = 0
    cdf = pmf[0]
    while cdf < beta - TIE and level < pmf.size - 1:
        level += 1
        cdf += pmf[level]
    return level


# The same for Python to call, on one distribution or on many.


def expected_costs(pmf: Reals, holding_cost: float | Reals, shortage_cost: float | Reals) -> Reals:
    """Q along the last axis. Each cost is one number, or a column with one for each row."""
    pmfs = _as_rows(pmf)
    costs = np.empty(pmfs.shape)
    _fill_costs(pmfs, _for_each_row(holding_cost, pmf), _for_each_row(shortage_cost, pmf), costs)
    return costs.reshape(pmf.shape)


def best_level(pmf: Reals, beta: float | Reals) -> Ints:
    """y*, the β-quantile, along the last axis."""
    pmfs = _as_rows(pmf)
    levels = np.empty(len(pmfs), np.int32)
    _fill_quantiles(pmfs, _for_each_row(beta, pmf), levels)
    return levels.reshape(pmf.shape[:-1])


def _as_rows(pmf: Reals) -> Reals:
    return np.require(pmf, np.float64, ("C", "W")).reshape(-1, pmf.shape[-1])


def _for_each_row(value: float | Reals, pmf: Reals) -> Reals:
    column = np.empty((*pmf.shape[:-1], 1))
    column[:] = value
    return column.ravel()


@compiled
def _fill_costs(pmfs: Reals, holding: Reals, shortage: Reals, costs: Reals) -> None:
    for row in range(len(pmfs)):
        fill_expected_costs(pmfs[row], holding[row], shortage[row], costs[row])


@compiled
def _fill_quantiles(pmfs: Reals, betas: Reals, levels: Ints) -> None:
    for row in range(len(pmfs)):
        levels[row] = quantile_of(pmfs[row], betas[row])
