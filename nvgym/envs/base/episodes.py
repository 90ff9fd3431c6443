"""Lanes of episodes: what a single and a vector env hold, whatever their model."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from nvgym import checks
from nvgym.arrays import Ints, Longs, Reals, Singles
from nvgym.demand.stretches import Stretch
from nvgym.inventory.options import OPTIONS
from nvgym.pickled import Pickled
from nvgym.simulation.accounts import Accounts, Snapshot
from nvgym.streams import Keys, Use, derive, seed_keys

Info = dict[str, Any]


class NeedsReset(ResetNeeded, ValueError):
    """A step before the first reset, or after the end of an episode."""


class Replay(NamedTuple):
    """What an episode replays in place of drawing it."""

    stretches: Sequence[Stretch] = ()  # One for each lane, or one for all.
    lead_times: Ints | None = None


NO_REPLAY = Replay()


class BaseEpisodes(Pickled, ABC):
    """Independent lanes. Episode `n` of a lane depends only on the lane's seed and on `n`."""

    setting: Any  # Each model has a class of its own for these two.
    problem: Any
    benchmark: str
    horizon: int

    def __init__(self, lanes: int, reward: str, arguments: dict[str, Any]) -> None:
        self.reward = OPTIONS["reward"].checked(reward)
        # A pickle holds these, so they must be safe from what the caller does to them later.
        self.arguments = dict(arguments)
        for name, value in arguments.items():
            if isinstance(value, list | dict | np.ndarray):
                self.arguments[name] = copy.deepcopy(value)
        self.lengths = np.zeros(lanes, np.int32)  # 0 until the lane's first reset.
        self._keys = np.zeros(lanes, np.uint64)  # Of each lane's seed.
        self._started = np.zeros(lanes, np.int64)  # Episodes since that seed.
        self._pinned: tuple[Keys, Keys] | None = None
        self._warned = False

    @property
    def all_arguments(self) -> dict[str, Any]:
        """The arguments that make these episodes again."""
        return self.arguments | {"horizon": self.horizon, "reward": self.reward}

    def pin(self, origins: Keys, keys: Keys) -> None:
        """Make every episode that path of a study, and keep the accounts that a study does."""
        self._pinned = origins, keys

    def parse_options(self, options: Info | None) -> Replay:
        """What the options of `reset` ask to replay. Other keys may be meant for a wrapper."""
        if options is None:
            return NO_REPLAY
        if not isinstance(options, dict):
            raise TypeError(f"options must be a dict, got {checks.shown(options)}")
        for key in ("demand", "lead_time"):
            if key in options:
                raise ValueError(
                    f"options must list the {key}s to replay under '{key}s', got '{key}'"
                )
        return self._parse_replay(options)

    def reset(
        self, lanes: Longs, seeds: dict[int, int] | None = None, replay: Replay = NO_REPLAY
    ) -> None:
        """Start the next episode of `lanes`, or a new seed's first. An error changes nothing."""
        keys = self._keys
        started = self._started
        if seeds:
            keys = keys.copy()
            keys[list(seeds)] = seed_keys(list(seeds.values()), Use.ENV)
            started = started.copy()
            started[list(seeds)] = 0

        # One key names an episode's distribution, and one its demands. Only in a study, where
        # paths share a distribution, do they differ.
        origins = derive(keys[lanes], started[lanes])
        path_keys = origins
        if self._pinned:
            origins, path_keys = self._pinned
        if self.setting.demand.history is not None and not replay.stretches:
            replay = replay._replace(stretches=self.setting.stretches(origins, self.horizon))
        if replay.stretches:
            self._warn_of_recorded_demand()
        self._start(lanes, origins, path_keys, replay)

        self.lengths[lanes] = self.horizon
        if replay.stretches:
            self.lengths[lanes] = [stretch.demands.size for stretch in replay.stretches]
        started[lanes] += 1
        self._keys = keys
        self._started = started

    def _frequencies(self, replay: Replay) -> Reals:
        """What stands in for the distribution of each stretch of recorded demand."""
        bound = self.problem.max_demand
        return np.array([stretch.frequencies(bound) for stretch in replay.stretches])

    def _warn_of_recorded_demand(self) -> None:
        if self.reward == "expected_regret" and not self._warned:
            self._warned = True
            warnings.warn(
                "recorded demand has no distribution, so its expected regret can rank policies "
                'backwards: make the env with reward="cost"',
                stacklevel=4,
            )

    # What each model does in its own way.

    @abstractmethod
    def _parse_replay(self, options: Info) -> Replay:
        """Check and read the options that ask for a replay."""

    @abstractmethod
    def _start(self, lanes: Longs, origins: Keys, path_keys: Keys, replay: Replay) -> None:
        """Draw a distribution for each of `lanes`, and put them before period 1."""

    @abstractmethod
    def step_all(self, actions: Any) -> tuple[Reals, Info]:
        """Check and play an action in each lane. Returns the rewards and a vector env's `info`."""

    @abstractmethod
    def observe(self) -> Singles:
        """The observations, as `[lane, field]`."""

    @property
    @abstractmethod
    def elapsed(self) -> Ints | Longs:
        """The periods that each lane has played of its episode."""

    @abstractmethod
    def accounts(self) -> Accounts:
        """The accounts of pinned episodes."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """The first lane, as a study's picture shows it."""

    # The truth, for analysis. If demand changes, it is that of each lane's coming period.

    @abstractmethod
    def pmfs(self) -> Reals:
        """The true probabilities, as `[lane, demand]`."""

    @abstractmethod
    def optimal_levels(self) -> Longs | None:
        """Each lane's optimal target, or None unless a base-stock policy is optimal."""

    @abstractmethod
    def optimal_costs(self) -> Reals:
        """Each lane's average cost of a period under the benchmark, or NaN."""

    @abstractmethod
    def oracle_knowledge(self) -> Any:
        """What `oracle` is told of each lane."""

    def _check_drawn(self) -> None:
        if self.setting.demand.known_pmf is None and not self.lengths.all():
            raise NeedsReset("the distribution is drawn at reset: call reset() first")
