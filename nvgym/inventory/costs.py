"""What a period costs, what it is expected to cost, and the level that makes that least."""

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.problem import TIE
from nvgym.inventory.stages.shelf_life import waste_bounds
from nvgym.inventory.state import Seen, System

# The rows of a tally of units. `HELD` includes what then expires.
DEMANDED, HELD, SHORT, BACKLOGGED, ORDERS, WASTED = range(6)
UNIT_ROWS = 6


@inlined
def period_cost(level: int, demand: int, holding_cost: float, shortage_cost: float) -> float:
    """h·(y − d)⁺ + b·(d − y)⁺."""
    left = np.float64(np.int32(level - demand))
    holding, shortage = holding_cost * left, -shortage_cost * left
    return shortage if shortage > holding else holding


@inlined
def waste_premium(seen: Seen, lane: int) -> float:
    """What an expired unit costs beyond the holding cost that it is spared."""
    return seen.waste_cost - seen.holding_cost[lane]


@borrowing
def add_level_costs(seen: Seen, levels: Ints, demands: Ints, sign: float, totals: Reals) -> None:
    """Add `sign` times the holding and shortage cost of `levels`."""
    holding, shortage = seen.holding_cost, seen.shortage_cost
    for lane in each_lane(totals.size):
        cost = period_cost(levels[lane], demands[lane], holding[lane], shortage[lane])
        totals[lane] += sign * cost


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
    if system.seen.fixed_cost > 0:
        for lane in range(totals.size):
            totals[lane] += sign * system.seen.fixed_cost * (system.orders[lane] > 0)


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
        own, level = costs[rows[lane]], seen.level[lane]
        holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
        cost = cost_at(own, level, holding, shortage)
        if seen.shelf_life:  # E(y − d)⁺ is (Q(y) + b·y) / (h + b), less a constant.
            upper, lower = waste_bounds(seen.lifo, level, system.expiring[lane])
            rise = cost_at(own, upper, holding, shortage) - cost_at(own, lower, holding, shortage)
            waste = (rise + shortage * (upper - lower)) / (holding + shortage)
            cost += waste_premium(seen, lane) * waste
        totals[lane] += sign * cost
    _add_fixed_costs(system, sign, totals)


@borrowing
def count_units(system: System, demands: Ints, units: Longs, plain: bool) -> None:
    """Add the last period to a tally, `units[row, lane]`. `plain` skips the last three rows."""
    seen, zero = system.seen, np.int32(0)
    for lane in each_lane(demands.size):
        left = np.int32(seen.level[lane] - demands[lane])
        units[DEMANDED, lane] += demands[lane]
        units[HELD, lane] += max(left, zero)
        units[SHORT, lane] -= min(left, zero)
    if not plain:
        for lane in each_lane(demands.size):
            units[BACKLOGGED, lane] -= min(seen.level[lane], zero)
            units[ORDERS, lane] += system.orders[lane] > 0
            units[WASTED, lane] += seen.wasted[lane]


@compiled
def tally_costs(seen: Seen, units: Longs) -> Reals:
    """What each lane's tally cost."""
    costs = np.empty(units.shape[1])
    for lane in range(costs.size):
        costs[lane] = (
            seen.holding_cost[lane] * units[HELD, lane]
            + seen.shortage_cost[lane] * units[SHORT, lane]
            + seen.fixed_cost * units[ORDERS, lane]
            + waste_premium(seen, lane) * units[WASTED, lane]
        )
    return costs


@inlined
def fill_expected_costs(pmf: Reals, holding_cost: float, shortage_cost: float, out: Reals) -> None:
    """Q(y) = h·Σ_{d<y} F(d) + b·Σ_{y≤d<D} (1 − F(d)), for y in 0..D."""
    top = pmf.size - 1
    for level in range(top + 1):
        out[level] = 0
    below = left = above = short = 0.0
    for level in range(top):  # From both ends at once, so that neither sum waits for itself.
        below += pmf[level]
        left += below
        out[level + 1] += holding_cost * left
        above += pmf[np.uint64(top - level)]
        short += above
        out[np.uint64(top - level - 1)] += shortage_cost * short


@inlined
def quantile_of(pmf: Reals, beta: float) -> int:
    """min{d : F(d) ≥ β}."""
    level, reached = 0, pmf[0]
    while reached < beta - TIE and level < pmf.size - 1:
        level += 1
        reached += pmf[level]
    return level


@compiled
def _fill_rows(pmfs: Reals, holding: Reals, shortage: Reals, costs: Reals) -> None:
    for row in range(len(pmfs)):
        fill_expected_costs(pmfs[row], holding[row], shortage[row], costs[row])


@compiled
def _fill_quantiles(pmfs: Reals, betas: Reals, levels: Ints) -> None:
    for row in range(len(pmfs)):
        levels[row] = quantile_of(pmfs[row], betas[row])


def _rows(pmf: Reals, *columns: float | Reals) -> list[Reals]:
    spread = np.empty((len(columns), *pmf.shape[:-1], 1))
    for index, column in enumerate(columns):
        spread[index] = column
    pmfs = np.require(pmf, np.float64, ("C", "W")).reshape(-1, pmf.shape[-1])
    return [pmfs, *spread.reshape(len(columns), -1)]


def expected_costs(pmf: Reals, holding_cost: float | Reals, shortage_cost: float | Reals) -> Reals:
    """Q along the last axis. Each cost is one number, or a column with one for each row."""
    pmfs, holding, shortage = _rows(pmf, holding_cost, shortage_cost)
    costs = np.empty(pmfs.shape)
    _fill_rows(pmfs, holding, shortage, costs)
    return costs.reshape(pmf.shape)


def best_level(pmf: Reals, beta: float | Reals) -> Ints:
    """y*, the β-quantile, along the last axis."""
    pmfs, betas = _rows(pmf, beta)
    levels = np.empty(len(pmfs), np.int32)
    _fill_quantiles(pmfs, betas, levels)
    return levels.reshape(pmf.shape[:-1])
