"""The default hyperparameters of each policy, and the check of those that a user sets."""

import difflib
import inspect
import math
from numbers import Real
from typing import Any

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import require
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

MAX_WIDTH = 4096

# name -> the least and the most. Stable-Baselines3 takes -1 for "as many as fit" or "never".
_COUNTS = {
    "n_envs": (1, 10**8),
    "n_steps": (1, 10**8),
    "batch_size": (1, 10**8),
    "n_epochs": (1, 10**8),
    "buffer_size": (1, 10**8),
    "train_freq": (1, 10**8),
    "gradient_steps": (-1, 10**8),
    "sde_sample_freq": (-1, 10**8),
    "lstm_size": (1, MAX_WIDTH),
    "drift_memory": (1, 10**7),
}
_SHARES = ("gamma", "gae_lambda", "tau", "first_period_weight")
_SIGNED = ("target_entropy", "ent_coef")
_SET_BY_TRAIN = {"policy", "env", "seed", "device", "verbose", "tensorboard_log"}
# These would change the network in ways that a saved agent cannot follow.
_NOT_SAVED = {"features_extractor_class", "n_lstm_layers", "clip_mean"}
SIGNAL_OPTIONS = ("first_period_weight", "drift_memory")  # For the env, not the algorithm.


def algorithm_of(config: Config) -> Any:
    """The class of the run's algorithm."""
    package, name = ALGORITHMS[config.algo]
    return getattr(require(package, "train"), name)


def _defaults(config: Config) -> dict[str, Any]:
    if config.policy == "mlp":
        return {"n_envs": 256} | mlp.tuned(config.algo, config.problem, config.reward)
    if config.policy == "mlp-untuned":
        return {"n_envs": 1}
    values = _LEVELS[config.algo] | {"hidden": _HIDDEN[config.features], "gamma": 0.0}
    if config.shapes_reward:
        return values
    values["gamma"] = 0.9
    if config.problem.censored:
        values["gamma"] = 0.97
    if config.algo != "dqn":
        values["gae_lambda"] = 0.9
    return values


def hyperparameters_of(config: Config) -> dict[str, Any]:
    """The defaults and the user's own, which are checked."""
    of_algorithm = {}
    for name, parameter in inspect.signature(algorithm_of(config)).parameters.items():
        if not name.startswith("_") and name not in _SET_BY_TRAIN:
            of_algorithm[name] = parameter.default
    values = _defaults(config)
    allowed = _allowed_names(config, {*of_algorithm, *values})
    for name, value in config.overrides.items():
        if name not in allowed:
            refusal = f"unknown hyperparameter {name!r} for {config.algo}."
            for nearest in difflib.get_close_matches(str(name), allowed, n=1):
                refusal += f" Did you mean {nearest!r}?"
            raise ValueError(f"{refusal} Allowed: {', '.join(allowed)}")
        values[name] = _checked(name, value, of_algorithm.get(name))
    _check_sizes(config, of_algorithm | values)
    _check_it_learns(config, of_algorithm | values)
    return values


def _allowed_names(config: Config, names: set[str]) -> list[str]:
    if config.skips_periods:
        names.add("first_period_weight")
    if config.widen:
        names.add("drift_memory")
    if config.policy == "levels":
        names.discard("policy_kwargs")
    else:
        names |= {"hidden", "activation"}
    return sorted(names)


def _checked(name: str, value: Any, default: Any) -> Any:
    """The value, checked if it is one of ours or a number. Any other is left to the algorithm."""
    if name == "activation":
        return checks.one_of(name, value, ("tanh", "relu"))
    if name == "hidden":
        return _checked_widths(value)
    if name == "policy_kwargs" and isinstance(value, dict):
        for key in sorted(_NOT_SAVED & value.keys()):
            raise ValueError(f"policy_kwargs cannot set {key}, which a saved agent lacks")
    if name == "train_freq" and isinstance(value, list | tuple):
        return tuple(value)
    if name in _COUNTS:
        return checks.whole_number(name, value, *_COUNTS[name])
    if isinstance(default, bool):
        return checks.flag(name, value)
    is_schedule = callable(value) and name in ("learning_rate", "clip_range")
    if not is_schedule and (isinstance(value, Real) or isinstance(default, Real)):
        return _checked_number(name, value)
    return value


def _checked_widths(hidden: Any) -> int | list[int]:
    if not isinstance(hidden, list | tuple):
        return checks.whole_number("hidden", hidden, 1, MAX_WIDTH)
    checks.whole_number("the number of hidden layers", len(hidden), 0, 8)
    return [checks.whole_number("hidden", width, 1, MAX_WIDTH) for width in hidden]


def _checked_number(name: str, value: Any) -> float:
    low = 0.0
    high = 1e9
    if name in _SIGNED:
        low = -high
    if name in _SHARES:
        high = 1
    number = checks.real_number(name, value, "a number")
    if not low <= number <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, got {value!r}")
    if isinstance(value, int):
        return value
    return number


def _check_it_learns(config: Config, values: dict[str, Any]) -> None:
    if values.get("use_sde") and config.problem.action != "continuous":
        raise ValueError('use_sde needs action="continuous"')
    if "learning_starts" not in values:
        return
    if values["gradient_steps"] == 0:
        raise ValueError("gradient_steps must be -1 or at least 1, or nothing is learned, got 0")
    every = values["train_freq"]
    if isinstance(every, tuple):  # A number, and its unit.
        every = every[0]
    batch = values["n_envs"] * checks.whole_number("train_freq", every, *_COUNTS["train_freq"])
    if math.ceil(config.steps / batch) * batch <= values["learning_starts"]:
        raise ValueError(
            f"{config.algo} would never update in {config.steps:,} steps: raise steps above "
            f"learning_starts, {values['learning_starts']:,}, or lower that"
        )


def _check_sizes(config: Config, values: dict[str, Any]) -> None:
    space = config.problem.observation_space
    if config.policy == "levels":
        space = level_spaces(offered_steps(config), config.features)[0]
        if values["n_envs"] % COPIES:
            raise ValueError(f"n_envs must be a multiple of {COPIES}, got {values['n_envs']}")
    samples = values.get("buffer_size", values["n_envs"] * values.get("n_steps", 1))
    size = 2 * 4 * samples * math.prod(space.shape)  # Two observations of 4-byte numbers.
    checks.memory(size, "the buffer", "lower n_envs, n_steps or buffer_size")
