"""Means, intervals and tail averages over the units of a study."""

import math

import numpy as np

from nvgym.inventory.dynamics import Reals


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


def tail_size(units: int, level: float) -> int:
    # Rounded twice, since 1 − level is inexact and the product may be a half.
    return max(1, round(round(units * (1 - level), 6)))


def cvar(values: Reals, level: float) -> Reals:
    """The mean of the worst `1 − level` of the units, which run along the first axis."""
    return np.sort(values, axis=0)[-tail_size(len(values), level) :].mean(0)
