"""The stage in which the stock meets demand."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def meet_demand(seen: Seen, arrivals: Ints, demands: Ints) -> None:
    """Set the `level` that meets demand, and the `inventory` that is left after it."""
    lowest = np.int32(-(2**31))  # A backlog has no limit.
    if seen.lost_sales:
        lowest = np.int32(0)
    for lane in each_lane(demands.size):
        level = np.int32(seen.inventory[lane] + arrivals[lane])
        left = np.int32(level - demands[lane])
        seen.level[lane] = level
        seen.inventory[lane] = max(left, lowest)
