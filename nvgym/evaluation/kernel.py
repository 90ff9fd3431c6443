"""Plays one agent over one batch of lanes, and sums its regret."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.tables import add_entries
from nvgym.agents.base import Own, belongings, call_with_act, is_compiled
from nvgym.agents.oracle import Oracle
from nvgym.agents.plain import PlainPlayer
from nvgym.agents.registry import Maker
from nvgym.arrays import Ints, aligned
from nvgym.inventory.actions import all_below, checked_actions
from nvgym.inventory.costs import period_cost
from nvgym.inventory.dynamics import Reals, Seen, play
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Optima
from nvgym.simulation.world import (
    Rival,
    World,
    add_cost,
    add_expected_regret,
    draw,
    excess_cost,
    new_world,
    set_truth,
    subtract_benchmark_cost,
)
from nvgym.streams import Keys, Use, derive, start_streams

DRAWN_AHEAD = 8  # Periods drawn at once, while their distributions are in the fastest cache.

# Plain Python agents hold the interpreter anyway, and need not be safe to run on two threads.
_PLAIN_AGENT_LOCK = threading.Lock()


class Score(NamedTuple):
    regret: Reals
    carry_over: Reals
    periods: NDArray[np.int64]  # When to note the regret so far, in rising order.
    curve: Reals  # [period, lane]
    realized: bool
    excess: Reals  # The world's, as [level, lane]. Empty if a level can exceed `max_demand`.


@borrowing
def _split_realized(seen: Seen, targets: Ints, demands: Ints, best: Ints, score: Score) -> None:
    for lane in each_lane(targets.size):
        demand, holding, shortage = demands[lane], seen.holding_cost[lane], seen.shortage_cost[lane]
        paid = period_cost(seen.level[lane], demand, holding, shortage)
        score.regret[lane] += paid - period_cost(best[lane], demand, holding, shortage)
        score.carry_over[lane] += paid - period_cost(targets[lane], demand, holding, shortage)


@borrowing
def _split_expected(seen: Seen, targets: Ints, excess: Reals, score: Score) -> None:
    if score.excess.size:
        add_entries(score.excess, seen.level, targets, score.regret, score.carry_over)
        return
    for lane in range(targets.size):
        holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
        regret = excess_cost(excess, lane, seen.level[lane], holding, shortage)
        score.carry_over[lane] += regret - excess[lane, targets[lane]]
        score.regret[lane] += regret


@borrowing
def _play_and_score(world: World, rival: Rival | None, score: Score, keep_counts: bool) -> None:
    play(world.seen, world.targets, world.demands, world.orders, keep_counts)
    if rival is not None:
        if score.realized:
            add_cost(world, score.regret)
            subtract_benchmark_cost(world, rival, score.regret)
        else:
            add_expected_regret(world, score.regret)
    elif score.realized:
        best = world.benchmark.order_up_to
        _split_realized(world.seen, world.targets, world.demands, best, score)
    else:
        _split_expected(world.seen, world.targets, world.excess, score)


@borrowing
def _run_compiled(
    act: Callable[[Seen, Own, Ints], None],
    own: Own,
    world: World,
    score: Score,
    coming: Ints,
    keep_counts: bool,
    action_count: int,
) -> bool:
    """Play to the last of `score.periods`. Stops, and returns False, on a target out of range."""
    targets, played = world.targets, 0
    for point in range(score.periods.size):
        while played < score.periods[point]:
            act(world.seen, own, targets)
            if not all_below(targets, action_count):
                return False
            row = played % DRAWN_AHEAD
            if row == 0:
                draw(world, coming)
            for lane in each_lane(targets.size):
                world.demands[lane] = coming[row, lane]
            _play_and_score(world, world.rival, score, keep_counts)
            played += 1
        for lane in each_lane(targets.size):
            score.curve[point, lane] = score.regret[lane]
    return True


def _run_plain(player: PlainPlayer, world: World, score: Score) -> None:
    for point, periods in enumerate(np.diff(score.periods, prepend=0)):
        for _ in range(periods):
            player.act(world.seen, world.targets)
            draw(world, world.demands[None, :])
            _play_and_score(world, world.rival, score, True)
        score.curve[point] = score.regret


def run_lanes(
    problem: Problem,
    maker: Maker,
    pmfs: Reals,
    best: Optima,
    keys: Keys,
    periods: NDArray[np.int64],
    realized: bool = False,
) -> Reals:
    """One demand path for each key. `pmfs` and `best` have a row for each, or one for all.

    Returns `[lane, column]`: the regret so far at each of `periods`, and last its carry-over part.
    """
    lanes = np.arange(keys.size)
    world = set_truth(new_world(problem, keys.size), lanes, pmfs, best)
    start_streams(world.streams, keys, Use.DEMAND.value)
    columns = aligned((periods.size + 1, keys.size), np.float64)
    regret = aligned((keys.size,), np.float64)
    excess = world.excess.T[: None if problem.initial_inventory <= problem.max_demand else 0]
    score = Score(regret, columns[-1], periods, columns[:-1], realized, excess.copy())
    seeds = derive(keys, Use.COINS) >> np.uint64(33)

    def build(lane: int) -> Any:
        agent = maker(problem, int(seeds[lane]))
        return agent.told(lambda: world.benchmark) if isinstance(agent, Oracle) else agent

    agent = build(0)
    if not is_compiled(agent):
        with _PLAIN_AGENT_LOCK:
            _run_plain(PlainPlayer(build, problem, keys.size), world, score)
        return columns.T
    own, count = belongings(agent, keys), problem.action_count
    coming = aligned((DRAWN_AHEAD, keys.size), np.int32)
    arguments = own, world, score, coming, agent.uses_counts, count
    if not call_with_act(_run_compiled, agent, *arguments):
        checked_actions(world.targets, keys.size, count, f"{type(agent).__name__}'s targets")
    return columns.T
