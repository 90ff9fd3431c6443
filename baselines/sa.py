"""Policy 1 of Katehakis, Yang and Zhou (2015), after Huh and Rusmevichientong (2009)."""

import numpy as np

from nvgym import Agent, Own, Seen, borrowing, compiled, each_lane, inlined, uniform

# The rows of its memory.
Z = 0  # The real level.
ROUNDED_UP = 1  # 1 if the last target was above it, and else 0.

ROUNDING = 1e-9  # Steps that add up to a whole number must not land just under it.


class StochasticApproximation(Agent):
    """Keeps a real level `z`, moves it down the gradient, and targets it with random rounding."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand", "indicator")
    memory_rows = 2
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        z = own.memory[Z]
        rounded_up = own.memory[ROUNDED_UP]
        for lane in each_lane(targets.size):
            moved = z[lane] - step_size(seen, lane) * gradient(seen, lane, rounded_up[lane])
            z[lane] = within_bounds(seen, lane, moved)
        round_at_random(own, targets)


@inlined
def step_size(seen: Seen, lane: int) -> float:
    """ε = D / (max(h, b)·√t), for the period t just played."""
    larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
    t = max(seen.elapsed[lane], np.int32(1))
    return seen.max_demand[lane] / (larger_cost * np.sqrt(np.float32(t)))


@inlined
def gradient(seen: Seen, lane: int, rounded_up: float) -> float:
    """h if the last level y was too high, and else −b.

    Too high is d ≤ y or, after rounding up, d ≤ y − 1.
    """
    holding = seen.holding_cost[lane]
    shortage = seen.shortage_cost[lane]
    left_over = np.int32(seen.level[lane] - seen.sales[lane] - seen.short[lane])  # < 0 if short.
    if left_over >= rounded_up:
        return holding
    return -shortage


@inlined
def within_bounds(seen: Seen, lane: int, z: float) -> float:
    """The nearest level in [0, D]."""
    bound = np.float64(seen.max_demand[lane])
    if z > bound:
        z = bound
    if z < 0:
        z = 0.0
    return z


@borrowing
def round_at_random(own: Own, targets: np.ndarray) -> None:
    """Target ⌈z⌉ with probability z − ⌊z⌋, and else ⌊z⌋."""
    z = own.memory[Z]
    for lane in each_lane(targets.size):
        floor = np.floor(z[lane] + ROUNDING)
        rounded_up = 0.0
        if uniform(own.coins, lane) + ROUNDING < z[lane] - floor:
            rounded_up = 1.0
        own.memory[ROUNDED_UP, lane] = rounded_up
        targets[lane] = floor + rounded_up
