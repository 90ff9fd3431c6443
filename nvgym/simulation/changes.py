"""Demand that changes: the truth is made anew in every period, for many lanes side by side."""

from typing import NamedTuple

import numpy as np

from nvgym._jit.calls import Pointer
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals, aligned
from nvgym.demand.process import Demand, distribution_type
from nvgym.demand.state_rows import STATE_ROWS
from nvgym.inventory.problem import TIE
from nvgym.inventory.state import Seen
from nvgym.simulation.distributions import Distributions, lowest_excess
from nvgym.simulation.policy import Policy
from nvgym.streams import threshold

# The rows of `Process.sums`, which `fill_distributions` works in.
_CDF = 0
_LEVELS_TOO_LOW = 1  # How many are below the best one.
_LEAST_COST = 2
_SUM_ROWS = 3

_ROW_GAP = 8  # With none, the rows of 1,024 lanes would all compete for one set of the cache.


class Process(NamedTuple):
    """A changing `Demand` as compiled code runs it. `Demand` explains the first five fields."""

    distribution: Pointer
    episodes: Reals  # [row, parameter]
    rows: Ints  # [lane]
    periods: Ints  # [lane]
    state: Reals  # [row, lane]
    sums: Reals  # [row, lane]


def new_process(demand: Demand, rows: Ints) -> Process:
    """A process with no episodes yet, for lanes with these rising `rows`."""
    lanes = rows.size
    return Process(
        distribution=Pointer(demand.distribution, distribution_type),
        episodes=np.zeros((rows[-1] + 1, 0)),
        rows=rows,
        periods=aligned((lanes,), np.int32),
        state=aligned((STATE_ROWS, lanes + _ROW_GAP), np.float64),
        sums=aligned((_SUM_ROWS, lanes + _ROW_GAP), np.float64),
    )


@borrowing
def next_distributions(
    process: Process,
    distributions: Distributions,
    policy: Policy,
    seen: Seen,
    lanes: slice,
    myopic: bool,
) -> None:
    """Make the truth of `lanes` that of their coming period. All have just begun, or none has."""
    coming = policy.pmfs  # The process runs a protection interval ahead.
    already_known = 0
    if seen.elapsed[lanes.start] > 0:
        already_known = len(coming) - 1
    for ahead in range(already_known):
        _bring_forward(coming, ahead, lanes)
        _bring_forward(seen.features, ahead, lanes)
    for ahead in range(already_known, len(coming)):
        run_process(process, seen.elapsed, ahead, coming[ahead], seen.features[ahead], lanes)
    fill_distributions(distributions, policy, seen, lanes, process.sums, myopic)


@borrowing
def run_process(
    process: Process, elapsed: Ints, ahead: int, pmfs: Reals, features: Reals, lanes: slice
) -> None:
    """Write the distribution and the features of the period `ahead` after the coming one."""
    coming_periods = elapsed[lanes]
    periods = process.periods[lanes]
    for lane in each_lane(periods.size):
        periods[lane] = coming_periods[lane] + ahead
    process.distribution(
        process.episodes, process.rows, process.periods, process.state, pmfs, features, lanes
    )


@borrowing
def _bring_forward(table: Reals, ahead: int, lanes: slice) -> None:
    for row in range(table.shape[1]):
        earlier = table[ahead, row, lanes]
        later = table[ahead + 1, row, lanes]
        for lane in each_lane(earlier.size):
            earlier[lane] = later[lane]


@borrowing
def fill_distributions(
    distributions: Distributions,
    policy: Policy,
    seen: Seen,
    lanes: slice,
    sums: Reals,
    myopic: bool,
) -> None:
    """From the coming distribution, write its thresholds, its best level and each level's regret.

    A unit above level y adds (h + b)·F(y) − b to the cost, which so falls until the best level.
    """
    pmfs = policy.pmfs[0]
    costs = distributions.excess.T  # [level, lane]
    shortage = seen.shortage_cost[0]
    both_costs = seen.holding_cost[0] + shortage
    beta = seen.beta[0] - TIE
    cdfs = sums[_CDF, lanes]
    too_low = sums[_LEVELS_TOO_LOW, lanes]
    count = cdfs.size

    first_costs = costs[0, lanes]
    for lane in each_lane(count):
        cdfs[lane] = 0
        too_low[lane] = 0
        first_costs[lane] = 0
    for level in range(len(pmfs) - 1):
        masses = pmfs[level, lanes]
        thresholds = distributions.by_lane[level, lanes]
        level_costs = costs[level, lanes]
        next_costs = costs[level + 1, lanes]
        for lane in each_lane(count):
            cdf = cdfs[lane] + masses[lane]
            cdfs[lane] = cdf
            thresholds[lane] = threshold(cdf)
            too_low[lane] += np.float64(cdf < beta)
            next_costs[lane] = level_costs[lane] + (both_costs * cdf - shortage)

    best_levels = policy.order_up_to[lanes]
    least = sums[_LEAST_COST, lanes]
    for lane in range(count):
        best_levels[lane] = too_low[lane]
        least[lane] = costs[np.uint32(best_levels[lane]), lanes.start + lane]
    lowest = lowest_excess(myopic)
    for level in range(len(pmfs)):
        level_costs = costs[level, lanes]
        for lane in each_lane(count):
            level_costs[lane] = max(level_costs[lane] - least[lane], lowest)
