"""The stage in which the stock meets demand."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import (
    Seen,
)


@borrowing
def meet_demand(seen: Seen, arrivals: Ints, demands: Ints) -> None:
    inventory, level = seen.inventory, seen.level
    lowest = np.int32(0) if seen.lost_sales else np.int32(-(2**31))
    for lane in each_lane(demands.size):
        level[lane] = stock = np.int32(inventory[lane] + arrivals[lane])
        inventory[lane] = max(np.int32(stock - demands[lane]), lowest)
