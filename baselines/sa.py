"""Policy 1 of Katehakis, Yang and Zhou (2015), after Huh and Rusmevichientong (2009)."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, borrowing, compiled, each_lane, inlined, uniform

from .common import between

ROUNDING = 1e-9  # Steps that add up to a whole number must not land just under it.


@inlined
def step_size(seen: Seen, lane: int) -> float:
    """ε = D / (max(h, b)·√t) for the period just played."""
    larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
    root = np.sqrt(np.float32(max(seen.elapsed[lane], np.int32(1))))
    return seen.max_demand[lane] / (larger_cost * root)


@inlined
def gradient(seen: Seen, lane: int, rounded_up: float) -> float:
    """`h` if the last level was too high, and else `−b`. The test allows for the rounding."""
    spare = np.int32(seen.level[lane] - seen.sales[lane] - seen.short[lane])  # Negative if short.
    holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
    return holding if spare >= rounded_up else -shortage


@borrowing
def round_at_random(own: Own, targets: np.ndarray) -> None:
    """Target the real level in row 0 of the memory, and note in row 1 if it was rounded up."""
    z, rounded_up = own.memory[0], own.memory[1]
    for lane in each_lane(targets.size):
        floor = np.floor(z[lane] + ROUNDING)
        up = 1.0 if uniform(own.coins, lane) + ROUNDING < z[lane] - floor else 0.0
        rounded_up[lane], targets[lane] = up, floor + up


class StochasticApproximation(Agent):
    """Keeps a real level `z`, targets it with random rounding, and moves it down the gradient."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand", "indicator")
    memory_rows = 2
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        z, rounded_up = own.memory[0], own.memory[1]
        for lane in each_lane(targets.size):
            step, top = step_size(seen, lane), np.float64(seen.max_demand[lane])
            moved = z[lane] - gradient(seen, lane, rounded_up[lane]) * step
            moved = moved if moved < top else top
            z[lane] = moved if moved > 0 else 0.0
        round_at_random(own, targets)


class CycleGradient(Agent):
    """What `cup` and `maxcosd` share. `gamma` scales their steps, and is written `cup:0.5`."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand", "indicator")
    memory_rows = 4
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, gamma: float = 0.1) -> None:
        super().__init__(problem, seed)
        self.parameters = [between("gamma", gamma, 0, 1e6)]
