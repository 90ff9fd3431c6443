"""A saved level policy played through PyTorch, to check and time the compiled one against."""

from typing import Any

import numpy as np

from nvgym.inventory.problem import Problem
from nvgym.inventory.reading import as_batch, decode
from nvgym.policies.levels.candidates import full_grid
from nvgym.policies.levels.features import FEATURE_SETS
from nvgym.policies.network import Network
from nvgym.training.export import load_weights
from nvgym.training.levels.env import choose_targets, describe_levels, level_spaces
from nvgym.training.levels.policies import LevelPolicy, RecurrentLevelPolicy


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
