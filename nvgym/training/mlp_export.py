"""From Stable-Baselines3's `MlpPolicy` to a `Network`, and back."""

from dataclasses import asdict
from typing import Any

import torch
from torch import nn

from nvgym.agents.network import OBSERVATION, Network
from nvgym.inventory.problem import Problem


def _actor(policy: Any) -> list[nn.Module]:
    if hasattr(policy, "q_net"):
        return [*policy.q_net.q_net]
    if hasattr(policy, "actor"):
        return [*policy.actor.latent_pi, policy.actor.mu, nn.Tanh()]
    return [*policy.mlp_extractor.policy_net, policy.action_net]


def _acting_parts(policy: Any) -> nn.ModuleDict:
    layers = nn.ModuleList(each for each in _actor(policy) if isinstance(each, nn.Linear))
    recurrent = {"lstm": policy.lstm_actor} if hasattr(policy, "lstm_actor") else {}
    return nn.ModuleDict({"layers": layers} | recurrent)


def to_network(policy: Any, problem: Problem) -> Network:
    weights = {
        name: each.numpy().copy() for name, each in _acting_parts(policy).state_dict().items()
    }
    names = [type(each).__name__.lower() for each in _actor(policy)]
    return Network(OBSERVATION, weights, asdict(problem), tuple([*names, "none"][1::2]))


def load_weights(policy: Any, network: Network) -> None:
    weights = {name: torch.from_numpy(each.copy()) for name, each in network.weights.items()}
    try:
        _acting_parts(policy).load_state_dict(weights)
    except RuntimeError:
        raise ValueError(
            "init has other layers than this run: give it the same algo, hidden and lstm_size"
        ) from None
