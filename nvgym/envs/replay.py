"""What an episode replays in place of drawing it: demands, their features, and lead times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nvgym import checks
from nvgym.arrays import Ints, Longs
from nvgym.demand.recorded import with_columns, with_stretches
from nvgym.demand.stretches import Stretch, given_stretch
from nvgym.inventory.lead_times import recorded_lead_times
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import with_recorded_lead_times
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
    demands, features, lead_times = map(options.get, ("demands", "features", "lead_times"))
    if lead_times is not None and not (problem.lead_time or problem.late_deliveries):
        raise ValueError(
            "lead_times needs an env with a lead_time or an actual_lead_time: this one's "
            "observation has no place for open orders"
        )
    only_recorded_features = problem.feature_count > 0 and not problem.changing_demand
    if only_recorded_features and demands is not None and features is None:
        raise ValueError("demands needs features too, in an env of a history that has them")
    if features is not None and not problem.feature_count:
        raise ValueError("features needs an env with features: this one's observation has none")
    if features is not None and demands is None:
        raise ValueError("features needs the demands that went with them: give options both")
    return Replay(
        () if demands is None else [given_stretch(demands, features, problem)],
        None if lead_times is None else recorded_lead_times(lead_times, problem.lead_time),
    )


def with_replay(simulation: Simulation, lanes: Longs, replay: Replay) -> Simulation:
    """The simulation with these lanes set to replay, or to draw. The same one, if it has room."""
    system, run = simulation.system, simulation.benchmark_run
    recorded = with_stretches(simulation.recorded, system.seen, lanes, replay.stretches)
    if recorded is not simulation.recorded:
        simulation = simulation._replace(recorded=recorded)

    given = [] if replay.lead_times is None else [replay.lead_times]
    lead_times = with_columns(system.supplier.recorded, lanes, given)
    if lead_times is system.supplier.recorded:
        return simulation
    run = run and run._replace(system=with_recorded_lead_times(run.system, lead_times))
    system = with_recorded_lead_times(system, lead_times)
    return simulation._replace(system=system, benchmark_run=run)
