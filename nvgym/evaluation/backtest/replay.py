"""Plays one agent over one batch of items, from empty stock, and scores what it did."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.base import Own, belongings, call_with_act, is_compiled
from nvgym.agents.plain import PlainPlayer
from nvgym.arrays import Ints
from nvgym.evaluation.backtest.batches import Series, Task
from nvgym.inventory.actions import all_below, checked_actions
from nvgym.inventory.costs import period_cost
from nvgym.inventory.dynamics import Reals, Seen, opening, play
from nvgym.inventory.problem import Problem
from nvgym.streams import Use, derive


class Log(NamedTuple):
    levels: Ints  # [step, lane]: the stock that met the demand.
    orders: Ints  # [step, lane]
    next_level: Reals  # The target after the last period. NaN is to order nothing.


class Scores(NamedTuple):
    """Sums over the scored periods."""

    cost: Reals
    served: Reals  # Units that came straight from stock.
    stock: Reals  # Units left after demand.
    level_by_period: Reals  # Over all lanes, for each period of the history.
    cost_by_period: Reals


class _Run(NamedTuple):
    seen: Seen
    series: Series
    log: Log
    targets: Ints
    closing_stock: Reals  # What the last decision starts from. NaN keeps the replay's own stock.
    bound_grows: bool
    shortest: int  # No lane ends before this step.


@borrowing
def _open(run: _Run, step: int) -> None:
    seen, lengths = run.seen, run.series.lengths
    for lane in range(lengths.size if step >= run.shortest else 0):
        if lengths[lane] == step and not np.isnan(run.closing_stock[lane]):
            seen.inventory[lane] = run.closing_stock[lane]
            for slot in range(len(seen.open_orders)):
                seen.open_orders[slot, lane] = 0


@borrowing
def _close(run: _Run, step: int, keep_counts: bool) -> None:
    seen, targets, lengths = run.seen, run.targets, run.series.lengths
    for lane in range(lengths.size if step >= run.shortest else 0):
        if lengths[lane] == step:
            waits = targets[lane] == seen.order_nothing
            run.log.next_level[lane] = np.nan if waits else targets[lane]
    if step < len(run.series.demands):
        demands, levels = run.series.demands[step], run.log.levels[step]
        play(seen, targets, demands, run.log.orders[step], keep_counts)
        for lane in each_lane(lengths.size):
            levels[lane] = seen.level[lane]
        if run.bound_grows:
            for lane in each_lane(lengths.size):
                seen.max_demand[lane] = max(seen.max_demand[lane], demands[lane])


@borrowing
def _run_compiled(
    act: Callable[[Seen, Own, Ints], None], own: Own, run: _Run, keep_counts: bool, actions: int
) -> bool:
    """Stops, and returns False, on a target out of range."""
    for step in range(len(run.series.demands) + 1):
        _open(run, step)
        act(run.seen, own, run.targets)
        if not all_below(run.targets, actions):
            return False
        _close(run, step, keep_counts)
    return True


@borrowing
def _score(seen: Seen, series: Series, log: Log, scores: Scores, costs: Reals) -> None:
    """`costs` is room for one number a lane."""
    zero = np.int32(0)
    for step in range(len(series.demands)):
        levels, periods = log.levels[step], series.periods[step]
        for lane in each_lane(costs.size):
            scored = (series.first_scored[lane] <= step) & (step < series.lengths[lane])
            level, demand = levels[lane], series.demands[step, lane]
            cost = period_cost(level, demand, seen.holding_cost[lane], seen.shortage_cost[lane])
            cost += seen.fixed_cost * (log.orders[step, lane] > 0)
            costs[lane] = cost = cost if scored else 0.0
            scores.cost[lane] += cost
            scores.served[lane] += min(max(level, zero), demand) if scored else zero
            scores.stock[lane] += max(np.int32(level - demand), zero) if scored else zero
        # Lanes are in the same period unless they have gaps, so runs of them are summed first.
        level_sum, cost_sum = 0, 0.0
        for lane in range(costs.size):
            level_sum += levels[lane] * (series.first_scored[lane] <= step < series.lengths[lane])
            cost_sum += costs[lane]
            if lane + 1 == costs.size or periods[lane + 1] != periods[lane]:
                scores.level_by_period[periods[lane]] += level_sum
                scores.cost_by_period[periods[lane]] += cost_sum
                level_sum, cost_sum = 0, 0.0


def replay(
    task: Task,
    items: NDArray[np.intp],
    series: Series,
    problem: Problem,
    build: Callable[[int], Any],
) -> tuple[Log, Scores]:
    """`build(seed)` makes the agent, for `problem`."""
    lanes, keys = items.size, task.keys[items]
    seen = opening(problem, lanes)
    seen.holding_cost[:], seen.shortage_cost[:] = (
        task.holding_cost[items],
        task.shortage_cost[items],
    )
    seen.beta[:] = seen.shortage_cost / (seen.holding_cost + seen.shortage_cost)
    if not task.bounded:
        seen.max_demand[:] = 0
    # Whether an (s, S) policy orders depends on the stock, and the replay's is not the real one.
    closing = np.nan_to_num(task.stock[items]) if problem.fixed_cost else task.stock[items]
    log = Log(np.empty_like(series.demands), np.empty_like(series.demands), np.zeros(lanes))
    targets, shortest = np.zeros(lanes, np.int32), int(series.lengths.min())
    run = _Run(seen, series, log, targets, closing, not task.bounded, shortest)

    seeds = derive(keys, Use.COINS) >> np.uint64(33)
    agent = build(int(seeds[0]))
    if is_compiled(agent):
        own, actions = belongings(agent, keys), problem.action_count
        if not call_with_act(_run_compiled, agent, own, run, agent.uses_counts, actions):
            checked_actions(run.targets, lanes, actions, f"{type(agent).__name__}'s targets")
    else:
        player = PlainPlayer(lambda lane: build(int(seeds[lane])), problem, lanes)
        for step in range(len(series.demands) + 1):
            _open(run, step)
            player.act(seen, run.targets)
            _close(run, step, True)

    scores = Scores(*np.zeros((3, lanes)), *np.zeros((2, len(task.history.periods))))
    _score(seen, series, log, scores, np.empty(lanes))
    return log, scores
