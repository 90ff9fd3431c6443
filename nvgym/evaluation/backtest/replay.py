"""Plays one agent over one batch of items, from empty stock, and scores what it did."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.driver import Driver
from nvgym.arrays import Ints, Reals
from nvgym.evaluation.backtest.batches import Series, Task
from nvgym.inventory.costs import period_cost
from nvgym.inventory.problem import Problem, critical_ratio
from nvgym.inventory.state import Seen, new_system
from nvgym.simulation import world
from nvgym.simulation.rollout import new_world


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


def _script(series: Series, grows_bound: bool) -> world.Script:
    demands, periods = (np.pad(each, ((0, 1), (0, 0))) for each in series[:2])
    lanes = np.arange(series.lengths.size)
    periods[series.lengths, lanes] = periods[series.lengths - 1, lanes] + 1
    return world.Script(demands, periods, grows_bound)


def replay(
    task: Task,
    items: NDArray[np.intp],
    series: Series,
    problem: Problem,
    build: Callable[[int], Any],
    pooled: Reals | None = None,
) -> tuple[Log, Scores]:
    """`build(seed)` makes the agent, for `problem`. `pooled` is what its `_pool` gave."""
    lanes, keys = items.size, task.keys[items]
    system = new_system(problem, lanes)
    seen = system.seen._replace(period=np.zeros(lanes, np.int32), calendar=task.calendar)
    seen = seen._replace(season=task.history.season or 0)  # `problem`'s would widen observations.
    seen.holding_cost[:] = task.holding_cost[items]
    seen.shortage_cost[:] = task.shortage_cost[items]
    seen.beta[:] = critical_ratio(seen.holding_cost, seen.shortage_cost, problem.waste_cost)
    if not task.bounded:
        seen.max_demand[:] = 0
    # One more period, with no demand, shows what the agent would do next.
    steps, script = len(series.demands), _script(series, not task.bounded)
    seen.period[:] = script.periods[0]
    levels, orders = np.empty((2, steps, lanes), np.int32)
    notes = world.Log(levels, orders, levels[:0])
    driver = Driver(
        build, problem, new_world(system._replace(seen=seen), script=script, log=notes), keys
    )
    if pooled is not None:
        driver.own = driver.own._replace(pooled=pooled)
        driver.own.item[:] = items
        if not task.bounded:  # A growing item needs more than its largest sale so far.
            driver.allow_targets_to(checks.MAX_TARGET)

    # Whether an (s, S) policy orders depends on the stock, and the replay's is not the real one.
    closing = np.nan_to_num(task.stock[items]) if problem.fixed_cost else task.stock[items]
    log, seen = Log(levels, orders, np.zeros(lanes)), driver.world.system.seen
    for length in np.unique(series.lengths):
        driver.play(length)
        ending = series.lengths == length
        counted = ending & ~np.isnan(closing)
        seen.inventory[counted], seen.open_orders[:, counted] = closing[counted], 0
        driver.play(length + 1)
        targets = driver.world.actions[ending]
        log.next_level[ending] = np.where(targets == seen.order_nothing, np.nan, targets)

    scores = Scores(*np.zeros((3, lanes)), *np.zeros((2, len(task.history.periods))))
    _score(seen, series, log, scores, np.empty(lanes))
    return log, scores
