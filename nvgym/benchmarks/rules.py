"""Simple lost-sales policies, priced and tuned on a simulated demand path.

A rule is `(S, gap, cap)`: when the position is more than `gap` below S, order up to S, but no
more than `cap`. Many rules run side by side on one path, so their differences have little noise.
"""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled

LEVEL, GAP, CAP = 0, 1, 2
UNCAPPED = 2**30
_SIDE = 8  # The search prices a grid of 8 × 8 rules at a time.


def shuffled_ranks(periods: int, seed: int) -> NDArray[np.int32]:
    return np.random.default_rng(seed).permutation(periods).astype(np.int32)


@compiled
def demand_path(pmf: NDArray[np.float64], ranks: NDArray[np.int32]) -> NDArray[np.int32]:
    """Evenly spaced quantiles of `pmf` in the order of `ranks`: a path with the right histogram."""
    demands = np.empty(ranks.size, np.int32)
    demand, reached = 0, pmf[0] * ranks.size
    for rank in range(ranks.size):
        while reached <= rank + 0.5 and demand < pmf.size - 1:
            demand += 1
            reached += pmf[demand] * ranks.size
        demands[ranks[rank]] = demand
    return demands


@compiled
def rule_costs(
    rules: NDArray[np.int32],
    demands: NDArray[np.int32],
    lead_time: int,
    holding: float,
    shortage: float,
    fixed_cost: float,
) -> NDArray[np.float64]:
    """The average cost of each column of `rules`, after a warm-up on the end of the path."""
    count = rules.shape[1]
    level, gap, cap = rules[LEVEL], rules[GAP], rules[CAP]
    queue = np.zeros((lead_time + 1, count), np.int32)
    stock, room = np.zeros(count, np.int32), level.copy()
    totals, costs = np.zeros((3, count), np.int32), np.zeros(count)
    held, lost, placed = totals[0], totals[1], totals[2]
    # The 32-bit totals, which vectorise well, are emptied before they can overflow.
    flush_every = until_flush = (2**31 - 1) // max(level.max(), demands.max(), 1)
    slot = 0
    for period in range(-min(8 * lead_time + demands.size // 16, demands.size), demands.size):
        demand = demands[period]
        ordered = queue[slot]
        slot = slot + 1 if slot < lead_time else 0
        arriving = queue[slot]
        for rule in range(count):
            order = min(room[rule], cap[rule]) if room[rule] > gap[rule] else np.int32(0)
            ordered[rule] = order
            room[rule] -= order
            placed[rule] += order > 0
        for rule in range(count):
            available = np.int32(stock[rule] + arriving[rule])
            sold = min(available, demand)
            stock[rule] = available - sold
            room[rule] += sold
            held[rule] += available - sold
            lost[rule] += demand - sold
        until_flush -= 1
        if until_flush == 0 or period == -1 or period == demands.size - 1:
            until_flush = flush_every
            for rule in range(count):
                spent = holding * held[rule] + shortage * lost[rule] + fixed_cost * placed[rule]
                costs[rule] += spent / demands.size if period >= 0 else 0.0
                held[rule] = lost[rule] = placed[rule] = 0
    return costs


@compiled
def tune(
    rule: NDArray[np.int32],
    free: int,
    stride: int,
    max_level: int,
    demands: NDArray[np.int32],
    lead_time: int,
    holding: float,
    shortage: float,
    fixed_cost: float,
) -> float:
    """Improve `rule` in place, over S and the field `free`, by a grid that moves and narrows.

    Returns its cost. The search is local: it ends where no rule on the finest grid is cheaper.
    """
    rules = np.empty((3, _SIDE * _SIDE), np.int32)
    while True:
        for index in range(_SIDE * _SIDE):
            # Offsets run 0, 1, .., -2, -1, so that the rule in hand comes first and wins ties.
            down = (index // _SIDE + _SIDE // 2) % _SIDE - _SIDE // 2
            across = (index + _SIDE // 2) % _SIDE - _SIDE // 2
            level = rule[LEVEL] + stride * (down * _SIDE + across if free == LEVEL else down)
            level = min(max(level, 0), max_level)
            rules[LEVEL, index], rules[GAP, index], rules[CAP, index] = level, rule[GAP], rule[CAP]
            if free != LEVEL:  # A gap of S or more would never order, and hide the rules near it.
                most = max(level - (free == GAP), 0)
                rules[free, index] = min(max(rule[free] + stride * across, 0), most)
        costs = rule_costs(rules, demands, lead_time, holding, shortage, fixed_cost)
        best = costs.argmin()
        moved = max(abs(rules[LEVEL, best] - rule[LEVEL]), abs(rules[free, best] - rule[free]))
        for field in range(3):
            rule[field] = rules[field, best]
        if best == 0 or moved < (_SIDE // 2 - 1) * stride:  # Not on the edge of the grid.
            if stride == 1:
                return costs[best]
            stride = (stride + 2) // 3
