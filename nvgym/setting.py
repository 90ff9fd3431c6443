"""A setting is three independent choices: a demand process, an inventory system and a benchmark."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from nvgym import checks
from nvgym._jit.calls import Pointer
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.benchmarks.base import Benchmark, Optima
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.demand.parse import parse_demand
from nvgym.demand.process import Demand
from nvgym.demand.recorded import with_stretches
from nvgym.demand.stretches import Stretch, draw_stretches
from nvgym.inventory.lead_times import LeadTimes, lead_time_thresholds, parse_lead_times
from nvgym.inventory.options import ARGUMENTS
from nvgym.inventory.problem import Problem, check_horizon
from nvgym.inventory.state import System
from nvgym.inventory.system import new_system
from nvgym.simulation.changes import new_process
from nvgym.simulation.distributions import load_distributions, new_distributions
from nvgym.simulation.policy import Policy, act_type, new_own
from nvgym.simulation.state import BenchmarkRun, Simulation, new_simulation
from nvgym.streams import Keys


@dataclass(frozen=True, eq=False)
class Setting:
    """All that defines a single item's env. Agents are told `problem`, and not the rest."""

    problem: Problem
    demand: Demand
    lead_times: LeadTimes | None = None
    has_oracle = True  # Whether the benchmark is a policy that can be played.

    @cached_property
    def benchmark(self) -> Benchmark:
        """What regret is measured against."""
        return choose_benchmark(self.problem, self.demand.known_pmf, self.lead_times)

    @property
    def benchmark_name(self) -> str:
        return self.benchmark.name

    @property
    def is_myopic(self) -> bool:
        """Whether one period's best level is optimal, so that regret splits into two parts."""
        return self.problem.myopic

    def why_oracle_has_regret(self) -> str | None:
        """Why the benchmark's own expected regret need not be 0, if that is so."""
        problem = self.problem
        if problem.myopic and self.demand.changes:
            return "stock cannot be thrown away when the best level falls"
        if problem.myopic and problem.initial_inventory > 0:
            return "an opening stock above the best level cannot be thrown away"
        if problem.myopic or self.demand.changes:
            return None
        reason = "regret is measured against its long-run cost, and each path is only a start"
        if problem.lead_time > 0:
            reason += (
                f": with a lead time of {problem.lead_time} and no orders open, nothing arrives "
                f"before period {problem.lead_time + 1}, whatever an agent does"
            )
        return reason

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def describe(self) -> dict[str, Any]:
        """The setting as JSON."""
        chances = {}
        for periods, chance in enumerate(self.lead_times or ()):
            if chance:
                chances[str(periods)] = chance
        hidden = {"demand": self.demand.label, "actual_lead_time": chances or None}
        return asdict(self.problem) | hidden

    @property
    def bytes_per_lane(self) -> int:
        """A generous estimate that covers the tables, their temporaries and an observation."""
        problem = self.problem
        demand = self.demand
        bytes_per_level = 96
        if demand.changes:
            bytes_per_level += 8 * problem.protection_interval

        slots = problem.lead_time + (problem.shelf_life or 0) + (problem.season or 0)
        slots += 2 * problem.protection_interval * problem.feature_count
        if problem.late_deliveries:
            slots += 4 * problem.lead_time
        if demand.history is not None:  # Each lane has a copy of its item's features.
            slots += len(demand.history.periods) * problem.feature_count // 4

        size = 512 + bytes_per_level * (problem.max_demand + 1) + 16 * slots
        if demand.fixed is None:
            size += 24 * demand.row_size
        return size

    def new_system(self, lanes: int) -> System:
        """Inventory systems before period 1."""
        problem = self.problem
        history = self.demand.history
        system = new_system(problem, lanes, lead_time_thresholds(self.lead_times))
        if history is None or not (problem.season or problem.feature_count):
            return system
        # Each lane has a place of its own in the history's calendar.
        seen = system.seen._replace(period=np.zeros(lanes, np.int32))
        if problem.season:
            history = replace(history, season=problem.season)
            seen = seen._replace(calendar=history.calendar(problem.protection_interval))
        return system._replace(seen=seen)

    def new_simulation(
        self, lanes: int, totals: Collection[str], rows: Longs | None = None
    ) -> Simulation:
        """Empty lanes, which `load` and `restart` make ready to play.

        Lanes with the same number in `rows` will share a draw from the prior.
        """
        problem = self.problem
        demand = self.demand
        checks.memory(
            lanes * self.bytes_per_lane,
            f"{lanes:,} lanes with max_demand {problem.max_demand:,}",
            "use fewer lanes or a lower max_demand",
        )
        draw_rows = self._rows_of_draws(lanes, rows)
        table_rows = draw_rows
        process = None
        if demand.changes:
            table_rows = np.arange(lanes, dtype=np.int32)  # Lanes may be in different periods.
            process = new_process(demand, draw_rows)

        policy = self._new_policy(lanes)
        benchmark_run = None
        if not problem.myopic and (demand.changes or "realized_regret" in totals):
            benchmark_run = self._new_benchmark_run(lanes, policy)
        stays_in_bounds = (
            problem.initial_inventory <= problem.max_demand and problem.action != "order"
        )
        return new_simulation(
            self.new_system(lanes),
            totals,
            distributions=new_distributions(table_rows, problem.max_demand, demand.changes),
            process=process,
            policy=policy,
            benchmark_run=benchmark_run,
            myopic=problem.myopic,
            bounded=problem.myopic and stays_in_bounds,
        )

    def _rows_of_draws(self, lanes: int, given: Longs | None) -> Ints:
        if given is not None:
            return given.astype(np.int32)
        if self.demand.fixed is not None:
            return np.zeros(lanes, np.int32)
        return np.arange(lanes, dtype=np.int32)

    def _new_policy(self, lanes: int) -> Policy:
        policy = Policy(
            reorder_point=aligned((lanes,), np.int32), order_up_to=aligned((lanes,), np.int32)
        )
        if self.demand.changes:
            shape = (self.problem.protection_interval, self.problem.max_demand + 1, lanes)
            return policy._replace(pmfs=aligned(shape, np.float64))
        if self.demand.fixed is not None:
            return policy._replace(table=self.solve(self.demand.fixed[None]).policy.table)
        return policy

    def _new_benchmark_run(self, lanes: int, policy: Policy) -> BenchmarkRun:
        return BenchmarkRun(
            act=Pointer(self.benchmark.act, act_type),
            own=new_own(np.arange(lanes, dtype=np.uint64), benchmark=policy),
            system=self.new_system(lanes),
            targets=aligned((lanes,), np.int32),
        )

    def checked_horizon(self, periods: object) -> int:
        """The horizon, or an error if this setting cannot be played for so long."""
        return check_horizon(self.problem, periods)

    def draw(self, keys: Keys) -> Reals:
        """What the demand process draws for each key: a distribution, if it never changes."""
        return self.demand.draw(keys, self.problem.beta)

    def stretches(self, keys: Keys, horizon: int) -> list[Stretch]:
        """What each key draws from a history."""
        assert self.demand.history is not None
        return draw_stretches(self.demand.history, keys, horizon, self.problem.max_demand)

    def replaying(self, stretches: list[Stretch], totals: Collection[str]) -> Simulation:
        """A lane for each stretch, with no distribution to measure regret by."""
        lanes = np.arange(len(stretches), dtype=np.int64)
        simulation = new_simulation(self.new_system(lanes.size), totals)
        recorded = with_stretches(simulation.recorded, simulation.system.seen, lanes, stretches)
        return simulation._replace(recorded=recorded)

    def solve(self, pmfs: Reals) -> Optima:
        """The benchmark's cost and policy for each row of `pmfs`."""
        assert self.benchmark.solve is not None, "demand that changes has no long run"
        return self.benchmark.solve(pmfs)

    def load(
        self, simulation: Simulation, lanes: Longs, drawn: Reals, sources: Longs | None = None
    ) -> Simulation:
        """Give each of `lanes` the row of `Demand.draw` at its index in `sources`.

        Without those there is a row for each, or one for all. A simulation too small is replaced.
        """
        if sources is None and len(drawn) == 1:
            sources = np.zeros(lanes.size, np.int64)
        if sources is None:
            sources = np.arange(lanes.size, dtype=np.int64)
        process = simulation.process
        if process is None:
            set_distributions(simulation, lanes, drawn, self.solve(drawn), sources)
            return simulation

        row_size = drawn.shape[1]
        missing = row_size - process.episodes.shape[1]
        if missing > 0:
            process = process._replace(episodes=np.pad(process.episodes, ((0, 0), (0, missing))))
            simulation = simulation._replace(process=process)
        rows, first_lanes = np.unique(process.rows[lanes], return_index=True)
        process.episodes[rows, :row_size] = drawn[sources[first_lanes]]
        return simulation


def set_distributions(
    simulation: Simulation, lanes: Longs, pmfs: Reals, best: Optima, sources: Longs
) -> None:
    """Give each of `lanes` the distribution and the benchmark at its index in `sources`."""
    seen = simulation.system.seen
    load_distributions(
        simulation.distributions,
        seen.holding_cost,
        seen.shortage_cost,
        lanes,
        sources,
        np.require(pmfs, np.float64, ("C", "W")),
        best.cost,
        simulation.myopic,
    )
    simulation.policy.reorder_point[lanes] = best.policy.reorder_point[sources]
    simulation.policy.order_up_to[lanes] = best.policy.order_up_to[sources]


def parse_setting(
    demand: Any = "simplex",
    actual_lead_time: Any = None,
    features: Any = None,
    max_demand: int | None = None,
    season: int | None = None,
    **rules: Any,
) -> Setting:
    """The setting that an env's arguments describe."""
    for name in sorted(rules):
        if name not in ARGUMENTS or name not in Problem.__annotations__:
            allowed = ", ".join(ARGUMENTS)
            raise TypeError(f"unknown argument {name!r}: the env's arguments are {allowed}")
    process = parse_demand(demand, max_demand, season, features)
    problem = Problem(
        max_demand=process.max_demand,
        season=process.season,
        changing_demand=process.changes,
        feature_count=process.feature_count,
        late_deliveries=actual_lead_time is not None,
        **rules,
    )
    if actual_lead_time is None:
        return Setting(problem, process)
    return Setting(problem, process, parse_lead_times(actual_lead_time, problem.lead_time))
