"""Lanes of a single item's episodes, played by the compiled simulation."""

import copy
from typing import Any

import numpy as np

from nvgym.arrays import Ints, Longs, Reals
from nvgym.demand.state_rows import STATE_ROWS
from nvgym.envs import step
from nvgym.envs.arguments import with_beta
from nvgym.envs.base.episodes import BaseEpisodes, Info, Replay
from nvgym.envs.replay import parse_replay, with_replay
from nvgym.inventory.actions import from_actions
from nvgym.inventory.costs import expected_costs
from nvgym.inventory.layout import observation_size
from nvgym.inventory.observation import Observations
from nvgym.inventory.problem import Problem
from nvgym.inventory.tally import UNIT_ROWS
from nvgym.pickled import Data, arrays_of, with_arrays
from nvgym.setting import Setting, parse_setting
from nvgym.simulation import walk
from nvgym.simulation.accounts import Accounts, Snapshot, accounts_of, snapshot_of
from nvgym.simulation.policy import Policy
from nvgym.simulation.state import Simulation
from nvgym.streams import Keys

_INT64 = np.dtype(np.int64)
_STORED_ATTRIBUTES = ("lengths", "_pmfs", "_keys", "_started", "_pinned", "_warned")


class Episodes(BaseEpisodes):
    setting: Setting
    problem: Problem

    def __init__(
        self,
        lanes: int,
        beta: float | None = None,
        horizon: int = 100,
        reward: str = "expected_regret",
        **arguments: Any,
    ) -> None:
        super().__init__(lanes, reward, with_beta(arguments, beta))
        self.setting = parse_setting(**self.arguments)
        self.problem = self.setting.problem
        self.demand = self.setting.demand
        self.horizon = self.setting.checked_horizon(horizon)
        self.benchmark = self.setting.benchmark.name
        self.observation_size = observation_size(self.problem)
        # An integer below this is an action as it stands, and skips the slower check of any other.
        self.integer_actions = self.problem.action_count
        if self.problem.action == "continuous":
            self.integer_actions = 0

        self.simulation = self._new_simulation(lanes)
        self._pmfs = np.zeros((0, self.problem.max_demand + 1))  # Each lane's, under a prior.
        if self.demand.fixed is None:
            self._pmfs = np.zeros((lanes, self.problem.max_demand + 1))
        self._all_true = np.ones((step.MASK_ROWS, lanes), bool)
        self._walks = False  # Whether steps take the quick way of `simulation/walk.py`.
        self._has_tables = True  # A walk leaves them out of date.
        self._bind()

    def _new_simulation(self, lanes: int) -> Simulation:
        simulation = self.setting.new_simulation(lanes, {"expected_regret", "cost", self.reward})
        takes_units = self.problem.action == "order"
        system = simulation.system._replace(keeps_counts=True, takes_units=takes_units)
        simulation = simulation._replace(system=system)
        if self.demand.fixed is None:
            return simulation
        all_lanes = np.arange(lanes, dtype=np.int64)
        return self.setting.load(simulation, all_lanes, self.demand.fixed[None])

    def _bind(self) -> None:
        """Point the compiled calls at `simulation`. They must follow it whenever it is replaced."""
        self.calls = step.Calls(self.simulation, getattr(self.simulation.totals, self.reward))

    # Starting an episode.

    def pin(self, origins: Keys, keys: Keys) -> None:
        super().pin(origins, keys)
        totals = self.simulation.totals._replace(units=np.zeros((UNIT_ROWS, keys.size), np.int64))
        self.simulation = self.simulation._replace(totals=totals)
        self._bind()

    def _parse_replay(self, options: Info) -> Replay:
        return parse_replay(options, self.problem)

    def _start(self, lanes: Longs, origins: Keys, path_keys: Keys, replay: Replay) -> None:
        simulation = self.simulation
        if self.demand.fixed is None:
            if replay.stretches and not self.demand.changes:
                rows = self._frequencies(replay)
            else:
                rows = self.demand.draw(origins, self.problem.beta)
            simulation = self.setting.load(simulation, lanes, rows)
            if not self.demand.changes:
                self._pmfs[lanes] = rows
        simulation = with_replay(simulation, lanes, replay)
        if simulation is not self.simulation:
            self.simulation = simulation
            self._bind()
        if self._pinned:
            simulation.totals.units[:] = 0
        self.calls.restart(lanes, path_keys, self.problem.initial_inventory)

        # A walk reads rows of the process's state that an old pickle lacks. So it may begin only
        # once every lane has started anew.
        all_lanes_are_new = self._walks or lanes.size == self.lengths.size
        self._walks = all_lanes_are_new and self._can_walk()

    def _can_walk(self) -> bool:
        return (
            self.demand.of_counts
            and self.problem.myopic
            and self.problem.max_demand <= walk.MAX_DEMAND
            and self.reward != "realized_regret"
            and len(self.simulation.recorded.demands) == 0
        )

    # Playing it. A single env makes its own call, which is quicker for one lane.

    def step_all(self, actions: Any) -> tuple[Reals, Info]:
        lanes = self.lengths.size
        units = np.empty((step.UNIT_ROWS, lanes), np.int64)
        amounts = np.empty((step.AMOUNT_ROWS, lanes))
        if self._walks:
            play = self.calls.walk_all
            self._has_tables = False
        else:
            self._with_tables()
            play = self.calls.step_all
        # The usual actions are checked as they are played. Any others are checked first.
        played = _is_int64_row(actions, lanes) and play(
            actions, self.integer_actions, units, amounts
        )
        if not played:
            actions = from_actions(actions, lanes, self.problem).astype(np.int64)
            play(actions, self.problem.action_count, units, amounts)
        info = step.vector_info(units, amounts, self._all_true.copy(), self.problem)
        return amounts[step.REWARD], info

    def observe(self) -> Observations:
        observations = np.empty((self.lengths.size, self.observation_size), np.float32)
        self.calls.observe(observations)
        return observations

    @property
    def elapsed(self) -> Ints:
        return self.simulation.system.seen.elapsed

    def accounts(self) -> Accounts:
        return accounts_of(self.simulation, self.elapsed[0])

    def snapshot(self) -> Snapshot:
        return snapshot_of(self.simulation)

    # The truth.

    def pmfs(self) -> Reals:
        policy = self.oracle_knowledge()
        if self.demand.changes:
            return policy.pmfs[0].T.copy()
        if self.demand.fixed is None:
            return self._pmfs.copy()
        return np.tile(self.demand.fixed, (self.lengths.size, 1))

    def optimal_levels(self) -> Longs | None:
        policy = self.oracle_knowledge()
        if not self.setting.benchmark.is_optimal_level:
            return None
        return policy.order_up_to.astype(np.int64)

    def optimal_costs(self) -> Reals:
        problem = self.problem
        pmfs = self.pmfs()
        if not self.demand.changes:
            return self.setting.solve(pmfs).cost
        if not problem.myopic:
            return np.full(len(pmfs), np.nan)
        return expected_costs(pmfs, problem.holding_cost, problem.shortage_cost).min(1)

    def oracle_knowledge(self) -> Policy:
        self._check_drawn()
        return self._with_tables().policy

    def _with_tables(self) -> Simulation:
        """The simulation, with the tables of its coming distributions up to date."""
        if not self._has_tables:
            self.calls.write_tables()
            self._has_tables = True
        return self.simulation

    # Copies and pickles.

    def _to_data(self) -> Data:
        """The arguments that make these episodes again, and the arrays to copy into them."""
        data = {name: getattr(self, name) for name in _STORED_ATTRIBUTES}
        data["arguments"] = self.all_arguments
        data["simulation"] = arrays_of(self._with_tables())
        return data

    def _from_data(self, data: Data) -> None:
        Episodes.__init__(self, data["lengths"].size, **data["arguments"])
        for name in _STORED_ATTRIBUTES:
            if name in data:  # Release 1 did not have them all.
                setattr(self, name, data[name])
        process = data["simulation"].get("process", {})
        if "state" in process:  # Release 3.0 had only the first of its rows.
            missing = STATE_ROWS - len(process["state"])
            process["state"] = np.pad(process["state"], ((0, missing), (0, 0)))
        self.simulation = with_arrays(self.simulation, data["simulation"])
        self._bind()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Episodes":
        twin = object.__new__(Episodes)
        memo[id(self)] = twin
        state = {name: value for name, value in vars(self).items() if name != "calls"}
        vars(twin).update(copy.deepcopy(state, memo))
        twin._bind()
        return twin


def _is_int64_row(actions: Any, lanes: int) -> bool:
    """Whether compiled code can take the actions as they are."""
    return (
        type(actions) is np.ndarray
        and actions.shape == (lanes,)
        and actions.dtype == _INT64
        and actions.flags.carray
    )
