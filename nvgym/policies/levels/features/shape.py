"""For observed demand of any shape: counts, moments, the bound and recent demand."""

import math

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.state import Seen
from nvgym.policies.levels.features.common import soft

FEATURES, MEMORY_ROWS = 36, 13

# FAST and SLOW are means that forget. A GAIN sums how much better one forecast than MEAN did.
MEAN, SQUARES, CUBES, LOWEST, HIGHEST, DISTINCT, UNBOUNDED = range(7)
FAST, SLOW, FAST_GAIN, SLOW_GAIN, FAST_IDLE, SLOW_SQUARES = range(7, MEMORY_ROWS)
FAST_RATE, SLOW_RATE = 0.15, 0.025
LARGE = 200.0  # Demand above this differs only in scale, which lets training stay small.


@borrowing
def _variance(memory: Reals, lane: int, periods: int) -> float:
    """The sample variance, after one made-up period with a Poisson's."""
    return (memory[SQUARES, lane] + memory[MEAN, lane] + 0.25) / max(periods, 1)


@compiled
def remember(seen: Seen, memory: Reals) -> None:
    for lane in range(seen.elapsed.size):
        periods, demand = seen.elapsed[lane], np.float64(seen.sales[lane])
        if periods == 0:
            memory[UNBOUNDED, lane] = seen.max_demand[lane] == 0  # As in a backtest with no bound.
            continue
        surprise, share = demand - memory[MEAN, lane], 1 / periods
        fast, slow = demand - memory[FAST, lane], demand - memory[SLOW, lane]
        fast_rate, slow_rate = max(FAST_RATE, share), max(SLOW_RATE, share)
        memory[MEAN, lane] += surprise * share
        square = surprise**2 * (1 - share)
        lean = square * (periods - 2) - 3 * memory[SQUARES, lane]
        memory[CUBES, lane] += surprise * share * lean
        memory[SQUARES, lane] += square
        memory[LOWEST, lane] = demand if periods == 1 else min(memory[LOWEST, lane], demand)
        memory[HIGHEST, lane] = max(memory[HIGHEST, lane], demand)
        below = seen.at_most[seen.sales[lane] - 1, lane] if demand else 0
        memory[DISTINCT, lane] += seen.at_most[seen.sales[lane], lane] - below == 1
        memory[FAST_GAIN, lane] += surprise**2 - fast**2
        memory[SLOW_GAIN, lane] += surprise**2 - slow**2
        # The tiny constants keep these out of the subnormal numbers, which are very slow.
        memory[FAST, lane] += fast_rate * fast + 1e-100
        memory[SLOW, lane] += slow_rate * slow + 1e-100
        memory[FAST_IDLE, lane] += fast_rate * ((demand == 0) - memory[FAST_IDLE, lane]) + 1e-100
        spread = slow**2 * (1 - slow_rate) - memory[SLOW_SQUARES, lane]
        memory[SLOW_SQUARES, lane] += slow_rate * spread + 1e-100


@borrowing
def _count(seen: Seen, lane: int, level: float) -> float:
    """Demands at or below a level between the integers, by interpolation."""
    top = len(seen.at_most) - 1
    level = min(max(level, -1.0), top)
    above = min(int(level + 1), top)
    below = seen.at_most[above - 1, lane] if above else 0
    return below + (seen.at_most[above, lane] - below) * (level - above + 1)


@borrowing
def _smoothed(seen: Seen, lane: int, level: int, reach: float) -> float:
    return (_count(seen, lane, level - reach) + _count(seen, lane, level + reach)) / 2


@compiled
def describe(seen: Seen, memory: Reals, levels: Ints, out: Singles) -> None:
    for lane in range(levels.shape[1]):
        beta, periods, mean = seen.beta[lane], seen.elapsed[lane], memory[MEAN, lane]
        fast, slow = memory[FAST, lane], memory[SLOW, lane]
        variance, doubt = _variance(memory, lane, periods), 1 / math.sqrt(periods + 1)
        sigma, idle = math.sqrt(variance), seen.at_most[0, lane] / max(periods, 1)
        slow_sigma = math.sqrt(memory[SLOW_SQUARES, lane] + (slow + 0.25) / min(periods + 1, 40))
        per_sigma = doubt / math.sqrt(beta * (1 - beta) + 1e-30)
        normal_quantile = 4.91 * (beta**0.14 - (1 - beta) ** 0.14)  # Tukey's approximation.
        reach, due = max(1.0, 2 * sigma * math.sqrt(doubt)), beta * periods
        stretch, span = (mean + 0.1) / (slow + 0.1), seen.max_demand[lane] + 1.0
        room = memory[HIGHEST, lane] - memory[LOWEST, lane] + 1
        root_mean = math.sqrt(mean + 0.5 / (periods + 1))
        shared = (
            np.float32(2 * doubt),
            np.float32(min(math.log(periods + 1), 9.3) / 4 - 1),
            np.float32(min(max(normal_quantile, -3), 3) / 2),
            np.float32(2 / math.sqrt(1 + min(mean, LARGE)) - 1),
            np.float32(2 / (1 + min(sigma, LARGE / 3)) - 0.5),
            soft(sigma / (mean + 0.1)),
            soft(math.log(variance / (mean + 0.05))),
            soft(memory[CUBES, lane] / (variance * sigma * (periods + 4))),
            np.float32(math.log(min(span, LARGE)) - 3),
            np.float32(memory[UNBOUNDED, lane]),
            np.float32(idle),
            np.float32(2 * (memory[FAST_IDLE, lane] - idle)),
            soft(3 * (fast - mean) / sigma),
            soft(6 * (slow - mean) / sigma),
            soft(memory[FAST_GAIN, lane] / variance / 4),
            soft(memory[SLOW_GAIN, lane] / variance / 4),
            np.float32(2 * (memory[HIGHEST, lane] + 1) / span - 1),
            np.float32(4 * (mean + 0.5) / span - 1),
            np.float32(2 * memory[DISTINCT, lane] * (1 / room + 1 / max(periods, 1)) - 2),
        )
        for slot in range(len(levels)):
            level = levels[slot, lane]
            count, edge = seen.at_most[level, lane], level + 0.5
            out[0, slot, lane] = soft((count - due) * per_sigma)
            out[1, slot, lane] = soft((_smoothed(seen, lane, level, reach) - due) * per_sigma)
            out[2, slot, lane] = soft((_count(seen, lane, edge * stretch - 0.5) - due) * per_sigma)
            out[3, slot, lane] = (2 * count - periods) * doubt * doubt
            out[4, slot, lane] = soft((edge - mean) / sigma - normal_quantile)
            out[5, slot, lane] = soft(((edge - mean) / sigma - normal_quantile) / doubt)
            out[6, slot, lane] = soft((edge - fast) / slow_sigma - normal_quantile)
            out[7, slot, lane] = soft((edge - slow) / slow_sigma - normal_quantile)
            out[8, slot, lane] = 2 * (edge - mean) / (edge + mean)
            out[9, slot, lane] = soft((edge - memory[HIGHEST, lane]) / sigma)
            out[10, slot, lane] = soft((edge - memory[LOWEST, lane]) / sigma)
            out[11, slot, lane] = 2 / (1 + min(level, LARGE))
            out[12, slot, lane] = soft(((level + 1) / span - beta) * min(span, 40) * per_sigma)
            poisson_z = 2 * (math.sqrt(level + 0.75) - root_mean)  # Roots make a Poisson normal.
            out[13, slot, lane] = soft((poisson_z - normal_quantile) / doubt)
            out[14, slot, lane] = soft((_smoothed(seen, lane, level, reach / 2) - due) * per_sigma)
            out[15, slot, lane] = soft((count - _count(seen, lane, level - 1)) * per_sigma)
            out[16, slot, lane] = soft((_count(seen, lane, level + 1) - count) * per_sigma)
            for index in range(len(shared)):
                out[17 + index, slot, lane] = shared[index]
