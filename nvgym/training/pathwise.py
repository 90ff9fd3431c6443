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
from torch.nn.functional import hardswish

from nvgym.arrays import Singles
from nvgym.models.single_item.period import period
from nvgym.policies.forecasting import network
from nvgym.policies.forecasting.recording import DECISIONS, Episodes, Recording, record
from nvgym.policies.network import Network

TIE_BREAK = 0.01  # Units: far too few to cost anything, and enough to say which side a tie is on.
LARGEST_SLOPE = 120  # Of one decision's cost, where the usual is 1. Few are larger.
CURIOSITY = 3  # What hiding the first demand costs, in shortages.
RESTRAINT, BUOYANCY = 1e-4, 0.1  # The costs of the squared outputs, and of a level below 0.
MOMENTUM, MEMORY, WEIGHT_DECAY = 0.9, 0.99, 0.03  # Of the optimiser.
WARM_UP = 100  # Updates.


class Policy(torch.nn.Module):
    """The same network as `policies/forecasting/network.py` runs."""

    def __init__(self, start: Network) -> None:
        super().__init__()
        # A layer's bias is its last column, so that the optimiser turns both together.
        self.layers = torch.nn.ParameterList(torch.tensor(np.dstack(each)) for each in start.layers)

    def forward(self, decisions: Tensor, shares: Tensor) -> tuple[Tensor, Tensor]:
        """The level for each of `decisions[window, period]`, and the outputs that gave it.

        The windows come in equal groups, each with its row of `shares[group, term]`.
        """
        values = decisions[..., : network.FIRST_MOVE].reshape(len(shares), -1, network.FIRST_MOVE)
        for index, terms in enumerate(self.layers):
            layer = torch.tensordot(shares, terms, 1).mT
            values = hardswish(values) if index else values
            values = torch.baddbmm(layer[:, -1:], values, layer[:, :-1])
        values = values.view(*decisions.shape[:2], -1)
        moves = decisions[..., network.FIRST_MOVE : network.CLASSICAL]
        correction = (values[..., :-1] * moves).sum(-1)
        trust = (values[..., -1] + decisions[..., network.TRUST_ODDS].log()).sigmoid()
        to_quantile = decisions[..., network.TO_QUANTILE]
        level = decisions[..., network.CLASSICAL] + correction + trust * (to_quantile - correction)
        return level, values

    def network(self) -> Network:
        layers = [layer.detach().numpy() for layer in self.layers]
        return network.network_of(
            [(each[..., :-1].copy(), each[..., -1].copy()) for each in layers]
        )


def simulated_cost(policy: Policy, minibatch: Any, generator: torch.Generator) -> Tensor:
    """Of a `Recording` of tensors. The policy names the targets, but for the tails'."""
    decisions, term_shares, windows = minibatch
    levels, outputs = policy(decisions, term_shares)
    # Each decision's gradient is scaled by its stakes, so that small and large items both count.
    spread, stake = decisions[..., network.FIRST_MOVE].T, decisions[..., network.STAKE].T
    importance = windows.weights * spread.clip(0.25, 4).sqrt() * (stake > 0) / (stake + 1e-9)
    below_zero = (-levels.T).clip(min=0) / (spread + 1e-9) * (stake > 0)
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

    # An early sell-out also slows the learning, which no gradient shows. So it is charged more.
    elapsed = windows.stock.elapsed + torch.arange(len(targets))[:, None]
    shortage = windows.rules.shortage_cost * (1 + CURIOSITY * windows.censored / (1 + elapsed) ** 2)

    stock, total = windows.stock, torch.zeros(())
    for now, target in enumerate(targets):
        rules, demand = windows.rules._replace(shortage_cost=shortage[now]), windows.demands[now]
        stock, outcome = period(rules, stock, target, demand, windows.lead_times[now], torch)
        total = total + outcome.cost
    # What an order still adds to the stock is held until the next order, which may never come.
    stranded = stock.inventory.clip(min=0) * (windows.rules.shelf_life == 0)
    total = total + windows.waits * windows.rules.holding_cost * (stranded - stranded.detach())
    # Where nothing is ordered the cost is flat, and nothing else would bring a level back.
    penalty = RESTRAINT * outputs.square().sum(-1).mean() + BUOYANCY * below_zero.mean()
    return total.mean() / DECISIONS + penalty


class Soap:
    """Adam in the eigenvectors of each layer's gradients (Vyas et al. 2024, arXiv:2409.11321).

    That undoes the strong correlations between the inputs, which slow plain Adam down.
    """

    def __init__(self, layers: Any) -> None:
        self.layers, self.updates = list(layers), 0
        self.state = [self._start(*layer.shape) for layer in self.layers]

    @staticmethod
    def _start(terms: int, rows: int, columns: int) -> dict[str, Tensor]:
        return {
            "mean": torch.zeros(terms, rows, columns),
            "square": torch.zeros(terms, rows, columns),
            "left moments": torch.zeros(terms, rows, rows),
            "right moments": torch.zeros(terms, columns, columns),
        }

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.updates += 1
        for layer, state in zip(self.layers, self.state, strict=True):
            slope, layer.grad = layer.grad, None
            for side, rows in (("left", slope), ("right", slope.mT)):
                state[f"{side} moments"].lerp_(rows @ rows.mT, 1 - MEMORY)
                if self.updates < 20 or self.updates % 20 == 0:
                    state[side] = torch.linalg.eigh(state[f"{side} moments"].double())[1].float()
            left, right = state["left"], state["right"]
            state["mean"].lerp_(slope, 1 - MOMENTUM)
            state["square"].lerp_((left.mT @ slope @ right) ** 2, max(1 - MEMORY, 1 / self.updates))
            move = left.mT @ state["mean"] @ right / (state["square"].sqrt() + 1e-8)
            layer -= rate * (left @ move @ right.mT + WEIGHT_DECAY * layer)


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
    recent: deque[Recording] = deque(maxlen=kept_batches)
    while (done := optimiser.updates) < total:
        for _ in range(new_batches if recent else kept_batches):
            recent.append(record(draw(generator), policy.network()))
        minibatch, share = sample(recent, batch_size, generator)
        # A rare length has few episodes behind it, so its gradient is noisier and counts for less.
        (share**0.5 * simulated_cost(policy, minibatch, ties)).backward()
        if not torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0).isfinite():
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        optimiser.step(learning_rate * min((done + 1) / WARM_UP, 1, 1.5 * (1 - done / total)))
        yield optimiser.updates


def sample(
    batches: deque[Recording], count: int, generator: np.random.Generator
) -> tuple[Recording, float]:
    """About `count` windows of one length as tensors, and the share of batches with that length."""
    length = len(batches[generator.integers(len(batches))].windows.demands)
    alike = [each for each in batches if len(each.windows.demands) == length]
    share = len(alike) / len(batches)
    alike = [alike[index] for index in generator.permutation(len(alike))[:64]]
    each = max(count * (2 * DECISIONS) // length // len(alike), 1)
    # Early windows come up more often, as that is where an agent has most to learn.
    picks = [(len(batch.decisions) * generator.random(each) ** 1.4).astype(int) for batch in alike]

    def join(parts: Any) -> Any:
        if isinstance(parts[0], np.ndarray):
            return _join([part[..., pick] for part, pick in zip(parts, picks, strict=True)])
        return parts[0]._make(map(join, zip(*parts, strict=True)))

    decisions = [batch.decisions[pick] for batch, pick in zip(alike, picks, strict=True)]
    minibatch = Recording(
        decisions=torch.from_numpy(np.concatenate(decisions)),
        term_shares=torch.from_numpy(np.stack([batch.term_shares for batch in alike])),
        windows=join([batch.windows for batch in alike]),
    )
    return minibatch, share


def _join(parts: list[Singles]) -> Tensor:
    """Side by side. Tables by age differ in their rows, and are filled up with empty ones."""
    joined = np.zeros(
        (*max(part.shape for part in parts)[:-1], len(parts), parts[0].shape[-1]), "f"
    )
    for index, part in enumerate(parts):
        joined[..., index, :][: len(part)] = part
    return torch.from_numpy(joined).flatten(-2)
