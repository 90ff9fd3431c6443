"""The way in to the Stable-Baselines3 `VecEnv`, importable without Stable-Baselines3."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import require
from nvgym.envs.choice import ChosenEnv, choose_env
from nvgym.envs.registration import ALL_IDS


def make_sb3_vec_env(
    num_envs: int,
    env_id: Any = "NonperishableNewsvendor-v0",
    seed: int | None = None,
    *,
    beta: float | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> Any:
    """The native vector env as a Stable-Baselines3 `VecEnv`. It needs the `train` extra.

    Args:
        num_envs: the number of lanes.
        env_id: the id, env or spec whose settings to start from, as for `compare`.
        seed: lane `i` is seeded with `seed + i` at the next reset. So two runs share no lane only
            if their seeds are at least `num_envs` apart.
        beta, wrap: as for `compare`. With code of your own, the lanes are stepped one by one.
        env_arguments: those of the env, which override the id's.
    """
    env_arguments.pop("disable_env_checker", None)  # The env always checks its own calls.
    chosen = choose_env(env_id, env_arguments, beta, wrap)
    require("stable_baselines3", "make_sb3_vec_env")
    from nvgym.training.vec_env import new_vec_env

    envs = new_vec_env(num_envs, chosen, _spec_of_a_lane(env_id, chosen))
    if seed is not None:
        envs.seed(checks.seed(seed))
    return envs


def _spec_of_a_lane(env_id: Any, chosen: ChosenEnv) -> EnvSpec:
    """What `gym.make` would record: one of our ids, with all the arguments."""
    spec = getattr(env_id, "spec", env_id)
    name = getattr(spec, "id", spec)
    if not (isinstance(name, str) and name in ALL_IDS):  # Any id of the same model will do.
        model = chosen.arguments.get("model")
        name = next(each for each, preset in ALL_IDS.items() if preset.get("model") == model)
    return replace(gym.spec(name), kwargs=chosen.all_arguments)
