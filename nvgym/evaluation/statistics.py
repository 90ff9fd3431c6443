"""Means, intervals and tail averages over the units of a study."""

import math
from collections.abc import Sequence

import numpy as np

from nvgym.arrays import Reals


def stderr(values: Reals) -> float | None:
    """The standard error of the mean, or None for a single value."""
    return float(values.std(ddof=1) / math.sqrt(values.size)) if values.size > 1 else None


def half_width(standard_error: float | None, units: int) -> float | None:
    """Half the width of a 95% Student interval."""
    if standard_error is None:
        return None
    if units > 200:  # This expansion is good to 1e-6 here, and spares importing SciPy.
        return standard_error * (1.959964 + 2.372271 / (units - 1) + 2.8225 / (units - 1) ** 2)
    from scipy.special import stdtrit

    return standard_error * float(stdtrit(units - 1, 0.975))


def uncertainty(units: Reals, *seeds: Sequence[float] | None) -> tuple[float | None, float | None]:
    """The standard error of the mean of `units`, and half the width of its 95% interval.

    Each of `seeds` holds the means of a group of training seeds that `units` is an average over.
    Their Student intervals add in squares (Banerjee 1961), which keeps the coverage with few seeds.
    """
    samples = [units, *(np.array(each) for each in seeds if each and len(each) > 1)]
    errors = [stderr(each) for each in samples]
    if None in errors:
        return None, None
    widths = [half_width(error, each.size) for error, each in zip(errors, samples, strict=True)]
    return math.hypot(*errors), math.hypot(*widths)  # type: ignore[arg-type]


def tail_size(units: int, level: float) -> int:
    """The paper's rule: a whole number of units."""
    # Rounded twice, since 1 − level is inexact and the product may be a half.
    return max(1, round(round(units * (1 - level), 6)))


def cvar(values: Reals, level: float) -> float:
    """The mean of the worst `1 − level` of the units. The one on the boundary counts in part."""
    weights = np.clip(round(values.size * (1 - level), 6) - np.arange(values.size), 0, 1)
    count = np.count_nonzero(weights)
    return float(np.average(np.sort(values)[-count:], weights=weights[:count][::-1]))
