"""Searches in tables laid out `[level, lane]`: the inner loops of sampling and of quantiles."""

import numpy as np
from numpy.typing import NDArray

from nvgym.model.jit import borrowing

Ints = NDArray[np.int32]


@borrowing
def count_below(table: Ints, limits: Ints, counts: Ints) -> None:
    """For each lane, count the levels whose entry is below the lane's limit.

    In a table that rises with the level, that is the first level to reach the limit.
    """
    levels, lanes = table.shape
    for lane in range(lanes):
        counts[lane] = 0
    # Four levels a pass, since loading and storing `counts` costs more than comparing.
    for group in range(levels // 4):
        level = 4 * group
        first, second, third, fourth = (
            table[level],
            table[level + 1],
            table[level + 2],
            table[level + 3],
        )
        for lane in range(lanes):
            limit = limits[lane]
            counts[lane] += (
                (first[lane] < limit)
                + (second[lane] < limit)
                + (third[lane] < limit)
                + (fourth[lane] < limit)
            )
    for level in range(levels - levels % 4, levels):
        row = table[level]
        for lane in range(lanes):
            counts[lane] += row[lane] < limits[lane]


@borrowing
def tally(at_most: Ints, values: Ints) -> None:
    """Add each lane's value to its cumulative counts."""
    for level in range(len(at_most)):
        row = at_most[level]
        for lane in range(values.size):
            row[lane] += values[lane] <= np.int32(level)
