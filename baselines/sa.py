"""Policy 1 of Katehakis, Yang and Zhou (2015), after Huh and Rusmevichientong (2009)."""

import numpy as np

from nvgym import Agent, Own, Seen, compiled, each_lane, inlined, uniform

ROUNDING = 1e-9  # Steps that add up to a whole number must not land just under it.


@inlined
def step_size(seen: Seen, lane: int) -> float:
    """ε = D / (max(h, b)·√t) for the period just played."""
    larger_cost = max(seen.holding_cost[lane], seen.shortage_cost[lane])
    root = np.sqrt(np.float32(max(seen.elapsed[lane], np.int32(1))))
    return seen.max_demand[lane] / (larger_cost * root)


class StochasticApproximation(Agent):
    """Keeps a real level `z`, targets it with random rounding, and moves it down the gradient."""

    _plans_for: frozenset[str] = frozenset()
    feedbacks = ("demand", "indicator")
    memory_rows = 2
    uses_counts = False

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        z, rounded_up = own.memory[0], own.memory[1]
        for lane in each_lane(targets.size):
            spare = np.int32(seen.level[lane] - seen.sales[lane] - seen.short[lane])
            too_high = spare >= rounded_up[lane]  # `spare` is negative if demand went unmet.
            holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
            step, top = step_size(seen, lane), np.float64(seen.max_demand[lane])
            moved = z[lane] + (-holding if too_high else shortage) * step
            moved = moved if moved < top else top
            z[lane] = moved if moved > 0 else 0.0
        for lane in each_lane(targets.size):
            floor = np.floor(z[lane] + ROUNDING)
            up = 1.0 if uniform(own.coins, lane) + ROUNDING < z[lane] - floor else 0.0
            rounded_up[lane], targets[lane] = up, floor + up
