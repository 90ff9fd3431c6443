"""From a PyTorch policy to a `Network`, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from torch import nn

from nvgym.agents.candidates import full_grid
from nvgym.agents.features import FEATURE_SETS
from nvgym.agents.network import OBSERVATION, Network
from nvgym.inventory.problem import Problem
from nvgym.inventory.reading import as_batch, decode
from nvgym.training.config import Config
from nvgym.training.level_env import choose_targets, describe_levels, level_spaces
from nvgym.training.policies import LevelNetwork, LevelPolicy, RecurrentLevelPolicy

STILL = 1e-8  # The variance of a field that counts as constant.


def _actor(policy: Any) -> list[nn.Module]:
    """The modules that choose an action, in order."""
    for module in policy.modules():
        if isinstance(module, LevelNetwork):  # A DQN's own network comes before its target.
            return [*module.layers]
    if hasattr(policy, "q_net"):
        return [*policy.q_net.q_net]
    if hasattr(policy, "actor"):
        return [*policy.actor.latent_pi, policy.actor.mu, nn.Tanh()]
    return [*policy.mlp_extractor.policy_net, policy.action_net]


def _acting_parts(policy: Any) -> nn.ModuleDict:
    """Those that have weights, under the names that saved weights have."""
    layers = nn.ModuleList(each for each in _actor(policy) if isinstance(each, nn.Linear))
    recurrent = {"lstm": policy.lstm_actor} if hasattr(policy, "lstm_actor") else {}
    return nn.ModuleDict({"layers": layers} | recurrent)


def to_network(model: Any, config: Config) -> Network:
    state = _acting_parts(model.policy).state_dict()
    weights, activations = {name: each.numpy().copy() for name, each in state.items()}, []
    if config.features == OBSERVATION:
        kinds = [type(each).__name__.lower() for each in _actor(model.policy)]
        activations = [*kinds, "none"][1::2]
    if (normaliser := model.get_vec_normalize_env()) and normaliser.norm_obs:
        _fold_in(normaliser, weights)
    return Network(config.features, weights, asdict(config.problem), tuple(activations))


def _fold_in(normaliser: Any, weights: dict[str, Any]) -> None:
    """Make the first layer do the standardising, so that the agent reads the raw observation.

    It ignores a field that stood still in training, which a longer episode could move.
    """
    first = "lstm.{}_ih_l0" if "lstm.bias_ih_l0" in weights else "layers.0.{}"
    weight, bias = weights[first.format("weight")], weights[first.format("bias")]
    mean, variance = normaliser.obs_rms.mean, normaliser.obs_rms.var
    weight *= (variance > STILL) / np.sqrt(variance + normaliser.epsilon)
    bias -= weight @ mean


def load_weights(policy: Any, network: Network) -> None:
    weights = {name: torch.from_numpy(each.copy()) for name, each in network.weights.items()}
    try:
        _acting_parts(policy).load_state_dict(weights)
    except RuntimeError:
        raise ValueError(
            "init has other layers than this run: give it the same algo, hidden and lstm_size"
        ) from None


class TorchAgent:
    """Runs a level policy on the env's observations through Stable-Baselines3's own `predict`."""

    def __init__(self, policy: Any, features: str, problem: Problem) -> None:
        self.policy, self.features, self.problem = policy, features, problem

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        seen = decode(as_batch(observation, self.problem), self.problem)
        features, starting = FEATURE_SETS[self.features], seen.elapsed == 0
        memory, hidden = state or (np.zeros((features.MEMORY_ROWS, starting.size)), None)
        memory = memory * ~starting
        features.remember(seen, memory)
        grid = full_grid(seen)
        levels = describe_levels(seen, memory, self.features, grid, self.problem.action_count - 1)
        steps_up, hidden = self.policy.predict(levels, hidden, starting, deterministic)
        targets = np.empty(starting.size, np.int32)
        choose_targets(seen, grid, steps_up, targets)
        return targets if np.ndim(observation) == 2 else targets[0], (memory, hidden)


def to_stable_baselines(network: Network, problem: Problem) -> TorchAgent:
    arguments = (*level_spaces(problem.action_count - 1, network.features), lambda _: 0.0)
    hidden, context = [len(bias) for _, bias in network.layers[:-1]], network.context_size
    policy: Any = (
        RecurrentLevelPolicy(*arguments, hidden=hidden, lstm_hidden_size=context)
        if context
        else LevelPolicy(*arguments, hidden=hidden)
    )
    load_weights(policy, network)
    return TorchAgent(policy, network.features, problem)
