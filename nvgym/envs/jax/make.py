"""The way in to the JAX env, importable without JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nvgym import checks
from nvgym.envs.choice import choose_env
from nvgym.inventory.options import OPTIONS

if TYPE_CHECKING:
    from nvgym.envs.jax.env import JaxEnv, Params

MAX_DISTRIBUTIONS = 1_000_000


def make_jax(
    env_id: Any = "NonperishableNewsvendor-v0",
    *,
    distributions: int | None = None,
    seed: int = 0,
    beta: float | None = None,
    **env_arguments: Any,
) -> tuple["JaxEnv", "Params"]:
    """An env as pure JAX functions, and its `params`. It needs the `jax` extra.

    The env follows gymnax's conventions, and works under `jit`, `vmap` and `scan`:

        observation, state = env.reset(key, params)
        observation, state, reward, done, info = env.step(key, state, action, params)

    Args:
        env_id: the id whose settings to start from, or an env, a vector env or an `EnvSpec`.
        distributions: under a prior or a process, each episode plays one of this many draws, which
            are solved now. The default is 10,000, or 1,000 where each is slow to solve.
        seed: fixes those draws. The keys of `reset` and `step` fix all others.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        env_arguments: those of `gym.make`, which override the id's.
    """
    try:
        import_module("jax")
    except ImportError as error:
        raise ValueError(
            "make_jax needs JAX from the jax extra; in your clone of nvgym, run: "
            'pip install ".[jax]"'
        ) from error
    from nvgym.envs.jax.building import network_env, single_item_env

    seed = checks.seed(seed)
    if distributions is not None:
        distributions = checks.whole_number("distributions", distributions, 1, MAX_DISTRIBUTIONS)
    if env_arguments.pop("render_mode", None) is not None:
        raise ValueError("make_jax cannot render: leave out render_mode, or use gym.make")
    if env_arguments.pop("reset_info", False):
        raise ValueError("make_jax has no reset_info, since its reset returns no info")

    chosen = choose_env(env_id, env_arguments, beta=beta)
    chosen.refuse_custom("make_jax")
    horizon = OPTIONS["horizon"].default
    if chosen.horizon is not None:
        horizon = OPTIONS["horizon"].checked(chosen.horizon)
    reward = chosen.reward or OPTIONS["reward"].default

    if "model" in chosen.arguments:
        env = network_env(chosen.arguments, horizon, reward, distributions, seed)
    else:
        env = single_item_env(chosen.arguments, horizon, reward, distributions, seed)
    return env, env.default_params
