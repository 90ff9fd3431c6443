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
def _convolved_rows(pmfs: Reals, periods: int, totals: Reals) -> None:
    for row in range(len(pmfs)):
        total = convolved(pmfs[row], periods)
        for units in range(total.size):
            totals[row, units] = total[units]


def summed_demand(pmfs: Reals, periods: int) -> Reals:
    """The distribution of the sum of `periods` demands, for each row."""
    if periods == 1:
        return pmfs
    size = periods * (pmfs.shape[1] - 1) + 1
    if size * size // 2 <= _DIRECT_STEPS:
        totals = np.empty((len(pmfs), size))
        _convolved_rows(pmfs, periods, totals)
        return totals
    padded = 1 << size.bit_length()
    totals = np.fft.irfft(np.fft.rfft(pmfs, padded) ** periods, padded)[:, :size]
    noise = 1e-15 * periods * totals.max(1, keepdims=True)
    totals = np.where(totals > noise, totals, 0.0)
    return totals / totals.sum(1, keepdims=True)


def covering_level(pmf: Reals, periods: int, chance: float) -> int:
    """The least stock that meets the demand of `periods` periods with this chance."""
    return int(best_level(summed_demand(pmf[None], periods)[0], chance))
