"""The way in to the Stable-Baselines3 `VecEnv`, importable without Stable-Baselines3."""

from typing import Any

from nvgym import checks
from nvgym.agents.stable_baselines import require
from nvgym.envs.registration import ENV_IDS


def make_sb3_vec_env(
    num_envs: int,
    env_id: str = "NonperishableNewsvendor-v0",
    seed: int | None = None,
    **env_arguments: Any,
) -> Any:
    """The native vector env as a Stable-Baselines3 `VecEnv`. It needs the `train` extra.

    Args:
        num_envs: the number of lanes.
        env_id: the registered id whose settings to start from.
        seed: lane `i` is seeded with `seed + i` at the next reset.
        env_arguments: those of the env, which override the id's.
    """
    preset = ENV_IDS[checks.one_of("env_id", env_id, ENV_IDS)]
    require("stable_baselines3", "make_sb3_vec_env")
    from nvgym.training.vec_env import NewsvendorVecEnv

    env = NewsvendorVecEnv(num_envs, **(preset | env_arguments))
    if seed is not None:
        env.seed(checks.seed(seed))
    return env
