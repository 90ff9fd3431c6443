"""From `env_id`, `beta`, `horizon`, `reward` and `wrap` to the env that they mean.

`compare`, `trace`, `solve`, `train`, `make_sb3_vec_env` and `make_jax` all begin here. An id, a
spec or an env gives the settings to start from, and every other argument overrides them.
"""

from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from nvgym import checks
from nvgym.agents.registry import import_users
from nvgym.envs.arguments import costs_of_beta, with_beta
from nvgym.envs.base.single import BaseEnv
from nvgym.envs.base.vector import BaseVectorEnv
from nvgym.envs.custom import CustomEnv, Env, Wrap, core_of
from nvgym.envs.network.single import NetworkEnv
from nvgym.envs.network.vector import NetworkVectorEnv
from nvgym.envs.registration import ALL_IDS
from nvgym.envs.single import NewsvendorEnv
from nvgym.envs.specs import is_env, recipe_of
from nvgym.envs.vector import NewsvendorVectorEnv
from nvgym.inventory.options import OPTIONS
from nvgym.models.setting import AnySetting, parse_any_setting

# What a spec may hold that is no part of the problem.
_NOT_SETTINGS = (
    *("render_mode", "reset_info", "disable_env_checker", "max_episode_steps"),
    *("num_envs", "vectorization_mode", "vector_kwargs", "autoreset_mode"),
)


@dataclass(frozen=True)
class ChosenEnv:
    arguments: dict[str, Any]  # Of the env, but for the next two.
    horizon: int | None = None  # None if nothing has set it.
    reward: str | None = None
    custom: CustomEnv | None = None  # None unless the user's own code is in it.

    @property
    def all_arguments(self) -> dict[str, Any]:
        """The env's arguments, with the horizon and the reward where those are set."""
        arguments = dict(self.arguments)
        if self.horizon is not None:
            arguments["horizon"] = self.horizon
        if self.reward is not None:
            arguments["reward"] = self.reward
        return arguments

    def changed(self, **changes: Any) -> "ChosenEnv":
        """The same env with other values of some arguments."""
        horizon = changes.pop("horizon", self.horizon)
        reward = changes.pop("reward", self.reward)
        return ChosenEnv(self.arguments | changes, horizon, reward, self.custom)

    def setting(self) -> AnySetting:
        """The env's problem and its demand, checked."""
        if self.custom is None:
            return parse_any_setting(**self.arguments)
        return core_of(self.custom.make(**self.arguments))._episodes.setting

    def make(self) -> Env:
        """A new single env."""
        return (self.custom or CustomEnv()).make(**self.all_arguments)

    def make_vector(self, lanes: int, **options: Any) -> BaseVectorEnv:
        """A new native vector env, which has none of the user's code."""
        assert self.custom is None
        if "model" in self.arguments:
            return NetworkVectorEnv(lanes, **options, **self.all_arguments)
        return NewsvendorVectorEnv(lanes, **options, **self.all_arguments)

    def refuse_custom(self, purpose: str) -> None:
        """For work that cannot run the user's own code."""
        if self.custom is not None:
            raise ValueError(
                f"{purpose} cannot run the code of {self.custom.name}: give one of nvgym's own "
                "ids or envs, with no wrapper"
            )


def choose_env(
    env_id: Any, arguments: dict[str, Any], beta: float | None = None, wrap: Wrap | None = None
) -> ChosenEnv:
    """The env of `env_id` with these `arguments`. A horizon or a reward of None is left out."""
    if wrap is not None and not callable(wrap):
        raise TypeError(f"wrap must be a function of an env, got {checks.shown(wrap)}")
    given = dict(arguments)
    for name in ("horizon", "reward"):
        if given.get(name) is None:
            given.pop(name, None)
    if "reward" in given:
        OPTIONS["reward"].checked(given["reward"])

    if isinstance(env_id, ChosenEnv):
        return env_id.changed(**given)
    if env_id is None:
        return _from_preset({}, given, beta, wrap)
    if isinstance(env_id, str) and env_id in ALL_IDS:
        return _from_preset(ALL_IDS[env_id], given, beta, wrap)
    if is_env(env_id):
        spec, horizon = recipe_of(env_id)
        return _from_spec(_spec_of(spec), {"horizon": horizon} | given, beta, wrap)
    return _from_spec(_spec_of(env_id), given, beta, wrap)


def _from_preset(
    preset: dict[str, Any], given: dict[str, Any], beta: float | None, wrap: Wrap | None
) -> ChosenEnv:
    """Our own env, with the arguments of an id as its defaults."""
    custom = None
    if wrap is not None:
        custom = CustomEnv(wrap)
    chosen = ChosenEnv({}, custom=custom).changed(**preset)
    return chosen.changed(**_with_costs(given, beta, "model" in preset | given))


def _from_spec(
    spec: EnvSpec, given: dict[str, Any], beta: float | None, wrap: Wrap | None
) -> ChosenEnv:
    preset = {name: value for name, value in spec.kwargs.items() if name not in _NOT_SETTINGS}
    if preset.pop("wrappers", None):
        raise ValueError(
            "env_id is the spec of a vector env with wrappers: give the id, and those as wrap"
        )
    if "model" not in preset:
        preset = with_beta(preset, preset.pop("beta", None))
    step_limits = [spec.max_episode_steps, spec.kwargs.get("max_episode_steps")]

    if spec.entry_point in (NewsvendorEnv, NetworkEnv) and not spec.additional_wrappers:
        horizon = preset.get("horizon", OPTIONS["horizon"].default)
        preset["horizon"] = _shortest(horizon, step_limits)
        return _from_preset(preset, given, beta, wrap)

    custom = CustomEnv(wrap, replace(spec, kwargs=preset))
    given = _with_costs(given, beta, "model" in preset)
    episodes = core_of(custom.make(**given))._episodes
    if "reward" not in given:
        custom = replace(custom, reward=episodes.reward)
    horizon = _shortest(episodes.horizon, step_limits)
    return ChosenEnv({}, horizon, episodes.reward, custom).changed(**given)


def _with_costs(given: dict[str, Any], beta: float | None, is_network: bool) -> dict[str, Any]:
    if beta is None:
        return given
    if is_network:  # Its own check says why it has no `beta`.
        return given | {"beta": beta}
    return given | costs_of_beta(beta, given)


def _shortest(horizon: int, step_limits: list[int | None]) -> int:
    limits = [limit for limit in step_limits if limit is not None and limit > 0]
    return min([horizon, *limits])


def _spec_of(env_id: Any) -> EnvSpec:
    """A spec with its code at hand, so that it reaches a worker that has not registered the id."""
    if isinstance(env_id, type) and issubclass(env_id, BaseEnv):
        return EnvSpec(env_id.__name__, env_id)  # type: ignore[arg-type]
    try:
        spec = env_id
        if not isinstance(env_id, EnvSpec):
            module, _, name = env_id.rpartition(":")
            if module:
                import_users(module)
            spec = gym.spec(name)
        if isinstance(spec.entry_point, str):
            spec = replace(spec, entry_point=load_env_creator(spec.entry_point))
    except (AttributeError, ImportError, gym.error.Error) as error:
        raise ValueError(
            f"env_id must be one of {', '.join(ALL_IDS)}, an id that you have registered, a "
            f"subclass of nvgym.NewsvendorEnv, an env or its spec, got {checks.shown(env_id)}"
        ) from error
    return spec
