"""`order`: from sales and stock to a purchase order."""

from dataclasses import replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.demand.calendar import calendar_of
from nvgym.evaluation.runner import worker_count
from nvgym.planning.backtest.agents import BacktestAgent, find_agents, overlooked, with_pool
from nvgym.planning.backtest.arguments import read_task
from nvgym.planning.backtest.batches import each_batch, series_of
from nvgym.planning.backtest.replay import Decision, decide, new_decision
from nvgym.planning.backtest.task import Items, Rules, Task
from nvgym.planning.order.result import Order
from nvgym.planning.order.warnings import ended, warnings_of
from nvgym.planning.reading.wording import counted, listed

DEFAULT_AGENT = "adaptive"
_NEARLY_ALL = 0.9
_FAULTS_SHOWN = 10


def order(
    source: Any,
    agent: Any = None,
    *,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    service_level: float | None = None,
    costs: Any = None,
    items: Any = None,
    stock: Any = None,
    stock_columns: Any = (),
    lost_sales: bool = False,
    lead_time: int = 0,
    fixed_cost: float = 0.0,
    shelf_life: int | None = None,
    issue: str = "fifo",
    waste_cost: float = 0.0,
    actual_lead_time: Any = None,
    max_demand: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> Order:
    """What to buy now, for each item of a sales history.

    An item past a limit is left out with a note, and so is a last week or month that is not over.

    Args:
        source: a `History`, or anything that `read_history` takes.
        agent: one agent, as for `compare`. By default `adaptive`.
        stock: each item's stock and open orders, as for `backtest`. They are 0 where not given.
        holding_cost, shortage_cost, service_level, costs, items, stock_columns, lost_sales,
            lead_time, fixed_cost, shelf_life, issue, waste_cost, actual_lead_time, max_demand,
            seed, workers, progress, **reading: as for `backtest`.
    """
    workers = worker_count(workers)
    task, settings, notes = read_task(
        source,
        reading,
        holding_cost=holding_cost,
        shortage_cost=shortage_cost,
        service_level=service_level,
        costs=costs,
        items=items,
        stock=stock,
        stock_columns=stock_columns,
        lead_time=lead_time,
        shelf_life=shelf_life,
        rules=Rules(lost_sales, fixed_cost, issue, waste_cost, max_demand, actual_lead_time),
        seed=seed,
        for_ordering=True,
    )
    task = _without_faults(task, notes)
    if stock is not None and (without := task.history._names(np.isnan(task.stock.on_hand))):
        notes.append(f"Took the stock of {counted(len(without), 'item')} as 0: {listed(without)}.")
    task = replace(task, stock=task.stock._replace(on_hand=np.nan_to_num(task.stock.on_hand)))

    chosen, *others = find_agents(task, DEFAULT_AGENT if agent is None else agent)
    if others:
        raise ValueError(f"order takes one agent, got {1 + len(others)}: backtest compares several")
    decision = _decision(task, with_pool(task, chosen), workers, progress)
    advice = overlooked(task, [chosen]) + _advice_on_period(task, decision)
    if all(each is None for each in (holding_cost, shortage_cost, service_level)):
        advice += _advice_on_costs(task)
    flagged = warnings_of(task, decision.next_level)
    return Order(task, chosen.name, decision, flagged, settings, notes, advice)


def _without_faults(task: Task, notes: list[str]) -> Task:
    faults, names = task.faults(), task.history.items
    if len(faults) == len(names):
        raise ValueError(next(iter(faults.values())))
    wrong = sorted(faults)
    notes += [f"Left out {checks.shown(names[n])}: {faults[n]}." for n in wrong[:_FAULTS_SHOWN]]
    if rest := [names[n] for n in wrong[_FAULTS_SHOWN:]]:
        notes.append(f"Left out {counted(len(rest), 'more item')} past a limit: {listed(rest)}.")
    return task.only(~np.isin(np.arange(len(names)), wrong)) if faults else task


def _decision(task: Task, agent: BacktestAgent, workers: int, progress: bool) -> Decision:
    def decide_batch(items: Items) -> Decision:
        return decide(task, items, series_of(task, items), agent)

    decision = new_decision(len(task.history.items))
    for batch, decided in each_batch(task, [agent], decide_batch, workers, progress):
        for whole, part in zip(decision, decided, strict=True):
            whole[..., batch] = part
    # The agent has not seen the empty cells, and would go on as when the item last sold.
    gone = ended(task)
    decision.order[gone] = 0
    decision.explained[:, gone] *= 0
    return decision


def _advice_on_period(task: Task, decision: Decision) -> list[str]:
    longer = {"day": "week", "week": "month"}.get(calendar_of(task.history.periods).unit)
    if longer is None or (decision.order == 0).mean() < _NEARLY_ALL:
        return []
    return [
        "Nearly every order is 0. An order covers one period only, so if you order less often, "
        f"give a longer period: --period {longer}."
    ]


def _advice_on_costs(task: Task) -> list[str]:
    terms = task.terms
    if (terms.holding_cost != terms.shortage_cost).any() or terms.shelf_life.any():
        return []
    return [
        "A unit short is taken to cost as much as a unit left over, so stock will run out in "
        "about half of all periods. To run out less often, give --service-level, such as 0.95."
    ]
