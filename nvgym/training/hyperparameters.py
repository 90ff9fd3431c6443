"""The default hyperparameters of each policy, and the check of those that a user sets."""

import difflib
import inspect
import math
from typing import Any

from nvgym import checks
from nvgym.agents.stable_baselines import require
from nvgym.training import mlp
from nvgym.training.config import ALGORITHMS, Config
from nvgym.training.levels.env import level_spaces, offered_steps
from nvgym.training.levels.signals import COPIES

_PPO = {"n_envs": 256, "n_steps": 32, "batch_size": 1024, "n_epochs": 2, "learning_rate": 1e-2}
_LEVELS: dict[str, dict[str, Any]] = {
    "ppo": _PPO,
    "a2c": {"n_envs": 256, "n_steps": 8, "learning_rate": 1e-2, "normalize_advantage": True},
    "dqn": {
        "n_envs": 256,
        "batch_size": 512,
        "learning_rate": 5e-3,
        "buffer_size": 50_000,
        "learning_starts": 4096,
        "train_freq": 1,
        "gradient_steps": 1,
        "target_update_interval": 4096,
        "exploration_fraction": 0.3,
    },
    "recurrent-ppo": _PPO | {"n_envs": 128, "n_steps": 20, "batch_size": 640, "lstm_size": 8},
}
_HIDDEN = {"counts": [16], "shape": [32, 16], "censored": [16, 16], "ordering": [32, 16]}

_COUNTS = dict.fromkeys(
    ("n_envs", "n_steps", "batch_size", "n_epochs", "buffer_size", "train_freq", "gradient_steps"),
    10**8,
) | {"lstm_size": 256, "drift_memory": 10**7}
_SHARES = ("gamma", "gae_lambda", "tau", "first_period_weight")
_OPTIONAL_NUMBERS = ("target_kl", "clip_range_vf", "ent_coef")
_NOT_HYPERPARAMETERS = {"seed", "verbose", "use_sde", "sde_sample_freq", "stats_window_size"}
SIGNAL_OPTIONS = ("first_period_weight", "drift_memory")  # For the env, not the algorithm.


def algorithm_of(config: Config) -> Any:
    package, name = ALGORITHMS[config.algo]
    return getattr(require(package, "train"), name)


def _defaults(config: Config) -> dict[str, Any]:
    if config.policy == "mlp":
        return {"n_envs": 256} | mlp.tuned(config.algo, config.problem)
    if config.policy == "mlp-untuned":
        return {"n_envs": 1}
    values = _LEVELS[config.algo] | {"hidden": _HIDDEN[config.features], "gamma": 0.0}
    if not config.shapes_reward:
        values["gamma"] = 0.97 if config.problem.censored else 0.9
        values |= {} if config.algo == "dqn" else {"gae_lambda": 0.9}
    return values


def hyperparameters_of(config: Config) -> dict[str, Any]:
    """The defaults and the user's own, which are checked."""
    theirs = {
        name: each.default
        for name, each in inspect.signature(algorithm_of(config)).parameters.items()
        if isinstance(each.default, int | float) or name in _OPTIONAL_NUMBERS
        if not name.startswith("_") and name not in _NOT_HYPERPARAMETERS
    }
    values = _defaults(config)
    allowed = sorted(
        {*theirs, *values, *SIGNAL_OPTIONS[: config.skips_periods + (config.widen > 0)]}
    )
    for name, value in config.overrides.items():
        if name not in allowed:
            nearest = difflib.get_close_matches(str(name), allowed, n=1)
            raise ValueError(
                f"unknown hyperparameter {name!r} for {config.algo}."
                + (f" Did you mean {nearest[0]!r}?" if nearest else "")
                + f" Allowed: {', '.join(allowed)}"
            )
        values[name] = _checked(name, value, isinstance(theirs.get(name), bool))
    _check_sizes(config, theirs | values)
    return values


def _checked(name: str, value: Any, is_flag: bool) -> Any:
    if name == "hidden":
        widths = value if isinstance(value, list | tuple) else [value]
        checks.whole_number("the number of hidden layers", len(widths), 0, 8)
        checked = [checks.whole_number(name, each, 1, 256) for each in widths]
        return checked if widths is value else checked[0]
    if name in _COUNTS:
        return checks.whole_number(name, value, 1, _COUNTS[name])
    if is_flag:
        return checks.flag(name, value)
    high = 1 if name in _SHARES else 1e9
    if not 0 <= (number := checks.real_number(name, value, "a number")) <= high:
        raise ValueError(f"{name} must be a number from 0 to {high:g}, got {value!r}")
    return value if isinstance(value, int) else number


def _check_sizes(config: Config, values: dict[str, Any]) -> None:
    space = config.problem.observation_space
    if config.policy == "levels":
        space = level_spaces(offered_steps(config), config.features)[0]
        if values["n_envs"] % COPIES:
            raise ValueError(f"n_envs must be a multiple of {COPIES}, got {values['n_envs']}")
    samples = 2 * values.get("buffer_size", values["n_envs"] * values.get("n_steps", 1))
    size = 4 * samples * math.prod(space.shape)
    checks.memory(size, "the buffer", "lower n_envs, n_steps or buffer_size")
