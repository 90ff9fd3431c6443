"""What the single and the vector env share: lanes of episodes, and how each one starts."""

import secrets
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import entry_point
from nvgym.arrays import Ints, aligned
from nvgym.benchmarks.choice import benchmark_name, optima
from nvgym.demand.parse import setting
from nvgym.envs import step
from nvgym.inventory.actions import checked_actions
from nvgym.inventory.dynamics import Reals
from nvgym.inventory.observation import Observations, observation_size
from nvgym.inventory.problem import REWARDS, check_horizon
from nvgym.simulation.policy import Optima
from nvgym.simulation.world import (
    Lanes,
    new_world,
    set_truth,
)
from nvgym.streams import Keys, Use, derive, seed_keys, uniforms

_INT64 = np.dtype(np.int64)


class NeedsReset(ResetNeeded, ValueError):
    """A step before the first reset, or after the end of an episode."""


class Episodes:
    """Independent lanes. Episode `n` of a lane depends only on the lane's seed and on `n`."""

    def __init__(
        self, lanes: int, horizon: int = 100, reward: str = REWARDS[0], **arguments: Any
    ) -> None:
        self.problem, self.demand = setting(**arguments)
        self.horizon = check_horizon(self.problem, horizon)
        self.reward = checks.one_of("reward", reward, REWARDS)
        self.benchmark = benchmark_name(self.problem, self.demand.fixed)
        self.world = new_world(self.problem, lanes)
        self._action_count = self.problem.action_count
        self.size = observation_size(self.problem)
        self.pmfs = np.zeros((lanes, self.problem.max_demand + 1))
        self.optimal_costs = np.zeros(lanes)
        self.base_stock_is_optimal = False
        self.lengths = np.zeros(lanes, np.int32)  # 0 until the lane's first reset.
        self._keys = derive(seed_keys([secrets.randbits(64)], Use.ENV), np.arange(lanes))
        self._started = np.zeros(lanes, np.int64)
        if self.demand.history is not None:
            self._items = np.flatnonzero((self.demand.history.sales >= 0).any(1))
        if self.demand.fixed is not None:
            pmf = self.demand.fixed[None]
            self._reveal(np.arange(lanes), pmf, optima(self.problem, pmf, fixed=True))
        self._bind()

    def _bind(self) -> None:
        """Find the machine code once. Each env compiles only the calls that it makes."""
        losses = aligned((len(REWARDS), self.lengths.size), np.float64)
        arguments = self.world, REWARDS.index(self.reward), losses
        self.handle = entry_point(step.new_handle, *arguments)(*arguments)
        self._kind = self.handle._numba_type_
        self._restart = entry_point(step.restart_lanes, self._kind, self._started, self._keys, 0)

    @cached_property
    def step_one(self) -> Any:
        return entry_point(step.step_one, self._kind, 0, np.empty(1, np.float32))

    @cached_property
    def _observe(self) -> Any:
        return entry_point(step.observe_lanes, self._kind, np.empty((1, 1), np.float32))

    @cached_property
    def _step_all(self) -> Any:
        actions, amounts = np.empty(1, np.int64), np.empty((1, 1))
        return entry_point(step.step_all, self._kind, actions, 0, actions[None], amounts)

    def __getstate__(self) -> dict[str, Any]:
        compiled_parts = ("handle", "_kind", "_restart", "_observe", "step_one", "_step_all")
        return {name: value for name, value in vars(self).items() if name not in compiled_parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def reset(self, lanes: Lanes, seeds: dict[int, int] | None = None, demands: Any = None) -> None:
        """Start the next episode of `lanes`, or a new seed's first. An error changes nothing."""
        keys, started = self._keys, self._started
        if seeds:
            keys, started, seeded = keys.copy(), started.copy(), list(seeds)
            keys[seeded], started[seeded] = seed_keys(list(seeds.values()), Use.ENV), 0
        episode_keys = derive(keys[lanes], started[lanes])
        scripts = self._scripts(episode_keys, demands)
        if self.demand.fixed is None:
            pmfs = self._distributions(episode_keys, scripts)
            self._reveal(lanes, pmfs, optima(self.problem, pmfs, fixed=False))
        self._set_scripts(lanes, scripts)
        self._restart(self.handle, lanes, episode_keys, self.problem.initial_inventory)
        started[lanes] += 1
        self._keys, self._started = keys, started

    def observe(self) -> Observations:
        observations = np.empty((self.lengths.size, self.size), np.float32)
        self._observe(self.handle, observations)
        return observations

    def step_all(self, actions: Any) -> tuple[Observations, NDArray[np.int64], Reals]:
        """The observations; demand, order, level and inventory; reward, cost and regret."""
        lanes, count = self.lengths.size, self._action_count
        ready = (
            type(actions) is np.ndarray
            and actions.shape == (lanes,)
            and actions.dtype == _INT64
            and actions.flags.carray
        )
        if not ready:
            actions = checked_actions(actions, lanes, count).astype(np.int64)
        units, amounts = np.empty((4, lanes), np.int64), np.empty((3, lanes))
        if not self._step_all(self.handle, actions, count, units, amounts):
            checked_actions(actions, lanes, count)  # Raises, and names the action.
        return self.observe(), units, amounts

    def check_truth_is_drawn(self) -> None:
        if self.demand.fixed is None and not self.lengths.all():
            raise NeedsReset("the distribution is drawn at reset: call reset() first")

    def _reveal(self, lanes: Lanes, pmfs: Reals, best: Optima) -> None:
        self.world = set_truth(self.world, lanes, pmfs, best)
        self.pmfs[lanes], self.optimal_costs[lanes] = pmfs, best.cost
        self.base_stock_is_optimal = best.base_stock_is_optimal

    def _distributions(self, keys: Keys, scripts: list[Ints]) -> Reals:
        if not scripts:
            return self.demand.draw(keys, self.problem.beta)
        levels = self.problem.max_demand + 1
        return np.array([np.bincount(each, minlength=levels) / each.size for each in scripts])

    def _scripts(self, keys: Keys, demands: Any) -> list[Ints]:
        """The demands to replay: one list for each lane or one for all, or none."""
        bound, history = self.problem.max_demand, self.demand.history
        if demands is not None:
            is_scalar = isinstance(demands, str) or getattr(demands, "ndim", None) == 0
            if is_scalar or not hasattr(demands, "__len__"):
                raise TypeError(f"demands must be a list of integers, got {checks.shown(demands)}")
            count = check_horizon(self.problem, len(demands), "the number of demands")
            return [checked_actions(demands, count, bound + 1, "demands").astype(np.int32)]
        if history is None:
            return []
        scripts = []
        for item, offset in uniforms(derive(keys, Use.PRIOR), 2):
            series = history.series(self._items[int(item * self._items.size)])
            start = int(offset * (max(series.size - self.horizon, 0) + 1))
            scripts.append(np.minimum(series[start : start + self.horizon], bound))
        return scripts

    def _set_scripts(self, lanes: Lanes, scripts: list[Ints]) -> None:
        if not scripts:
            self.lengths[lanes] = self.horizon
            if self.world.script.size:
                self.world.script[lanes] = -1
            return
        lengths = [each.size for each in scripts]
        missing = max(lengths) - self.world.script.shape[1]
        if missing > 0:
            checks.memory(4 * max(lengths) * self.lengths.size, "the replay", "use fewer lanes")
            wider = np.pad(self.world.script, ((0, 0), (0, missing)), constant_values=-1)
            self.world = self.world._replace(script=wider)
            self._bind()
        for index, lane in enumerate(lanes):
            script = scripts[index % len(scripts)]
            self.world.script[lane, : script.size] = script
        self.lengths[lanes] = lengths


def replayed_demands(options: dict[str, Any] | None) -> Any:
    """The `demands` of `reset`'s options, or None. Other keys may be meant for a wrapper."""
    if options is None:
        return None
    if not isinstance(options, dict):
        raise TypeError(f"options must be a dict, got {checks.shown(options)}")
    if "demand" in options:
        raise ValueError("options must list the demands to replay under 'demands', got 'demand'")
    return options.get("demands")
