"""A batch of lanes with the truth behind them: demand is drawn here, and regret measured."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.tables import count_below
from nvgym.arrays import Ints, aligned
from nvgym.inventory.costs import expected_costs
from nvgym.inventory.dynamics import (
    Reals,
    Seen,
    add_costs,
    add_fixed_costs,
    opening,
    play,
    reopen,
)
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Optima, Policy, follow
from nvgym.streams import Keys, Streams, Use, next_bits, start_stream

Lanes = NDArray[np.int64]


class Rival(NamedTuple):
    """The benchmark policy playing the same demands, for realized regret."""

    seen: Seen
    targets: Ints
    orders: Ints


class World(NamedTuple):
    seen: Seen
    targets: Ints
    orders: Ints
    demands: Ints
    streams: Streams
    thresholds: Ints  # [d, lane]: demand exceeds d when the draw exceeds this.
    script: Ints  # [lane, period]: demands to replay; -1 where they are drawn instead.
    excess: Reals  # [lane, y]: Q(y) less the benchmark's average cost.
    benchmark: Policy
    # None where the benchmark is one level. Numba drops `if rival is not None` for an argument.
    rival: Rival | None
    myopic: bool


def bytes_per_lane(problem: Problem) -> int:
    """A generous estimate that covers the tables, their temporaries and an observation."""
    return 512 + 96 * (problem.max_demand + 1) + 16 * problem.lead_time


def new_world(problem: Problem, lanes: int) -> World:
    """Empty lanes. `set_truth` and `restart` make them ready to play."""
    checks.memory(
        lanes * bytes_per_lane(problem),
        f"{lanes:,} lanes with max_demand {problem.max_demand:,}",
        "use fewer lanes or a lower max_demand",
    )

    def row() -> Ints:
        return aligned((lanes,), np.int32)

    return World(
        seen=opening(problem, lanes),
        targets=row(),
        orders=row(),
        demands=row(),
        streams=aligned((4, lanes), np.uint32),
        thresholds=aligned((problem.max_demand, lanes), np.int32),
        script=np.zeros((lanes, 0), np.int32),
        excess=np.zeros((lanes, problem.max_demand + 1)),
        benchmark=Policy(row(), row(), np.zeros(0, np.int32)),
        rival=None if problem.myopic else Rival(opening(problem, lanes), row(), row()),
        myopic=problem.myopic,
    )


def set_truth(world: World, lanes: Lanes, pmfs: Reals, best: Optima) -> World:
    """Give `lanes` their distributions: a row for each, or one row for all.

    Returns `world` itself, unless the benchmark brings a table that it does not hold yet.
    """
    seen = world.seen
    holding, shortage = (each[lanes[: len(pmfs)], None] for each in seen[:2])
    excess = expected_costs(pmfs, holding, shortage)
    excess -= best.cost[:, None]
    world.excess[lanes] = np.maximum(excess, 0) if world.myopic else excess  # Ties may round below.
    thresholds = (np.rint(pmfs[:, :-1].cumsum(1) * 2.0**31) - 1).astype(np.int32)
    world.thresholds.T[lanes] = thresholds
    world.benchmark.reorder_point[lanes] = best.policy.reorder_point
    world.benchmark.order_up_to[lanes] = best.policy.order_up_to
    if best.policy.table.size and not world.benchmark.table.size:
        return world._replace(benchmark=world.benchmark._replace(table=best.policy.table.copy()))
    return world


@borrowing
def _reopen_rival(rival: Rival | None, lane: int, inventory: int) -> None:
    if rival is not None:
        reopen(rival.seen, lane, inventory)


@borrowing
def restart(world: World, lanes: Lanes, keys: Keys, inventory: int) -> None:
    """Start an episode in each of `lanes`, on the demand stream of its key."""
    for index in range(lanes.size):
        reopen(world.seen, lanes[index], inventory)
        _reopen_rival(world.rival, lanes[index], inventory)
        start_stream(world.streams, lanes[index], keys[index], Use.DEMAND.value)


@borrowing
def draw(world: World, demands: Ints) -> None:
    """Fill `demands[period, lane]` with the next periods' demands."""
    for period in range(len(demands)):
        for lane in each_lane(demands.shape[1]):
            demands[period, lane] = next_bits(world.streams, lane)
    count_below(world.thresholds, demands)


@borrowing
def advance(world: World, keep_counts: bool) -> None:
    """Draw the period's demands, and play `world.targets` against them."""
    demands = world.demands
    draw(world, demands[None, :])
    length = world.script.shape[1]
    if length:
        for lane in range(demands.size):
            scripted = world.script[lane, min(world.seen.elapsed[lane], length - 1)]
            demands[lane] = scripted if scripted >= 0 else demands[lane]
    play(world.seen, world.targets, demands, world.orders, keep_counts)


@inlined
def excess_cost(excess: Reals, lane: int, level: int, holding: float, shortage: float) -> float:
    """The expected cost of a level above the benchmark's average. Q is linear outside 0..D."""
    top = excess.shape[1] - 1
    if level < 0:
        return excess[lane, 0] - shortage * level
    if level > top:
        return excess[lane, top] + holding * (level - top)
    return excess[lane, level]


@borrowing
def add_expected_regret(world: World, totals: Reals) -> None:
    """Add the expected regret of the period just played."""
    seen = world.seen
    for lane in range(totals.size):
        holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
        totals[lane] += excess_cost(world.excess, lane, seen.level[lane], holding, shortage)
    add_fixed_costs(seen, world.orders, 1.0, totals)


@borrowing
def add_cost(world: World, totals: Reals) -> None:
    """Add the cost of the period just played."""
    add_costs(world.seen, world.seen.level, world.demands, 1.0, totals)
    add_fixed_costs(world.seen, world.orders, 1.0, totals)


@borrowing
def subtract_benchmark_cost(world: World, rival: Rival | None, totals: Reals) -> None:
    """Subtract what the benchmark pays on the period's demands. Call it once in every period."""
    levels = world.benchmark.order_up_to
    if rival is not None:
        seen, levels = rival.seen, rival.seen.level
        follow(world.benchmark, seen.inventory, seen.open_orders, seen.order_nothing, rival.targets)
        play(seen, rival.targets, world.demands, rival.orders, False)
        add_fixed_costs(seen, rival.orders, -1.0, totals)
    add_costs(world.seen, levels, world.demands, -1.0, totals)
