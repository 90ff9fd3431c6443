"""Batches of an env's episodes, drawn ahead for the pathwise trainer. Orders do not move demand."""

import math
from dataclasses import replace

import numpy as np

from nvgym._jit.calls import call
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import System
from nvgym.policies.forecasting.recording import DECISIONS, Episodes, tail_of
from nvgym.setting import Setting
from nvgym.simulation.advance import advance, restart
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys, Use, derive, seed_keys, start_streams


def draw_episodes(
    setting: Setting, horizon: int, lanes: int, generator: np.random.Generator
) -> Episodes:
    """A new episode for each of so many `lanes`."""
    keys = new_keys(lanes, generator)
    demands, features = draw_demands(setting, periods_to_play(setting.problem, horizon), keys)
    return Episodes(setting.problem, started(setting.new_system(lanes), keys), demands, features)


def new_keys(lanes: int, generator: np.random.Generator) -> Keys:
    seed = int(generator.integers(2**63))
    return derive(seed_keys([seed], Use.TRAINING), np.arange(lanes))


def periods_to_play(problem: Problem, horizon: int) -> int:
    """The horizon in whole windows, and then the periods that the last orders still affect."""
    return math.ceil(horizon / DECISIONS) * DECISIONS + tail_of(problem)


def started(system: System, keys: Keys) -> System:
    """The system, with its supplier's streams started from these keys."""
    if system.supplier.thresholds.size:
        start_streams(system.supplier.streams, keys, Use.SUPPLY.value)
    return system


def draw_demands(setting: Setting, periods: int, keys: Keys) -> tuple[Ints, Reals]:
    """The demands as `[period, lane]`, and the features as `[period, feature, lane]`."""
    told = setting.problem
    lanes = np.arange(keys.size, dtype=np.int64)
    # Under the plainest rules no benchmark has to be solved.
    problem = Problem(
        max_demand=told.max_demand,
        season=told.season,
        changing_demand=told.changing_demand,
        feature_count=told.feature_count,
    )
    plain = replace(setting, problem=problem, lead_times=None)
    simulation = plain.new_simulation(lanes.size, ())
    simulation = plain.load(simulation, lanes, plain.demand.draw(keys, told.beta))
    call(restart, simulation, lanes, keys, 0)
    total = periods
    if told.feature_count:  # They are known in advance.
        total += told.protection_interval
    demands = np.empty((total, lanes.size), np.int32)
    features = np.empty((total, told.feature_count, lanes.size))
    call(_fill_periods, simulation, demands, features)
    return demands[:periods], features


@compiled
def _fill_periods(simulation: Simulation, demands: Ints, features: Reals) -> None:
    for period in range(len(demands)):
        for feature in range(features.shape[1]):
            for lane in range(demands.shape[1]):
                features[period, feature, lane] = simulation.system.seen.features[0, feature, lane]
        advance(simulation)
        for lane in range(demands.shape[1]):
            demands[period, lane] = simulation.demands[lane]
