"""A demand process, an inventory system and a benchmark together, and one period of them.

A part that is None is compiled out: Numba drops `if part is not None` for an argument.
"""

from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.records import record
from nvgym._jit.tables import add_entries, differing
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.costs import (
    add_expected_costs,
    add_level_costs,
    add_other_costs,
    cost_at,
    count_units,
    period_cost,
)
from nvgym.inventory.dynamics import step
from nvgym.inventory.state import Seen, System, restart_lane
from nvgym.simulation.changes import Process, move_on
from nvgym.simulation.policy import Own, Policy
from nvgym.simulation.truth import Truth, draw
from nvgym.streams import Keys, Use, start_stream

_CACHED_LANES = 256  # So many lanes' running sums stay in the fastest cache.


class Script(NamedTuple):
    """Recorded demand."""

    demands: Ints  # [step, lane]; -1 where it is drawn instead. One column serves all lanes.
    periods: Ints  # [step, lane]: `seen.period` at each step, and after the last. Or no rows.
    grows_bound: bool = False  # Whether agents are told the largest demand so far as the bound.


class Shadow(NamedTuple):
    """The benchmark's policy, playing the same demands in a system of its own."""

    act: Any  # A pointer.
    own: Own
    system: System
    targets: Ints


class Totals(NamedTuple):
    """What each period adds to, for each lane. An empty array is not kept."""

    expected_regret: Reals
    realized_regret: Reals
    carry_over: Reals  # Its part of the realized regret if that is kept, else of the expected.
    cost: Reals
    units: Longs  # [row, lane]: see `count_units`.


class Log(NamedTuple):
    """`[step, lane]`, for as many steps as there are rows."""

    levels: Ints
    orders: Ints
    wasted: Ints


@record
class World(NamedTuple):
    system: System
    actions: Ints  # For the coming period.
    demands: Ints  # Of the last.
    clock: Longs  # One number: the periods played by the batch.
    drawn: Ints  # [turn, lane]: demands are drawn this many periods at a time.
    truth: Any  # A `Truth`, or None if all demand is recorded, and the lanes are in step.
    script: Script
    process: Process | None
    policy: Policy  # The benchmark's.
    shadow: Shadow | None
    myopic: bool
    bounded: bool  # Whether every level and target is within 0..D.
    totals: Totals
    log: Log


@borrowing
def advance(world: World) -> None:
    """Play `world.actions` against one period's demand, and score it."""
    system, totals, demands = world.system, world.totals, world.demands
    _next_demands(world, world.truth)
    step(system, world.actions, demands)
    if totals.cost.size:
        add_level_costs(system.seen, system.seen.level, demands, 1.0, totals.cost)
        add_other_costs(system, 1.0, totals.cost)
    if totals.units.size:
        count_units(system, demands, totals.units, world.bounded)
    _add_regret(world, world.truth)
    _subtract_shadow(world, world.truth, world.shadow, world.process)
    _end_period(world, world.process)


@borrowing
def restart(world: World, lanes: Longs, keys: Keys, inventory: int) -> None:
    """Start an episode in each of `lanes`, on the streams of its key."""
    for index in range(lanes.size):
        lane, key = lanes[index], keys[index]
        restart_lane(world.system, lane, key, inventory)
        if len(world.script.periods):
            world.system.seen.period[lane] = world.script.periods[0, lane]
        _restart_truth(world, world.truth, world.shadow, world.process, lane, key, inventory)


@borrowing
def _restart_truth(
    world: World,
    truth: Truth | None,
    shadow: Shadow | None,
    process: Process | None,
    lane: int,
    key: np.uint64,
    inventory: int,
) -> None:
    if truth is not None:
        start_stream(truth.streams, lane, key, Use.DEMAND.value)
    if shadow is not None:
        restart_lane(shadow.system, lane, key, inventory)
    if process is not None:
        alone = slice(lane, lane + 1)
        move_on(process, world.truth, world.policy, world.system.seen, alone, world.myopic)


@borrowing
def _next_demands(world: World, truth: Truth | None) -> None:
    demands, recorded, seen = world.demands, world.script.demands, world.system.seen
    if truth is not None:
        turn = world.clock[0] & (len(world.drawn) - 1)
        if turn == 0:
            draw(truth, world.drawn)
        for lane in each_lane(demands.size):
            demands[lane] = world.drawn[turn, lane]
        for lane in range(demands.size if len(recorded) else 0):
            given = recorded[min(seen.elapsed[lane], len(recorded) - 1), lane]
            demands[lane] = given if given >= 0 else demands[lane]
    else:
        row = recorded[world.clock[0]]
        if row.size == 1:
            demands[:] = row[0]
        for lane in each_lane(row.size):
            demands[lane] = row[lane]
    for lane in range(demands.size if len(world.script.periods) else 0):
        seen.period[lane] += 1


@borrowing
def _add_regret(world: World, truth: Truth | None) -> None:
    """Against the benchmark's long-run cost or, in a myopic system, its level."""
    system, totals = world.system, world.totals
    # Who orders units names no target, and so has no carry-over regret.
    targets = system.seen.level if system.takes_units else world.actions
    if truth is not None:
        splits = totals.carry_over.size > 0 and totals.realized_regret.size == 0
        if splits and world.bounded:
            _split_expected(truth, system.seen.level, world.actions, totals)
        elif totals.expected_regret.size:
            add_expected_costs(system, truth.excess, truth.rows, 1.0, totals.expected_regret)
            if splits:
                _add_expected_carry_over(truth, system.seen, targets, totals.carry_over)
    if world.myopic and totals.realized_regret.size:
        _split_realized(system.seen, targets, world.demands, world.policy, totals)


@borrowing
def _split_expected(truth: Truth, levels: Ints, targets: Ints, totals: Totals) -> None:
    """`add_expected_costs` and the carry-over, twice as fast where all is within 0..D."""
    excess, places, width = truth.excess, truth.scratch, np.int32(truth.excess.shape[1])
    for lane in each_lane(levels.size):
        places[lane] = np.int32(truth.rows[lane] * width + levels[lane])
    add_entries(excess, places, totals.expected_regret)
    for index in range(differing(levels, targets, places)):
        over = np.uint32(places[index])
        costs = excess[np.uint32(truth.rows[over])]
        totals.carry_over[over] += costs[np.uint32(levels[over])] - costs[np.uint32(targets[over])]


@borrowing
def _add_expected_carry_over(truth: Truth, seen: Seen, targets: Ints, totals: Reals) -> None:
    for lane in range(totals.size):
        costs = truth.excess[truth.rows[lane]]
        holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
        paid = cost_at(costs, seen.level[lane], holding, shortage)
        totals[lane] += paid - cost_at(costs, targets[lane], holding, shortage)


@borrowing
def _split_realized(seen: Seen, targets: Ints, demands: Ints, best: Policy, totals: Totals) -> None:
    for turn in range(1 + (totals.carry_over.size > 0)):
        others = targets if turn else best.order_up_to
        sums = totals.carry_over if turn else totals.realized_regret
        for lane in each_lane(demands.size):
            holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
            paid = period_cost(seen.level[lane], demands[lane], holding, shortage)
            sums[lane] += paid - period_cost(others[lane], demands[lane], holding, shortage)


@borrowing
def _subtract_shadow(
    world: World, truth: Any, shadow: Shadow | None, process: Process | None
) -> None:
    """Regret against what the benchmark's own system pays on the same demands."""
    if shadow is not None:
        ours, theirs, demands = world.system, shadow.system, world.demands
        expected, realized = world.totals.expected_regret, world.totals.realized_regret
        shadow.act(theirs.seen, shadow.own, shadow.targets)
        step(theirs, shadow.targets, demands)
        add_level_costs(ours.seen, ours.seen.level, demands, 1.0, realized)
        add_other_costs(ours, 1.0, realized)
        add_other_costs(theirs, -1.0, realized)
        add_level_costs(theirs.seen, theirs.seen.level, demands, -1.0, realized)
        if process is not None:  # There is no long-run cost to measure against.
            add_expected_costs(theirs, truth.excess, truth.rows, -1.0, expected)


@borrowing
def _end_period(world: World, process: Process | None) -> None:
    seen, script, log, clock = world.system.seen, world.script, world.log, world.clock[0]
    lanes = world.demands.size
    if clock < len(log.levels):
        for lane in each_lane(lanes):
            log.levels[clock, lane] = seen.level[lane]
            log.orders[clock, lane] = world.system.orders[lane]
    for lane in range(lanes if clock < len(log.wasted) else 0):
        log.wasted[clock, lane] = seen.wasted[lane]
    for lane in range(lanes if len(script.periods) else 0):
        period = script.periods[min(seen.elapsed[lane], len(script.periods) - 1), lane]
        seen.period[lane] = max(period, seen.period[lane])
    for lane in range(lanes if script.grows_bound else 0):
        seen.max_demand[lane] = max(seen.max_demand[lane], world.demands[lane])
    if process is not None:
        for first in range(0, lanes, _CACHED_LANES):
            some = slice(first, min(first + _CACHED_LANES, lanes))
            move_on(process, world.truth, world.policy, seen, some, world.myopic)
    world.clock[0] += 1
