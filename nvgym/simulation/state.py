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
from nvgym.simulation.distributions import Distributions, draw
from nvgym.simulation.policy import Own, Policy
from nvgym.streams import Keys, Use, start_stream

_CACHED_LANES = 256  # So many lanes' running sums stay in the fastest cache.


class RecordedDemand(NamedTuple):
    """Recorded demand."""

    demands: Ints  # [step, lane]; -1 where it is drawn instead. One column serves all lanes.
    periods: Ints  # [step, lane]: `seen.period` at each step, and after the last. Or no rows.
    grows_bound: bool = False  # Whether agents are told the largest demand so far as the bound.


class BenchmarkRun(NamedTuple):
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
class Simulation(NamedTuple):
    system: System
    actions: Ints  # For the coming period.
    demands: Ints  # Of the last.
    clock: Longs  # One number: the periods played by the batch.
    drawn: Ints  # [turn, lane]: demands are drawn this many periods at a time.
    distributions: (
        Any  # A `Distributions`, or None if all demand is recorded, and the lanes are in step.
    )
    recorded: RecordedDemand
    process: Process | None
    policy: Policy  # The benchmark's.
    benchmark_run: BenchmarkRun | None
    myopic: bool
    bounded: bool  # Whether every level and target is within 0..D.
    totals: Totals
    log: Log


@borrowing
def advance(simulation: Simulation) -> None:
    """Play `simulation.actions` against one period's demand, and score it."""
    system, totals, demands = simulation.system, simulation.totals, simulation.demands
    _next_demands(simulation, simulation.distributions)
    step(system, simulation.actions, demands)
    if totals.cost.size:
        add_level_costs(system.seen, system.seen.level, demands, 1.0, totals.cost)
        add_other_costs(system, 1.0, totals.cost)
    if totals.units.size:
        count_units(system, demands, totals.units, simulation.bounded)
    _add_regret(simulation, simulation.distributions)
    _subtract_benchmark_run(
        simulation, simulation.distributions, simulation.benchmark_run, simulation.process
    )
    _end_period(simulation, simulation.process)


@borrowing
def restart(simulation: Simulation, lanes: Longs, keys: Keys, inventory: int) -> None:
    """Start an episode in each of `lanes`, on the streams of its key."""
    for index in range(lanes.size):
        lane, key = lanes[index], keys[index]
        restart_lane(simulation.system, lane, key, inventory)
        if len(simulation.recorded.periods):
            simulation.system.seen.period[lane] = simulation.recorded.periods[0, lane]
        _restart_demand(
            simulation,
            simulation.distributions,
            simulation.benchmark_run,
            simulation.process,
            lane,
            key,
            inventory,
        )


@borrowing
def _restart_demand(
    simulation: Simulation,
    distributions: Distributions | None,
    benchmark_run: BenchmarkRun | None,
    process: Process | None,
    lane: int,
    key: np.uint64,
    inventory: int,
) -> None:
    if distributions is not None:
        start_stream(distributions.streams, lane, key, Use.DEMAND.value)
    if benchmark_run is not None:
        restart_lane(benchmark_run.system, lane, key, inventory)
    if process is not None:
        alone = slice(lane, lane + 1)
        move_on(
            process,
            simulation.distributions,
            simulation.policy,
            simulation.system.seen,
            alone,
            simulation.myopic,
        )


@borrowing
def _next_demands(simulation: Simulation, distributions: Distributions | None) -> None:
    demands, recorded, seen = (
        simulation.demands,
        simulation.recorded.demands,
        simulation.system.seen,
    )
    if distributions is not None:
        turn = simulation.clock[0] & (len(simulation.drawn) - 1)
        if turn == 0:
            draw(distributions, simulation.drawn)
        for lane in each_lane(demands.size):
            demands[lane] = simulation.drawn[turn, lane]
        for lane in range(demands.size if len(recorded) else 0):
            given = recorded[min(seen.elapsed[lane], len(recorded) - 1), lane]
            demands[lane] = given if given >= 0 else demands[lane]
    else:
        row = recorded[simulation.clock[0]]
        if row.size == 1:
            demands[:] = row[0]
        for lane in each_lane(row.size):
            demands[lane] = row[lane]
    for lane in range(demands.size if len(simulation.recorded.periods) else 0):
        seen.period[lane] += 1


@borrowing
def _add_regret(simulation: Simulation, distributions: Distributions | None) -> None:
    """Against the benchmark's long-run cost or, in a myopic system, its level."""
    system, totals = simulation.system, simulation.totals
    # Who orders units names no target, and so has no carry-over regret.
    targets = system.seen.level if system.takes_units else simulation.actions
    if distributions is not None:
        splits = totals.carry_over.size > 0 and totals.realized_regret.size == 0
        if splits and simulation.bounded:
            _split_expected(distributions, system.seen.level, simulation.actions, totals)
        elif totals.expected_regret.size:
            add_expected_costs(
                system, distributions.excess, distributions.rows, 1.0, totals.expected_regret
            )
            if splits:
                _add_expected_carry_over(distributions, system.seen, targets, totals.carry_over)
    if simulation.myopic and totals.realized_regret.size:
        _split_realized(system.seen, targets, simulation.demands, simulation.policy, totals)


@borrowing
def _split_expected(
    distributions: Distributions, levels: Ints, targets: Ints, totals: Totals
) -> None:
    """`add_expected_costs` and the carry-over, twice as fast where all is within 0..D."""
    excess, places, width = (
        distributions.excess,
        distributions.scratch,
        np.int32(distributions.excess.shape[1]),
    )
    for lane in each_lane(levels.size):
        places[lane] = np.int32(distributions.rows[lane] * width + levels[lane])
    add_entries(excess, places, totals.expected_regret)
    for index in range(differing(levels, targets, places)):
        over = np.uint32(places[index])
        costs = excess[np.uint32(distributions.rows[over])]
        totals.carry_over[over] += costs[np.uint32(levels[over])] - costs[np.uint32(targets[over])]


@borrowing
def _add_expected_carry_over(
    distributions: Distributions, seen: Seen, targets: Ints, totals: Reals
) -> None:
    for lane in range(totals.size):
        costs = distributions.excess[distributions.rows[lane]]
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
def _subtract_benchmark_run(
    simulation: Simulation,
    distributions: Any,
    benchmark_run: BenchmarkRun | None,
    process: Process | None,
) -> None:
    """Regret against what the benchmark's own system pays on the same demands."""
    if benchmark_run is not None:
        ours, theirs, demands = simulation.system, benchmark_run.system, simulation.demands
        expected, realized = simulation.totals.expected_regret, simulation.totals.realized_regret
        benchmark_run.act(theirs.seen, benchmark_run.own, benchmark_run.targets)
        step(theirs, benchmark_run.targets, demands)
        add_level_costs(ours.seen, ours.seen.level, demands, 1.0, realized)
        add_other_costs(ours, 1.0, realized)
        add_other_costs(theirs, -1.0, realized)
        add_level_costs(theirs.seen, theirs.seen.level, demands, -1.0, realized)
        if process is not None:  # There is no long-run cost to measure against.
            add_expected_costs(theirs, distributions.excess, distributions.rows, -1.0, expected)


@borrowing
def _end_period(simulation: Simulation, process: Process | None) -> None:
    seen, recorded, log, clock = (
        simulation.system.seen,
        simulation.recorded,
        simulation.log,
        simulation.clock[0],
    )
    lanes = simulation.demands.size
    if clock < len(log.levels):
        for lane in each_lane(lanes):
            log.levels[clock, lane] = seen.level[lane]
            log.orders[clock, lane] = simulation.system.orders[lane]
    for lane in range(lanes if clock < len(log.wasted) else 0):
        log.wasted[clock, lane] = seen.wasted[lane]
    for lane in range(lanes if len(recorded.periods) else 0):
        period = recorded.periods[min(seen.elapsed[lane], len(recorded.periods) - 1), lane]
        seen.period[lane] = max(period, seen.period[lane])
    for lane in range(lanes if recorded.grows_bound else 0):
        seen.max_demand[lane] = max(seen.max_demand[lane], simulation.demands[lane])
    if process is not None:
        for first in range(0, lanes, _CACHED_LANES):
            some = slice(first, min(first + _CACHED_LANES, lanes))
            move_on(
                process, simulation.distributions, simulation.policy, seen, some, simulation.myopic
            )
    simulation.clock[0] += 1
