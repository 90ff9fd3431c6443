"""The way in to the Stable-Baselines3 `VecEnv`, importable without Stable-Baselines3."""

from collections.abc import Callable
from typing import Any

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import require
from nvgym.evaluation.custom_env import choose_env


def make_sb3_vec_env(
    num_envs: int,
    env_id: str | type = "NonperishableNewsvendor-v0",
    seed: int | None = None,
    *,
    beta: float | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> Any:
    """The native vector env as a Stable-Baselines3 `VecEnv`. It needs the `train` extra.

    Args:
        num_envs: the number of lanes.
        env_id: the id whose settings to start from, as for `compare`.
        seed: lane `i` is seeded with `seed + i` at the next reset.
        beta, wrap: as for `compare`. With code of your own, the lanes are stepped one by one.
        env_arguments: those of the env, which override the id's.
    """
    arguments, custom = choose_env(env_arguments, beta, env_id, wrap)
    require("stable_baselines3", "make_sb3_vec_env")
    from nvgym.training.vec_env import new_vec_env

    env = new_vec_env(num_envs, arguments, custom)
    if seed is not None:
        env.seed(checks.seed(seed))
    return env
