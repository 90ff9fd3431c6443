"""From a PyTorch policy to a `Network`, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import torch

from nvgym.agents.candidates import full_grid
from nvgym.agents.features import VIEWS
from nvgym.agents.network import Network
from nvgym.inventory.observation import as_batch, decode
from nvgym.inventory.problem import Problem
from nvgym.training.policies import LevelPolicy, RecurrentLevelPolicy
from nvgym.training.practice import chosen_targets, describe_lanes, feature_spaces


def _acting_parts(policy: Any) -> torch.nn.ModuleDict:
    """The modules that choose an action, under the names that saved weights have."""
    levels = policy.q_net.q_net.levels if hasattr(policy, "q_net") else policy.mlp_extractor
    recurrent = {"lstm": policy.lstm_actor} if hasattr(policy, "lstm_actor") else {}
    return torch.nn.ModuleDict({"layers": levels.layers} | recurrent)


def to_network(policy: Any, view: str, problem: Problem) -> Network:
    weights = {
        name: each.numpy().copy() for name, each in _acting_parts(policy).state_dict().items()
    }
    return Network(view, weights, asdict(problem))


def load_weights(policy: Any, network: Network) -> None:
    weights = {name: torch.from_numpy(each.copy()) for name, each in network.weights.items()}
    try:
        _acting_parts(policy).load_state_dict(weights)
    except RuntimeError:
        raise ValueError(
            "init has other layers than this run: give it the same algo, hidden and lstm_size"
        ) from None


class TorchAgent:
    """Runs a policy on the env's observations through Stable-Baselines3's own `predict`."""

    def __init__(self, policy: Any, view: str, problem: Problem) -> None:
        self.policy, self.view, self.problem = policy, view, problem

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        seen = decode(as_batch(observation, self.problem), self.problem)
        view, starting = VIEWS[self.view], seen.elapsed == 0
        memory, hidden = state or (np.zeros((view.MEMORY_ROWS, starting.size)), None)
        memory = memory * ~starting
        view.remember(seen, memory)
        grid = full_grid(seen)
        features = describe_lanes(seen, memory, self.view, grid, self.problem.action_count - 1)
        steps_up, hidden = self.policy.predict(features, hidden, starting, deterministic)
        targets = np.empty(starting.size, np.int32)
        chosen_targets(seen, grid, steps_up, targets)
        return targets if np.ndim(observation) == 2 else targets[0], (memory, hidden)


def to_stable_baselines(network: Network, problem: Problem) -> TorchAgent:
    arguments = (*feature_spaces(problem.action_count - 1, network.view), lambda _: 0.0)
    hidden, context = [len(bias) for _, bias in network.layers[:-1]], network.context_size
    policy: Any = (
        RecurrentLevelPolicy(*arguments, hidden=hidden, lstm_hidden_size=context)
        if context
        else LevelPolicy(*arguments, hidden=hidden)
    )
    load_weights(policy, network)
    return TorchAgent(policy, network.view, problem)
