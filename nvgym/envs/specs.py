"""From an env that already exists, single or vector, to a spec that makes the same one."""

import inspect
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import VectorEnv, VectorWrapper

from nvgym.envs.base.single import BaseEnv
from nvgym.envs.base.vector import BaseVectorEnv
from nvgym.envs.custom import Env, core_of
from nvgym.envs.network.single import NetworkEnv
from nvgym.envs.network.vector import NetworkVectorEnv
from nvgym.envs.single import NewsvendorEnv
from nvgym.envs.vector import NewsvendorVectorEnv

# Wrappers that leave the problem as it is. Stable-Baselines3's last two change only what a model
# is shown, which is the model's affair: see `as_agent`.
_HARMLESS = {
    *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Autoreset", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "DictInfoToList"),
    *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecNormalize", "VecFrameStack"),
}
_SINGLE_KIND: dict[type, Any] = {
    NewsvendorEnv: NewsvendorEnv,
    NewsvendorVectorEnv: NewsvendorEnv,
    NetworkEnv: NetworkEnv,
    NetworkVectorEnv: NetworkEnv,
}


class Recipe(NamedTuple):
    spec: EnvSpec
    horizon: int  # As it is now. It may have been set since the env was made.


def is_env(thing: object) -> bool:
    """Whether it is an env of Gymnasium's, single or vector, or Stable-Baselines3's `VecEnv`."""
    is_vec_env = hasattr(thing, "step_async") and not isinstance(thing, type)
    return is_vec_env or isinstance(thing, gym.Env | VectorEnv)


def recipe_of(env: Any) -> Recipe:
    """How to make this env again. One that has code which cannot be made again is refused."""
    if isinstance(env, gym.Env):
        return _recipe_of_single(env)
    if isinstance(env, VectorWrapper):
        _check_harmless(env)
        return recipe_of(env.env)
    if hasattr(env, "venv"):
        _check_harmless(env)
        return recipe_of(env.venv)

    native = getattr(env, "holder", env)  # Our `VecEnv` holds one.
    if isinstance(native, BaseVectorEnv):
        return _recipe_of_ours(native, min(native.horizon, native._step_limit))
    _check_same_lanes(env)
    if hasattr(env, "envs"):
        return _recipe_of_single(env.envs[0])
    spec = env.get_attr("spec")[0]  # Its envs are in other processes.
    if spec is None:
        raise ValueError("env_id has envs that gym.make did not make: give one of those envs")
    horizon = env.get_attr("horizon")[0]
    return Recipe(_without_harmless(spec), min(horizon, spec.max_episode_steps or horizon))


def _recipe_of_single(env: Env) -> Recipe:
    core = core_of(env)
    horizon = core.horizon
    own_code = []
    layer: Any = env
    while isinstance(layer, gym.Wrapper):
        if isinstance(layer, gym.wrappers.TimeLimit):
            horizon = min(horizon, layer._max_episode_steps)
        if type(layer).__name__ not in _HARMLESS:
            own_code.append(layer)
        layer = layer.env
    if not own_code and type(core) in _SINGLE_KIND:
        return _recipe_of_ours(core, horizon)

    if env.spec is None:
        name = type([*own_code, core][0]).__name__
        raise ValueError(
            f"env_id has the code of {name} in it, and gym.make did not make it, so it cannot be "
            "made again. Give the class of the env and its arguments, and any wrapper as wrap"
        )
    spec = _without_harmless(env.spec)
    for wrapper in spec.additional_wrappers:
        if wrapper.kwargs is None:
            raise ValueError(
                f"env_id is wrapped in {wrapper.name}, which does not record its arguments, so it "
                "cannot be made again. Give env.unwrapped, and the wrapper as wrap. If only one "
                "model should see through it, use nvgym.as_agent(model, wrap=...)"
            )
    return Recipe(spec, horizon)


def _recipe_of_ours(env: BaseEnv | BaseVectorEnv, horizon: int) -> Recipe:
    if type(env) not in _SINGLE_KIND:
        raise ValueError(
            f"env_id is a {type(env).__name__}, whose own code cannot be played one lane at a "
            "time: give a single env"
        )
    kind = _SINGLE_KIND[type(env)]
    return Recipe(EnvSpec(kind.__name__, kind, kwargs=_off_default(env, kind)), horizon)


def _off_default(env: BaseEnv | BaseVectorEnv, kind: type) -> dict[str, Any]:
    """The env's arguments that are not the defaults, and so would have had to be given."""
    parameters = inspect.signature(kind).parameters
    arguments = {}
    for name, value in env._episodes.all_arguments.items():
        is_simple = isinstance(value, str | int | float | None)
        if not (is_simple and name in parameters and value == parameters[name].default):
            arguments[name] = value
    return arguments


def _without_harmless(spec: EnvSpec) -> EnvSpec:
    wrappers = tuple(each for each in spec.additional_wrappers if each.name not in _HARMLESS)
    return replace(spec, additional_wrappers=wrappers)


def _check_harmless(wrapper: object) -> None:
    name = type(wrapper).__name__
    if name not in _HARMLESS:
        raise ValueError(
            f"env_id is wrapped in {name}, which cannot be played one lane at a time. Give "
            "env.unwrapped, and any wrapper of a single env as wrap"
        )


def _check_same_lanes(env: Any) -> None:
    try:
        first, *others = env.get_attr("_settings")
    except AttributeError:
        raise ValueError(f"env_id must hold nvgym's envs, got a {type(env).__name__}") from None
    if any(settings != first for settings in others):
        raise ValueError("env_id must have the same settings in every lane, and they differ")
