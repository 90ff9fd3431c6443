"""The forecast's distribution: either nothing sells, or a gamma-distributed amount does.

Each whole number is spread over a unit around it, so a quantile rounds to the right level. The
cube root of a gamma variable is taken to be normal, after Wilson and Hilferty.
"""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals

# A distribution is a row of: its sure part, the chance of more, how much more, and a ninth of that
# amount's squared coefficient of variation.
_SURE, _CHANCE, _SIZE, _NINTH, FIELDS = range(5)
_WILDEST = 3.0  # The approximation fails for a larger squared coefficient of variation.


@inlined
def normal_score(share: float) -> float:
    """The normal quantile, as Tukey's λ = 1/8 gives it: within 0.03 from 0.1% to 99.9%."""
    low, high = math.sqrt(math.sqrt(math.sqrt(share))), math.sqrt(math.sqrt(math.sqrt(1 - share)))
    gap = low - high
    return gap * (5.445 - 0.35 * gap * gap)


@inlined
def normal_tail(score: float) -> tuple[float, float]:
    """The standard normal's density at `score`, and its chance of exceeding it."""
    return math.exp(-score * score / 2) / math.sqrt(2 * math.pi), math.erfc(score / 2**0.5) / 2


@borrowing
def fit(out: Reals, sure: float, mean: float, variance: float, chance: float) -> None:
    """`sure` units, and on top of them a demand with these moments and this chance of any."""
    mean += 1e-9
    chance = max(min(chance, mean, 1.0), 1e-9)
    size = mean / chance
    variance = max((variance + mean * mean) / chance - size * size, 0.0) + 0.08
    out[_SURE], out[_CHANCE], out[_SIZE] = sure, chance, size - 0.5
    out[_NINTH] = min(variance / (size - 0.5) ** 2, _WILDEST) / 9


@borrowing
def quantile(fitted: Reals, share: float) -> float:
    chance, ninth = fitted[_CHANCE], fitted[_NINTH]
    if share <= 1 - chance:
        return fitted[_SURE] + share / (1 - chance) - 0.5
    root = 1 - ninth + normal_score(max(1 - (1 - share) / chance, 0.0)) * math.sqrt(ninth)
    return fitted[_SURE] + 0.5 + fitted[_SIZE] * max(root, 0.0) ** 3


@borrowing
def cdf(fitted: Reals, level: float) -> float:
    chance, ninth, amount = fitted[_CHANCE], fitted[_NINTH], level - fitted[_SURE] - 0.5
    if amount <= 0:
        return (1 - chance) * max(amount + 1, 0.0)
    score = ((amount / fitted[_SIZE]) ** (1 / 3) - 1 + ninth) / math.sqrt(ninth)
    return 1 - chance * math.erfc(score / 2**0.5) / 2


@borrowing
def above(mean: float, variance: float, least: float) -> tuple[float, float, float]:
    """What to make of a demand that was `least` or more.

    Returns its expected value, its expected squared error, and the share of a full observation
    that it is worth.
    """
    mean, variance, edge = mean + 0.01, variance + 0.05, least - 0.5
    ninth, root = min(variance / mean**2, _WILDEST) / 9, (edge / mean) ** (1 / 3)
    score = min(max((root - 1 + ninth) / math.sqrt(ninth), -6.0), 6.0)
    density, tail = normal_tail(score)
    hazard = density / tail
    expected = max(mean + 3 * math.sqrt(ninth) * mean * hazard * root, least)
    square = variance + (expected - mean) * (edge - mean + 9 * ninth * mean)
    return expected, max(square, (expected - mean) ** 2), hazard * (hazard - score)
