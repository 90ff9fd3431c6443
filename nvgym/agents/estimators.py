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

_LEVEL, _AT_MOST, _BELOW, _ELAPSED = range(4)  # The rows of `own.cursor`.
_MOVES, _LOST = np.int32(-2), np.int32(-3)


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
    """One more sale seldom moves a quantile, and then little. So it is sought from where it was."""
    levels = cursor[_LEVEL]
    at_most = cursor[_AT_MOST]
    below = cursor[_BELOW]
    checked = cursor[_ELAPSED]
    each, one = np.int32(prior), np.int32(1)
    for lane in each_lane(found.size):
        level, elapsed = levels[lane], seen.elapsed[lane]
        at_most[lane] = upper = np.int32(at_most[lane] + (seen.sales[lane] <= level))
        below[lane] = lower = np.int32(below[lane] + (seen.sales[lane] < level))
        wanted = np.int32(needed[lane] - each * level)
        stays = (upper >= wanted) & (np.int32(lower - each) < wanted)
        follows = checked[lane] == np.int32(elapsed - one)  # Else a period was missed.
        checked[lane] = (elapsed if stays else _MOVES) if follows else _LOST
    top = seen.histogram.shape[1] - 1
    for index in range(tables.differing(checked, seen.elapsed, found)):
        moving = np.uint32(found[index])
        counts, place, count = seen.histogram[moving], np.int64(levels[moving]), at_most[moving]
        if checked[moving] == _LOST:
            place, count = np.int64(0), counts[0]
        while count + prior * place < needed[moving] and place < top:
            place += 1
            count += counts[np.uint64(place)]
        while count - counts[np.uint64(place)] + prior * (place - 1) >= needed[moving] and place:
            count -= counts[np.uint64(place)]
            place -= 1
        levels[moving], at_most[moving] = place, count
        below[moving], checked[moving] = count - counts[np.uint64(place)], seen.elapsed[moving]
    for lane in each_lane(found.size):
        found[lane] = levels[lane]
