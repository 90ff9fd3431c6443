"""Statistics with bootstrap intervals, and the verdict that they give on a claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nvgym.arrays import Reals
from nvgym.evaluation.statistics import tail_size
from nvgym.pickled import Pickled

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
RESAMPLES = 2000

Range = tuple[float | None, float | None]  # None leaves an end open.


class Bootstrap:
    """Resamples of the distributions. All statistics share them, so differences are paired.

    A statistic is an array whose first entry is the sample's own, followed by each resample's.
    """

    def __init__(self, distributions: int, seed: int) -> None:
        generator = np.random.default_rng(seed)
        self._counts = np.ones((RESAMPLES + 1, distributions), np.uint8)
        for counts in self._counts[1:]:
            drawn = generator.integers(distributions, size=distributions)
            counts[:] = np.bincount(drawn, minlength=distributions)

    def tail_mean(self, regrets: Reals, level: float, values: Reals | None = None) -> Reals:
        """CVaR at `level`, or the mean of `values` over the distributions that make it up."""
        values = regrets if values is None else values
        size = tail_size(regrets.size, level)
        if size == regrets.size:
            return np.einsum("rd,d->r", self._counts, values) / size
        # A resample holds fewer than `size` of these with a chance below 1e-15.
        worst = np.argsort(-regrets, kind="stable")[: 2 * size + 60]
        reached = np.minimum(self._counts[:, worst].cumsum(1, dtype=np.int64), size)
        return np.diff(reached, axis=1, prepend=0) @ values[worst] / size


def exponent(periods: Sequence[float], values: Sequence[Reals]) -> Reals:
    """The least-squares slope of log value on log period. NaN where a value is not positive."""
    centred = np.log(periods) - np.log(periods).mean()
    return centred @ np.log(np.where(np.array(values) > 0, values, np.nan)) / (centred @ centred)


def ratio(above: Reals, below: Reals) -> Reals:
    return above / np.where(below > 0, below, np.nan)


@dataclass(frozen=True)
class Evidence(Pickled):
    """One statistic and its 95% interval, which are None if the sample does not define them."""

    statistic: str
    estimate: float | None
    low: float | None
    high: float | None
    needs: list[float | None] | None  # The range that the claim needs. None for background.
    verdict: str | None


def weigh(statistic: str, values: Reals, needs: Range | None = None) -> Evidence:
    """It holds if the interval lies inside the range, and does not if it lies outside."""
    estimate = float(values[0]) if np.isfinite(values[0]) else None
    low = high = None
    verdict = UNDECIDED
    if np.isfinite(values).all():
        low, high = np.quantile(values[1:], [0.025, 0.975]).tolist()
        least, most = needs or (None, None)
        least, most = -math.inf if least is None else least, math.inf if most is None else most
        if least < low and high < most:
            verdict = HOLDS
        elif high < least or most < low:
            verdict = FAILS
    if needs is None:
        return Evidence(statistic, estimate, low, high, None, None)
    return Evidence(statistic, estimate, low, high, list(needs), verdict)


@dataclass(frozen=True)
class Claim(Pickled):
    name: str
    figures: list[int]
    claim: str
    rule: str
    verdict: str
    evidence: list[Evidence]


def combined(evidence: Sequence[Evidence], *, one_is_enough: bool = False) -> str:
    verdicts = {each.verdict for each in evidence}
    order = (HOLDS, UNDECIDED, FAILS) if one_is_enough else (FAILS, UNDECIDED, HOLDS)
    return next(verdict for verdict in order if verdict in verdicts)
