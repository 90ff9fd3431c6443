"""A study of a wrapped env, which has to be stepped from Python."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from nvgym import checks
from nvgym.agents.attach import make_agent
from nvgym.agents.driver import one_plain_agent
from nvgym.agents.plain import plain_callers
from nvgym.agents.registry import Maker
from nvgym.arrays import Longs, Reals
from nvgym.envs.single import NewsvendorEnv
from nvgym.evaluation.paths import accounts
from nvgym.evaluation.plan import Study
from nvgym.simulation.state import Simulation
from nvgym.streams import coin_seeds
from nvgym.threads import check_stop

LANES = 100


class _Envs(list[NewsvendorEnv]):
    """Enough of a vector env for `make_agent` to tell `oracle` the truth."""

    def get_attr(self, name: str) -> list[Any]:
        return [getattr(env, name) for env in self]


@dataclass(frozen=True)
class WrappedStudy(Study):
    """Each path has an env and a wrapper of its own, and the demands of the unwrapped study."""

    wrap: Callable[[Any], Any] = field(kw_only=True)
    env_arguments: dict[str, Any] = field(kw_only=True)

    def __post_init__(self) -> None:
        if not callable(self.wrap):
            raise TypeError(f"wrap must be a function of an env, got {checks.shown(self.wrap)}")
        self._wrapped(NewsvendorEnv(**self.env_arguments))

    def demand_identity(self) -> tuple[Any, ...]:
        return *super().demand_identity(), self.wrap

    def lanes_at_once(self, agent: Any) -> int:
        return min(LANES, super().lanes_at_once(agent))

    def play(self, maker: Maker, lanes: Longs) -> Reals:
        envs, rows = self._envs(lanes), np.zeros((lanes.size, self.columns))
        for period, returns in enumerate(self._returns(envs, maker, lanes)):
            rows[:, np.searchsorted(self.periods, period) : len(self.periods)] = -returns[:, None]
        for row, env in zip(rows, envs, strict=True):
            simulation = env._episodes.simulation
            row[len(self.periods) + 1 :] = np.ravel(
                accounts(simulation, simulation.system.seen.elapsed[0])
            )
        return rows

    def first_path(self, maker: Maker) -> Iterator[Simulation]:
        envs = self._envs(np.arange(1))
        return (envs[0]._episodes.simulation for _ in self._returns(envs, maker, np.arange(1)))

    def _envs(self, lanes: Longs) -> _Envs:
        origins, keys = self.keys_of(lanes)
        envs = _Envs(NewsvendorEnv(**self.env_arguments) for _ in lanes)
        for index, env in enumerate(envs):
            env._episodes.pin(origins[index : index + 1], keys[index : index + 1])
        return envs

    def _wrapped(self, env: NewsvendorEnv) -> gym.Env[Any, Any]:
        wrapped = self.wrap(env)
        if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env:
            raise TypeError(
                f"wrap must return a wrapper around the env that it is given, got "
                f"{checks.shown(wrapped)}"
            )
        for name in ("action_space", "observation_space"):
            if getattr(wrapped, name) != getattr(env, name):
                raise ValueError(
                    f"wrap must keep the env's {name}, which the agents are built for, got "
                    f"{checks.shown(getattr(wrapped, name))}"
                )
        return wrapped

    def _returns(self, envs: _Envs, maker: Maker, lanes: Longs) -> Iterator[Reals]:
        """Each lane's return so far: before period 1, and after each period."""
        seeds, returns = coin_seeds(self.keys_of(lanes)[1]).tolist(), np.zeros(lanes.size)
        wrapped = [self._wrapped(env) for env in envs]
        first = np.array([env.reset(seed=seeds[lane])[0] for lane, env in enumerate(wrapped)])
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
                    observation, reward, terminated, truncated, _ = wrapped[lane].step(
                        actions[lane]
                    )
                    returns[lane] += float(reward)
                    starting[lane] = terminated or truncated  # An ended lane idles at its start.
                    observations[lane] = first[lane] if starting[lane] else observation
            if not np.isfinite(returns).all():
                raise ValueError("wrap's env must give finite rewards, and gave NaN or infinity")
            yield returns
            if not (playing := np.flatnonzero(~starting).tolist()):
                break
