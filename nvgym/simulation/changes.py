"""Demand that changes: the truth is made anew in every period, for many lanes side by side."""

from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.inventory.problem import TIE
from nvgym.inventory.state import Seen
from nvgym.simulation.distributions import Distributions
from nvgym.simulation.policy import Policy
from nvgym.streams import threshold


class Process(NamedTuple):
    distribution: Any  # A pointer to `Demand.distribution`, whose arguments follow.
    episodes: Reals
    rows: Ints
    periods: Ints
    state: Reals
    sums: Reals  # [3, lane], for `fill_distributions`.


@borrowing
def move_on(
    process: Process,
    distributions: Distributions,
    policy: Policy,
    seen: Seen,
    lanes: slice,
    myopic: bool,
) -> None:
    """Make the truth of `lanes` that of their coming period. All have just begun, or none has."""
    elapsed, periods, pmfs = seen.elapsed[lanes], process.periods[lanes], policy.pmfs
    known = len(pmfs) - 1 if elapsed[0] else 0  # The process runs a protection interval ahead.
    for ahead in range(known):
        _bring_forward(pmfs, ahead, lanes)
        _bring_forward(seen.features, ahead, lanes)
    for ahead in range(known, len(pmfs)):
        for lane in each_lane(elapsed.size):
            periods[lane] = elapsed[lane] + ahead
        process.distribution(
            process.episodes, process.rows, process.periods, process.state,
            pmfs[ahead], seen.features[ahead], lanes,
        )  # fmt: skip
    fill_distributions(distributions, policy, seen, lanes, process.sums, myopic)


@borrowing
def _bring_forward(table: Reals, ahead: int, lanes: slice) -> None:
    for row in range(table.shape[1]):
        earlier, later = table[ahead, row, lanes], table[ahead + 1, row, lanes]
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
    """A unit above level y adds (h + b)·F(y) − b to the cost, which falls until the best level."""
    pmfs, costs, best = policy.pmfs[0], distributions.excess.T, policy.order_up_to[lanes]
    shortage, total = seen.shortage_cost[0], seen.holding_cost[0] + seen.shortage_cost[0]
    cdf, too_low, least = sums[0, lanes], sums[1, lanes], sums[2, lanes]
    wanted, cost = seen.beta[0] - TIE, costs[0, lanes]
    for lane in each_lane(best.size):
        cdf[lane], too_low[lane], cost[lane] = 0, 0, 0
    for level in range(len(pmfs) - 1):
        pmf, thresholds = pmfs[level, lanes], distributions.by_lane[level, lanes]
        cost, next_cost = costs[level, lanes], costs[level + 1, lanes]
        for lane in each_lane(best.size):
            cdf[lane] = reached = cdf[lane] + pmf[lane]
            thresholds[lane] = threshold(reached)
            too_low[lane] += 1.0 if reached < wanted else 0.0
            next_cost[lane] = cost[lane] + (total * reached - shortage)
    for lane in range(best.size):
        best[lane] = too_low[lane]
        least[lane] = costs[np.uint32(best[lane]), lanes.start + lane]
    lowest = 0.0 if myopic else -np.inf  # Levels that tie with the best may round below it.
    for level in range(len(pmfs)):
        cost = costs[level, lanes]
        for lane in each_lane(best.size):
            cost[lane] = max(cost[lane] - least[lane], lowest)
