"""Plays one agent over one batch of items, from empty stock, and scores what it did."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.driver import Driver
from nvgym.agents.oracle import Oracle
from nvgym.arrays import Ints, Reals
from nvgym.demand.recorded import recorded_demand
from nvgym.inventory.costs import period_cost, waste_premium
from nvgym.inventory.state import Seen
from nvgym.planning.backtest.agents import BacktestAgent
from nvgym.planning.backtest.batches import Series
from nvgym.planning.backtest.task import Items, Task
from nvgym.planning.reading.stock import Stock
from nvgym.simulation.state import Log, new_simulation


class Decision(NamedTuple):
    """What the agent would do after the last period. The last axis is the item."""

    next_level: Reals  # NaN is to order nothing.
    order: Reals  # NaN where the stock is not known.
    explained: Reals  # Expected sales until it arrives and in the period after, and safety stock.


def new_decision(items: int) -> Decision:
    unknown = np.full((5, items), np.nan)
    return Decision(unknown[0], unknown[1], unknown[2:])


class Scores(NamedTuple):
    """Sums over the scored periods."""

    cost: Reals
    served: Reals  # Units that came straight from stock.
    stock: Reals  # Units left at the end of a period.
    wasted: Reals
    level_by_period: Reals  # Over all lanes, for each period of the history.
    cost_by_period: Reals


def new_scores(items: int, periods: int) -> Scores:
    return Scores(*np.zeros((4, items)), *np.zeros((2, periods)))


@borrowing
def _sum_by_period(series: Series, step: int, levels: Ints, costs: Reals, scores: Scores) -> None:
    periods, strays, level_sum, cost_sum = series.periods[step], 0, 0, 0.0
    for lane in each_lane(costs.size):
        strays += periods[lane] != step
        level_sum += levels[lane] * (series.first_scored[lane] <= step)
    for lane in range(costs.size):
        if not strays:  # No lane has had a gap, which is the usual case.
            cost_sum += costs[lane]
        elif series.first_scored[lane] <= step < series.lengths[lane]:
            scores.level_by_period[periods[lane]] += levels[lane]
            scores.cost_by_period[periods[lane]] += costs[lane]
    if not strays:
        scores.level_by_period[step] += level_sum
        scores.cost_by_period[step] += cost_sum


@borrowing
def _score(seen: Seen, series: Series, log: Log, scores: Scores, costs: Reals) -> None:
    """`costs` is room for one number a lane."""
    zero = np.int32(0)
    for step in range(len(log.levels)):
        levels = log.levels[step]
        for lane in each_lane(costs.size):
            scored = (series.first_scored[lane] <= step) & (step < series.lengths[lane])
            level, demand = levels[lane], series.demands[step, lane]
            cost = period_cost(level, demand, seen.holding_cost[lane], seen.shortage_cost[lane])
            cost += seen.fixed_cost * (log.orders[step, lane] > 0)
            costs[lane] = cost = cost if scored else 0.0
            scores.cost[lane] += cost
            scores.served[lane] += min(max(level, zero), demand) if scored else zero
            scores.stock[lane] += max(np.int32(level - demand), zero) if scored else zero
        for lane in range(costs.size if len(log.wasted) else 0):
            if series.first_scored[lane] <= step < series.lengths[lane]:
                wasted = log.wasted[step, lane]
                costs[lane] += waste_premium(seen, lane) * wasted
                scores.cost[lane] += waste_premium(seen, lane) * wasted
                scores.stock[lane] -= wasted
                scores.wasted[lane] += wasted
        _sum_by_period(series, step, levels, costs, scores)


def replay(
    task: Task, items: Items, series: Series, agent: BacktestAgent
) -> tuple[Log, Scores, Decision]:
    steps = np.empty((3, len(series.demands) - 1, items.size), np.int32)
    log = Log(steps[0], steps[1], steps[2] if task.terms.shelf_life[items[0]] else steps[2, :0])
    driver = _driver(task, items, series, agent, log=log)
    decision = _play_out(driver, task, items, series)
    scores = new_scores(items.size, len(task.history.periods))
    _score(driver.simulation.system.seen, series, log, scores, np.empty(items.size))
    return log, scores, decision


def decide(task: Task, items: Items, series: Series, agent: BacktestAgent) -> Decision:
    """The decision of `replay`. An agent may skip the earlier ones, and only learn."""
    driver = _driver(task, items, series, agent)
    if not agent.plain and task.rules.actual_lead_time is None:  # Deliveries teach it too.
        driver.own.decides_from[:] = series.lengths
    return _play_out(driver, task, items, series)


def _driver(task: Task, items: Items, series: Series, agent: BacktestAgent, **parts: Any) -> Driver:
    problem, unbounded = agent.fitted(task, items)[0], task.rules.max_demand is None
    system = task.system(problem, items)
    seen, periods = system.seen._replace(calendar=task.calendar), series.periods
    if series.lengths.min() == len(task.history.periods):  # With no gap, a step is a period.
        periods = periods[:0]
    else:
        seen = seen._replace(period=periods[0].copy())
    if unbounded:
        seen.max_demand[:] = 0
    recorded = recorded_demand(series.demands, periods, grows_bound=unbounded)
    simulation = new_simulation(system._replace(seen=seen), recorded=recorded, **parts)
    driver = Driver(
        partial(agent.maker, problem), problem, simulation, task.keys[items], maker=agent.maker
    )
    if agent.pooled is not None:
        driver.own = driver.own._replace(pooled=agent.pooled)
        driver.own.item[:] = items
    # A growing item needs more than its largest sale so far, and so may a whole pack.
    if agent.pooled is not None or isinstance(driver.agent, Oracle):
        driver.allow_targets_to(checks.MAX_TARGET)
    return driver


def _play_out(driver: Driver, task: Task, items: Items, series: Series) -> Decision:
    stock, decision = Stock(*(each[items] for each in task.stock)), new_decision(items.size)
    system, known = driver.simulation.system, ~np.isnan(stock.on_hand)
    for length in np.unique(series.lengths):
        driver.play(length)
        ending = series.lengths == length
        # Whether an (s, S) policy orders depends on the stock, and the replay's is not real.
        _put_stock(system.seen, ending & (known | (task.rules.fixed_cost > 0)), stock)
        driver.play(length + 1)
        targets = driver.simulation.actions[ending]
        waits = targets == system.seen.order_nothing
        decision.next_level[ending] = np.where(waits, np.nan, targets)
        decision.order[ending & known] = system.orders[ending & known]
        if hasattr(driver.agent, "explain_order"):
            told, lead_time = driver.agent.explain_order(driver.own), len(system.seen.open_orders)
            until, after = told["demand"][:lead_time].sum(0), told["demand"][lead_time:].sum(0)
            decision.explained[:, ending] = np.array([until, after, told["safety_stock"]])[
                :, ending
            ]
    return decision


def _put_stock(seen: Seen, lanes: np.ndarray, stock: Stock) -> None:
    """What is on hand came in the last period. Nothing in transit comes after a new order."""
    for table in (seen.open_orders, seen.overdue, seen.stock_by_age):
        table[:, lanes] = 0
    seen.inventory[lanes] = np.nan_to_num(stock.on_hand[lanes])
    for turn, units in enumerate(stock.in_transit[lanes].T.astype(np.int32)):
        slots = seen.open_orders
        (slots[min(turn, len(slots) - 1)] if len(slots) else seen.inventory)[lanes] += units
    seen.stock_by_age[:1, lanes] = seen.inventory[lanes]
