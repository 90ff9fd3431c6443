"""Demand that changes: each lane's truth is made anew in every period, and used once."""

from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym.arrays import Ints, Reals
from nvgym.inventory.costs import fill_cost_rises, quantile_of
from nvgym.inventory.state import Seen
from nvgym.simulation.policy import Policy
from nvgym.simulation.truth import Truth, subtract
from nvgym.streams import Streams, next_bits, threshold


class Process(NamedTuple):
    distribution: Any  # A pointer to `Demand.distribution`.
    episodes: Reals  # [row, index]: what `Demand.draw` gave.
    rows: Ints  # [lane]
    state: Reals  # [lane, index]


@borrowing
def slot_of(seen: Seen, lane: int, ahead: int) -> int:
    """Where `Policy.pmfs` has the period `ahead` after the coming one."""
    lead_time = len(seen.open_orders)
    return (seen.elapsed[lane] + ahead) % (lead_time + 1) if lead_time else 0


@borrowing
def move_on(
    process: Process, truth: Truth, policy: Policy, seen: Seen, lane: int, myopic: bool
) -> None:
    """Make the lane's truth that of its coming period. The process runs a lead time ahead."""
    period, pmfs = seen.elapsed[lane], policy.pmfs[lane]
    episode, state = process.episodes[process.rows[lane]], process.state[lane]
    for ahead in range(len(pmfs) - 1 if period else 0, len(pmfs)):
        process.distribution(episode, period + ahead, state, pmfs[slot_of(seen, lane, ahead)])
    pmf, costs = pmfs[slot_of(seen, lane, 0)], truth.excess[lane]
    best = policy.order_up_to[lane] = quantile_of(pmf, seen.beta[lane])
    fill_cost_rises(pmf, seen.holding_cost[lane], seen.shortage_cost[lane], costs)
    subtract(costs, costs[best], myopic)


@borrowing
def draw_coming(policy: Policy, seen: Seen, streams: Streams, demands: Ints) -> None:
    """The demands that `truth.draw` would give. For one draw, a table would not pay."""
    for lane in range(demands.size):
        pmf, bits = policy.pmfs[lane, slot_of(seen, lane, 0)], next_bits(streams, lane)
        demand, reached = 0, pmf[0]
        while demand < pmf.size - 1 and bits > threshold(reached):
            demand += 1
            reached += pmf[np.uint64(demand)]
        demands[lane] = demand
