"""Poisson and negative binomial distributions, made for many lanes side by side."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals, unsigned
from nvgym.demand import state_rows

_NEGLIGIBLE = 1e-280  # Any smaller, and arithmetic would soon slow down.
_LEAST_LOG_MASS = -600  # Of the first mass. All before it count as 0.


@borrowing
def fill_pmfs(state: Reals, pmfs: Reals, lanes: slice) -> None:
    """Write `pmfs[demand, lane]` for each lane's `MEAN` and `SIZE`. An empty table stays so.

    Mass above the last demand moves onto it.
    """
    if len(pmfs):
        find_first_masses(len(pmfs) - 1, state, lanes)
        _fill_masses(state, pmfs, lanes)


@borrowing
def next_mass(mass: float, a: float, b: float, demand: float) -> float:
    """Both families have p(d + 1) = p(d)·(a + b·d) / (d + 1)."""
    return mass * (a + b * demand) * (1 / (demand + 1))


@borrowing
def unless_negligible(mass: float) -> float:
    if mass > _NEGLIGIBLE:
        return mass
    return 0.0


@borrowing
def find_first_masses(bound: int, state: Reals, lanes: slice) -> None:
    """Write each lane's `A` and `B`, and the first mass that a float can hold, with its demand."""
    means = state[state_rows.MEAN, lanes]
    sizes = state[state_rows.SIZE, lanes]
    a = state[state_rows.A, lanes]
    b = state[state_rows.B, lanes]
    first_demands = state[state_rows.FIRST_DEMAND, lanes]
    log_masses = state[state_rows.LOG_FIRST_MASS, lanes]
    for lane in each_lane(means.size):
        mean = means[lane]
        size = sizes[lane]
        constant = mean  # Of a Poisson distribution.
        slope = 0.0
        if size:
            slope = mean / (size + mean)
            constant = size * slope
        a[lane] = constant
        b[lane] = slope
        first_demands[lane] = 0
        log_masses[lane] = -mean

    negative_binomials = state[state_rows.NEGATIVE_BINOMIAL_LANES, lanes]
    for index in range(_list_nonzero(sizes, negative_binomials)):
        listed = np.uint32(negative_binomials[index])
        log_masses[listed] = sizes[listed] * math.log(1 - b[listed])

    first_masses = state[state_rows.FIRST_MASS, lanes]
    for lane in range(means.size):
        while log_masses[lane] < _LEAST_LOG_MASS and first_demands[lane] < bound:
            demand = first_demands[lane]
            log_masses[lane] += math.log((a[lane] + b[lane] * demand) / (demand + 1))
            first_demands[lane] += 1
        first_masses[lane] = math.exp(log_masses[lane])


@borrowing
def _list_nonzero(values: Reals, listed: Reals) -> int:
    """List the lanes whose value is not 0, and count them."""
    count = 0
    for lane in range(values.size):  # An `if` here would be mispredicted half of the time.
        listed[unsigned(count)] = lane
        count += values[lane] != 0
    return count


@borrowing
def _fill_masses(state: Reals, pmfs: Reals, lanes: slice) -> None:
    a = state[state_rows.A, lanes]
    b = state[state_rows.B, lanes]
    first_demands = state[state_rows.FIRST_DEMAND, lanes]
    first_masses = state[state_rows.FIRST_MASS, lanes]
    mass_left = state[state_rows.MASS_LEFT, lanes]
    count = mass_left.size

    masses = pmfs[0, lanes]
    latest_first = 0
    for lane in each_lane(count):
        masses[lane] = 0
        mass_left[lane] = 1
        latest_first = max(latest_first, int(first_demands[lane]))
    for demand in range(len(pmfs) - 1):
        masses = pmfs[demand, lanes]
        next_masses = pmfs[demand + 1, lanes]
        if demand <= latest_first:
            for lane in each_lane(count):
                masses[lane] += first_masses[lane] * (first_demands[lane] == demand)
        for lane in each_lane(count):
            mass_left[lane] -= masses[lane]
            following = next_mass(masses[lane], a[lane], b[lane], demand)
            next_masses[lane] = unless_negligible(following)
    last_masses = pmfs[-1, lanes]
    for lane in each_lane(count):
        last_masses[lane] = max(mass_left[lane], 0.0)
