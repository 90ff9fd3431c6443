"""Simple policies, priced and tuned on a simulated demand path.

A rule is `(S, gap, cap)`: when the position is more than `gap` below S, order up to S, but no
more than `cap`. Many rules run side by side on one path, so their differences have little noise.
"""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.dynamics import move_stock, sell
from nvgym.inventory.stages.ordering import fill_positions
from nvgym.inventory.state import (
    Seen,
    System,
    has_late_deliveries,
    has_lead_time,
    max_target,
    protection_interval,
)
from nvgym.inventory.system import restart_lane, trial_system
from nvgym.inventory.tally import UNIT_ROWS, count_units, tally_costs
from nvgym.streams import keyed_uniform

# The parts of a rule.
LEVEL = 0
GAP = 1
CAP = 2
PARTS = 3

UNCAPPED = 2**30
_SIDE = 8  # The search prices a grid of 8 × 8 rules at a time.


class Trial(NamedTuple):
    """Where rules are tried: on `demands`, with the options and costs of one lane of `seen`."""

    seen: Seen
    lane: int
    pack: int  # Stock and demand are counted in packs of so many units.
    demands: Ints
    lead_times: Ints  # The supplier's thresholds. With none, orders come as promised.
    seed: int  # Of the supplier.


# Pricing.


def shuffled_ranks(periods: int, seed: int) -> Ints:
    return np.random.default_rng(seed).permutation(periods).astype(np.int32)


@compiled
def demand_path(pmf: Reals, ranks: Ints) -> Ints:
    """Evenly spaced quantiles of `pmf` in the order of `ranks`: a path with the right histogram."""
    demands = np.empty(ranks.size, np.int32)
    demand = 0
    periods_at_most = pmf[0] * ranks.size
    for rank in range(ranks.size):
        while periods_at_most <= rank + 0.5 and demand < pmf.size - 1:
            demand += 1
            periods_at_most += pmf[demand] * ranks.size
        demands[ranks[rank]] = demand
    return demands


@borrowing
def warm_up_periods(seen: Seen, periods: int) -> int:
    """How many periods to play before a path of so many `periods` is priced."""
    return min(8 * (protection_interval(seen) - 1) + periods // 16, periods)


@compiled
def rule_costs(rules: Ints, trial: Trial) -> Reals:
    """The average cost of each column of `rules`, after a warm-up on the end of the path."""
    lanes = rules.shape[1]
    system = trial_system(trial.seen, trial.lane, trial.pack, trial.lead_times, lanes)
    for lane in range(lanes):
        restart_lane(system, lane, np.uint64(trial.seed), 0)
    path = trial.demands
    warm_up = warm_up_periods(system.seen, path.size)
    units = np.zeros((UNIT_ROWS, lanes), np.int64)
    room = _Room(np.zeros(lanes, np.int32), np.zeros(lanes, np.int32), np.zeros(lanes, np.int32))

    first_period = 0
    for stretch in (path[path.size - warm_up :], path):
        units[:] = 0
        if has_late_deliveries(system.seen):
            _follow(system, rules, stretch, room, units)
        else:
            _follow_punctually(system, rules, stretch, first_period, room, units)
        first_period += stretch.size

    costs = tally_costs(system.seen, units)
    for lane in range(lanes):
        costs[lane] /= path.size
    return costs


class _Room(NamedTuple):
    """An integer a lane for each thing that following the rules works out."""

    positions: Ints
    on_order: Ints
    demands: Ints


@borrowing
def _follow(system: System, rules: Ints, path: Ints, room: _Room, units: Longs) -> None:
    for demand in path:
        fill_positions(system.seen, room.positions)
        _place_orders(rules, room.positions, system.orders)
        for lane in each_lane(room.demands.size):
            room.demands[lane] = demand
        move_stock(system, system.orders, room.demands)
        count_units(system, room.demands, units, _has_only_level_costs(system.seen))


@borrowing
def _follow_punctually(
    system: System, rules: Ints, path: Ints, first_period: int, room: _Room, units: Longs
) -> None:
    """`_follow` where orders come as promised, in a time that does not grow with the lead time.

    The open orders stay where they are, in a ring, and their sum is kept.
    """
    seen = system.seen
    orders = system.orders
    lead_time = len(seen.open_orders)
    slot = first_period % max(lead_time, 1)
    since_review = first_period % seen.review_period
    for demand in path:
        for lane in each_lane(orders.size):
            room.demands[lane] = demand
            room.positions[lane] = seen.inventory[lane] + room.on_order[lane]
            orders[lane] = 0
        if since_review == 0:
            _place_orders(rules, room.positions, orders)
        since_review = _next_in_ring(since_review, seen.review_period)

        if has_lead_time(seen):
            due = seen.open_orders[slot]
            sell(system, due, room.demands)
            for lane in each_lane(orders.size):
                room.on_order[lane] += orders[lane] - due[lane]
                due[lane] = orders[lane]
            slot = _next_in_ring(slot, lead_time)
        else:
            sell(system, orders, room.demands)
        count_units(system, room.demands, units, _has_only_level_costs(seen))


@borrowing
def _place_orders(rules: Ints, positions: Ints, orders: Ints) -> None:
    for lane in each_lane(orders.size):
        missing = np.int32(rules[LEVEL, lane] - positions[lane])
        order = min(missing, rules[CAP, lane])
        if missing <= rules[GAP, lane]:
            order = np.int32(0)
        orders[lane] = order


@borrowing
def _has_only_level_costs(seen: Seen) -> bool:
    return seen.fixed_cost == 0 and seen.shelf_life == 0


@inlined
def _next_in_ring(index: int, size: int) -> int:
    if index + 1 == size:
        return 0
    return index + 1


# Tuning.


@compiled
def improve(rule: Ints, free: int, stride: int, max_level: int, trial: Trial) -> tuple[float, int]:
    """Move `rule` to the best on a grid around it, over S and the part `free`.

    Returns its cost and the stride of the next grid, or 0 if the finest grid has none cheaper. The
    search is local.
    """
    rules = _grid_around(rule, free, stride, max_level)
    costs = rule_costs(rules, trial)
    best = costs.argmin()
    moved = max(abs(rules[LEVEL, best] - rule[LEVEL]), abs(rules[free, best] - rule[free]))
    for part in range(PARTS):
        rule[part] = rules[part, best]
    is_on_edge = best != 0 and moved >= (_SIDE // 2 - 1) * stride
    if is_on_edge:
        return costs[best], stride
    if stride > 1:
        return costs[best], (stride + 2) // 3
    return costs[best], 0


@compiled
def _grid_around(rule: Ints, free: int, stride: int, max_level: int) -> Ints:
    """The rules as `[part, rule]`. With only S free, they lie on one long line."""
    rules = np.empty((PARTS, _SIDE * _SIDE), np.int32)
    for index in range(_SIDE * _SIDE):
        down = _offset(index // _SIDE)
        across = _offset(index % _SIDE)
        level_steps = down
        if free == LEVEL:
            level_steps = down * _SIDE + across
        level = min(max(rule[LEVEL] + stride * level_steps, 0), max_level)
        rules[LEVEL, index] = level
        rules[GAP, index] = rule[GAP]
        rules[CAP, index] = rule[CAP]
        if free != LEVEL:
            highest = level
            if free == GAP:  # A gap of S or more would never order, and hide the rules near it.
                highest = max(level - 1, 0)
            rules[free, index] = min(max(rule[free] + stride * across, 0), highest)
    return rules


@inlined
def _offset(index: int) -> int:
    """0, 1, …, −2, −1, so that the rule in hand comes first and wins ties."""
    return (index + _SIDE // 2) % _SIDE - _SIDE // 2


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
    as_promised = np.zeros(0, np.int32)
    trial = Trial(seen, lane, pack, demand_path(pmf, ranks), as_promised, 0)
    max_level = (max_target(seen, lane) + pack - 1) // pack
    cost = 0.0
    stride = 1 + rule[LEVEL] // 24
    while stride:
        cost, stride = improve(rule, free, stride, max_level, trial)
    return cost
