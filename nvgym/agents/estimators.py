"""Quantiles of the feedback so far, for compiled agents."""

import numpy as np

from nvgym._jit import tables
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.hazards import hazard
from nvgym.inventory.problem import TIE
from nvgym.inventory.state import SEES_DEMAND, Seen
from nvgym.simulation.policy import Own

_LEVEL, _AT_MOST, _ELAPSED = range(3)  # The rows of `own.cursor`.


@borrowing
def first_reaching(table: Ints, limits: Ints, found: Ints) -> None:
    """For each lane, the first level whose entry reaches a limit, or else `len(table)`.

    Args:
        table: `[level, lane]`, such as `seen.at_most`. No entry may be below the one before it.
        limits: one for each lane.
        found: gets the levels. It is quickest if this holds the last answers.
    """
    tables.first_reaching(table, limits, found, 0)


@borrowing
def quantile(seen: Seen, own: Own, targets: Ints, prior: int, uncensor: bool) -> None:
    """Set each target to the β-quantile of the sales so far.

    With `uses_quantile = True` and `uses_counts = False`, its time does not grow with the bound.

    Args:
        seen, own, targets: those of `act`.
        prior: imagined periods with each demand from 0 to the bound, to count beside the real ones.
        uncensor: under censoring, estimate demand as Kaplan and Meier do, in place of sales.
    """
    if uncensor and seen.feedback != SEES_DEMAND:
        for lane in range(targets.size):
            level, survival = 0, 1 - hazard(seen, 0, lane, prior)
            while 1 - survival < seen.beta[lane] - TIE and level < seen.max_demand[lane]:
                level += 1
                survival *= 1 - hazard(seen, level, lane, prior)
            targets[lane] = level
        return
    needed, each = own.scratch, np.int32(prior)
    for lane in each_lane(targets.size):
        periods = np.float64(np.int32(seen.elapsed[lane] + each * (seen.max_demand[lane] + 1)))
        needed[lane] = np.int32(np.ceil((seen.beta[lane] - TIE) * periods)) - each
    if seen.histogram.size:
        _move_cursor(seen, own.cursor, needed, prior, targets)
    else:
        tables.first_reaching(seen.at_most[:-1], needed, targets, prior)


@borrowing
def _move_cursor(seen: Seen, cursor: Ints, needed: Ints, prior: int, found: Ints) -> None:
    """One more sale moves a quantile little, so the search starts from its last place."""
    top = seen.histogram.shape[1] - 1
    for lane in range(found.size):
        counts, level = seen.histogram[lane], cursor[_LEVEL, lane]
        at_most = cursor[_AT_MOST, lane] + (seen.sales[lane] <= level)
        if cursor[_ELAPSED, lane] != seen.elapsed[lane] - 1:
            level, at_most = 0, counts[0]
        while at_most + prior * level < needed[lane] and level < top:
            level += 1
            at_most += counts[np.uint64(level)]
        while at_most - counts[np.uint64(level)] + prior * (level - 1) >= needed[lane] and level:
            at_most -= counts[np.uint64(level)]
            level -= 1
        cursor[_LEVEL, lane], cursor[_AT_MOST, lane] = level, at_most
        cursor[_ELAPSED, lane], found[lane] = seen.elapsed[lane], level
