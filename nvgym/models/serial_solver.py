"""The optimum of a serial chain, by Clark and Scarf's recursion from the customers upward.

With H_j the holding costs, h_j = H_j − H_{j+1}, μ the mean demand and d[n] the sum of n demands:

    G_1(y) = h_1·(y − (L_1 + 1)·μ) + (b + H_1)·E (d[L_1 + 1] − y)⁺
    G_j(y) = h_j·(y − (L_j + 1)·μ) + E G_{j−1}(min(S_{j−1}, y − d[L_j]))

Each target S_j is the least minimiser of G_j, and a period costs G_N(S_N).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Longs, Reals
from nvgym.inventory.problem import TIE
from nvgym.threads import check_stop

_WORK_AT_ONCE = 2**28  # Multiplications between two looks for Ctrl-C.


class ChainTruth(NamedTuple):
    pmf: Reals  # [row, demand]
    optimal_cost: Reals  # [row]
    optimal_level: Longs  # [row, stage]: S_j.
    excess: Reals  # [row, stage, y]: G_j(y) − G_j(S_j).


def solve_chain(
    pmfs: Reals,
    holding_cost: Sequence[float],
    shortage_cost: float,
    lead_time: Sequence[int],
    highest_target: Sequence[int],
) -> ChainTruth:
    rows = len(pmfs)
    stages = len(lead_time)
    truth = ChainTruth(
        pmf=pmfs,
        optimal_cost=np.zeros(rows),
        optimal_level=np.zeros((rows, stages), np.int64),
        excess=np.zeros((rows, stages, highest_target[-1] + 1)),
    )
    holding = np.array([*holding_cost, 0.0])  # Nothing is paid above the last stage.
    lead_times = np.array(lead_time, np.int64)
    highest = np.array(highest_target, np.int64)
    room = np.zeros(pmfs.shape[1] + highest_target[-1])
    rows_at_once = 1 + _WORK_AT_ONCE // (highest_target[-1] + 1) ** 2
    for first in range(0, rows, rows_at_once):
        check_stop()
        part = ChainTruth._make(table[first : first + rows_at_once] for table in truth)
        _solve_rows(part, holding, shortage_cost, lead_times, highest, room)
    return truth


@compiled
def _solve_rows(
    truth: ChainTruth,
    holding: Reals,
    shortage: float,
    lead_time: Longs,
    highest: Longs,
    room: Reals,
) -> None:
    """Fill the tables of `truth` from its distributions."""
    pmfs, optimal_cost, optimal_level, excess = truth
    for row in range(len(pmfs)):
        pmf = pmfs[row]
        mean = 0.0
        for demand in range(pmf.size):
            mean += demand * pmf[demand]

        least_cost = 0.0
        for stage in range(lead_time.size):
            costs = excess[row, stage, : highest[stage] + 1]
            periods = lead_time[stage]
            if stage == 0:
                periods += 1  # The customers' own period.
            else:
                # Up to its target, the stage below pays for what it cannot get.
                for level in range(costs.size):
                    reached = min(level, optimal_level[row, stage - 1])
                    costs[level] = least_cost + excess[row, stage - 1, reached]
            for _ in range(periods):
                _average_over_demand(costs, shortage + holding[stage], pmf, room)
            own_holding = holding[stage] - holding[stage + 1]
            for level in range(costs.size):
                costs[level] += own_holding * (level - (lead_time[stage] + 1) * mean)

            best = _least_minimiser(costs, TIE * (shortage + holding[0]))
            optimal_level[row, stage] = best
            least_cost = costs[best]
            for level in range(costs.size):
                costs[level] -= least_cost
        optimal_cost[row] = max(least_cost, 0.0)


@borrowing
def _average_over_demand(costs: Reals, rise_below_zero: float, pmf: Reals, room: Reals) -> None:
    """Replace f(y) by E f(y − d). Below 0, f is a straight line."""
    bound = pmf.size - 1
    for below in range(1, bound + 1):
        room[bound - below] = costs[0] + rise_below_zero * below
    for level in range(costs.size):
        room[bound + level] = costs[level]
        costs[level] = 0.0
    for demand in range(pmf.size):
        chance = pmf[demand]
        shifted = room[bound - demand :]
        for level in each_lane(costs.size):
            costs[level] += chance * shifted[level]


@borrowing
def _least_minimiser(costs: Reals, tie: float) -> int:
    """The function is convex, so this is where it stops falling."""
    level = 0
    while level + 1 < costs.size and costs[level + 1] < costs[level] - tie:
        level += 1
    return level
