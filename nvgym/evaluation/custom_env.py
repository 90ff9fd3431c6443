"""An env with the user's own code in it: a wrapper, a subclass, or an id of their own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator

from nvgym import checks
from nvgym.agents.registry import import_users
from nvgym.envs.arguments import with_shorthands
from nvgym.envs.registration import ENV_IDS
from nvgym.envs.single import NewsvendorEnv
from nvgym.setting import Setting, parse_setting
from nvgym.streams import Use


@dataclass(frozen=True)
class CustomEnv:
    """Makes such envs. They have to be stepped from Python, one at a time."""

    wrap: Callable[[Any], Any] | None = None
    spec: EnvSpec | None = None  # None is our own env.
    reward: str | None = None  # The spec's. A subclass may take no argument for it.

    @property
    def name(self) -> str:
        parts = [self.spec.id] if self.spec else []
        if self.wrap:
            parts.insert(0, getattr(self.wrap, "__qualname__", type(self.wrap).__qualname__))
        return " around ".join(parts)

    def make(self, **arguments: Any) -> gym.Env[Any, Any]:
        env = inner = self._from_spec(**arguments) if self.spec else NewsvendorEnv(**arguments)
        if self.wrap:
            env = self.wrap(inner)
            if not isinstance(env, gym.Env) or env.unwrapped is not inner.unwrapped:
                raise TypeError(
                    f"wrap must return a wrapper around the env that it is given, got "
                    f"{checks.shown(env)}"
                )
        for name in ("action_space", "observation_space"):
            if getattr(env, name) != getattr(core_of(env).problem, name):
                raise ValueError(
                    f"{'wrap' if self.wrap else 'env_id'} must keep the env's {name}, which the "
                    f"agents are built for, got {checks.shown(getattr(env, name))}. To give one "
                    "model a wrapper of its own, use nvgym.as_agent(model, wrap=...)"
                )
        return env

    def _from_spec(self, horizon: int | None = None, **arguments: Any) -> gym.Env[Any, Any]:
        assert self.spec is not None
        if arguments.get("reward") == self.reward:
            arguments.pop("reward", None)
        env = gym.make(self.spec, disable_env_checker=True, **arguments)
        if horizon is not None:
            core_of(env).horizon = horizon
        return env


def core_of(env: gym.Env[Any, Any]) -> NewsvendorEnv:
    if not isinstance(core := env.unwrapped, NewsvendorEnv):
        raise ValueError(
            f"env_id must be one of {', '.join(ENV_IDS)}, or be built on nvgym.NewsvendorEnv, got "
            f"a {type(core).__name__}"
        )
    return core


def seed_spaces(env: gym.Env[Any, Any], seed: int) -> gym.Env[Any, Any]:
    """A wrapper may sample them, so each gets a stream of its own."""
    seeds = np.random.SeedSequence(seed, spawn_key=[Use.WRAPPER]).generate_state(2).tolist()
    for space, own in zip((env.action_space, env.observation_space), seeds, strict=True):
        space.seed(own)
    return env


def choose_env(
    arguments: dict[str, Any], beta: float | None, env_id: Any, wrap: Any = None
) -> tuple[dict[str, Any], CustomEnv | None]:
    """The env's arguments, with any `horizon` and `reward` of its id, and its custom part."""
    if isinstance(env_id, CustomEnv):  # Chosen before.
        return dict(arguments), env_id
    if wrap is not None and not callable(wrap):
        raise TypeError(f"wrap must be a function of an env, got {checks.shown(wrap)}")
    wrapped = None if wrap is None else CustomEnv(wrap)
    if env_id is None or (isinstance(env_id, str) and env_id in ENV_IDS):
        return with_shorthands(arguments, beta, env_id), wrapped
    spec, arguments = _spec_of(env_id), with_shorthands(arguments, beta)
    preset = {name: each for name, each in spec.kwargs.items() if name != "render_mode"}
    preset = with_shorthands(preset, preset.pop("beta", None))
    custom = CustomEnv(wrap, replace(spec, kwargs=preset))
    own = core_of(custom.make(**arguments))._episodes
    horizon = {"horizon": min(own.horizon, spec.max_episode_steps or own.horizon)}
    if spec.entry_point is NewsvendorEnv and not spec.additional_wrappers:  # Only a preset.
        return preset | horizon | arguments, wrapped
    custom = replace(custom, reward=None if "reward" in arguments else own.reward)
    return horizon | {"reward": own.reward} | arguments, custom


def setting_of(arguments: dict[str, Any], custom: CustomEnv | None) -> Setting:
    if custom is None:
        return parse_setting(**arguments)
    return core_of(custom.make(**arguments))._episodes.setting


def _spec_of(env_id: Any) -> EnvSpec:
    """With its code at hand, so that it reaches a worker that has not registered the id."""
    if isinstance(env_id, type) and issubclass(env_id, NewsvendorEnv):
        return EnvSpec(env_id.__name__, cast(Any, env_id))
    try:
        module, _, name = env_id.rpartition(":")
        if module:
            import_users(module)
        spec = gym.spec(name)
        entry = spec.entry_point
        creator: Any = load_env_creator(entry) if isinstance(entry, str) else entry
        return replace(spec, entry_point=creator)
    except (AttributeError, ImportError, gym.error.Error) as error:
        raise ValueError(
            f"env_id must be one of {', '.join(ENV_IDS)}, an id that you have registered, or a "
            f"subclass of nvgym.NewsvendorEnv, got {checks.shown(env_id)}"
        ) from error
