"""A setting is three independent choices: a demand process, an inventory system and a benchmark."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from nvgym import checks
from nvgym._jit.calls import Pointer
from nvgym.arrays import Longs, Reals, aligned
from nvgym.benchmarks.base import Benchmark, Optima
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.demand.parse import parse_demand
from nvgym.demand.process import STATE_SIZE, Demand, distribution_type
from nvgym.demand.recorded import with_stretches
from nvgym.demand.stretches import Stretch, draw_stretches
from nvgym.inventory.lead_times import LeadTimes, lead_time_thresholds, parse_lead_times
from nvgym.inventory.options import ARGUMENTS
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import System
from nvgym.inventory.system import new_system
from nvgym.simulation.changes import Process
from nvgym.simulation.distributions import new_distributions, reveal
from nvgym.simulation.policy import Policy, act_type, new_own
from nvgym.simulation.state import BenchmarkRun, Simulation, new_simulation
from nvgym.streams import Keys


@dataclass(frozen=True, eq=False)
class Setting:
    """`problem` is what agents are told. The rest is hidden from them."""

    problem: Problem
    demand: Demand
    lead_times: LeadTimes | None = None
    has_oracle = True  # Whether the benchmark is a policy that can be played.

    @cached_property
    def benchmark(self) -> Benchmark:
        return choose_benchmark(self.problem, self.demand.known_pmf, self.lead_times)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def describe(self) -> dict[str, Any]:
        """As JSON."""
        chances = {str(periods): each for periods, each in enumerate(self.lead_times or ()) if each}
        hidden = {"demand": self.demand.label, "actual_lead_time": chances or None}
        return asdict(self.problem) | hidden

    @property
    def bytes_per_lane(self) -> int:
        """A generous estimate that covers the tables, their temporaries and an observation."""
        problem, ahead = self.problem, self.demand.changes * self.problem.protection_interval
        slots = problem.lead_time * (1 + 4 * problem.late_deliveries) + (problem.shelf_life or 0)
        slots += 2 * problem.protection_interval * problem.feature_count
        if self.demand.history is not None:  # Each lane has a copy of its item's features.
            slots += len(self.demand.history.periods) * problem.feature_count // 4
        size = 512 + (96 + 8 * ahead) * (problem.max_demand + 1)
        drawn = self.demand.row_size * (self.demand.fixed is None)
        return size + 16 * (slots + (problem.season or 0)) + 24 * drawn

    def new_simulation(
        self, lanes: int, totals: Collection[str], rows: Longs | None = None
    ) -> Simulation:
        """Empty lanes, which `load` and `restart` make ready to play.

        Lanes with the same number in `rows` will share a draw from the prior.
        """
        problem, demand = self.problem, self.demand
        checks.memory(
            lanes * self.bytes_per_lane,
            f"{lanes:,} lanes with max_demand {problem.max_demand:,}",
            "use fewer lanes or a lower max_demand",
        )
        own_rows = np.arange(lanes, dtype=np.int32)
        shared = (own_rows * (demand.fixed is None) if rows is None else rows).astype(np.int32)
        distributions = new_distributions(
            own_rows if demand.changes else shared, problem.max_demand, demand.changes
        )
        policy, process = Policy(*(aligned((lanes,), np.int32) for _ in range(2))), None
        if demand.changes:
            pointer = Pointer(demand.distribution, distribution_type)
            episodes, periods = np.zeros((shared[-1] + 1, 0)), aligned((lanes,), np.int32)
            # With no gap, the rows of 1,024 lanes would all compete for one set of the cache.
            state, sums = (aligned((size, lanes + 8), np.float64) for size in (STATE_SIZE, 3))
            process = Process(pointer, episodes, shared, periods, state, sums)
            coming = aligned(
                (problem.protection_interval, problem.max_demand + 1, lanes), np.float64
            )
            policy = policy._replace(pmfs=coming)
        elif demand.fixed is not None:
            policy = policy._replace(table=self.solve(demand.fixed[None]).policy.table)
        benchmark_run = None
        if not problem.myopic and (demand.changes or "realized_regret" in totals):
            own, act = new_own(own_rows.astype(np.uint64), benchmark=policy), self.benchmark.act
            system, targets = self.new_system(lanes), aligned((lanes,), np.int32)
            benchmark_run = BenchmarkRun(Pointer(act, act_type), own, system, targets)
        in_range = problem.initial_inventory <= problem.max_demand and problem.action != "order"
        return new_simulation(
            self.new_system(lanes),
            totals,
            distributions=distributions,
            process=process,
            policy=policy,
            benchmark_run=benchmark_run,
            myopic=problem.myopic,
            bounded=problem.myopic and in_range,
        )

    def stretches(self, keys: Keys, horizon: int) -> list[Stretch]:
        """What each key draws from a history."""
        assert self.demand.history is not None
        return draw_stretches(self.demand.history, keys, horizon, self.problem.max_demand)

    def replaying(self, stretches: list[Stretch], totals: Collection[str]) -> Simulation:
        """A lane for each stretch, with no distribution to measure regret by."""
        lanes = np.arange(len(stretches))
        simulation = new_simulation(self.new_system(lanes.size), totals)
        recorded = with_stretches(simulation.recorded, simulation.system.seen, lanes, stretches)
        return simulation._replace(recorded=recorded)

    def solve(self, pmfs: Reals) -> Optima:
        assert self.benchmark.solve is not None, "demand that changes has no long run"
        return self.benchmark.solve(pmfs)

    def load(
        self, simulation: Simulation, lanes: Longs, drawn: Reals, sources: Longs | None = None
    ) -> Simulation:
        """Give each of `lanes` the row of `Demand.draw` at its index in `sources`.

        Without those there is a row for each, or one for all. A simulation too small is replaced.
        """
        if sources is None:
            sources = np.arange(lanes.size) * (len(drawn) > 1)
        if (process := simulation.process) is None:
            set_distributions(simulation, lanes, drawn, self.solve(drawn), sources)
            return simulation
        if (missing := drawn.shape[1] - process.episodes.shape[1]) > 0:
            process = process._replace(episodes=np.pad(process.episodes, ((0, 0), (0, missing))))
            simulation = simulation._replace(process=process)
        rows, first = np.unique(process.rows[lanes], return_index=True)
        process.episodes[rows, : drawn.shape[1]] = drawn[sources[first]]
        return simulation

    def new_system(self, lanes: int) -> System:
        problem, history = self.problem, self.demand.history
        system = new_system(problem, lanes, lead_time_thresholds(self.lead_times))
        if history is None or not (problem.season or problem.feature_count):
            return system
        seen = system.seen._replace(period=np.zeros(lanes, np.int32))
        if problem.season:
            history = replace(history, season=problem.season)
            seen = seen._replace(calendar=history.calendar(problem.protection_interval))
        return system._replace(seen=seen)


def set_distributions(
    simulation: Simulation, lanes: Longs, pmfs: Reals, best: Optima, sources: Longs
) -> None:
    """Give each of `lanes` the distribution and the benchmark at its index in `sources`."""
    costs = simulation.system.seen.holding_cost, simulation.system.seen.shortage_cost
    pmfs = np.require(pmfs, np.float64, ("C", "W"))
    reveal(simulation.distributions, *costs, lanes, sources, pmfs, best.cost, simulation.myopic)
    simulation.policy.reorder_point[lanes] = best.policy.reorder_point[sources]
    simulation.policy.order_up_to[lanes] = best.policy.order_up_to[sources]


def parse_setting(
    demand: Any = "simplex", actual_lead_time: Any = None, features: Any = None, **arguments: Any
) -> Setting:
    """The setting that an env's arguments describe."""
    if unknown := sorted(arguments.keys() - (ARGUMENTS.keys() & Problem.__annotations__)):
        allowed = ", ".join(ARGUMENTS)
        raise TypeError(f"unknown argument {unknown[0]!r}: the env's arguments are {allowed}")
    max_demand, season = arguments.pop("max_demand", None), arguments.pop("season", None)
    process = parse_demand(demand, max_demand, season, features)
    problem = Problem(
        max_demand=process.max_demand,
        season=process.season,
        changing_demand=process.changes,
        feature_count=process.feature_count,
        late_deliveries=actual_lead_time is not None,
        **arguments,
    )
    if actual_lead_time is None:
        return Setting(problem, process)
    return Setting(problem, process, parse_lead_times(actual_lead_time, problem.lead_time))
