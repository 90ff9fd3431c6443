"""Lanes of a supply network's episodes, played by its plain functions on NumPy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Longs, Reals, Singles
from nvgym.benchmarks.base import OPTIMAL
from nvgym.demand.stretches import Stretch
from nvgym.envs.base.episodes import BaseEpisodes, Info, Replay
from nvgym.inventory.actions import checked_actions
from nvgym.models.lanes import Lanes, Optimum
from nvgym.models.setting import NetworkSetting, parse_network_setting
from nvgym.models.supply_network import SupplyNetwork
from nvgym.pickled import Data
from nvgym.simulation.accounts import Accounts, Snapshot
from nvgym.streams import Keys

_STORED_ATTRIBUTES = ("lengths", "_keys", "_started", "_warned")


class NetworkEpisodes(BaseEpisodes):
    setting: NetworkSetting
    problem: SupplyNetwork
    benchmark = OPTIMAL

    def __init__(
        self, lanes: int, horizon: int = 100, reward: str = "expected_regret", **arguments: Any
    ) -> None:
        super().__init__(lanes, reward, arguments)
        self.setting = parse_network_setting(**self.arguments)
        self.horizon = self.setting.checked_horizon(horizon)
        self.problem = self.setting.problem
        self.lanes = Lanes(self.setting, lanes, realized=reward == "realized_regret")

    # Starting an episode.

    def _parse_replay(self, options: Info) -> Replay:
        for key in ("lead_times", "features"):
            if key in options:
                raise ValueError(
                    f"the model of {self.problem.title} replays only demands, got options[{key!r}]"
                )
        demands = options.get("demands")
        if demands is None:
            return Replay()
        if not isinstance(demands, Sequence) and not np.ndim(demands):
            raise TypeError(f"demands must be a list of integers, got {checks.shown(demands)}")
        count = checks.whole_number("the number of demands", len(demands), 1, checks.MAX_HORIZON)
        checked = checked_actions(demands, count, self.problem.max_demand + 1, "demands")
        return Replay([Stretch(checked.astype(np.int32))])

    def _start(self, lanes: Longs, origins: Keys, path_keys: Keys, replay: Replay) -> None:
        if self.setting.demand.fixed is None and replay.stretches:
            self.lanes.load(lanes, self._frequencies(replay))
        elif self.setting.demand.fixed is None:
            self.lanes.load(lanes, self.setting.draw(origins))
        self.lanes.start(lanes, path_keys, replay.stretches)
        if self._pinned:
            self.lanes.open_accounts()

    # Playing it.

    def step_all(self, actions: Any) -> tuple[Reals, Info]:
        lanes = self.lengths.size
        rewards, info = self.play(self.problem._checked_actions(actions, lanes))
        for key in list(info):
            info[f"_{key}"] = np.ones(lanes, bool)
        return rewards, info

    def play(self, action: Longs) -> tuple[Reals, Info]:
        """Play checked actions. Returns the rewards, and `info` with the lane as the first axis."""
        period = self.lanes.step(action)
        info = {key: getattr(period.outcome, key).T.copy() for key in self.problem.info_keys}
        info["regret"] = period.regret
        return 0.0 - period.loss(self.reward), info

    def observe(self) -> Singles:
        return self.lanes.observe()

    @property
    def elapsed(self) -> Longs:
        return self.lanes.state.elapsed

    def accounts(self) -> Accounts:
        return self.lanes.accounts()

    def snapshot(self) -> Snapshot:
        return self.lanes.snapshot()

    # The truth.

    def pmfs(self) -> Reals:
        self._check_drawn()
        assert self.lanes.pmfs is not None
        return self.lanes.pmfs[self.lanes.row]

    def optimal_levels(self) -> Longs | None:
        truth, row = self.oracle_knowledge()
        if not hasattr(truth, "optimal_level"):
            return None
        return truth.optimal_level[row]

    def optimal_costs(self) -> Reals:
        truth, row = self.oracle_knowledge()
        return truth.optimal_cost[row]

    def oracle_knowledge(self) -> Optimum:
        self._check_drawn()
        return self.lanes.optimum()

    # Pickles.

    def _to_data(self) -> Data:
        """The arguments that make these episodes again, and what has happened in them since."""
        data = {name: getattr(self, name) for name in _STORED_ATTRIBUTES}
        data["arguments"] = self.all_arguments
        data["lanes"] = self.lanes.to_data()
        return data

    def _from_data(self, data: Data) -> None:
        NetworkEpisodes.__init__(self, data["lengths"].size, **data["arguments"])
        for name in _STORED_ATTRIBUTES:
            setattr(self, name, data[name])
        self.lanes.from_data(data["lanes"])
