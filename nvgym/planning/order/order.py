"""`order`: from sales and stock to a purchase order."""

from datetime import date
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.evaluation.compiling import compiling_beside
from nvgym.evaluation.runner import worker_count
from nvgym.planning.backtest.agents import BacktestAgent, find_agents, overlooked, with_pool
from nvgym.planning.backtest.arguments import Inputs, read_inputs, settings_of
from nvgym.planning.backtest.backtest import DEFAULT_AGENT
from nvgym.planning.backtest.batches import each_batch, series_of
from nvgym.planning.backtest.fill_rate import at_fill_rate
from nvgym.planning.backtest.replay import Decision, decide, new_decision
from nvgym.planning.backtest.task import Items, Task
from nvgym.planning.order.result import Order
from nvgym.planning.order.warnings import ended
from nvgym.planning.reading.wording import counted, listed

_FAULTS_SHOWN = 10


def order(
    source: Any,
    agent: Any = None,
    *,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    service_level: float | None = None,
    fill_rate: float | None = None,
    costs: Any = None,
    items: Any = None,
    stock: Any = None,
    stock_columns: Any = (),
    open_orders: Any = None,
    drop_overdue: int | str | None = None,
    today: str | date | None = None,
    top_up: bool = False,
    buyer: str | None = None,
    plan: Any = None,
    lost_sales: bool = False,
    lead_time: int | str = 0,
    review_period: int | str = 1,
    fixed_cost: float = 0.0,
    shelf_life: int | str | None = None,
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

    Every item gets a row, and every doubt a warning. A last week or month that is not over is
    left out of the sales.

    Args:
        source: a `History`, or anything that `read_history` takes.
        agent: one agent, as for `compare`. By default `adaptive`.
        stock, open_orders: as for `backtest`. They are 0 where not given.
        top_up: raise each supplier's order to its minimum value, with the units that will be
            needed soonest.
        buyer: the name and delivery address on the purchase orders.
        holding_cost, shortage_cost, service_level, fill_rate, costs, items, stock_columns, plan,
            drop_overdue, today, lost_sales, lead_time, review_period, fixed_cost, shelf_life,
            issue, waste_cost, actual_lead_time, max_demand, seed, workers, progress, **reading:
            as for `backtest`.
    """
    arguments = dict(locals())
    workers = worker_count(workers)
    top_up = checks.flag("top_up", top_up)
    if not isinstance(buyer, str | None):
        raise TypeError(f"buyer must be text, got {checks.shown(buyer)}")
    if agent is None:
        agent = DEFAULT_AGENT
    with compiling_beside(agent, workers):
        inputs = _without_faults(read_inputs(arguments, for_ordering=True))
        task = inputs.task
        notes = inputs.notes
        notes += _notes_on_what_is_missing(task, top_up, buyer)

        chosen, *others = find_agents(task, agent)
        if others:
            count = 1 + len(others)
            raise ValueError(f"order takes one agent, got {count}: backtest compares several")
        if fill_rate is not None:
            task = at_fill_rate(task, chosen, fill_rate, len(task.history.periods), workers, notes)
        decision = _decision(task, with_pool(task, chosen, workers), workers, progress)
    return Order(
        inputs._replace(task=task),
        chosen.name,
        decision,
        settings_of(task, fill_rate),
        overlooked(task, [chosen]),
        top_up=top_up,
        buyer=(buyer or "").strip(),
    )


def _notes_on_what_is_missing(task: Task, top_up: bool, buyer: str | None) -> list[str]:
    terms = task.terms
    notes = []
    without_stock = task.history._names(np.isnan(task.stock.on_hand))
    if task.stock_given and without_stock:
        items = counted(len(without_stock), "item")
        notes.append(f"Took the stock of {items} as 0: {listed(without_stock)}.")

    has_suppliers = (terms.supplier != "").any()
    has_minimums = ((terms.min_order_value > 0) & (terms.unit_cost > 0)).any()
    if top_up and not (has_suppliers and has_minimums):
        notes.append(
            "--top-up added nothing: it needs a supplier, a unit cost and a minimum order value in "
            "--items."
        )
    if buyer and not has_suppliers:
        notes.append("--buyer was not used: purchase orders need the suppliers, in --items.")
    return notes


def _without_faults(inputs: Inputs) -> Inputs:
    """One item past a limit must not hold up the others."""
    task = inputs.task
    names = task.history.items
    faults = task.faults()
    if not faults:
        return inputs
    if len(faults) == len(names):
        raise ValueError(next(iter(faults.values())))

    wrong = sorted(faults)
    for item in wrong[:_FAULTS_SHOWN]:
        inputs.notes.append(f"Left out {checks.shown(names[item])}: {faults[item]}.")
    rest = [names[item] for item in wrong[_FAULTS_SHOWN:]]
    if rest:
        more = counted(len(rest), "more item")
        inputs.notes.append(f"Left out {more} past a limit: {listed(rest)}.")
    for item in wrong:
        inputs.unplanned[names[item]] = "left-out"
        inputs.their_stock[names[item]] = np.nan_to_num(task.stock.on_hand[item])
    kept = ~np.isin(np.arange(len(names)), wrong)
    return inputs._replace(task=task.only(kept))


def _decision(task: Task, agent: BacktestAgent, workers: int, progress: bool) -> Decision:
    def decide_batch(items: Items) -> Decision:
        return decide(task, items, series_of(task, items), agent)

    decision = new_decision(len(task.history.items), task.ahead)
    for batch, decided in each_batch(task, [agent], decide_batch, workers, progress):
        for whole, part in zip(decision, decided, strict=True):
            whole[..., batch] = part
    # The agent has not seen the empty cells, and would go on as when the item last sold.
    gone = ended(task)
    decision.order[gone | task.terms.discontinued] = 0
    decision.demand[:, gone] *= 0
    decision.safety_stock[gone] *= 0
    return decision
