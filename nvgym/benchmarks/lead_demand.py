"""The demand of several periods together: what an order must cover under a lead time."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Reals
from nvgym.inventory.costs import best_level

_DIRECT_STEPS = 10**8  # Past this, the FFT's speed is worth its rounding noise.


@compiled
def added(total: Reals, pmf: Reals) -> Reals:
    """The distribution of the sum of two independent demands."""
    longer = np.zeros(total.size + pmf.size - 1)
    for demand in range(pmf.size):
        mass = pmf[demand]
        if mass > 0:
            shifted = longer[demand:]
            for units in range(total.size):
                shifted[units] += mass * total[units]
    return longer


@compiled
def convolved(pmf: Reals, periods: int) -> Reals:
    """The distribution of the sum of `periods` demands."""
    total = pmf
    for _ in range(periods - 1):
        total = added(total, pmf)
    return total


@compiled
def averaged(total: Reals, pmf: Reals, count: int) -> Reals:
    """The mean of `count` distributions: `total`, and it with one more demand each time.

    An order is the last to arrive for R periods. Costs are linear in the distribution, so a level
    costs on average what it costs against the mean of the demands of L + 1 to L + R periods.
    """
    mean = np.zeros(total.size + (count - 1) * (pmf.size - 1))
    for turn in range(count):
        if turn:
            total = added(total, pmf)
        for units in range(total.size):
            mean[units] += total[units] / count
    return mean


@compiled
def _convolved_rows(pmfs: Reals, periods: int, count: int, totals: Reals) -> None:
    for row in range(len(pmfs)):
        total = averaged(convolved(pmfs[row], periods), pmfs[row], count)
        for units in range(total.size):
            totals[row, units] = total[units]


def summed_demand(pmfs: Reals, periods: int, count: int = 1) -> Reals:
    """The sum of `periods` demands, for each row. See `averaged` for `count`."""
    longest = periods + count - 1
    if longest == 1:
        return pmfs
    size = longest * (pmfs.shape[1] - 1) + 1
    if size * size // 2 <= _DIRECT_STEPS:
        totals = np.empty((len(pmfs), size))
        _convolved_rows(pmfs, periods, count, totals)
        return totals
    padded = 1 << size.bit_length()
    spectra = np.fft.rfft(pmfs, padded)
    summed = np.polynomial.polynomial.polyval(spectra, np.full(count, 1 / count)) * spectra**periods
    totals = np.fft.irfft(summed, padded)[:, :size]
    noise = 1e-15 * longest * totals.max(1, keepdims=True)
    totals = np.where(totals > noise, totals, 0.0)
    return totals / totals.sum(1, keepdims=True)


def covering_level(pmf: Reals, periods: int, chance: float) -> int:
    """The least stock that meets the demand of `periods` periods with this chance."""
    return int(best_level(summed_demand(pmf[None], periods)[0], chance))
