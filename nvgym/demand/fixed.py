"""One fixed demand distribution, from a list of probabilities or a parametric family."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals

FAMILIES = {"poisson": ("MEAN",), "geometric": ("MEAN",), "negbin": ("MEAN", "R")}
NEGLIGIBLE_TAIL = 1e-9
SUM_TOLERANCE = 1e-6  # Wide enough for probabilities that were stored as float32.


def from_probabilities(values: Any, max_demand: int | None, name: str = "demand") -> Reals:
    """Checked probabilities on `0..max_demand`. Mass above the bound moves onto it."""
    try:
        given = np.asarray(values)
    except ValueError:
        given = np.empty(0)
    if given.dtype.kind == "O" and all(hasattr(each, "__float__") for each in given.flat):
        given = given.astype(np.float64)
    if given.ndim != 1 or not given.size or given.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a flat list of probabilities, got {checks.shown(values)}")
    pmf = given.astype(np.float64)
    wrong = np.flatnonzero(~(np.isfinite(pmf) & (pmf >= 0)))
    if wrong.size:
        raise ValueError(
            f"{name} probabilities must be finite and not negative, got {pmf[wrong[0]]} for a "
            f"demand of {wrong[0]}"
        )
    if abs(pmf.sum() - 1) > SUM_TOLERANCE:
        raise ValueError(f"{name} probabilities must sum to 1, got a sum of {pmf.sum():.9g}")
    if max_demand is None:
        max_demand = checks.whole_number("max_demand", pmf.size - 1, 0, checks.MAX_DEMAND)
    demands = np.minimum(np.arange(pmf.size), max_demand)
    return np.bincount(demands, weights=pmf, minlength=max_demand + 1) / pmf.sum()


def from_family(family: str, parameters: list[float], max_demand: int | None) -> Reals:
    """The probabilities of one of `FAMILIES`, with the parameters that it lists."""
    from scipy import stats

    mean = parameters[0]
    size = 1.0  # A geometric distribution is a negative binomial with this r.
    wanted = f"a mean from 0 to {checks.MAX_DEMAND:,}"
    if family == "negbin":
        size = parameters[1]
        wanted += " and a positive r up to 1e9"
    if not (0 <= mean <= checks.MAX_DEMAND and 0 < size <= 1e9):
        given = ", ".join(f"{each:g}" for each in parameters)
        raise ValueError(f"demand {family} needs {wanted}, got {given}")
    if family == "poisson":
        return from_scipy(stats.poisson(mean), max_demand)
    return from_scipy(stats.nbinom(size, size / (size + mean)), max_demand)


def from_scipy(frozen: Any, max_demand: int | None) -> Reals:
    """The probabilities of a frozen SciPy distribution. With no bound, it ends with its mass."""
    wanted = "demand must be a frozen SciPy distribution on the integers from 0 up"
    if not hasattr(frozen, "pmf"):
        raise TypeError(f"{wanted}, got a continuous one")
    if np.ndim(frozen.cdf(0)):
        raise ValueError(f"{wanted}, got an array of them")
    if not frozen.cdf(-1e-9) == 0:
        raise ValueError(f"{wanted}, got one with negative values or invalid parameters")
    tail = getattr(frozen, "sf", None) or frozen.ccdf  # SciPy's newer classes say `ccdf`.
    if max_demand is None:
        max_demand = _end_of_mass(tail)
    pmf = np.append(frozen.pmf(np.arange(max_demand)), tail(max_demand - 1))
    fractional = not float(frozen.support()[0]).is_integer()
    if fractional or abs(pmf.sum() - 1) > SUM_TOLERANCE:
        raise ValueError(f"{wanted}, got one with fractional values")
    return from_probabilities(pmf, max_demand)


def _end_of_mass(tail: Callable[[int], float]) -> int:
    """The least demand with a negligible tail above it."""
    low = -1
    high = 1
    while tail(high) >= NEGLIGIBLE_TAIL:
        if high == checks.MAX_DEMAND:
            raise ValueError(
                f"demand has mass above the limit of {checks.MAX_DEMAND:,} units: set max_demand"
            )
        low = high
        high = min(2 * high, checks.MAX_DEMAND)
    while high - low > 1:
        middle = (low + high) // 2
        if tail(middle) < NEGLIGIBLE_TAIL:
            high = middle
        else:
            low = middle
    return high
