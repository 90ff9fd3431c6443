"""Plays one agent over one batch of lanes, and sums its regret."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.agent.base import Agent, Own, call_with_act, is_compiled
from nvgym.agent.plain import PlainPlayer
from nvgym.agent.registry import Maker
from nvgym.model.actions import checked_actions
from nvgym.model.counting import Ints
from nvgym.model.dynamics import Reals, Seen, add_costs
from nvgym.model.jit import borrowing
from nvgym.model.optimal.policy import Optima
from nvgym.model.problem import Problem
from nvgym.model.streams import Keys, Use, derive
from nvgym.model.world import (
    World,
    add_cost,
    add_excess,
    add_expected_regret,
    advance,
    new_world,
    restart,
    set_truth,
    subtract_benchmark_cost,
)

# Plain Python agents hold the interpreter anyway, and need not be safe to run on two threads.
_PLAIN_AGENT_LOCK = threading.Lock()


class Score(NamedTuple):
    regret: Reals
    carry_over: Reals
    periods: NDArray[np.int64]  # When to note the regret so far, in rising order.
    curve: Reals  # [period, lane]
    realized: bool


@borrowing
def _play_and_score(world: World, score: Score, keep_counts: bool) -> None:
    advance(world, keep_counts)
    seen, targets, levels = world.seen, world.targets, world.seen.level
    if score.realized:
        add_cost(world, score.regret)
        subtract_benchmark_cost(world, score.regret)
        if world.myopic:
            add_costs(seen, levels, world.demands, 1.0, score.carry_over)
            add_costs(seen, targets, world.demands, -1.0, score.carry_over)
        return
    add_expected_regret(world, score.regret)
    if world.myopic:
        carried = False
        for lane in range(targets.size):
            carried |= levels[lane] != targets[lane]
        if carried:
            add_excess(world, levels, 1.0, score.carry_over)
            add_excess(world, targets, -1.0, score.carry_over)


@borrowing
def _run_compiled(
    act: Callable[[Seen, Own, Ints], None],
    own: Own,
    world: World,
    score: Score,
    keep_counts: bool,
    action_count: int,
) -> bool:
    """Play to the last of `score.periods`. Stops, and returns False, on a target out of range."""
    targets, played = world.targets, 0
    for point in range(score.periods.size):
        while played < score.periods[point]:
            act(world.seen, own, targets)
            invalid = False
            for lane in range(targets.size):
                invalid |= np.uint32(targets[lane]) >= np.uint32(action_count)
            if invalid:
                return False
            _play_and_score(world, score, keep_counts)
            played += 1
        for lane in range(targets.size):
            score.curve[point, lane] = score.regret[lane]
    return True


def _run_plain(player: PlainPlayer, world: World, score: Score) -> None:
    for point, periods in enumerate(np.diff(score.periods, prepend=0)):
        for _ in range(periods):
            player.act(world.seen, world.targets)
            _play_and_score(world, score, True)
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
    restart(world, lanes, keys, problem.initial_inventory)
    columns = np.zeros((periods.size + 1, keys.size))
    score = Score(np.zeros(keys.size), columns[-1], periods, columns[:-1], realized)
    seeds = derive(keys, Use.COINS) >> np.uint64(33)

    def build(lane: int) -> Any:
        agent = maker(problem, int(seeds[lane]))
        if isinstance(agent, Agent) and agent.knows_truth:
            agent._truth = lambda: world.benchmark  # type: ignore[method-assign]
        return agent

    agent = build(0)
    if not is_compiled(agent):
        with _PLAIN_AGENT_LOCK:
            _run_plain(PlainPlayer(build, problem, keys.size), world, score)
        return columns.T
    own, count = agent.belongings(keys, world.benchmark), problem.action_count
    if not call_with_act(_run_compiled, agent, own, world, score, agent.uses_counts, count):
        checked_actions(world.targets, keys.size, count, f"{type(agent).__name__}'s targets")
    return columns.T
