"""Stable-Baselines3's own `MlpPolicy` on the registered env, with its own observation and reward.

This file uses public names only, so copy it to start an experiment:

    env = make_sb3_vec_env(256, "LeadTimeNewsvendor-v0")
    model = tuned_model(PPO, env, **tuned("ppo", env.problem))
    model.learn(2_000_000, FallingEntropy())

Any wrapped env, single or vector, can take the place of `env`. Its `problem` is then
`env.get_wrapper_attr("problem")` or `env.get_attr("problem")[0]`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecNormalize
from torch.optim import AdamW

# The env costs far less than the network, so large batches are the cheapest way to learn.
_PPO = {"n_steps": 16, "batch_size": 512, "n_epochs": 2, "learning_rate": 3e-3}
_REPLAY = {"batch_size": 256, "buffer_size": 100_000, "learning_starts": 4096, "train_freq": 1}
_TUNED: dict[str, dict[str, Any]] = {
    "ppo": _PPO,
    "recurrent-ppo": _PPO | {"lstm_size": 32},
    "a2c": {"n_steps": 4, "learning_rate": 3e-3, "normalize_advantage": True},
    "dqn": _REPLAY | {"learning_rate": 2e-3, "target_update_interval": 4096},
    "sac": _REPLAY | {"learning_rate": 3e-3, "tau": 0.02},
}
# In a chain, one unit upstream changes the cost far less than demand's noise does. Larger batches
# average that noise, and weight decay keeps the targets from following inputs that do not matter.
_PPO_ON_A_CHAINS_COST = {
    "n_steps": 32,
    "batch_size": 2048,
    "learning_rate": 1e-2,
    "weight_decay": 0.1,
    "gamma": 0.95,
    "gae_lambda": 0.7,
    "ent_coef": 0.03,
}


def tuned(algo: str, problem: Any, reward: str = "expected_regret") -> dict[str, Any]:
    """The hyperparameters. Discounting is strong, as an order's effect soon passes."""
    is_single_item = hasattr(problem, "myopic")
    if is_single_item:
        is_charged_at_once = problem.myopic
    else:  # A supply network's regret charges an order's whole effect when it is placed.
        is_charged_at_once = reward == "expected_regret"
    gamma = 0.9
    if is_charged_at_once:
        gamma = 0.5
    values = _TUNED[algo] | {"hidden": [64, 64], "gamma": gamma}
    if "n_steps" not in values:  # It learns off policy.
        return values

    values["gae_lambda"] = min(gamma, 0.8)
    if problem.action == "continuous":
        # A Gaussian tries nearby levels anyway, and a bonus keeps it too wide to hit one.
        values["ent_coef"] = 0.0
    elif is_single_item:
        values["ent_coef"] = 0.3
    else:  # The entropies of an action's parts add up.
        values["ent_coef"] = 0.1
        if algo == "ppo" and hasattr(problem, "stages") and not is_charged_at_once:
            values |= _PPO_ON_A_CHAINS_COST
    return values


def tuned_model(
    algorithm: Any, env: Any, hidden: list[int], learning_rate: Any, **arguments: Any
) -> Any:
    """A model whose observations and rewards are standardised, and whose learning rate falls."""
    network: dict[str, Any] = {"net_arch": hidden} | arguments.pop("policy_kwargs", {})
    if "lstm_size" in arguments:
        network["lstm_hidden_size"] = arguments.pop("lstm_size")
    if "weight_decay" in arguments:
        network["optimizer_class"] = AdamW
        network["optimizer_kwargs"] = {"weight_decay": arguments.pop("weight_decay")}
    policy = "MlpPolicy"
    if "lstm_hidden_size" in network:
        policy = "MlpLstmPolicy"
    lanes = env
    if not isinstance(env, VecEnv):
        lanes = DummyVecEnv([lambda: env])
    if issubclass(algorithm, OnPolicyAlgorithm):
        lanes = staggered(lanes)
    return algorithm(
        policy,
        # A large epsilon keeps the fields that hardly vary from being blown up into noise.
        VecNormalize(lanes, clip_obs=np.inf, gamma=arguments["gamma"], epsilon=1e-3),
        learning_rate=falling(learning_rate),
        policy_kwargs=network,
        **arguments,
    )


def falling(learning_rate: Any) -> Callable[[float], float]:
    """A schedule that falls linearly from this rate, to a hundredth of it."""
    if callable(learning_rate):  # A schedule already.
        return learning_rate
    return lambda share_left: learning_rate * max(share_left, 0.01)


class FallingEntropy(BaseCallback):
    """Lowers an on-policy algorithm's entropy bonus geometrically, to a thirtieth.

    With a small bonus from the start, a rare state such as period 1 settles on a poor level and
    never tries another. With a large one to the end, the policy stays blurred.
    """

    def _on_training_start(self) -> None:
        self._first = getattr(self.model, "ent_coef", 0.0)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        if isinstance(self.model, OnPolicyAlgorithm):
            share_done = self.model.num_timesteps / self.locals["total_timesteps"]
            self.model.ent_coef = self._first / 30 ** min(share_done, 1)


def staggered(env: VecEnv) -> VecEnv:
    """The env with `Staggered` under any other vector wrappers, so that they see episodes end."""
    if not isinstance(env, VecEnvWrapper):
        return Staggered(env)
    env.venv = staggered(env.venv)
    return env


class Staggered(VecEnvWrapper):
    """Cuts the first episodes short, so that each batch holds both early and late periods."""

    GROUPS = 8

    def reset(self) -> Any:
        groups = np.arange(self.num_envs) % self.GROUPS
        self._periods_to_cut = groups * self.get_attr("horizon")[0] // self.GROUPS
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations: Any
        observations, rewards, ended, infos = self.venv.step_wait()
        self._periods_to_cut -= 1
        cut = (self._periods_to_cut == 0) & ~ended
        if cut.any():
            for lane in np.flatnonzero(cut):
                infos[lane]["terminal_observation"] = observations[lane].copy()
                infos[lane]["TimeLimit.truncated"] = True
            observations = self._restart(cut, observations)
        return observations, rewards, ended | cut, infos

    def _restart(self, lanes: np.ndarray, observations: Any) -> Any:
        if hasattr(self.venv, "restart"):  # The native vector env resets many lanes in one call.
            return self.venv.restart(lanes)
        starts = self.venv.env_method("reset", indices=np.flatnonzero(lanes).tolist())
        observations[lanes] = [observation for observation, _ in starts]
        return observations
