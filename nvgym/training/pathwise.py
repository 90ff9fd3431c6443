"""Trains `adaptive`'s network on the cost of its own orders, by gradients through the simulator.

Each update plays new episodes with the compiled agent, and keeps what its network was shown. It
then replays stretches of recent episodes through the plain period in PyTorch, with the network
naming the targets, and follows the gradient of their cost. The gradient flows through the stock
and the open orders, and not through what the agent saw.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import hardswish, linear

from nvgym.agents.forecasting import network
from nvgym.agents.forecasting.recording import DECISIONS, Episodes, Windows, record
from nvgym.agents.network import Network
from nvgym.arrays import Singles
from nvgym.inventory.period import period

TIE_BREAK = 0.01  # Units: far too few to cost anything, and enough to say which side a tie is on.
LARGEST_SLOPE = 60  # Of one decision's cost, where the usual is 1. Few are larger.
RESTRAINT = 1e-4  # The cost of the squared outputs.
MOMENTUM, MEMORY, WEIGHT_DECAY = 0.9, 0.99, 0.03  # Of the optimiser.
WARM_UP = 100  # Updates.


class Policy(torch.nn.Module):
    """The same network as `agents/forecasting/network.py` runs."""

    def __init__(self, start: Network) -> None:
        super().__init__()
        # A layer's bias is its last column, so that the optimiser turns both together.
        self.layers = torch.nn.ParameterList(
            torch.tensor(np.column_stack(each)) for each in start.layers
        )

    def forward(self, decisions: Tensor) -> tuple[Tensor, Tensor]:
        """The level for each of `decisions[..., row]`, and the outputs that gave it."""
        values = decisions[..., : network.FIRST_MOVE]
        for index, layer in enumerate(self.layers):
            values = linear(hardswish(values) if index else values, layer[:, :-1], layer[:, -1])
        moves = decisions[..., network.FIRST_MOVE : network.CLASSICAL]
        correction = (values[..., :-1] * moves).sum(-1)
        trust = (values[..., -1] + decisions[..., network.TRUST_ODDS].log()).sigmoid()
        to_quantile = decisions[..., network.TO_QUANTILE]
        level = decisions[..., network.CLASSICAL] + correction + trust * (to_quantile - correction)
        return level, values

    def network(self) -> Network:
        layers = [layer.detach().numpy() for layer in self.layers]
        return network.network_of([(each[:, :-1].copy(), each[:, -1].copy()) for each in layers])


def simulated_cost(policy: Policy, windows: Any, generator: torch.Generator) -> Tensor:
    """Of `Windows` of tensors. The policy names the first targets, and the tail keeps its own."""
    decisions = windows.decisions
    levels, outputs = policy(decisions)
    # Each decision's gradient is scaled by its stakes, so that small and large items both count.
    spread, stake = decisions[..., network.FIRST_MOVE].T, decisions[..., network.STAKE].T
    importance = windows.weights * spread.clip(0.25, 4).sqrt() * (stake > 0) / (stake + 1e-9)
    levels = torch.minimum(levels, decisions[..., network.HIGHEST] + 0.5).clip(min=-0.5).T
    change = importance * (levels - levels.detach())
    limit = LARGEST_SLOPE / (spread * change.numel() + 1e-9)
    levels.register_hook(lambda slope: slope.clip(-limit, limit))

    # A target is rounded going forward, and left alone going back. A level often equals demand,
    # and the gradient then takes the side that the rounding error leans to.
    wanted = torch.cat([levels.detach(), windows.targets[DECISIONS:]])
    lean = wanted - wanted.round() + torch.rand(wanted.shape, generator=generator) - 0.5
    targets = list(wanted.round() + TIE_BREAK * lean)
    targets[:DECISIONS] = map(torch.add, targets, change)

    stock, total = windows.stock, torch.zeros(())
    for target, demand, lead_time in zip(targets, windows.demands, windows.lead_times, strict=True):
        stock, outcome = period(windows.rules, stock, target, demand, lead_time, torch)
        total = total + outcome.cost
    # What an order still adds to the stock has not moved for a whole tail: charge it as long again.
    stranded = stock.inventory.clip(min=0) * (windows.rules.shelf_life == 0)
    total = total + DECISIONS * windows.rules.holding_cost * (stranded - stranded.detach())
    # Where nothing is ordered the cost is flat, and nothing else would keep the outputs in bounds.
    return total.mean() / DECISIONS + RESTRAINT * outputs.square().sum(-1).mean()


class Soap:
    """Adam in the eigenvectors of each layer's gradients (Vyas et al. 2024, arXiv:2409.11321).

    That undoes the strong correlations between the inputs, which slow plain Adam down.
    """

    def __init__(self, layers: Any) -> None:
        self.layers, self.updates = list(layers), 0
        self.state = [self._start(*layer.shape) for layer in self.layers]

    @staticmethod
    def _start(rows: int, columns: int) -> dict[str, Tensor]:
        return {
            "mean": torch.zeros(rows, columns),
            "square": torch.zeros(rows, columns),
            "left moments": torch.zeros(rows, rows),
            "right moments": torch.zeros(columns, columns),
        }

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.updates += 1
        for layer, state in zip(self.layers, self.state, strict=True):
            slope, layer.grad = layer.grad, None
            for side, rows in (("left", slope), ("right", slope.T)):
                state[f"{side} moments"].lerp_(rows @ rows.T, 1 - MEMORY)
                if self.updates < 20 or self.updates % 20 == 0:
                    state[side] = torch.linalg.eigh(state[f"{side} moments"].double())[1].float()
            left, right = state["left"], state["right"]
            state["mean"].lerp_(slope, 1 - MOMENTUM)
            state["square"].lerp_((left.T @ slope @ right) ** 2, max(1 - MEMORY, 1 / self.updates))
            move = left.T @ state["mean"] @ right / (state["square"].sqrt() + 1e-8)
            layer -= rate * (left @ move @ right.T + WEIGHT_DECAY * layer)


def updates(
    policy: Policy,
    optimiser: Soap,
    draw: Callable[[np.random.Generator], Episodes],
    total: int,
    seed: int,
    *,
    learning_rate: float,
    batch_size: int,
    kept_batches: int,
    new_batches: int = 1,
) -> Iterator[int]:
    """Train until `total` updates are done, and yield the count after each.

    An update plays `new_batches` of episodes from `draw`, and learns from `batch_size` windows of
    the last `kept_batches`.
    """
    generator = np.random.default_rng([seed, optimiser.updates])
    ties = torch.Generator().manual_seed(int(generator.integers(2**63)))
    recent: deque[Windows] = deque(maxlen=kept_batches)
    while (done := optimiser.updates) < total:
        for _ in range(new_batches if recent else kept_batches):
            recent.append(record(draw(generator), policy.network()))
        windows, share = sample(recent, batch_size, generator)
        # A rare length has few episodes behind it, so its gradient is noisier and counts for less.
        (share**0.5 * simulated_cost(policy, windows, ties)).backward()
        if not torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0).isfinite():
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        optimiser.step(learning_rate * min((done + 1) / WARM_UP, 1, 1.5 * (1 - done / total)))
        yield optimiser.updates


def sample(
    batches: deque[Windows], count: int, generator: np.random.Generator
) -> tuple[Windows, float]:
    """About `count` windows of one length as tensors, and the share of batches with that length."""
    length = len(batches[generator.integers(len(batches))].demands)
    alike = [each for each in batches if len(each.demands) == length]
    share = len(alike) / len(batches)
    alike = [alike[index] for index in generator.permutation(len(alike))[:64]]
    each = max(count * (2 * DECISIONS) // length // len(alike), 1)
    # Early windows come up more often, as that is where an agent has most to learn.
    picks = [(batch.weights.size * generator.random(each) ** 1.4).astype(int) for batch in alike]

    def join(parts: Any) -> Any:
        if isinstance(parts[0], np.ndarray):
            return _join([part[..., pick] for part, pick in zip(parts, picks, strict=True)])
        return parts[0]._make(map(join, zip(*parts, strict=True)))

    decisions = [batch.decisions[pick] for batch, pick in zip(alike, picks, strict=True)]
    rest = join([batch._replace(decisions=batch.weights) for batch in alike])
    return rest._replace(decisions=torch.from_numpy(np.concatenate(decisions))), share


def _join(parts: list[Singles]) -> Tensor:
    """Side by side. Tables by age differ in their rows, and are filled up with empty ones."""
    joined = np.zeros(
        (*max(part.shape for part in parts)[:-1], len(parts), parts[0].shape[-1]), "f"
    )
    for index, part in enumerate(parts):
        joined[..., index, :][: len(part)] = part
    return torch.from_numpy(joined).flatten(-2)
