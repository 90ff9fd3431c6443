"""A trained network as a compiled agent. It takes its likeliest action, and needs no PyTorch."""

from collections.abc import Callable
from functools import cache

import numpy as np

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.agents.base import Agent
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.problem import Problem, variations
from nvgym.inventory.state import Seen
from nvgym.policies.levels.candidates import (
    HIGHEST,
    LOWEST,
    STEPS,
    STRIDE,
    full_grid,
    grid_levels,
    to_targets,
)
from nvgym.policies.levels.features import FEATURE_SETS
from nvgym.policies.levels.scoring import (
    context_size,
    input_width,
    pack,
    score_levels,
    step_lstm,
    trained_levels,
)
from nvgym.policies.network import Network
from nvgym.simulation.policy import Own

# A wider range than this, and than the one trained on, is searched from coarse to fine.
EXACT_STEPS, COARSE_STEPS = 64, 24


class LearnedAgent(Agent):
    """Scores each level from designed features, and targets the best."""

    def __init__(self, problem: Problem, seed: int | None = None, *, network: Network) -> None:
        trained_on = Problem(**network.trained_on)
        network.check_same(problem, _binding_settings(trained_on))
        super().__init__(problem, seed)
        self.network, self.handles = network, frozenset(variations(trained_on))
        self.memory_rows = FEATURE_SETS[network.features].MEMORY_ROWS + 2 * network.context_size
        scale_free = network.features == "shape" and not network.context_size
        self.parameters = pack(network, 0 if scale_free else trained_on.action_count)

    @property
    def act(self) -> Callable[[Seen, Own, Ints], None]:
        return _act_for(self.network.features, self.network.context_size > 0)


def _binding_settings(trained_on: Problem) -> list[str]:
    """With no lead time or fixed cost, a network serves any costs and bound. Else only its own."""
    names = ["feedback", "lead_time", "fixed_cost", "shelf_life", "late_deliveries"]
    if not trained_on.myopic:
        names += ["lost_sales", "holding_cost", "shortage_cost", "max_demand"]
    return names


@cache
def _act_for(name: str, recurrent: bool) -> Callable[[Seen, Own, Ints], None]:
    """One `act` for each set of features, so that a run compiles only those that it needs."""
    chosen = FEATURE_SETS[name]
    remember, describe, count = chosen.remember, chosen.describe, chosen.FEATURES
    add_context = _add_context if recurrent else _no_context

    def act(seen: Seen, own: Own, targets: Ints) -> None:
        remember(seen, own.memory)
        grid, first_pass, exact = full_grid(seen), True, False
        while not exact:
            slots, exact = _coarsen(grid, max(EXACT_STEPS, trained_levels(own.parameters)))
            features = np.empty((input_width(own.parameters), slots, targets.size), np.float32)
            describe(seen, own.memory, grid_levels(grid, slots), features)
            add_context(own, grid, features, count, first_pass)
            scores = score_levels(own.parameters, features.reshape(len(features), -1))
            _narrow(grid, scores.reshape(slots, targets.size))
            first_pass = False
        to_targets(seen, grid[LOWEST], targets)

    act.__qualname__ = f"act_{name}{'_recurrent' * recurrent}"  # Compiled code is linked by name.
    return compiled(act)


@compiled
def _coarsen(grid: Ints, exact_steps: int) -> tuple[int, bool]:
    """Set each lane's stride. Returns the most steps of any lane, and whether all strides are 1."""
    slots, exact = 1, True
    for lane in range(grid.shape[1]):
        span = steps = int(grid[HIGHEST, lane] - grid[LOWEST, lane])
        stride = 1
        if span > exact_steps:
            stride, exact = -(-span // COARSE_STEPS), False
            steps = -(-span // stride)
        grid[STRIDE, lane], grid[STEPS, lane] = stride, steps
        slots = max(slots, steps)
    return slots, exact


@compiled
def _narrow(grid: Ints, scores: Singles) -> None:
    """Shrink each lane's range to its best level or, on a coarse grid, to the levels around it."""
    lanes = grid.shape[1]
    logits, best_logits = np.zeros(lanes, np.float32), np.zeros(lanes, np.float32)
    best, steps = np.zeros(lanes, np.int32), grid[STEPS]
    for slot in range(len(scores)):
        row = scores[slot]
        for lane in each_lane(lanes):
            logit = logits[lane] + row[lane]
            better = (logit > best_logits[lane]) & (np.int32(slot) < steps[lane])
            logits[lane] = logit
            best_logits[lane] = logit if better else best_logits[lane]
            best[lane] = np.int32(slot + 1) if better else best[lane]
    for lane in range(lanes):
        lowest, highest, stride = grid[LOWEST, lane], grid[HIGHEST, lane], grid[STRIDE, lane]
        level = min(lowest + best[lane] * stride, highest)
        grid[LOWEST, lane] = max(level - stride + 1, lowest)
        grid[HIGHEST, lane] = min(level + stride - 1, highest)


@compiled
def _no_context(own: Own, grid: Ints, features: Singles, count: int, first_pass: bool) -> None:
    features[count:] = 0


@compiled
def _add_context(own: Own, grid: Ints, features: Singles, count: int, first_pass: bool) -> None:
    """Feed the LSTM the mean features of the levels, once a period, and append its output."""
    size = context_size(own.parameters)
    states: Reals = own.memory[len(own.memory) - 2 * size :]
    features[count:] = 0
    pooled = np.empty(count)
    for lane in range(grid.shape[1]):
        if first_pass:
            steps = grid[STEPS, lane]
            for feature in range(count):
                pooled[feature] = features[feature, :steps, lane].sum() / max(steps, 1)
            step_lstm(own.parameters, pooled, states[:, lane])
        for unit in range(size):
            features[count + unit, :, lane] = states[unit, lane]
