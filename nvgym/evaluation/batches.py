"""One agent on one batch of demand paths, in either form of a model."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from nvgym._jit.calls import call
from nvgym._jit.fingerprint import package_of
from nvgym.agents.driver import Driver
from nvgym.agents.foreign.plain import one_plain_agent, plain_callers
from nvgym.agents.oracle import NetworkOracle, Oracle
from nvgym.agents.registry import Maker
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.demand.stretches import Stretch
from nvgym.models.lanes import Lanes
from nvgym.models.setting import AnySetting, NetworkSetting
from nvgym.setting import Setting
from nvgym.simulation.accounts import Accounts, Snapshot, accounts_of, snapshot_of
from nvgym.simulation.advance import restart
from nvgym.simulation.rollout import NO_CURVE
from nvgym.streams import Keys, coin_seeds
from nvgym.threads import check_stop

DRAWN_AHEAD = 8  # Periods drawn at once, while their distributions are in the fastest cache.


class Paths(NamedTuple):
    """The demand of a batch. It is drawn from distributions, or recorded in `stretches`."""

    horizon: int
    keys: Keys  # Of each path's demands, lead times and coins.
    drawn: Reals | None  # What the demand process drew.
    rows: Longs  # Each path's row of that.
    stretches: list[Stretch]

    @property
    def lengths(self) -> Ints:
        """The periods of each path."""
        if self.stretches:
            return np.array([stretch.demands.size for stretch in self.stretches], np.int32)
        return np.full(self.keys.size, self.horizon, np.int32)


class Batch(Protocol):
    """Paths that are under way. Recorded demand has no regret, so there it is the cost itself."""

    def play(self, stops: Sequence[int], curve: Reals = NO_CURVE) -> None:
        """Play on until each of `stops` periods are over, and note the regret in `curve`."""

    def carry_over(self) -> Reals | float:
        """The part of each path's regret that is due to stock carried over, or else 0."""

    def accounts(self) -> Accounts: ...

    def snapshot(self) -> Snapshot: ...


def start_batch(
    setting: AnySetting, paths: Paths, maker: Maker, realized: bool, keeps_accounts: bool
) -> Batch:
    """The agent on these paths, before period 1."""
    if isinstance(setting, NetworkSetting):
        return _PlainBatch(setting, paths, maker, realized)
    return _CompiledBatch(setting, paths, maker, realized, keeps_accounts)


class _CompiledBatch:
    def __init__(
        self, setting: Setting, paths: Paths, maker: Maker, realized: bool, keeps_accounts: bool
    ) -> None:
        problem = setting.problem
        lanes = np.arange(paths.keys.size, dtype=np.int64)
        totals = set()
        if keeps_accounts:
            totals.add("units")
        if paths.drawn is None:
            simulation = setting.replaying(paths.stretches, {"cost", *totals})
        else:
            if realized:
                totals.add("realized_regret")
            else:
                totals.add("expected_regret")
            if problem.myopic:
                totals.add("carry_over")
            simulation = setting.new_simulation(lanes.size, totals, paths.rows)
            simulation = setting.load(simulation, lanes, paths.drawn, paths.rows)
            if not setting.demand.changes:
                simulation = simulation._replace(drawn=aligned((DRAWN_AHEAD, lanes.size), np.int32))
        call(restart, simulation, lanes, paths.keys, problem.initial_inventory)

        def build(seed: int) -> Any:
            agent = maker(problem, seed)
            if isinstance(agent, Oracle):
                return agent.told(lambda: simulation.policy, setting.benchmark.act)
            return agent

        self._driver = Driver(build, problem, simulation, paths.keys, paths.horizon, maker)
        self._simulation = self._driver.simulation

    def play(self, stops: Sequence[int], curve: Reals = NO_CURVE) -> None:
        self._driver.play(stops, curve)

    def carry_over(self) -> Reals | float:
        if self._simulation.totals.carry_over.size:
            return self._simulation.totals.carry_over
        return 0.0

    def accounts(self) -> Accounts:
        return accounts_of(self._simulation, periods=self._simulation.clock[0])

    def snapshot(self) -> Snapshot:
        return snapshot_of(self._simulation)


class _PlainBatch:
    def __init__(self, setting: NetworkSetting, paths: Paths, maker: Maker, realized: bool) -> None:
        count = paths.keys.size
        self._reward = "expected_regret"
        if realized and paths.drawn is not None:
            self._reward = "realized_regret"
        self._lanes = Lanes(setting, count, realized=self._reward == "realized_regret")
        if paths.drawn is not None and setting.demand.fixed is None:
            self._lanes.share(paths.drawn, paths.rows)
        self._lanes.start(np.arange(count), paths.keys, paths.stretches)
        self._lanes.open_accounts()
        self._period = 0
        self._regret = np.zeros(count)

        def build(seed: int) -> Any:
            agent = maker(setting.problem, seed)
            if isinstance(agent, NetworkOracle):
                return agent.told(self._lanes.optimum())
            return agent

        seeds = coin_seeds(paths.keys).tolist()
        with one_plain_agent():
            self._callers = plain_callers(build, setting.problem, seeds, paths.horizon, maker)
        # Our baselines spend their time in solvers, which can run on several threads at once.
        self._turn: Any = one_plain_agent
        if package_of(type(self._callers.agents[0])) == "nvgym_baselines":
            self._turn = contextlib.nullcontext

    def play(self, stops: Sequence[int], curve: Reals = NO_CURVE) -> None:
        with self._turn():
            for point, stop in enumerate(stops):
                while self._period < stop:
                    check_stop()
                    self._play_period()
                if curve.size:
                    curve[point] = self._regret

    def _play_period(self) -> None:
        starting = np.full(self._regret.size, self._period == 0)
        choices = self._callers.choose(self._lanes.observe(), starting)
        self._regret += self._lanes.step(choices.T).loss(self._reward)
        self._period += 1

    def carry_over(self) -> float:
        return 0.0

    def accounts(self) -> Accounts:
        return self._lanes.accounts()

    def snapshot(self) -> Snapshot:
        return self._lanes.snapshot()
