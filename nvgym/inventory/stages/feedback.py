"""The stage in which the agent learns of the period's demand."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.recent import remember_sales
from nvgym.inventory.state import SEES_DEMAND, SEES_SALES, Seen


@borrowing
def give_feedback(seen: Seen, demands: Ints) -> None:
    """Set `sales` and `short`, as far as the kind of feedback tells them, and end the period."""
    censored = seen.feedback != SEES_DEMAND
    tells_if_short = seen.feedback != SEES_SALES
    for lane in each_lane(demands.size):
        demand = demands[lane]
        level = seen.level[lane]
        sales = demand
        if censored:
            sales = min(demand, level)
        seen.sales[lane] = sales
        seen.short[lane] = (demand > level) & tells_if_short
        seen.elapsed[lane] += 1


@borrowing
def count_sales(seen: Seen, keeps_counts: bool) -> None:
    """Add the last sales to each summary that is kept."""
    if keeps_counts:
        _count_at_most(seen)
    if keeps_counts and seen.feedback != SEES_DEMAND:
        _count_sold_out(seen)
    for lane in range(len(seen.histogram)):
        seen.histogram[lane, np.uint32(seen.sales[lane])] += 1
    if len(seen.recent):
        remember_sales(seen)


@borrowing
def _count_at_most(seen: Seen) -> None:
    for level in range(len(seen.at_most)):
        counts = seen.at_most[level]
        for lane in each_lane(seen.sales.size):
            counts[lane] += seen.sales[lane] <= np.int32(level)


@borrowing
def _count_sold_out(seen: Seen) -> None:
    for lane in range(seen.sales.size):
        sales = seen.sales[lane]
        if seen.feedback == SEES_SALES:
            hides_demand = sales == seen.level[lane]
        else:
            hides_demand = seen.short[lane] > 0
        seen.sold_out[sales, lane] += hides_demand
