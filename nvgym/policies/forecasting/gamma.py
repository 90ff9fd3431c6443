"""The forecast's distribution: either nothing sells, or a gamma-distributed amount does.

Each whole number is spread over a unit around it, so a quantile rounds to the right level. The
cube root of a gamma variable is taken to be normal, after Wilson and Hilferty.
"""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.policies.forecasting.rows import Rows

# A fitted distribution is a row of these.
_fields = Rows()
_SURE = _fields.take()  # The units that are certain.
_CHANCE = _fields.take()  # Of more.
_SIZE = _fields.take()  # The mean of how much more.
_NINTH = _fields.take()  # A ninth of that amount's squared coefficient of variation.
FIELDS = _fields.taken

_WILDEST = 3.0  # The approximation fails for a larger squared coefficient of variation.


@inlined
def normal_score(share: float) -> float:
    """The normal quantile, as Tukey's λ = 1/8 gives it: within 0.03 from 0.1% to 99.9%."""
    gap = _eighth_root(share) - _eighth_root(1 - share)
    return gap * (5.445 - 0.35 * gap * gap)


@inlined
def _eighth_root(value: float) -> float:
    return math.sqrt(math.sqrt(math.sqrt(value)))


@inlined
def normal_tail(score: float) -> tuple[float, float]:
    """The standard normal's density at `score`, and its chance of exceeding it."""
    density = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    return density, math.erfc(score / 2**0.5) / 2


@borrowing
def fit(out: Reals, sure: float, mean: float, variance: float, chance: float) -> None:
    """`sure` units, and on top of them a demand with these moments and this chance of any."""
    mean += 1e-9
    chance = max(min(chance, mean, 1.0), 1e-9)
    size = mean / chance
    mean_square = (variance + mean * mean) / chance
    size_variance = max(mean_square - size * size, 0.0) + 0.08  # A unit's width adds a twelfth.
    out[_SURE] = sure
    out[_CHANCE] = chance
    out[_SIZE] = size - 0.5
    out[_NINTH] = min(size_variance / (size - 0.5) ** 2, _WILDEST) / 9


@borrowing
def variance_of(fitted: Reals) -> float:
    """It is less than was asked for, where that was more than so small a mean allows."""
    chance = fitted[_CHANCE]
    size_variance = 9 * fitted[_NINTH] * fitted[_SIZE] ** 2
    return chance * (size_variance + (1 - chance) * (fitted[_SIZE] + 0.5) ** 2)


@borrowing
def quantile(fitted: Reals, share: float) -> float:
    chance = fitted[_CHANCE]
    ninth = fitted[_NINTH]
    if share <= 1 - chance:
        return fitted[_SURE] + share / (1 - chance) - 0.5
    share_of_sales = max(1 - (1 - share) / chance, 0.0)
    root = 1 - ninth + normal_score(share_of_sales) * math.sqrt(ninth)
    return fitted[_SURE] + 0.5 + fitted[_SIZE] * max(root, 0.0) ** 3


@borrowing
def cdf(fitted: Reals, level: float) -> float:
    chance = fitted[_CHANCE]
    ninth = fitted[_NINTH]
    amount = level - fitted[_SURE] - 0.5
    if amount <= 0:
        return (1 - chance) * max(amount + 1, 0.0)
    root = (amount / fitted[_SIZE]) ** (1 / 3)
    score = (root - 1 + ninth) / math.sqrt(ninth)
    return 1 - chance * math.erfc(score / 2**0.5) / 2


@borrowing
def above(mean: float, variance: float, least: float) -> tuple[float, float, float]:
    """What to make of a demand that was `least` or more.

    Returns its expected value, its expected squared error, and the share of a full observation
    that it is worth.
    """
    mean += 0.01
    variance += 0.05
    edge = least - 0.5
    ninth = min(variance / mean**2, _WILDEST) / 9
    root = (edge / mean) ** (1 / 3)
    score = (root - 1 + ninth) / math.sqrt(ninth)
    score = min(max(score, -6.0), 6.0)
    density, tail = normal_tail(score)
    hazard = density / tail

    expected = max(mean + 3 * math.sqrt(ninth) * mean * hazard * root, least)
    squared_error = variance + (expected - mean) * (edge - mean + 9 * ninth * mean)
    information = hazard * (hazard - score)
    return expected, max(squared_error, (expected - mean) ** 2), information
