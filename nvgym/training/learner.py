"""Builds the Stable-Baselines3 model of a recipe, on the practice env that suits it."""

import difflib
import inspect
import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.network import Network
from nvgym.agents.stable_baselines import require
from nvgym.streams import Use, derive, seed_keys
from nvgym.training import export, mlp, mlp_export
from nvgym.training.adapter import make_sb3_vec_env
from nvgym.training.policies import LevelPolicy, LevelQPolicy, RecurrentLevelPolicy
from nvgym.training.practice import Practice, feature_spaces
from nvgym.training.recipe import ALGORITHMS, Recipe
from nvgym.training.rollouts import COPIES, PricedRollouts, Replays, Rollouts
from nvgym.training.snapshots import Snapshots
from nvgym.training.widened import Widened

_POLICIES = {"dqn": LevelQPolicy, "recurrent-ppo": RecurrentLevelPolicy}
_COUNTS = ("n_steps", "batch_size", "n_epochs", "buffer_size", "train_freq", "gradient_steps")
_SHARES = ("gamma", "gae_lambda", "tau")
_NOT_HYPERPARAMETERS = {"seed", "verbose", "use_sde", "sde_sample_freq", "stats_window_size"}


def build_model(recipe: Recipe, seed: int, steps_done: int = 0) -> Any:
    """A resumed run draws on streams of its own, so that it does not see the same tasks again."""
    package, name = ALGORITHMS[recipe.algo]
    algorithm = getattr(require(package, "train"), name)
    values = _checked(recipe, algorithm)
    key = int(derive(seed_keys([seed], Use.TRAINING), steps_done)[0])
    build = _level_model if recipe.policy == "levels" else _mlp_model
    try:
        model = build(recipe, algorithm, values | {"seed": key % 2**32, "device": "cpu"})
    except AssertionError as error:
        raise ValueError(
            f"{name} refused the hyperparameters {recipe.overrides}: {error}"
        ) from None
    if recipe.init:
        (export if recipe.policy == "levels" else mlp_export).load_weights(
            model.policy, recipe.init
        )
    return model


def to_network(recipe: Recipe, model: Any) -> Network:
    if recipe.policy == "levels":
        return export.to_network(model.policy, recipe.view, recipe.problem)
    return mlp_export.to_network(model.policy, recipe.problem)


def _mlp_model(recipe: Recipe, algorithm: Any, values: dict[str, Any]) -> Any:
    arguments = {**recipe.env_arguments, "horizon": recipe.horizon, "reward": recipe.reward}
    env = make_sb3_vec_env(values.pop("n_envs"), **arguments)
    if recipe.policy == "mlp":
        return mlp.tuned_model(algorithm, env, **values)
    return algorithm("MlpLstmPolicy" if "recurrent" in recipe.algo else "MlpPolicy", env, **values)


def _level_model(recipe: Recipe, algorithm: Any, values: dict[str, Any]) -> Any:
    rng = np.random.default_rng(values["seed"])
    env = _practice_class(recipe)(recipe, values.pop("n_envs"), rng)
    policy_kwargs = {"hidden": values.pop("hidden")}
    if "lstm_size" in values:
        policy_kwargs["lstm_hidden_size"] = values.pop("lstm_size")
    first_rate = values.pop("learning_rate")
    return algorithm(
        _POLICIES.get(recipe.algo, LevelPolicy),
        env,
        learning_rate=lambda left: first_rate * max(left, 0.01),
        policy_kwargs=policy_kwargs,
        **values,
    )


def _practice_class(recipe: Recipe) -> type[Practice]:
    if recipe.demand.history is not None:
        return Replays
    if recipe.takes_snapshots:
        return Widened if recipe.widen else Snapshots
    return PricedRollouts if recipe.prices_the_future else Rollouts


def _checked(recipe: Recipe, algorithm: type) -> dict[str, Any]:
    defaults = {
        name: each.default
        for name, each in inspect.signature(algorithm).parameters.items()
        if isinstance(each.default, int | float) or name in ("target_kl", "clip_range_vf")
        if not name.startswith("_") and name not in _NOT_HYPERPARAMETERS
    }
    values = json.loads(json.dumps(recipe.hyperparameters))
    levels = recipe.policy == "levels"
    allowed = sorted({*defaults, *replace(recipe, overrides={}).hyperparameters})
    ours = ["first_period_weight"] * recipe.takes_snapshots + ["drift_memory"] * bool(recipe.widen)
    ours *= levels
    for name in ours:
        getattr(recipe, name)  # Checks it. The env and the judge read these.
        allowed.append(name)
        values.pop(name, None)
    for name, value in values.items():
        if name not in allowed:
            nearest = difflib.get_close_matches(name, allowed, n=1)
            raise ValueError(
                f"unknown hyperparameter {name!r} for {recipe.algo}."
                + (f" Did you mean {nearest[0]!r}?" if nearest else "")
                + f" Allowed: {', '.join(allowed)}"
            )
        if name == "hidden":
            widths = value if isinstance(value, list) else [value]
            checks.whole_number("the number of hidden layers", len(widths), 0, 8)
            values[name] = [checks.whole_number("hidden", each, 1, 256) for each in widths]
        elif name in (*_COUNTS, "n_envs", "lstm_size"):
            checks.whole_number(name, value, 1, 256 if name == "lstm_size" else 10**8)
        elif isinstance(defaults[name], bool):
            checks.flag(name, value)
        else:
            high = 1 if name in _SHARES else 1e9
            if not 0 <= checks.real_number(name, value, "a number") <= high:
                raise ValueError(f"{name} must be a number from 0 to {high:g}, got {value!r}")
    if levels and values["n_envs"] % COPIES:
        raise ValueError(f"n_envs must be a multiple of {COPIES}, got {values['n_envs']}")
    sizes = defaults | values
    samples = 2 * sizes.get("buffer_size", sizes["n_envs"] * sizes.get("n_steps", 1))
    problem = recipe.problem
    space = feature_spaces(recipe.slots, recipe.view)[0] if levels else problem.observation_space
    shape = space.shape
    checks.memory(
        4 * samples * math.prod(shape), "the buffer", "lower n_envs, n_steps or buffer_size"
    )
    return values
