"""The two ways from the smoothers to the quantiles of demand: a formula, and the network."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles
from nvgym.arrays import Reals

from . import smoothing as s
from .features import unit
from .quantiles import KNOTS, MASSES, SCORES, SHARES, normal_score

# A forecast's rows, after the knots: its mean, and its trust in the quantiles of past demand.
MEAN, TRUST, FORECAST_ROWS = range(KNOTS, KNOTS + 3)


@borrowing
def classical(memory: Reals, length: int, out: Singles) -> None:
    """Either nothing sells, or a gamma-distributed amount does, with the smoothers' moments."""
    chances, sizes, ninths = out[TRUST], out[MEAN], out[KNOTS - 1]
    for lane in range(memory.shape[1]):
        mean = length * memory[s.MEAN, lane] + 1e-9
        chance = min(memory[s.CHANCE, lane], memory[s.MEAN, lane], 1.0)
        chance = max(1 - (1 - chance) ** float(length) if length > 1 else chance, 1e-9)
        size = max(mean / chance, 1.0)
        square = (memory[s.VARIANCE, lane] * memory[s.INFLATION, lane] + mean * mean) / chance
        variance = max(square - size * size, 0.0) + 0.08
        chances[lane], sizes[lane] = chance, size - 0.5
        ninths[lane] = min(variance / (size - 0.5) ** 2, 3.0) / 9
    for knot in range(KNOTS):
        above = 1 - SHARES[knot]
        for lane in each_lane(memory.shape[1]):
            share, ninth = 1 - above / chances[lane], ninths[lane]
            # Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
            root = max(1 - ninth + normal_score(max(share, 1e-4)) * math.sqrt(ninth), 0.0)
            none = SHARES[knot] / (1 - chances[lane]) - 0.5
            out[knot, lane] = 0.5 + sizes[lane] * root * root * root if share > 0 else none
    for lane in each_lane(memory.shape[1]):
        out[MEAN, lane], out[TRUST, lane] = length * memory[s.MEAN, lane], 0.0


@borrowing
def learned(memory: Reals, length: int, spare: Singles, out: Singles) -> None:
    """Turn the network's outputs, which are the first rows of `out`, into units."""
    centres, scales, lowest, raw = spare[0], spare[1], spare[2], out[KNOTS]
    means, trusts, zero = out[MEAN], out[TRUST], np.float32(0)
    for lane in each_lane(memory.shape[1]):
        centres[lane], lowest[lane] = length * memory[s.MEAN, lane], -np.inf
        scales[lane] = unit(memory, lane) * (memory[s.AGE, lane] > 0)
        trust = 0.5 + 0.53 * raw[lane] / math.sqrt(1 + raw[lane] * raw[lane])
        means[lane], trusts[lane] = 0.0, min(max(trust, 0.0), 1.0)
    for knot in range(KNOTS):
        levels = out[knot]
        score, mass = np.float32(SCORES[knot]), np.float32(MASSES[knot])
        for lane in each_lane(memory.shape[1]):
            level = max(centres[lane] + scales[lane] * (levels[lane] + score), lowest[lane])
            levels[lane] = lowest[lane] = level
            means[lane] += mass * max(np.rint(level), zero)
