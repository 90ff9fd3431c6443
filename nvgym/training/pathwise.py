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
from nvgym.policies.forecasting.correction import network
from nvgym.policies.forecasting.recording import DECISIONS, Episodes, Recording, record
from nvgym.policies.network import Network
from nvgym.training.soap import Soap

TIE_BREAK = 0.01  # Units: far too few to cost anything, and enough to say which side a tie is on.
LARGEST_SLOPE = 120  # Of one decision's cost, where the usual is 1. Few are larger.
CURIOSITY = 3  # What hiding the first demand costs, in shortages.
RESTRAINT = 1e-4  # The cost of the squared outputs.
BUOYANCY = 0.1  # The cost of a level below 0.
WARM_UP = 100  # Updates.
MOST_BATCHES = 64  # That one update draws its windows from.


class Policy(torch.nn.Module):
    """The same network as `policies/forecasting/correction/network.py` runs."""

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
            if index > 0:
                values = hardswish(values)
            layer = torch.tensordot(shares, terms, 1).mT
            weight = layer[:, :-1]
            bias = layer[:, -1:]
            values = torch.baddbmm(bias, values, weight)
        outputs = values.view(*decisions.shape[:2], -1)

        # Each output says how much of one move to make, but the last: how far to trust a quantile.
        moves = decisions[..., network.FIRST_MOVE : network.CLASSICAL]
        correction = (outputs[..., :-1] * moves).sum(-1)
        trust = (outputs[..., -1] + decisions[..., network.TRUST_ODDS].log()).sigmoid()
        to_quantile = decisions[..., network.TO_QUANTILE]
        level = decisions[..., network.CLASSICAL] + correction + trust * (to_quantile - correction)
        return level, outputs

    def network(self) -> Network:
        """A copy of the weights, for the compiled agent."""
        layers = [layer.detach().numpy() for layer in self.layers]
        return network.network_of(
            [(layer[..., :-1].copy(), layer[..., -1].copy()) for layer in layers]
        )


def simulated_cost(
    policy: Policy, minibatch: Any, generator: torch.Generator, caution: float = 0.0
) -> Tensor:
    """The cost of a `Recording` of tensors. The policy names the targets, but for the tails'.

    `caution` is a further cost of the squared moves, which keeps a level near the classical one.
    """
    decisions, term_shares, windows = minibatch
    levels, outputs = policy(decisions, term_shares)
    spread = decisions[..., network.FIRST_MOVE].T
    stake = decisions[..., network.STAKE].T
    counts = stake > 0
    below_zero = (-levels.T).clip(min=0) / (spread + 1e-9) * counts
    levels = torch.minimum(levels, decisions[..., network.HIGHEST] + 0.5).clip(min=-0.5).T

    # `change` is 0, and carries the gradient. It is scaled by each decision's stake, so that small
    # and large items both count.
    importance = windows.weights * spread.clip(0.25, 4).sqrt() * counts / (stake + 1e-9)
    change = importance * (levels - levels.detach())
    limit = LARGEST_SLOPE / (spread * change.numel() + 1e-9)
    levels.register_hook(lambda slope: slope.clip(-limit, limit))

    # A target is rounded going forward, and left alone going back. A level often equals demand,
    # and the gradient then takes the side that the rounding error leans to.
    wanted = torch.cat([levels.detach(), windows.targets[DECISIONS:]])
    lean = wanted - wanted.round() + torch.rand(wanted.shape, generator=generator) - 0.5
    targets = list(wanted.round() + TIE_BREAK * lean)
    for now, its_change in enumerate(change):
        targets[now] = targets[now] + its_change

    # Where nothing is ordered the cost is flat, and nothing else would bring a level back.
    cost = _cost_of_targets(windows, targets).mean() / DECISIONS
    penalty = RESTRAINT * outputs.square().sum(-1).mean() + BUOYANCY * below_zero.mean()
    moves_made = outputs[..., :-1]  # The last output is the trust in the quantile.
    penalty = penalty + caution * moves_made.square().sum(-1).mean()
    return cost + penalty


def _cost_of_targets(windows: Any, targets: list[Tensor]) -> Tensor:
    """Each window's cost over all its periods."""
    # An early sell-out also slows the learning, which no gradient shows. So it is charged more.
    elapsed = windows.stock.elapsed + torch.arange(len(targets))[:, None]
    surcharge = CURIOSITY * windows.censored / (1 + elapsed) ** 2
    shortage_costs = windows.rules.shortage_cost * (1 + surcharge)

    stock = windows.stock
    total = torch.zeros(())
    for now, target in enumerate(targets):
        rules = windows.rules._replace(shortage_cost=shortage_costs[now])
        demand = windows.demands[now]
        stock, outcome = period(rules, stock, target, demand, windows.lead_times[now], torch)
        total = total + outcome.cost
    # What an order still adds to the stock is held until the next order, which may never come.
    stranded = stock.inventory.clip(min=0) * (windows.rules.shelf_life == 0)
    return total + windows.waits * windows.rules.holding_cost * (stranded - stranded.detach())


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
    caution: float = 0.0,
) -> Iterator[int]:
    """Train until `total` updates are done, and yield the count after each.

    An update plays `new_batches` of episodes from `draw`, and learns from `batch_size` windows of
    the last `kept_batches`.
    """
    generator = np.random.default_rng([seed, optimiser.updates])
    ties = torch.Generator().manual_seed(int(generator.integers(2**63)))
    recent: deque[Recording] = deque(maxlen=kept_batches)
    to_play = kept_batches  # The first update fills the store.
    for done in range(optimiser.updates, total):
        for _ in range(to_play):
            recent.append(record(draw(generator), policy.network()))
        to_play = new_batches
        minibatch, share = sample(recent, batch_size, generator)
        # A rare length has few episodes behind it, so its gradient is noisier and counts for less.
        loss = share**0.5 * simulated_cost(policy, minibatch, ties, caution)
        loss.backward()
        gradient_norm = torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        if not gradient_norm.isfinite():
            raise ValueError("training diverged: lower learning_rate, and train in a new folder")
        rising = (done + 1) / WARM_UP
        falling = 1.5 * (1 - done / total)
        optimiser.step(learning_rate * min(rising, 1, falling))
        yield optimiser.updates


def sample(
    batches: deque[Recording], count: int, generator: np.random.Generator
) -> tuple[Recording, float]:
    """About `count` windows of one length as tensors, and the share of batches with that length."""
    length = len(batches[generator.integers(len(batches))].windows.demands)
    alike = [batch for batch in batches if len(batch.windows.demands) == length]
    share = len(alike) / len(batches)
    alike = [alike[index] for index in generator.permutation(len(alike))[:MOST_BATCHES]]
    from_each = max(count * (2 * DECISIONS) // length // len(alike), 1)
    picks = []
    for batch in alike:
        # Early windows come up more often, as that is where an agent has most to learn.
        places = generator.random(from_each) ** 1.4
        picks.append((len(batch.decisions) * places).astype(int))

    def joined(parts: Any) -> Any:
        """The picked windows of each batch's array, or of each array of its record."""
        if isinstance(parts[0], np.ndarray):
            return _side_by_side([part[..., pick] for part, pick in zip(parts, picks, strict=True)])
        return parts[0]._make(joined(fields) for fields in zip(*parts, strict=True))

    decisions = [batch.decisions[pick] for batch, pick in zip(alike, picks, strict=True)]
    minibatch = Recording(
        decisions=torch.from_numpy(np.concatenate(decisions)),
        term_shares=torch.from_numpy(np.stack([batch.term_shares for batch in alike])),
        windows=joined([batch.windows for batch in alike]),
    )
    return minibatch, share


def _side_by_side(parts: list[Singles]) -> Tensor:
    """The parts, joined along the lanes. Tables by age differ in their rows, and get empty ones."""
    *rows, lanes = max(part.shape for part in parts)
    joined = np.zeros((*rows, len(parts), lanes), np.float32)
    for index, part in enumerate(parts):
        joined[..., index, :][: len(part)] = part
    return torch.from_numpy(joined).flatten(-2)
