"""Plays one agent over one batch of items, from empty stock, and scores what it did."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.agents.driver import Driver
from nvgym.agents.oracle import Oracle
from nvgym.arrays import Ints, Reals
from nvgym.demand.recorded import recorded_demand, show_features
from nvgym.inventory.costs import add_level_costs, add_other_costs
from nvgym.inventory.state import Seen, System
from nvgym.planning.backtest.agents import BacktestAgent
from nvgym.planning.backtest.batches import Series
from nvgym.planning.backtest.task import Items, Task
from nvgym.planning.reading.item_files.stock import Stock
from nvgym.simulation.state import Log, new_simulation

Mask = NDArray[np.bool_]


class Decision(NamedTuple):
    """What the agent would do after the last period. The last axis is the item."""

    next_level: Reals  # NaN is to order nothing.
    order: Reals  # NaN where the stock is not known.
    # What `explain_order` says, or NaN.
    safety_stock: Reals
    demand: Reals  # [coming period, item]
    lift: Reals


def new_decision(items: int, ahead: int = 0) -> Decision:
    next_level, order, safety_stock = np.full((3, items), np.nan)
    return Decision(next_level, order, safety_stock, *np.full((2, ahead, items), np.nan))


class Scores(NamedTuple):
    """Sums over the scored periods."""

    cost: Reals
    served: Reals  # Units that came straight from stock.
    stock: Reals  # Units left at the end of a period.
    wasted: Reals
    stock_outs: Reals  # Periods that ended short.
    level_by_period: Reals  # Over all lanes, for each period of the history.
    cost_by_period: Reals


def new_scores(items: int, periods: int) -> Scores:
    return Scores(*np.zeros((5, items)), *np.zeros((2, periods)))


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
def _fill_costs(system: System, log: Log, step: int, demands: Ints, costs: Reals) -> None:
    """What a logged step cost, as the env charges it. It overwrites the system's last period."""
    for lane in each_lane(costs.size):
        system.orders[lane], costs[lane] = log.orders[step, lane], 0.0
    if len(log.wasted):
        for lane in each_lane(costs.size):
            system.seen.wasted[lane] = log.wasted[step, lane]
    add_level_costs(system.seen, log.levels[step], demands, 1.0, costs)
    add_other_costs(system, 1.0, costs)


@compiled
def costs_by_step(system: System, log: Log, demands: Ints) -> Reals:
    """`[step, lane]`, as `demands` and the log are."""
    costs = np.empty(demands.shape)
    for step in range(len(demands)):
        _fill_costs(system, log, step, demands[step], costs[step])
    return costs


@borrowing
def _score(system: System, series: Series, log: Log, scores: Scores, costs: Reals) -> None:
    """`costs` is room for one number a lane."""
    zero = np.int32(0)
    for step in range(len(log.levels)):
        levels, demands = log.levels[step], series.demands[step]
        _fill_costs(system, log, step, demands, costs)
        for lane in each_lane(costs.size):
            scored = (series.first_scored[lane] <= step) & (step < series.lengths[lane])
            level, demand, cost = levels[lane], demands[lane], costs[lane]
            costs[lane] = cost = cost if scored else 0.0
            scores.cost[lane] += cost
            scores.served[lane] += min(max(level, zero), demand) if scored else zero
            scores.stock[lane] += max(np.int32(level - demand), zero) if scored else zero
            scores.stock_outs[lane] += 1.0 if scored & (demand > level) else 0.0
        if len(log.wasted):
            for lane in range(costs.size):
                if series.first_scored[lane] <= step < series.lengths[lane]:
                    scores.stock[lane] -= log.wasted[step, lane]
                    scores.wasted[lane] += log.wasted[step, lane]
        _sum_by_period(series, step, levels, costs, scores)


def replay(
    task: Task, items: Items, series: Series, agent: BacktestAgent
) -> tuple[Log, Scores, Decision]:
    steps = np.empty((3, len(series.demands) - 1, items.size), np.int32)
    log = Log(steps[0], steps[1], steps[2] if task.terms.shelf_life[items[0]] else steps[2, :0])
    driver = _driver(task, items, series, agent, log=log)
    decision = new_decision(items.size)
    _play_out(driver, task, items, series, decision, ~np.isnan(task.stock.on_hand[items]))
    scores = new_scores(items.size, len(task.history.periods))
    _score(driver.simulation.system, series, log, scores, np.empty(items.size))
    return log, scores, decision


def decide(task: Task, items: Items, series: Series, agent: BacktestAgent) -> Decision:
    """That of `replay`, with unknown stock as 0. An agent may skip the earlier ones, and learn."""
    driver = _driver(task, items, series, agent)
    if not agent.plain and task.rules.actual_lead_time is None:  # Deliveries teach it too.
        driver.own.decides_from[:] = series.lengths
    decision = new_decision(items.size, task.ahead)
    _play_out(driver, task, items, series, decision, np.ones(items.size, bool))
    return decision


def _driver(task: Task, items: Items, series: Series, agent: BacktestAgent, **parts: Any) -> Driver:
    problem, unbounded = agent.fitted(task, items)[0], task.rules.max_demand is None
    system = task.system(problem, items)
    seen, periods = system.seen._replace(calendar=task.calendar), series.periods
    has_gaps = series.lengths.min() < len(task.history.periods) + task.timeline.skipped
    if not has_gaps:  # A step is then a period.
        periods = periods[:0]
    else:
        seen = seen._replace(period=periods[0].copy())
    if unbounded:
        seen.max_demand[:] = 0
    recorded = recorded_demand(
        series.demands, periods, grows_bound=unbounded, features=task.features, items=items
    )
    show_features(recorded, seen)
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


def _play_out(
    driver: Driver, task: Task, items: Items, series: Series, decision: Decision, known: Mask
) -> None:
    """Play each lane to its end, and then one review on the real stock where that is `known`."""
    stock, system = Stock._make(each[items] for each in task.stock), driver.simulation.system
    seen = system.seen
    after_order = _credit(seen, stock.in_transit, task.recent_sales[items])
    # The agent has no slot for those. Under lost sales, an earlier slot would sell them too soon.
    taken_off = after_order * (seen.lost_sales and len(seen.open_orders) > 0)
    for length in np.unique(series.lengths):
        driver.play(length)
        ending = series.lengths == length
        # Whether an (s, S) policy orders depends on the stock, and the replay's is not real.
        _put_stock(seen, ending & (known | (seen.fixed_cost > 0)), stock, after_order - taken_off)
        seen.until_review[ending] = 0
        driver.play(length + 1)
        targets = driver.simulation.actions[ending]
        decision.next_level[ending] = np.where(targets == seen.order_nothing, np.nan, targets)
        decision.order[ending & known] = system.orders[ending & known]
        if len(decision.demand) and hasattr(driver.agent, "explain_order"):
            _note_explanation(driver, len(seen.open_orders) + seen.review_period, ending, decision)
    if taken_off.any():
        packs, rest = task.terms.pack_size[items], np.maximum(decision.order - taken_off, 0)
        least = np.where(rest > 0, np.maximum(rest, task.terms.min_order[items]), rest)
        decision.order[:] = np.ceil(least / packs) * packs


def _credit(seen: Seen, in_transit: Reals, rates: Reals) -> Reals:
    """How much counts of what arrives with a new order or after it.

    A delivery cannot serve the sales before it, so it counts for at most those that follow.
    """
    lead_time, credit = len(seen.open_orders), np.zeros(rates.size)
    for period in reversed(range(lead_time, in_transit.shape[1])):
        credit += in_transit[:, period]
        if period > lead_time:
            credit = np.minimum(credit, rates * max(lead_time + seen.review_period - period, 0))
    return credit.round()


def _put_stock(seen: Seen, lanes: Mask, stock: Stock, in_last_slot: Reals) -> None:
    """What is on hand came in the last period."""
    for table in (seen.open_orders, seen.overdue, seen.stock_by_age):
        table[:, lanes] = 0
    seen.inventory[lanes] = np.nan_to_num(stock.on_hand[lanes])
    due = stock.in_transit[lanes, : len(seen.open_orders)].T
    seen.open_orders[: len(due), lanes] = due
    last = seen.open_orders[-1] if len(seen.open_orders) else seen.inventory
    last[lanes] += in_last_slot[lanes].astype(np.int32)
    seen.stock_by_age[:1, lanes] = seen.inventory[lanes]


def _note_explanation(driver: Driver, periods: int, lanes: Mask, decision: Decision) -> None:
    told = driver.agent.explain_order(driver.own)
    tables = {"demand": decision.demand[:periods], "lift": decision.lift[:periods]}
    for name, kept in (tables | {"safety_stock": decision.safety_stock}).items():
        if not isinstance(told, Mapping) or np.shape(told.get(name, 0)) != kept.shape:
            raise ValueError(
                f"{type(driver.agent).__name__}.explain_order must return a dict in which {name!r} "
                f"has the shape {kept.shape}"
            )
        kept[..., lanes] = np.asarray(told[name])[..., lanes]
