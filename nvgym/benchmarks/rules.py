"""Simple policies, priced and tuned on a simulated demand path.

A rule is `(S, gap, cap)`: when the position is more than `gap` below S, order up to S, but no
more than `cap`. Many rules run side by side on one path, so their differences have little noise.
"""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.costs import UNIT_ROWS, count_units, tally_costs
from nvgym.inventory.dynamics import move_stock
from nvgym.inventory.stages.ordering import fill_positions
from nvgym.inventory.state import Seen, System, max_target, protection_interval
from nvgym.inventory.system import restart_lane, trial_system
from nvgym.streams import keyed_uniform

LEVEL, GAP, CAP = 0, 1, 2
UNCAPPED = 2**30
_SIDE = 8  # The search prices a grid of 8 × 8 rules at a time.


class Trial(NamedTuple):
    """Where rules are tried: on `demands`, with the rules and costs of one lane of `seen`."""

    seen: Seen
    lane: int
    unit: int  # Stock and demand are counted in packs of this.
    demands: Ints
    lead_times: Ints  # The supplier's thresholds. With none, orders come as promised.
    seed: int  # Of the supplier.


def shuffled_ranks(periods: int, seed: int) -> Ints:
    return np.random.default_rng(seed).permutation(periods).astype(np.int32)


@compiled
def demand_path(pmf: Reals, ranks: Ints) -> Ints:
    """Evenly spaced quantiles of `pmf` in the order of `ranks`: a path with the right histogram."""
    demands = np.empty(ranks.size, np.int32)
    demand, reached = 0, pmf[0] * ranks.size
    for rank in range(ranks.size):
        while reached <= rank + 0.5 and demand < pmf.size - 1:
            demand += 1
            reached += pmf[demand] * ranks.size
        demands[ranks[rank]] = demand
    return demands


@borrowing
def warm_up_periods(seen: Seen, periods: int) -> int:
    return min(8 * (protection_interval(seen) - 1) + periods // 16, periods)


@compiled
def rule_costs(rules: Ints, trial: Trial) -> Reals:
    """The average cost of each column of `rules`, after a warm-up on the end of the path."""
    lanes, path = rules.shape[1], trial.demands
    level, gap, cap = rules[LEVEL], rules[GAP], rules[CAP]
    system = trial_system(trial.seen, trial.lane, trial.unit, trial.lead_times, lanes)
    for lane in range(lanes):
        restart_lane(system, lane, np.uint64(trial.seed), 0)
    rows, units = np.zeros((2, lanes), np.int32), np.zeros((UNIT_ROWS, lanes), np.int64)
    warm_up = warm_up_periods(system.seen, path.size)
    for stretch in (path[path.size - warm_up :], path):
        units[:] = 0
        _follow(system, level, gap, cap, stretch, rows[0], rows[1], units)
    costs = tally_costs(system.seen, units)
    for lane in range(lanes):
        costs[lane] /= path.size
    return costs


@borrowing
def _follow(
    system: System,
    level: Ints,
    gap: Ints,
    cap: Ints,
    path: Ints,
    orders: Ints,
    demands: Ints,
    units: Longs,
) -> None:
    plain = not (system.seen.fixed_cost or system.seen.shelf_life)
    for demand in path:
        fill_positions(system.seen, orders)
        for lane in each_lane(orders.size):
            room = np.int32(level[lane] - orders[lane])
            orders[lane] = min(room, cap[lane]) if room > gap[lane] else np.int32(0)
            demands[lane] = demand
        move_stock(system, orders, demands)
        count_units(system, demands, units, plain)


@compiled
def improve(rule: Ints, free: int, stride: int, max_level: int, trial: Trial) -> tuple[float, int]:
    """Move `rule` to the best on a grid around it, over S and the field `free`.

    Returns its cost and the stride of the next grid, or 0 if the finest grid has none cheaper. The
    search is local.
    """
    rules = np.empty((3, _SIDE * _SIDE), np.int32)
    for index in range(_SIDE * _SIDE):
        # Offsets run 0, 1, .., -2, -1, so that the rule in hand comes first and wins ties.
        down = (index // _SIDE + _SIDE // 2) % _SIDE - _SIDE // 2
        across = (index + _SIDE // 2) % _SIDE - _SIDE // 2
        level = rule[LEVEL] + stride * (down * _SIDE + across if free == LEVEL else down)
        level = min(max(level, 0), max_level)
        rules[LEVEL, index], rules[GAP, index], rules[CAP, index] = level, rule[GAP], rule[CAP]
        if free != LEVEL:  # A gap of S or more would never order, and hide the rules near it.
            most = max(level - (free == GAP), 0)
            rules[free, index] = min(max(rule[free] + stride * across, 0), most)
    costs = rule_costs(rules, trial)
    best = costs.argmin()
    moved = max(abs(rules[LEVEL, best] - rule[LEVEL]), abs(rules[free, best] - rule[free]))
    for field in range(3):
        rule[field] = rules[field, best]
    if best == 0 or moved < (_SIDE // 2 - 1) * stride:  # Not on the edge of the grid.
        stride = (stride + 2) // 3 if stride > 1 else 0
    return costs[best], stride


@compiled
def tune_rule(seen: Seen, lane: int, pmf: Reals, pack: int, rule: Ints, free: int) -> float:
    """Tune a simple policy by simulation, in a compiled `act`. Returns its cost a period.

    The simulated path is several times as long as the data so far. The search is local.

    Args:
        seen, lane: whose costs and rules to simulate. Orders come as promised.
        pmf: the chance of each demand in one period.
        pack: `pmf` and `rule` count in packs of this many units.
        rule: S, a gap and a cap, as `int32`, which are changed in place. When the position is
            more than the gap below S, the policy orders up to S, but no more than the cap.
        free: the index in `rule` of what is tuned beside S, or 0 for S alone.
    """
    periods = min(4 * seen.elapsed[lane] + 64 * protection_interval(seen), 2**15)
    ranks = np.zeros(periods, np.int32)
    for period in range(periods):  # A Fisher–Yates shuffle.
        other = int(keyed_uniform(np.uint64(periods), period) * (period + 1))
        ranks[period] = ranks[other]
        ranks[other] = period
    as_promised, highest = ranks[:0], (max_target(seen, lane) + pack - 1) // pack
    trial = Trial(seen, lane, pack, demand_path(pmf, ranks), as_promised, 0)
    cost, stride = 0.0, 1 + rule[LEVEL] // 24
    while stride:
        cost, stride = improve(rule, free, stride, highest, trial)
    return cost
