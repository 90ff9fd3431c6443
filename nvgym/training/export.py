"""From a PyTorch policy to a `Network`, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from torch import nn

from nvgym.policies.mlp import ACTIVATIONS
from nvgym.policies.network import OBSERVATION, Network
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
        mean = policy.actor.mu if isinstance(policy.actor.mu, nn.Sequential) else [policy.actor.mu]
        return [*policy.actor.latent_pi, *mean, nn.Tanh()]
    squashing = [nn.Tanh()] * policy.squash_output
    return [*policy.mlp_extractor.policy_net, policy.action_net, *squashing]


def _activations(policy: Any) -> tuple[str, ...]:
    """What follows each layer of an mlp."""
    after: list[list[str]] = []
    for module in _actor(policy):
        if isinstance(module, nn.Linear):
            after.append([])
        else:
            after[-1].append(type(module).__name__.lower())
    names = tuple("+".join(each) or "none" for each in after)
    if unknown := set(names) - ACTIVATIONS.keys():
        raise ValueError(f"a saved agent takes the activation tanh or relu, got {min(unknown)}")
    return names


def _acting_parts(policy: Any) -> nn.ModuleDict:
    """Those that have weights, under the names that saved weights have."""
    layers = nn.ModuleList(each for each in _actor(policy) if isinstance(each, nn.Linear))
    recurrent = {"lstm": policy.lstm_actor} if hasattr(policy, "lstm_actor") else {}
    return nn.ModuleDict({"layers": layers} | recurrent)


def to_network(model: Any, config: Config) -> Network:
    state = _acting_parts(model.policy).state_dict()
    weights = {name: each.numpy().copy() for name, each in state.items()}
    activations = _activations(model.policy) if config.features == OBSERVATION else ()
    if (normaliser := model.get_vec_normalize_env()) and normaliser.norm_obs:
        _fold_in(normaliser, weights)
    return Network(config.features, weights, asdict(config.problem), activations)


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
    if network.activations and (ours := _activations(policy)) != network.activations:
        raise ValueError(
            f"init has the activations {', '.join(network.activations)}, and this run "
            f"{', '.join(ours)}: use the same algo, or --set activation={network.activations[0]}"
        )
