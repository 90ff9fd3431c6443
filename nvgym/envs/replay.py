"""What a single item's episode replays: demands, their features, and lead times."""

from nvgym.arrays import Longs
from nvgym.demand.recorded import with_columns, with_stretches
from nvgym.demand.stretches import given_stretch
from nvgym.envs.base.episodes import Info, Replay
from nvgym.inventory.lead_times import recorded_lead_times
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import with_recorded_lead_times
from nvgym.simulation.state import Simulation


def parse_replay(options: Info, problem: Problem) -> Replay:
    """What the options of `reset` ask to replay, checked."""
    demands = options.get("demands")
    features = options.get("features")
    lead_times = options.get("lead_times")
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

    replay = Replay()
    if demands is not None:
        replay = replay._replace(stretches=[given_stretch(demands, features, problem)])
    if lead_times is not None:
        replay = replay._replace(lead_times=recorded_lead_times(lead_times, problem.lead_time))
    return replay


def with_replay(simulation: Simulation, lanes: Longs, replay: Replay) -> Simulation:
    """The simulation with these lanes set to replay, or to draw. The same one, if it has room."""
    system = simulation.system
    recorded = with_stretches(simulation.recorded, system.seen, lanes, replay.stretches)
    if recorded is not simulation.recorded:
        simulation = simulation._replace(recorded=recorded)

    columns = []
    if replay.lead_times is not None:
        columns.append(replay.lead_times)
    lead_times = with_columns(system.supplier.recorded, lanes, columns)
    if lead_times is system.supplier.recorded:
        return simulation
    simulation = simulation._replace(system=with_recorded_lead_times(system, lead_times))
    run = simulation.benchmark_run
    if run is None:
        return simulation
    run = run._replace(system=with_recorded_lead_times(run.system, lead_times))
    return simulation._replace(benchmark_run=run)
