"""A study of a wrapped env, which has to be stepped from Python."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from nvgym.agents.attach import make_agent
from nvgym.agents.driver import one_plain_agent
from nvgym.agents.foreign.plain import plain_callers
from nvgym.agents.registry import Maker
from nvgym.arrays import Longs, Reals
from nvgym.evaluation.custom_env import CustomEnv, core_of, seed_spaces
from nvgym.evaluation.paths import accounts
from nvgym.evaluation.plan import Study
from nvgym.simulation.state import Simulation
from nvgym.streams import Use, coin_seeds, derive
from nvgym.threads import check_stop

LANES = 100


class _Envs(list[gym.Env[Any, Any]]):
    """Enough of a vector env for `make_agent` to tell `oracle` the truth."""

    def get_attr(self, name: str) -> list[Any]:
        return [getattr(env.unwrapped, name) for env in self]


@dataclass(frozen=True)
class WrappedStudy(Study):
    """Each path has an env and a wrapper of its own, and the demands of the unwrapped study."""

    custom: CustomEnv = field(kw_only=True)
    env_arguments: dict[str, Any] = field(kw_only=True)

    def demand_identity(self) -> tuple[Any, ...]:
        own = (self.custom.spec, sorted(self.env_arguments.items())) if self.custom.spec else ()
        return *super().demand_identity(), self.custom.wrap, *own

    def lanes_at_once(self, agent: Any) -> int:
        return min(LANES, super().lanes_at_once(agent))

    def play(self, maker: Maker, lanes: Longs) -> Reals:
        envs, rows = self._envs(lanes), np.zeros((lanes.size, self.columns))
        for period, returns in enumerate(self._returns(envs, maker, lanes)):
            rows[:, np.searchsorted(self.periods, period) : len(self.periods)] = -returns[:, None]
        for row, env in zip(rows, envs if self.keeps_accounts else (), strict=False):
            simulation = core_of(env)._episodes.simulation
            periods = simulation.system.seen.elapsed[0]
            row[len(self.periods) + 1 :] = np.ravel(accounts(simulation, periods))
        return rows

    def first_path(self, maker: Maker) -> Iterator[Simulation]:
        envs = self._envs(np.arange(1))
        episodes = core_of(envs[0])._episodes
        return (episodes.simulation for _ in self._returns(envs, maker, np.arange(1)))

    def _envs(self, lanes: Longs) -> _Envs:
        origins, keys = self.keys_of(lanes)
        envs = _Envs(self.custom.make(**self.env_arguments) for _ in lanes)
        for index, env in enumerate(envs):
            core_of(env)._episodes.pin(origins[index : index + 1], keys[index : index + 1])
        return envs

    def _returns(self, envs: _Envs, maker: Maker, lanes: Longs) -> Iterator[Reals]:
        """Each lane's return so far: before period 1, and after each period."""
        keys, returns = self.keys_of(lanes)[1], np.zeros(lanes.size)
        seeds, for_wrappers = coin_seeds(keys).tolist(), coin_seeds(derive(keys, Use.WRAPPER))
        starts = zip(envs, for_wrappers.tolist(), strict=True)
        first = np.array([seed_spaces(env, seed).reset(seed=seed)[0] for env, seed in starts])
        observations, starting = first.copy(), np.ones(lanes.size, bool)
        playing, build = list(range(lanes.size)), partial(make_agent, maker, envs)
        with one_plain_agent():
            callers = plain_callers(build, self.setting.problem, seeds, self.periods[-1], maker)
        yield returns
        for _ in range(self.periods[-1]):
            check_stop()
            with one_plain_agent():
                actions = callers.answer(observations.copy(), starting.copy())
                for lane in playing:
                    observation, reward, terminated, truncated, _ = envs[lane].step(actions[lane])
                    returns[lane] += float(reward)
                    starting[lane] = terminated or truncated  # An ended lane idles at its start.
                    observations[lane] = first[lane] if starting[lane] else observation
            if not np.isfinite(returns).all():
                raise ValueError("wrap's env must give finite rewards, and gave NaN or infinity")
            yield returns
            if not (playing := np.flatnonzero(~starting).tolist()):
                break
