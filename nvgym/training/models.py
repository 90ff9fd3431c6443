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


def build_model(config: Config, seed: int, steps_done: int = 0) -> Any:
    """A resumed run draws on streams of its own, so that it does not see the same tasks again."""
    values = hyperparameters_of(config)
    values = {name: each for name, each in values.items() if name not in SIGNAL_OPTIONS}
    if isinstance(values.get("hidden"), int):
        values["hidden"] = [values["hidden"]]
    key = int(derive(seed_keys([seed], Use.TRAINING), steps_done)[0])
    build = _level_model if config.policy == "levels" else _mlp_model
    try:
        model = build(config, **values, seed=key % 2**32, device="cpu")
    except (AssertionError, TypeError, KeyError, ValueError) as error:
        if not config.overrides:
            raise
        raise ValueError(
            f"{config.algo} refused the hyperparameters {config.overrides}: {error}"
        ) from None
    to_network(model, config)  # Refuses a network that could not be saved.
    if config.init:
        load_weights(model.policy, config.init)
        if hasattr(model, "q_net_target"):
            model.q_net_target.load_state_dict(model.q_net.state_dict())
        if normaliser := model.get_vec_normalize_env():
            normaliser.norm_obs = False  # Saved weights read the raw observation.
    return model


def _mlp_model(config: Config, n_envs: int, **values: Any) -> Any:
    arguments = {**config.env_arguments, "horizon": config.horizon, "reward": config.reward}
    algorithm, env = algorithm_of(config), new_vec_env(n_envs, arguments, config.custom)
    network = dict(values.pop("policy_kwargs", None) or {})
    if activation := values.pop("activation", None):
        network["activation_fn"] = {"tanh": nn.Tanh, "relu": nn.ReLU}[activation]
    if config.policy == "mlp":
        return mlp.tuned_model(algorithm, env, **values, policy_kwargs=network)
    network |= {"net_arch": values.pop("hidden")} if "hidden" in values else {}
    values["policy_kwargs"] = network
    return algorithm("MlpLstmPolicy" if "recurrent" in config.algo else "MlpPolicy", env, **values)


def _level_model(
    config: Config, n_envs: int, hidden: list[int], learning_rate: float, **values: Any
) -> Any:
    network: dict[str, Any] = {"hidden": hidden}
    if "lstm_size" in values:
        network["lstm_hidden_size"] = values.pop("lstm_size")
    return algorithm_of(config)(
        _LEVEL_POLICIES.get(config.algo, LevelPolicy),
        LevelEnv(config, n_envs, np.random.default_rng(values["seed"]), values["gamma"] > 0),
        learning_rate=mlp.falling(learning_rate),
        policy_kwargs=network,
        **values,
    )
