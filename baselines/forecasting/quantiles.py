"""A forecast distribution, as its quantiles at evenly spaced normal scores."""

import math

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym.agents.network import Singles

KNOTS, _MIDDLE, _SPACING = 19, 8, 0.32
SCORES = _SPACING * (np.arange(KNOTS) - _MIDDLE)
SHARES = np.array([(1 + math.erf(score / math.sqrt(2))) / 2 for score in SCORES])
MASSES = np.diff([0, *(SHARES[1:] + SHARES[:-1]) / 2, 1])  # The chance that each knot stands for.


@inlined
def normal_score(share: float) -> float:
    """The normal quantile, as Tukey's λ = 1/8 gives it: within 0.03 from 0.1% to 99.9%."""
    low, high = math.sqrt(math.sqrt(math.sqrt(share))), math.sqrt(math.sqrt(math.sqrt(1 - share)))
    gap = low - high
    return gap * (5.445 - 0.35 * gap * gap)


@borrowing
def quantile(knots: Singles, lane: int, score: float) -> float:
    """From `knots[knot, lane]`, along a straight line between them and past their ends."""
    place = score / _SPACING + _MIDDLE
    below = min(max(int(place), 0), KNOTS - 2)
    return knots[below, lane] + (place - below) * (knots[below + 1, lane] - knots[below, lane])
