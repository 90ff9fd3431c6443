"""Poisson and negative binomial distributions, made for many lanes side by side."""

import math

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals

# The first rows of a process's state. It writes the first two, and the rest are room to work in.
MEAN, SIZE, _A, _B, _FIRST, _FIRST_MASS, _REST, STATE_ROWS = range(8)
_NEGLIGIBLE = 1e-280  # Any smaller, and arithmetic would soon slow down.


@borrowing
def fill_pmfs(state: Reals, pmfs: Reals, lanes: slice) -> None:
    """Negative binomial or, for a size of 0, Poisson. Mass above the last demand moves onto it."""
    # In short loops, the processor works on the logarithms of several lanes at once.
    for lane in range(lanes.start, lanes.stop):
        _begin_counts(len(pmfs) - 1, state[:, lane])
    for lane in range(lanes.start, lanes.stop):
        state[_FIRST_MASS, lane] = math.exp(state[_FIRST_MASS, lane])
    _fill_counts(state, pmfs, lanes)


@borrowing
def _begin_counts(top: int, state: Reals) -> None:
    """`p(d + 1) / p(d) = (a + b·d) / (d + 1)`, from the logarithm of a first mass."""
    mean, size, first = state[MEAN], state[SIZE], 0
    b = mean / (size + mean) if size else 0.0
    a, log_mass = (size * b, size * math.log(1 - b)) if size else (mean, -mean)
    while log_mass < -600 and first < top:  # Too small for a float.
        log_mass += math.log((a + b * first) / (first + 1))
        first += 1
    state[_A], state[_B], state[_FIRST], state[_FIRST_MASS] = a, b, first, log_mass


@borrowing
def _fill_counts(state: Reals, pmfs: Reals, lanes: slice) -> None:
    a, b, rest = state[_A, lanes], state[_B, lanes], state[_REST, lanes]
    first, first_mass, latest_first = state[_FIRST, lanes], state[_FIRST_MASS, lanes], 0
    pmf = pmfs[0, lanes]
    for lane in each_lane(rest.size):
        pmf[lane], rest[lane] = 0, 1
        latest_first = max(latest_first, int(first[lane]))
    for demand in range(len(pmfs) - 1):
        pmf, next_pmf, share = pmfs[demand, lanes], pmfs[demand + 1, lanes], 1 / (demand + 1)
        if demand <= latest_first:
            for lane in each_lane(rest.size):
                pmf[lane] += first_mass[lane] * (first[lane] == demand)
        for lane in each_lane(rest.size):
            rest[lane] -= pmf[lane]
            following = pmf[lane] * (a[lane] + b[lane] * demand) * share
            next_pmf[lane] = following if following > _NEGLIGIBLE else 0.0
    last = pmfs[-1, lanes]
    for lane in each_lane(rest.size):
        last[lane] = max(rest[lane], 0.0)
