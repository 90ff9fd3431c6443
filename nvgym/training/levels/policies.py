"""The network of `agents/network.py` in PyTorch, as a policy for each algorithm."""

from itertools import pairwise
from typing import Any

import torch
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

CRITIC_WIDTH = 32
MASKED = -1e4


def _mean_features(observations: Tensor) -> Tensor:
    exists = observations[..., -1:]
    return (observations[..., :-1] * exists).sum(1) / exists.sum(1).clamp(min=1)


class LevelNetwork(nn.Module):
    """Takes a flat observation, followed by the LSTM's output if there is one."""

    latent_dim_vf = CRITIC_WIDTH

    def __init__(self, shape: Any, hidden: list[int], context: int = 0) -> None:
        super().__init__()
        self.shape, self.context, features = tuple(shape), context, shape[1] - 1
        self.latent_dim_pi = shape[0] + 1
        widths = [features + context, *hidden, 1]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))
        self.critic = nn.Sequential(
            nn.Linear(2 * features + context + 1, CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.Tanh(),
        )

    def split(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        size = self.shape[0] * self.shape[1]
        return flat[:, :size].reshape(-1, *self.shape), flat[:, size:]

    def summed_scores(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        """Each action's sum of scores, flat past the lane's last step, and which steps exist."""
        observations, context = self.split(flat)
        exists = observations[..., -1] > 0
        picked = exists.flatten().nonzero()[:, 0]
        values = observations.flatten(0, 1).index_select(0, picked)[:, :-1]
        if self.context:
            values = torch.cat([values, context[picked // self.shape[0]]], 1)
        for layer in self.layers[:-1]:
            values = layer(values).relu_()
        scores = torch.zeros(exists.numel()).index_copy(0, picked, self.layers[-1](values)[:, 0])
        return nn.functional.pad(scores.view(exists.shape).cumsum(1), (1, 0)), exists

    def forward_actor(self, flat: Tensor) -> Tensor:
        sums, exists = self.summed_scores(flat)
        return sums.masked_fill(~nn.functional.pad(exists, (1, 0), value=True), MASKED)

    def forward_critic(self, flat: Tensor, logits: Tensor | None = None) -> Tensor:
        """The critic sees the steps on both sides of the likeliest action, and how likely it is."""
        with torch.no_grad():
            observations, context = self.split(flat)
            chance, best = (
                (self.forward_actor(flat) if logits is None else logits).softmax(1).max(1)
            )
            steps = torch.stack([best - 1, best], 1).clamp(0, self.shape[0] - 1)
            around = observations[torch.arange(len(flat))[:, None], steps, :-1]
            inputs = torch.cat([around.flatten(1), context, chance[:, None]], 1)
        return self.critic(inputs)

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.forward_actor(flat)
        return logits, self.forward_critic(flat, logits)


class _ScoresLevels:
    """Puts a `LevelNetwork` where Stable-Baselines3 expects its hidden layers and action layer."""

    observation_space: Any
    lstm_output_dim = 0

    def __init__(self, *args: Any, hidden: list[int], **kwargs: Any) -> None:
        self.hidden = hidden
        super().__init__(*args, **kwargs | {"ortho_init": False})
        self.action_net = nn.Identity()
        self.finish()

    def _build_mlp_extractor(self) -> None:
        shape = self.observation_space.shape
        self.mlp_extractor = LevelNetwork(shape, self.hidden, self.lstm_output_dim)

    def finish(self: Any) -> None:
        self.mlp_extractor.layers[-1].weight.data *= 0.1  # Start near the uniform policy.
        self.mlp_extractor.layers[-1].bias.data.zero_()
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs)


class LevelPolicy(_ScoresLevels, ActorCriticPolicy):  # type: ignore[misc]
    pass


class RecurrentLevelPolicy(_ScoresLevels, RecurrentActorCriticPolicy):  # type: ignore[misc]
    """The LSTM reads the levels' mean features, and its output joins those of each level."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, shared_lstm=True, enable_critic_lstm=False, **kwargs)

    def finish(self) -> None:
        self.lstm_actor = nn.LSTM(self.observation_space.shape[1] - 1, self.lstm_output_dim)
        super().finish()

    def _process_sequence(self, flat: Tensor, *others: Any) -> tuple[Tensor, Any]:  # type: ignore[override]
        pooled = _mean_features(self.mlp_extractor.split(flat)[0])
        output, states = RecurrentActorCriticPolicy._process_sequence(pooled, *others)
        return torch.cat([flat, output], 1), states


class _DuelingHead(nn.Module):
    """Q is the state's value, plus how far the action's summed score falls short of the best."""

    def __init__(self, shape: Any, hidden: list[int]) -> None:
        super().__init__()
        self.levels, self.value = LevelNetwork(shape, hidden), nn.Linear(CRITIC_WIDTH, 1)

    def forward(self, flat: Tensor) -> Tensor:
        sums, _ = self.levels.summed_scores(flat)
        value = self.value(self.levels.forward_critic(flat, sums))
        return value + (sums - sums.amax(1, keepdim=True))


class LevelQPolicy(DQNPolicy):
    def __init__(self, *args: Any, hidden: list[int], **kwargs: Any) -> None:
        self.hidden = hidden
        kwargs["net_arch"] = []
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = _DuelingHead(self.observation_space.shape, self.hidden)  # type: ignore[assignment]
        return network
