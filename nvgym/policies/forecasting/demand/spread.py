"""How far demand may be from its forecast."""

import math

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand import row

LEAST_VARIANCE = 0.05  # Is added before a variance divides anything.


@borrowing
def variance_at(state: Reals, lane: int, mean: float) -> float:
    """Of a period with this mean. It grows faster than Poisson's, and slower than the square."""
    usual = state[row.USUAL_FORECAST, lane]
    variance = state[row.VARIANCE, lane]
    floor = 0.1 * usual + 0.8 * math.sqrt(variance) + 0.01
    ratio = (mean + floor) / (usual + floor)
    return variance * ratio * math.sqrt(ratio)


@borrowing
def first_error(demand: float) -> float:
    """A guess at the size of errors, from a demand that there was no forecast for."""
    root = math.sqrt(demand)
    return root + min(0.3 * demand, 30 * root)  # More would linger for years in a huge seller.


@borrowing
def chance_of_any(state: Reals, lane: int, mean: float) -> float:
    """That a demand with this mean is above 0, if it is like so many usual periods together."""
    chance_of_none = 1 - state[row.CHANCE, lane]
    usual = state[row.USUAL_SALES, lane]
    if usual <= 1e-6 or chance_of_none <= 1e-4:
        return 1.0
    if abs(mean - usual) < 1e-3 * usual:  # The power is slow.
        return 1 - chance_of_none
    return 1 - math.exp(math.log(chance_of_none) * mean / usual)


@borrowing
def inflation(state: Reals, lane: int, periods: float) -> float:
    """The variance of a total over the sum of its variances: an error in the level repeats."""
    drift = 0.5 * state[row.RATE, lane]
    later = periods - 1
    from_drift = drift * later * (1 + drift * (2 * later + 1) / 6)
    from_few_observations = later / (1 + state[row.COUNT, lane])
    return 1 + from_drift + from_few_observations


@borrowing
def restlessness(state: Reals, lane: int) -> float:
    """The periods that a unit is stranded by a forecast that falls faster than the stock sells.

    The forecast moves by its rate times each error, so this grows with the relative variance.
    """
    rate = max(state[row.RATE, lane], 1 / (state[row.COUNT, lane] + 1))
    mean = state[row.SALES + row.SLOW, lane] + 1e-3
    return min(rate * state[row.VARIANCE, lane] / mean**2, 1.0)
