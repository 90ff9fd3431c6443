"""The demand of several periods together: what an order must cover under a lead time."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Reals
from nvgym.inventory.costs import best_level

_DIRECT_STEPS = 10**8  # Past this, the FFT's speed is worth its rounding noise.


@compiled
def convolve(total: Reals, pmf: Reals) -> Reals:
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
def demand_over(pmf: Reals, periods: int, count: int) -> Reals:
    """The distribution of the total demand of several periods, in a compiled `act`.

    An order is the last to arrive for R periods. Costs are linear in the distribution, so a level
    costs on average what it costs against `demand_over(pmf, L + 1, R)`.

    Args:
        pmf: the chance of each demand in one period.
        periods: how many to sum, at least 1.
        count: the result is the mean of this many distributions, each a period longer.
    """
    longest = periods + count - 1
    mean = np.zeros(longest * (pmf.size - 1) + 1)
    total = pmf
    for summed in range(1, longest + 1):
        if summed > 1:
            total = convolve(total, pmf)
        if summed >= periods:
            for units in range(total.size):
                mean[units] += total[units] / count
    return mean


@compiled
def _convolved_rows(pmfs: Reals, periods: int, count: int, totals: Reals) -> None:
    for row in range(len(pmfs)):
        total = demand_over(pmfs[row], periods, count)
        for units in range(total.size):
            totals[row, units] = total[units]


def summed_demand(pmfs: Reals, periods: int, count: int = 1) -> Reals:
    """What `demand_over` gives, for each row of `pmfs`."""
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
    mean_of_powers = np.polynomial.polynomial.polyval(spectra, np.full(count, 1 / count))
    totals = np.fft.irfft(mean_of_powers * spectra**periods, padded)[:, :size]
    noise = 1e-15 * longest * totals.max(1, keepdims=True)
    totals = np.where(totals > noise, totals, 0.0)
    return totals / totals.sum(1, keepdims=True)


def covering_level(pmf: Reals, periods: int, chance: float) -> int:
    """The least stock that meets the demand of `periods` periods with this chance."""
    return int(best_level(summed_demand(pmf[None], periods)[0], chance))
