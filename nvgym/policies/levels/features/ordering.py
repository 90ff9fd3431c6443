"""For a lead time or a fixed cost: a level against the stock and the demand to cover."""

import math

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.state import Seen, position
from nvgym.policies.levels.features.common import estimate_cdf, remember_nothing, soft

FEATURES, MEMORY_ROWS = 16, 0
remember = remember_nothing

SETTLED = 200  # Periods after which time no longer shows, so that any horizon looks familiar.


@borrowing
def _add_period(cdf: Reals, one_period: Reals, out: Reals) -> None:
    """The cdf of a sum, after one more period's demand."""
    out[:] = 0
    for demand in range(one_period.size):
        mass = one_period[demand] - (one_period[demand - 1] if demand else 0.0)
        shifted = out[demand:]
        for level in range(shifted.size):
            shifted[level] += mass * cdf[level]


@borrowing
def _expected_cost(seen: Seen, lane: int, leftover: Reals, mean: float, level: int) -> float:
    top = leftover.size - 1
    left = leftover[min(max(level, 0), top)] + max(level - top, 0)
    return seen.holding_cost[lane] * left + seen.shortage_cost[lane] * (left - level + mean)


@compiled
def describe(seen: Seen, memory: Reals, levels: Ints, out: Singles) -> None:
    lead_time, top = len(seen.open_orders), (len(seen.open_orders) + 1) * (len(seen.at_most) - 1)
    one_period, leftover = np.empty(len(seen.at_most)), np.empty(top + 1)
    cdf, spare = np.empty(top + 1), np.empty(top + 1)
    for lane in range(levels.shape[1]):
        holding, beta = seen.holding_cost[lane], seen.beta[lane]
        periods, unit = min(seen.elapsed[lane], SETTLED), max(seen.max_demand[lane], 1) / 4
        estimate_cdf(seen, lane, 1.0, one_period)
        for level in range(top + 1):
            cdf[level] = one_period[min(level, one_period.size - 1)]
        for _ in range(lead_time):
            _add_period(cdf, one_period, spare)
            cdf, spare = spare, cdf
        mean = square = 0.0
        for level in range(top + 1):
            leftover[level] = level - mean
            mean += 1 - cdf[level]
            square += (2 * level + 1) * (1 - cdf[level])
        sigma, rate = math.sqrt(max(square - mean**2, 0.0) + 0.25), mean / (lead_time + 1) + 0.1
        batch = math.sqrt(2 * seen.fixed_cost * rate / (holding * beta) + sigma**2)
        per_error = math.sqrt((periods + 4 * unit) / (beta * (1 - beta) + 1e-30))
        typical = math.sqrt(2 * seen.fixed_cost * rate * holding * beta + (holding * sigma) ** 2)
        stock = position(seen, lane)
        waiting_cost = _expected_cost(seen, lane, leftover, mean, stock)
        on_hand = seen.inventory[lane] + (seen.open_orders[0, lane] if lead_time else 0)
        for slot in range(len(levels)):
            level = levels[slot, lane]
            covered = cdf[min(level, top)] if level >= 0 else 0.0
            out[0, slot, lane] = soft((covered - beta) * per_error)
            out[1, slot, lane] = 2 * covered - 1
            out[2, slot, lane] = soft((level - mean) / sigma)
            out[3, slot, lane] = soft(3 * ((level - mean) / batch - 0.7))
            out[4, slot, lane] = soft(
                3 * (_expected_cost(seen, lane, leftover, mean, level) / typical - 1)
            )
            out[5, slot, lane] = soft((level - stock) / rate - 1)
            out[6, slot, lane] = 2 * (slot == 0)
            out[7, slot, lane] = soft((stock - mean) / sigma)
            out[8, slot, lane] = soft(3 * (waiting_cost / typical - 1))
            out[9, slot, lane] = soft(rate / unit - 2)
            out[10, slot, lane] = soft(sigma / unit - 1)
            out[11, slot, lane] = 2 / math.sqrt(periods + 1)
            out[12, slot, lane] = soft(level / unit - lead_time - 1)
            out[13, slot, lane] = soft((level - stock) / unit - 1)
            out[14, slot, lane] = soft(on_hand / unit - 1)
            out[15, slot, lane] = soft((stock - on_hand) / unit - 1)
