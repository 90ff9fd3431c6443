"""An env with the user's own code in it: a wrapper, a subclass, or an id of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from nvgym import checks
from nvgym.envs.base.single import BaseEnv
from nvgym.envs.network.single import NetworkEnv
from nvgym.envs.registration import ALL_IDS
from nvgym.envs.single import NewsvendorEnv
from nvgym.streams import Use

Env = gym.Env[Any, Any]
Wrap = Callable[[Any], Any]


@dataclass(frozen=True)
class CustomEnv:
    """Makes such envs. They have to be stepped from Python, one at a time."""

    wrap: Wrap | None = None
    spec: EnvSpec | None = None  # None is our own env.
    reward: str | None = None  # The spec's. A subclass may take no argument for it.

    @property
    def name(self) -> str:
        """What a report calls the user's code."""
        parts = []
        if self.wrap:
            parts.append(getattr(self.wrap, "__qualname__", type(self.wrap).__qualname__))
        if self.spec:
            parts.append(self.spec.id)
        return " around ".join(parts)

    def make(self, **arguments: Any) -> Env:
        """A new env, which is checked to have the spaces that the agents are built for."""
        if self.spec:
            env = self._from_spec(self.spec, **arguments)
        else:
            env = new_env(**arguments)
        _check_spaces(env, "env_id")
        if self.wrap is None:
            return env
        wrapped = self.wrap(env)
        if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
            raise TypeError(
                f"wrap must return a wrapper around the env that it is given, got "
                f"{checks.shown(wrapped)}"
            )
        _check_spaces(wrapped, "wrap")
        return wrapped

    def _from_spec(self, spec: EnvSpec, horizon: int | None = None, **arguments: Any) -> Env:
        if arguments.get("reward") == self.reward:
            arguments.pop("reward", None)
        env = gym.make(spec, disable_env_checker=True, **arguments)
        if horizon is not None:
            core_of(env).horizon = horizon
        return env


def new_env(**arguments: Any) -> BaseEnv:
    """Our own env with these arguments."""
    if "model" in arguments:
        return NetworkEnv(**arguments)
    return NewsvendorEnv(**arguments)


def core_of(env: Env) -> BaseEnv:
    """Our env inside any wrappers."""
    core = env.unwrapped
    if not isinstance(core, BaseEnv):
        raise ValueError(
            f"env_id must be one of {', '.join(ALL_IDS)}, or be built on nvgym.NewsvendorEnv, got "
            f"a {type(core).__name__}"
        )
    return core


def seed_spaces(env: Env, seed: int) -> None:
    """A wrapper may sample the env's spaces, so each gets a stream of its own."""
    sequence = np.random.SeedSequence(seed, spawn_key=[Use.WRAPPER])
    for_actions, for_observations = sequence.generate_state(2).tolist()
    env.action_space.seed(for_actions)
    env.observation_space.seed(for_observations)


def _check_spaces(env: Env, argument: str) -> None:
    problem = core_of(env)._episodes.problem
    for name in ("action_space", "observation_space"):
        if getattr(env, name) != getattr(problem, name):
            raise ValueError(
                f"{argument} must keep the env's {name}, which the agents are built for, got "
                f"{checks.shown(getattr(env, name))}. To give one model a wrapper of its own, use "
                "nvgym.as_agent(model, wrap=...)"
            )
