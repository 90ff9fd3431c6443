"""Means, intervals and tail averages over the units of a study."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nvgym.arrays import Reals


class Uncertainty(NamedTuple):
    """How well a mean is known. Both are None if it is of a single value."""

    stderr: float | None
    ci95: float | None  # Half the width of its 95% interval.


def stderr(values: Reals) -> float | None:
    """The standard error of the mean, or None for a single value."""
    if values.size < 2:
        return None
    return float(values.std(ddof=1) / math.sqrt(values.size))


def half_width(standard_error: float | None, units: int) -> float | None:
    """Half the width of a 95% Student interval."""
    if standard_error is None:
        return None
    return standard_error * _student_quantile(units - 1)


def _student_quantile(freedom: int) -> float:
    """The quantile at 97.5%, with so many degrees of `freedom`."""
    if freedom >= 200:  # This expansion is good to 1e-6 here, and spares importing SciPy.
        return 1.959964 + 2.372271 / freedom + 2.8225 / freedom**2
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def uncertainty(units: Reals, *seeds: Sequence[float] | None) -> Uncertainty:
    """How well the mean of `units` is known.

    Each of `seeds` holds the means of a group of training seeds that `units` is an average over.
    Their Student intervals add in squares (Banerjee 1961), which keeps the coverage with few seeds.
    """
    samples = [units]
    for group in seeds:
        if group is not None and len(group) > 1:
            samples.append(np.array(group))
    errors = []
    widths = []
    for sample in samples:
        error = stderr(sample)
        if error is None:
            return Uncertainty(None, None)
        errors.append(error)
        widths.append(error * _student_quantile(sample.size - 1))
    return Uncertainty(math.hypot(*errors), math.hypot(*widths))


def tail_size(units: int, level: float) -> int:
    """How many of the worst units make up the tail, by the paper's rule: a whole number."""
    # Rounded twice, since 1 − level is inexact and the product may be a half.
    return max(1, round(round(units * (1 - level), 6)))


def cvar(values: Reals, level: float) -> float:
    """The mean of the worst `1 − level` of the units. The one on the boundary counts in part."""
    tail = round(values.size * (1 - level), 6)
    weights = np.clip(tail - np.arange(values.size), 0, 1)  # From the worst unit down.
    count = np.count_nonzero(weights)
    return float(np.average(np.sort(values)[-count:], weights=np.flip(weights[:count])))
