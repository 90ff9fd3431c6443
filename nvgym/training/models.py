"""Builds the Stable-Baselines3 model of a run, on the env that suits its policy."""

from typing import Any

import numpy as np
from torch import nn

from nvgym.streams import Use, derive, seed_keys
from nvgym.training import mlp
from nvgym.training.config import Config
from nvgym.training.export import load_weights, to_network
from nvgym.training.hyperparameters import SIGNAL_OPTIONS, algorithm_of, hyperparameters_of
from nvgym.training.levels.env import LevelEnv
from nvgym.training.levels.policies import LevelPolicy, LevelQPolicy, RecurrentLevelPolicy
from nvgym.training.vec_env import new_vec_env

_LEVEL_POLICIES = {"dqn": LevelQPolicy, "recurrent-ppo": RecurrentLevelPolicy}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU}


def build_model(config: Config, seed: int, steps_done: int = 0) -> Any:
    """A new model. That of a resumed run has other streams, so as not to see the same tasks."""
    values = hyperparameters_of(config)
    for name in SIGNAL_OPTIONS:
        values.pop(name, None)
    if isinstance(values.get("hidden"), int):
        values["hidden"] = [values["hidden"]]
    (key,) = derive(seed_keys([seed], Use.TRAINING), steps_done)
    values["seed"] = int(key) % 2**32
    values["device"] = "cpu"
    try:
        if config.policy == "levels":
            model = _level_model(config, **values)
        else:
            model = _mlp_model(config, **values)
    except (AssertionError, TypeError, KeyError, ValueError) as error:
        if not config.overrides:
            raise
        raise ValueError(
            f"{config.algo} refused the hyperparameters {config.overrides}: {error}"
        ) from None
    to_network(model, config)  # Refuses a network that could not be saved.
    if config.init:
        _start_from(model, config)
    return model


def _start_from(model: Any, config: Config) -> None:
    assert config.init is not None
    load_weights(model.policy, config.init)
    if hasattr(model, "q_net_target"):
        model.q_net_target.load_state_dict(model.q_net.state_dict())
    normaliser = model.get_vec_normalize_env()
    if normaliser is not None:
        normaliser.norm_obs = False  # Saved weights read the raw observation.


def _mlp_model(config: Config, n_envs: int, **values: Any) -> Any:
    algorithm = algorithm_of(config)
    env = new_vec_env(n_envs, config.env)
    network = dict(values.pop("policy_kwargs", None) or {})
    if "activation" in values:
        network["activation_fn"] = _ACTIVATIONS[values.pop("activation")]
    if config.policy == "mlp":
        return mlp.tuned_model(algorithm, env, **values, policy_kwargs=network)
    if "hidden" in values:
        network["net_arch"] = values.pop("hidden")
    policy = "MlpPolicy"
    if config.algo == "recurrent-ppo":
        policy = "MlpLstmPolicy"
    return algorithm(policy, env, **values, policy_kwargs=network)


def _level_model(
    config: Config, n_envs: int, hidden: list[int], learning_rate: float, **values: Any
) -> Any:
    network: dict[str, Any] = {"hidden": hidden}
    if "lstm_size" in values:
        network["lstm_hidden_size"] = values.pop("lstm_size")
    env = LevelEnv(config, n_envs, np.random.default_rng(values["seed"]), values["gamma"] > 0)
    return algorithm_of(config)(
        _LEVEL_POLICIES.get(config.algo, LevelPolicy),
        env,
        learning_rate=mlp.falling(learning_rate),
        policy_kwargs=network,
        **values,
    )
