"""Quantiles of the feedback so far, for compiled agents."""

import numpy as np

from nvgym._jit import tables
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, unsigned
from nvgym.inventory.hazards import hazard
from nvgym.inventory.problem import TIE
from nvgym.inventory.state import SEES_DEMAND, Seen
from nvgym.simulation.policy import CURSOR_AT_MOST, CURSOR_BELOW, CURSOR_LEVEL, CURSOR_PERIOD, Own

# What stands for a cursor's period when it has to be moved: from where it is, or from level 0.
_OUT_OF_PLACE = np.int32(-2)
_OUT_OF_DATE = np.int32(-3)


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
def quantile(seen: Seen, own: Own, targets: Ints, prior: int = 0, uncensor: bool = False) -> None:
    """Set each target to the β-quantile of the sales so far.

    With `uses_quantile = True` and `uses_counts = False`, its time does not grow with the bound.

    Args:
        seen, own, targets: those of `act`.
        prior: imagined periods with each demand from 0 to the bound, to count beside the real ones.
        uncensor: under censoring, estimate demand as Kaplan and Meier do, in place of sales.
    """
    if uncensor and seen.feedback != SEES_DEMAND:
        for lane in range(targets.size):
            targets[lane] = _kaplan_meier_quantile(seen, lane, prior)
        return

    # The quantile is the first level d at which the sales at most d, plus d × prior, reach this.
    needed = own.scratch
    imagined = np.int32(prior)
    for lane in each_lane(targets.size):
        periods = np.int32(seen.elapsed[lane] + imagined * (seen.max_demand[lane] + 1))
        needed[lane] = np.int32(np.ceil((seen.beta[lane] - TIE) * np.float64(periods))) - imagined
    if seen.histogram.size:
        _follow_with_cursor(seen, own.cursor, needed, int(prior), targets)
    else:
        tables.first_reaching(seen.at_most[:-1], needed, targets, int(prior))


@borrowing
def _kaplan_meier_quantile(seen: Seen, lane: int, prior: int) -> int:
    level = 0
    survival = 1 - hazard(seen, 0, lane, prior)
    while 1 - survival < seen.beta[lane] - TIE and level < seen.max_demand[lane]:
        level += 1
        survival *= 1 - hazard(seen, level, lane, prior)
    return level


@borrowing
def _follow_with_cursor(seen: Seen, cursor: Ints, needed: Ints, prior: int, found: Ints) -> None:
    """One more sale seldom moves a quantile, and then little. So it is sought from where it was."""
    _count_last_sales(seen, cursor, needed, np.int32(prior))
    to_move = found  # It is free until the end.
    count = tables.differing(cursor[CURSOR_PERIOD], seen.elapsed, to_move)
    for index in range(count):
        _move_cursor(seen, cursor, needed, prior, np.uint32(to_move[index]))
    for lane in each_lane(found.size):
        found[lane] = cursor[CURSOR_LEVEL, lane]


@borrowing
def _count_last_sales(seen: Seen, cursor: Ints, needed: Ints, prior: np.int32) -> None:
    """Add the last sales to each cursor, and mark those that are no longer at the quantile."""
    for lane in each_lane(needed.size):
        level = cursor[CURSOR_LEVEL, lane]
        at_most = np.int32(cursor[CURSOR_AT_MOST, lane] + (seen.sales[lane] <= level))
        below = np.int32(cursor[CURSOR_BELOW, lane] + (seen.sales[lane] < level))
        needed_here = np.int32(needed[lane] - prior * level)
        is_too_low = at_most < needed_here
        is_too_high = np.int32(below - prior) >= needed_here
        period = seen.elapsed[lane]
        missed_a_period = cursor[CURSOR_PERIOD, lane] != np.int32(period - np.int32(1))
        if is_too_low | is_too_high:
            period = _OUT_OF_PLACE
        if missed_a_period:
            period = _OUT_OF_DATE
        cursor[CURSOR_AT_MOST, lane] = at_most
        cursor[CURSOR_BELOW, lane] = below
        cursor[CURSOR_PERIOD, lane] = period


@borrowing
def _move_cursor(seen: Seen, cursor: Ints, needed: Ints, prior: int, lane: np.uint32) -> None:
    counts = seen.histogram[lane]
    level = int(cursor[CURSOR_LEVEL, lane])
    at_most = cursor[CURSOR_AT_MOST, lane]
    if cursor[CURSOR_PERIOD, lane] == _OUT_OF_DATE:
        level = 0
        at_most = counts[0]
    while at_most + prior * level < needed[lane] and level < counts.size - 1:
        level += 1
        at_most += counts[unsigned(level)]
    while level > 0 and at_most - counts[unsigned(level)] + prior * (level - 1) >= needed[lane]:
        at_most -= counts[unsigned(level)]
        level -= 1
    cursor[CURSOR_LEVEL, lane] = level
    cursor[CURSOR_AT_MOST, lane] = at_most
    cursor[CURSOR_BELOW, lane] = at_most - counts[unsigned(level)]
    cursor[CURSOR_PERIOD, lane] = seen.elapsed[lane]
