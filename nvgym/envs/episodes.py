"""What the single and the vector env share: lanes of episodes, and how each one starts."""

import copy
import warnings
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from nvgym._jit.calls import Pointer
from nvgym.arrays import Longs, Reals
from nvgym.envs import step
from nvgym.envs.arguments import with_beta
from nvgym.envs.replay import Replay, with_replay
from nvgym.inventory.actions import from_actions
from nvgym.inventory.costs import UNIT_ROWS, expected_costs
from nvgym.inventory.layout import observation_size
from nvgym.inventory.observation import Observations
from nvgym.inventory.options import OPTIONS
from nvgym.inventory.problem import check_horizon
from nvgym.pickled import Data, Pickled, arrays_of, with_arrays
from nvgym.setting import parse_setting
from nvgym.simulation import walk
from nvgym.simulation.policy import Policy, act_type
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys, Use, derive, seed_keys

_INT64 = np.dtype(np.int64)
_NO_REPLAY = Replay()
_STORED_ATTRIBUTES = ("lengths", "_pmfs", "_keys", "_started", "_pinned", "_warned")


class NeedsReset(ResetNeeded, ValueError):
    """A step before the first reset, or after the end of an episode."""


class Episodes(Pickled):
    """Independent lanes. Episode `n` of a lane depends only on the lane's seed and on `n`."""

    def __init__(self, lanes: int, beta: float | None = None, **arguments: Any) -> None:
        horizon, reward = (
            arguments.pop(name, OPTIONS[name].default) for name in ("horizon", "reward")
        )
        self.arguments = {  # For a pickle, so safe from what the caller does to them later.
            name: copy.deepcopy(each) if isinstance(each, list | dict | np.ndarray) else each
            for name, each in with_beta(arguments, beta).items()
        }
        self.setting = setting = parse_setting(**self.arguments)
        self.problem, self.demand = problem, demand = setting.problem, setting.demand
        self.horizon = check_horizon(problem, horizon)
        self.reward = OPTIONS["reward"].checked(reward)
        self.benchmark = setting.benchmark.name
        # Only an integer of this range skips the slower check of any other action.
        self.plain_actions = 0 if problem.action == "continuous" else problem.action_count
        self.size = observation_size(problem)

        simulation = setting.new_simulation(lanes, {"expected_regret", "cost", reward})
        system = simulation.system._replace(
            keeps_counts=True, takes_units=problem.action == "order"
        )
        self.simulation = simulation._replace(system=system)
        if demand.fixed is not None:
            self.simulation = setting.load(self.simulation, np.arange(lanes), demand.fixed[None])
        self.lengths = np.zeros(lanes, np.int32)  # 0 until the lane's first reset.
        self._pmfs = np.zeros((lanes * (demand.fixed is None), problem.max_demand + 1))
        self._keys, self._started = np.zeros(lanes, np.uint64), np.zeros(lanes, np.int64)
        self._pinned: tuple[Keys, Keys] | None = None
        self._warned = False
        self._has_tables = True  # A walk leaves them out of date.
        self._walks = False  # It needs more of the process's state than an old pickle holds.
        self._bind()

    def _to_data(self) -> Data:
        """The arguments that make these episodes again, and the arrays to copy into them."""
        data = {name: getattr(self, name) for name in _STORED_ATTRIBUTES}
        data["arguments"] = self.arguments | {"horizon": self.horizon, "reward": self.reward}
        data["simulation"] = arrays_of(self.with_tables())
        return data

    def _from_data(self, data: Data) -> None:
        Episodes.__init__(self, data["lengths"].size, **data["arguments"])
        for name in _STORED_ATTRIBUTES:
            if name in data:  # Release 1 did not have them all.
                setattr(self, name, data[name])
        self.simulation = with_arrays(self.simulation, data["simulation"])
        self._bind()

    def _bind(self) -> None:
        self.calls = step.Calls(self.simulation, getattr(self.simulation.totals, self.reward))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Episodes":
        twin = memo[id(self)] = object.__new__(Episodes)
        state = {name: value for name, value in vars(self).items() if name != "calls"}
        vars(twin).update(copy.deepcopy(state, memo))
        twin._bind()
        return twin

    def pin(self, origins: Keys, keys: Keys) -> None:
        """Make every episode that path of a study, and count its units as a study does."""
        units = np.zeros((UNIT_ROWS, keys.size), np.int64)
        self.simulation = self.simulation._replace(
            totals=self.simulation.totals._replace(units=units)
        )
        self._pinned = origins, keys
        self._bind()

    def reset(
        self, lanes: Longs, seeds: dict[int, int] | None = None, replay: Replay = _NO_REPLAY
    ) -> None:
        """Start the next episode of `lanes`, or a new seed's first. An error changes nothing."""
        problem, demand, simulation = self.problem, self.demand, self.simulation
        keys, started = self._keys, self._started
        if seeds:
            keys, started, seeded = keys.copy(), started.copy(), list(seeds)
            keys[seeded], started[seeded] = seed_keys(list(seeds.values()), Use.ENV), 0
        origins = path_keys = derive(keys[lanes], started[lanes])
        if self._pinned:
            origins, path_keys = self._pinned
            simulation.totals.units[:] = 0
        if demand.history is not None and not replay.stretches:
            replay = replay._replace(stretches=self.setting.stretches(origins, self.horizon))
        if replay.stretches:
            self._warn_of_recorded_demand()
        if demand.fixed is None:
            if replay.stretches and not demand.changes:
                rows = np.array([each.frequencies(problem.max_demand) for each in replay.stretches])
            else:
                rows = demand.draw(origins, problem.beta)
            simulation = self.setting.load(simulation, lanes, rows)
            if not demand.changes:
                self._pmfs[lanes] = rows
        if (simulation := with_replay(simulation, lanes, replay)) is not self.simulation:
            self.simulation = simulation
            self._bind()
        self.lengths[lanes] = [each.demands.size for each in replay.stretches] or self.horizon
        self.calls.restart(lanes, path_keys, problem.initial_inventory)
        self._walks = (self._walks or lanes.size == started.size) and self._can_walk()
        started[lanes] += 1
        self._keys, self._started = keys, started

    def _can_walk(self) -> bool:
        plain = self.problem.myopic and self.reward != "realized_regret"
        drawn = self.demand.of_counts and not len(self.simulation.recorded.demands)
        return plain and drawn and self.problem.max_demand <= walk.MAX_DEMAND

    def with_tables(self) -> Simulation:
        if not self._has_tables:
            self.calls.write_tables()
            self._has_tables = True
        return self.simulation

    def _warn_of_recorded_demand(self) -> None:
        if self.reward == "expected_regret" and not self._warned:
            self._warned = True
            warnings.warn(
                "recorded demand has no distribution, so its expected regret can rank policies "
                'backwards: make the env with reward="cost"',
                stacklevel=4,
            )

    def observe(self) -> Observations:
        observations = np.empty((self.lengths.size, self.size), np.float32)
        self.calls.observe(observations)
        return observations

    def step_all(self, actions: Any) -> tuple[Observations, Longs, Reals]:
        """The observations; the rows of `step.UNITS`; the reward, the cost and the regret."""
        lanes = self.lengths.size
        units, amounts = np.empty((len(step.UNITS), lanes), np.int64), np.empty((3, lanes))
        ready = (
            type(actions) is np.ndarray
            and actions.shape == (lanes,)
            and actions.dtype == _INT64
            and actions.flags.carray
        )
        if self._walks:
            step_all, self._has_tables = self.calls.walk_all, False
        else:
            self.with_tables()
            step_all = self.calls.step_all
        if not (ready and step_all(actions, self.plain_actions, units, amounts)):
            actions = from_actions(actions, lanes, self.problem).astype(np.int64)
            step_all(actions, self.problem.action_count, units, amounts)
        return self.observe(), units, amounts

    # The truth, for analysis. If demand changes, it is that of each lane's coming period.

    def policy(self) -> Policy:
        if self.demand.known_pmf is None and not self.lengths.all():
            raise NeedsReset("the distribution is drawn at reset: call reset() first")
        return self.with_tables().policy

    def pmfs(self) -> Reals:
        coming, fixed = self.policy().pmfs, self.demand.fixed
        if self.demand.changes:
            return coming[0].T.copy()
        return self._pmfs.copy() if fixed is None else np.tile(fixed, (self.lengths.size, 1))

    def optimal_levels(self) -> Longs | None:
        levels = self.policy().order_up_to.astype(np.int64)
        return levels if self.setting.benchmark.is_optimal_level else None

    def optimal_costs(self) -> Reals:
        problem, pmfs = self.problem, self.pmfs()
        if not self.demand.changes:
            return self.setting.solve(pmfs).cost
        least = expected_costs(pmfs, problem.holding_cost, problem.shortage_cost).min(1)
        return least if problem.myopic else np.full_like(least, np.nan)


class SharedAttributes(Pickled):
    """The attributes that both envs have."""

    _episodes: Episodes
    _seeding_generator: np.random.Generator | None = None

    @property
    def horizon(self) -> int:
        """The periods of an episode. A new value holds from the next reset on."""
        return self._episodes.horizon

    @horizon.setter
    def horizon(self, periods: int) -> None:
        self._episodes.horizon = check_horizon(self._episodes.problem, periods)

    @property
    def _benchmark(self) -> Policy:
        """What `oracle` is told."""
        return self._episodes.policy()

    @property
    def _benchmark_act(self) -> list[Pointer]:
        """In a list, since a generic vector env calls any attribute that it can."""
        return [Pointer(self._episodes.setting.benchmark.act, act_type)]

    def _generator_seeds(self: Any, lanes: int) -> list[int]:
        """A seed for each lane, if `np_random` is new since the last reset: assigned, or the first.

        An unseeded env draws its seed only now, so that its copies each draw their own.
        """
        if self.np_random is self._seeding_generator:
            return []
        if self.np_random_seed < 0:  # Gymnasium's mark of an assigned generator.
            return self.np_random.integers(2**63, size=lanes).tolist()
        return [self.np_random_seed + lane for lane in range(lanes)]
