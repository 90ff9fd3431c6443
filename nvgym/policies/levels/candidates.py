"""The levels that a learned agent chooses among, the same in training and in use."""

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen, max_target, position

LOWEST, HIGHEST, STRIDE, STEPS = range(4)  # The rows of a grid; a column is one lane's.


@borrowing
def _is_myopic(seen: Seen) -> bool:
    return len(seen.open_orders) == 0 and seen.fixed_cost == 0


@compiled
def full_grid(seen: Seen) -> Ints:
    """Every level from 0 or, with a lead time or a fixed cost, from the position."""
    grid = np.empty((4, seen.elapsed.size), np.int32)
    myopic = _is_myopic(seen)
    for lane in range(grid.shape[1]):
        lowest, highest = 0, int(seen.max_demand[lane])
        if not myopic:
            lowest = max(position(seen, lane), -1 if seen.fixed_cost > 0 else 0)
            highest = max(max_target(seen, lane), lowest)
        grid[LOWEST, lane], grid[HIGHEST, lane] = lowest, highest
        grid[STRIDE, lane], grid[STEPS, lane] = 1, highest - lowest
    return grid


@compiled
def grid_levels(grid: Ints, slots: int) -> Ints:
    """`[slot, lane]`: the level in the middle of each step up. Spare slots repeat the highest."""
    levels = np.empty((slots, grid.shape[1]), np.int32)
    lowest, highest, stride = grid[LOWEST], grid[HIGHEST], grid[STRIDE]
    for slot in range(slots):
        row = levels[slot]
        for lane in each_lane(row.size):
            level = np.int32(lowest[lane] + slot * stride[lane] + (stride[lane] >> 1))
            row[lane] = min(level, highest[lane])
    return levels


@compiled
def to_targets(seen: Seen, levels: Ints, targets: Ints) -> None:
    myopic = _is_myopic(seen)
    for lane in range(levels.size):
        if myopic:
            targets[lane] = levels[lane]
        elif seen.fixed_cost > 0 and levels[lane] <= max(position(seen, lane), -1):
            targets[lane] = seen.order_nothing
        else:
            targets[lane] = min(levels[lane], max_target(seen, lane))
