"""From a PyTorch policy to a `Network`, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from torch import nn

from nvgym.agents.network import OBSERVATION, Network
from nvgym.training.config import Config
from nvgym.training.levels.policies import LevelNetwork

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
