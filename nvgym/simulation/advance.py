"""One period of a simulation: draw the demand, move the stock, and score it.

A part that is None is compiled out: Numba drops `if part is not None`, but only for an argument.
That is why the helpers here take a simulation and then some of its own parts.
"""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Longs
from nvgym.demand import recorded
from nvgym.inventory.costs import add_level_costs, add_other_costs
from nvgym.inventory.dynamics import step
from nvgym.inventory.system import restart_lane
from nvgym.inventory.tally import count_units
from nvgym.simulation.changes import Process, next_distributions
from nvgym.simulation.distributions import Distributions, draw
from nvgym.simulation.regret import add_regret, subtract_benchmark_run
from nvgym.simulation.state import BenchmarkRun, Simulation
from nvgym.streams import Keys, Use, start_stream

_LANES_AT_ONCE = 256  # So many lanes' running sums stay in the fastest cache.


@borrowing
def advance(simulation: Simulation) -> None:
    """Play `simulation.actions` against one period's demand, and score it."""
    system = simulation.system
    demands = simulation.demands
    totals = simulation.totals

    _next_demands(simulation, simulation.distributions)
    step(system, simulation.actions, demands)

    if totals.cost.size:
        add_level_costs(system.seen, system.seen.level, demands, 1.0, totals.cost)
        add_other_costs(system, 1.0, totals.cost)
    if totals.units.size:
        count_units(system, demands, totals.units, only_levels=simulation.bounded)
    add_regret(simulation, simulation.distributions)
    subtract_benchmark_run(simulation, simulation.benchmark_run, simulation.process)
    _write_log(simulation)

    for start in range(0, demands.size, _LANES_AT_ONCE):
        stop = min(start + _LANES_AT_ONCE, demands.size)
        _change_distributions(simulation, simulation.process, start, stop)
    recorded.enter_next_period(simulation.recorded, system.seen, demands)
    simulation.clock[0] += 1


@borrowing
def restart(simulation: Simulation, lanes: Longs, keys: Keys, inventory: int) -> None:
    """Start an episode in each of `lanes`, on the streams of its key."""
    run_start = 0  # Of neighbouring lanes, whose first distributions are made side by side.
    for index in range(lanes.size):
        lane = lanes[index]
        key = keys[index]
        restart_lane(simulation.system, lane, key, inventory)
        _restart_parts(simulation.distributions, simulation.benchmark_run, lane, key, inventory)
        ends_run = index + 1 == lanes.size or lanes[index + 1] != lane + 1
        if ends_run:
            _change_distributions(simulation, simulation.process, lanes[run_start], lane + 1)
            run_start = index + 1
    for lane in lanes:
        recorded.begin(simulation.recorded, simulation.system.seen, lane)


@borrowing
def _restart_parts(
    distributions: Distributions | None,
    benchmark_run: BenchmarkRun | None,
    lane: int,
    key: np.uint64,
    inventory: int,
) -> None:
    if distributions is not None:
        start_stream(distributions.streams, lane, key, Use.DEMAND.value)
    if benchmark_run is not None:
        restart_lane(benchmark_run.system, lane, key, inventory)


@borrowing
def _next_demands(simulation: Simulation, distributions: Distributions | None) -> None:
    demands = simulation.demands
    seen = simulation.system.seen
    clock = simulation.clock[0]
    if distributions is not None:
        row = clock & (len(simulation.drawn) - 1)  # The remainder, as the length is a power of 2.
        if row == 0:
            draw(distributions, simulation.drawn)
        for lane in each_lane(demands.size):
            demands[lane] = simulation.drawn[row, lane]
        recorded.replace_draws(simulation.recorded, seen, demands)
    else:
        recorded.read_step(simulation.recorded, clock, demands)
    recorded.leave_period(simulation.recorded, seen)


@borrowing
def _change_distributions(
    simulation: Simulation, process: Process | None, start: int, stop: int
) -> None:
    if process is not None:
        next_distributions(
            process,
            simulation.distributions,
            simulation.policy,
            simulation.system.seen,
            slice(start, stop),
            simulation.myopic,
        )


@borrowing
def _write_log(simulation: Simulation) -> None:
    system = simulation.system
    log = simulation.log
    clock = simulation.clock[0]
    if clock < len(log.levels):
        for lane in each_lane(system.orders.size):
            log.levels[clock, lane] = system.seen.level[lane]
            log.orders[clock, lane] = system.orders[lane]
    if clock < len(log.wasted):
        for lane in each_lane(system.orders.size):
            log.wasted[clock, lane] = system.seen.wasted[lane]
