"""What an episode replays in place of drawing it: demands, and lead times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Ints, Longs
from nvgym.demand.recorded import Stretch, given_stretch
from nvgym.inventory.deliveries import recorded_lead_times, with_recorded_lead_times
from nvgym.inventory.problem import Problem
from nvgym.simulation.state import Simulation


class Replay(NamedTuple):
    stretches: Sequence[Stretch] = ()  # One for each lane, or one for all.
    lead_times: Ints | None = None


def parse_options(options: dict[str, Any] | None, problem: Problem) -> Replay:
    """The options of `reset`. Other keys may be meant for a wrapper."""
    if options is None:
        return Replay()
    if not isinstance(options, dict):
        raise TypeError(f"options must be a dict, got {checks.shown(options)}")
    for key in ("demand", "lead_time"):
        if key in options:
            raise ValueError(f"options must list the {key}s to replay under '{key}s', got '{key}'")
    demands, lead_times = options.get("demands"), options.get("lead_times")
    if lead_times is not None and not (problem.lead_time or problem.late_deliveries):
        raise ValueError(
            "lead_times needs an env with a lead_time or an actual_lead_time: this one's "
            "observation has no place for open orders"
        )
    return Replay(
        () if demands is None else [given_stretch(demands, problem)],
        None if lead_times is None else recorded_lead_times(lead_times, problem.lead_time),
    )


def with_replay(simulation: Simulation, lanes: Longs, replay: Replay) -> Simulation:
    """The simulation with these lanes set to replay, or to draw. The same one, if it has room."""
    recorded, supplier = simulation.recorded, simulation.system.supplier
    demands = _written(recorded.demands, lanes, [each.demands for each in replay.stretches])
    periods = recorded.periods
    if simulation.system.seen.calendar.size:
        periods = _written(periods, lanes, [each.periods_and_next() for each in replay.stretches])
    if demands is not recorded.demands or periods is not recorded.periods:
        simulation = simulation._replace(
            recorded=recorded._replace(demands=demands, periods=periods)
        )

    given = [] if replay.lead_times is None else [replay.lead_times]
    if (lead_times := _written(supplier.recorded, lanes, given)) is not supplier.recorded:
        benchmark_run = simulation.benchmark_run
        benchmark_run = benchmark_run and benchmark_run._replace(
            system=with_recorded_lead_times(benchmark_run.system, lead_times)
        )
        simulation = simulation._replace(
            system=with_recorded_lead_times(simulation.system, lead_times),
            benchmark_run=benchmark_run,
        )
    return simulation


def _written(table: Ints, lanes: Longs, columns: list[Ints]) -> Ints:
    """`table[step, lane]` with these columns, and -1 after them. A longer copy if need be."""
    longest = max((column.size for column in columns), default=0)
    if longest > len(table):
        checks.memory(4 * longest * table.shape[1], "the replay", "use fewer lanes")
        table = np.pad(table, ((0, longest - len(table)), (0, 0)), constant_values=-1)
    if table.size:
        table[:, lanes] = -1
    for index, lane in enumerate(lanes if columns else ()):
        column = columns[index % len(columns)]
        table[: column.size, lane] = column
    return table
