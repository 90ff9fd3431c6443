"""Poisson and negative binomial distributions, made for many lanes side by side."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals

# The first rows of a process's state. It writes the first two, and the rest are room to work in.
MEAN, SIZE, A, B, FIRST, FIRST_MASS, SPARE, STATE_ROWS = range(8)
NEGLIGIBLE = 1e-280  # Any smaller, and arithmetic would soon slow down.


@borrowing
def fill_pmfs(state: Reals, pmfs: Reals, lanes: slice) -> None:
    """Negative binomial or, for a size of 0, Poisson. Mass above the last demand moves onto it."""
    if len(pmfs):
        begin(len(pmfs) - 1, state, lanes)
        _fill_counts(state, pmfs, lanes)


@borrowing
def begin(top: int, state: Reals, lanes: slice) -> None:
    """`p(d + 1) / p(d) = (a + b·d) / (d + 1)`, from the first mass that a float can hold."""
    means, sizes, a, b = state[MEAN, lanes], state[SIZE, lanes], state[A, lanes], state[B, lanes]
    first, masses = state[FIRST, lanes], state[FIRST_MASS, lanes]  # At first, their logarithms.
    for lane in each_lane(means.size):
        mean, size = means[lane], sizes[lane]
        b[lane] = ratio = mean / (size + mean) if size else 0.0
        a[lane], first[lane], masses[lane] = size * ratio if size else mean, 0, -mean
    places = state[SPARE, lanes]
    for index in range(list_nonzero(sizes, places)):
        place = np.uint32(places[index])
        masses[place] = sizes[place] * math.log(1 - b[place])
    for lane in range(means.size):
        while masses[lane] < -600 and first[lane] < top:
            masses[lane] += math.log((a[lane] + b[lane] * first[lane]) / (first[lane] + 1))
            first[lane] += 1
        masses[lane] = math.exp(masses[lane])


@borrowing
def list_nonzero(values: Reals, places: Reals) -> int:
    """List their places, and count them. A loop over that list has no branch to mispredict."""
    count = 0
    for place in range(values.size):
        places[np.uint64(count)] = place
        count += values[place] != 0
    return count


@borrowing
def next_mass(mass: float, a: float, b: float, demand: float) -> float:
    return mass * (a + b * demand) * (1 / (demand + 1))


@borrowing
def _fill_counts(state: Reals, pmfs: Reals, lanes: slice) -> None:
    a, b, rest = state[A, lanes], state[B, lanes], state[SPARE, lanes]
    first, first_mass, latest_first = state[FIRST, lanes], state[FIRST_MASS, lanes], 0
    pmf = pmfs[0, lanes]
    for lane in each_lane(rest.size):
        pmf[lane], rest[lane] = 0, 1
        latest_first = max(latest_first, int(first[lane]))
    for demand in range(len(pmfs) - 1):
        pmf, next_pmf = pmfs[demand, lanes], pmfs[demand + 1, lanes]
        if demand <= latest_first:
            for lane in each_lane(rest.size):
                pmf[lane] += first_mass[lane] * (first[lane] == demand)
        for lane in each_lane(rest.size):
            rest[lane] -= pmf[lane]
            following = next_mass(pmf[lane], a[lane], b[lane], demand)
            next_pmf[lane] = following if following > NEGLIGIBLE else 0.0
    last = pmfs[-1, lanes]
    for lane in each_lane(rest.size):
        last[lane] = max(rest[lane], 0.0)
