"""From a Stable-Baselines3 policy to a `Network`, and back."""

from typing import Any

import numpy as np
import torch
from torch import nn

from nvgym.arrays import Singles
from nvgym.models.setting import describe_problem
from nvgym.policies.mlp import ACTIVATIONS
from nvgym.policies.network import OBSERVATION, Network
from nvgym.training.config import Config
from nvgym.training.levels.policies import LevelNetwork

STILL = 1e-8  # The variance of a field that counts as constant.


def to_network(model: Any, config: Config) -> Network:
    """The part of the model that acts, in a form that needs no PyTorch."""
    state = _acting_parts(model.policy).state_dict()
    weights = {name: tensor.numpy().copy() for name, tensor in state.items()}
    normaliser = model.get_vec_normalize_env()
    if normaliser is not None and normaliser.norm_obs:
        _fold_in(normaliser, weights)
    activations: tuple[str, ...] = ()
    if config.features == OBSERVATION:
        activations = _activations(model.policy)
    return Network(config.features, weights, describe_problem(config.problem), activations)


def load_weights(policy: Any, network: Network) -> None:
    """Make the policy act as the network does."""
    weights = {name: torch.from_numpy(array.copy()) for name, array in network.weights.items()}
    try:
        _acting_parts(policy).load_state_dict(weights)
    except RuntimeError:
        raise ValueError(
            "init has other layers than this run: give it the same algo, hidden and lstm_size"
        ) from None
    if network.activations and network.activations != _activations(policy):
        raise ValueError(
            f"init has the activations {', '.join(network.activations)}, and this run "
            f"{', '.join(_activations(policy))}: use the same algo, or --set "
            f"activation={network.activations[0]}"
        )


def _actor(policy: Any) -> list[nn.Module]:
    """The modules that choose an action, in order."""
    for module in policy.modules():
        if isinstance(module, LevelNetwork):  # A DQN's own network comes before its target.
            return [*module.layers]
    if hasattr(policy, "q_net"):
        return [*policy.q_net.q_net]
    if hasattr(policy, "actor"):  # SAC's.
        mean = [policy.actor.mu]
        if isinstance(policy.actor.mu, nn.Sequential):
            mean = [*policy.actor.mu]
        return [*policy.actor.latent_pi, *mean, nn.Tanh()]
    modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    if policy.squash_output:
        modules.append(nn.Tanh())
    return modules


def _activations(policy: Any) -> tuple[str, ...]:
    """The name of what follows each layer of an mlp."""
    after_each_layer: list[list[str]] = []
    for module in _actor(policy):
        if isinstance(module, nn.Linear):
            after_each_layer.append([])
        else:
            after_each_layer[-1].append(type(module).__name__.lower())
    names = tuple("+".join(after) or "none" for after in after_each_layer)
    for name in names:
        if name not in ACTIVATIONS:
            raise ValueError(f"a saved agent takes the activation tanh or relu, got {name}")
    return names


def _acting_parts(policy: Any) -> nn.ModuleDict:
    """The actor's modules that have weights, under the names that saved weights have."""
    layers = nn.ModuleList(module for module in _actor(policy) if isinstance(module, nn.Linear))
    parts = nn.ModuleDict({"layers": layers})
    if hasattr(policy, "lstm_actor"):
        parts["lstm"] = policy.lstm_actor
    return parts


def _fold_in(normaliser: Any, weights: dict[str, Singles]) -> None:
    """Make the first layer do the standardising, so that the agent reads the raw observation.

    It ignores a field that stood still in training, which a longer episode could move.
    """
    weight = weights.get("lstm.weight_ih_l0", weights["layers.0.weight"])
    bias = weights.get("lstm.bias_ih_l0", weights["layers.0.bias"])
    moments = normaliser.obs_rms
    has_moved = moments.var > STILL
    weight *= has_moved / np.sqrt(moments.var + normaliser.epsilon)
    bias -= weight @ moments.mean
