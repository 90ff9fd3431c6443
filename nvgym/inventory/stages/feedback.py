"""The stage in which the agent learns of the period's demand."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.recent import remember_sales
from nvgym.inventory.state import (
    SEES_DEMAND,
    SEES_SALES,
    Seen,
)


@borrowing
def give_feedback(seen: Seen, demands: Ints) -> None:
    level, sales, short, elapsed = seen.level, seen.sales, seen.short, seen.elapsed
    censored, tells_if_short = seen.feedback != SEES_DEMAND, seen.feedback != SEES_SALES
    for lane in each_lane(demands.size):
        demand, stock = demands[lane], level[lane]
        sales[lane] = min(demand, stock) if censored else demand
        short[lane] = (demand > stock) & tells_if_short
        elapsed[lane] += 1


@borrowing
def summarise(seen: Seen, keeps_counts: bool) -> None:
    sales = seen.sales
    if keeps_counts:
        for level in range(len(seen.at_most)):
            counts, bound = seen.at_most[level], np.int32(level)
            for lane in each_lane(sales.size):
                counts[lane] += sales[lane] <= bound
    if keeps_counts and seen.feedback != SEES_DEMAND:
        for lane in range(sales.size):
            sold_all = sales[lane] == seen.level[lane]
            hidden = sold_all if seen.feedback == SEES_SALES else seen.short[lane] > 0
            seen.sold_out[sales[lane], lane] += hidden
    for lane in range(len(seen.histogram)):
        seen.histogram[lane, np.uint32(sales[lane])] += 1
    if len(seen.recent):
        remember_sales(seen)
