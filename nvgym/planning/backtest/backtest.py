"""Replay a sales history: what each agent would have cost, and what it would order next."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import fitting_baselines
from nvgym.demand.history import MISSING
from nvgym.evaluation.runner import worker_count
from nvgym.planning.backtest.agents import BacktestAgent, find_agents, overlooked, with_pool
from nvgym.planning.backtest.arguments import read_inputs, settings_of
from nvgym.planning.backtest.batches import each_batch, series_of
from nvgym.planning.backtest.fill_rate import at_fill_rate
from nvgym.planning.backtest.hindsight import best_policies, hindsight_name
from nvgym.planning.backtest.replay import replay
from nvgym.planning.backtest.result import Backtest, Play
from nvgym.planning.backtest.task import Items, Task
from nvgym.planning.reading.wording import counted, listed

DEFAULT_AGENTS = ("newsvendor", "discounted", "sa", "generalist")  # With no lead time or the like.
DEFAULT_AGENT = "adaptive"  # Where there is only one.
FORECASTERS = ("forecast", "adaptive", "spreadsheet")


def backtest(
    source: Any,
    agents: Any = None,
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
    score_from: int = 0,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> Backtest:
    """Replay each item's sales from empty stock, against its best fixed policy in hindsight.

    Args:
        source: a `History`, or anything that `read_history` takes.
        agents: as for `compare`. By default, those that fit the rules.
        holding_cost, shortage_cost: h and b, for a unit and a period; 5 each if left out. Under
            lost sales, b is the profit margin plus any penalty.
        service_level: b / (h + b + waste_cost), in place of one cost or both.
        fill_rate: in place of `service_level`, the share of units to serve from stock. The ratio
            is found for the first agent, or `adaptive`, on the periods before any `score_from`.
        costs: each item's own: a file or frame with the item and any of the three names above,
            or a mapping from item to `(h, b)`.
        items: as `costs`, and also `lead_time`, `review_period`, `shelf_life`, `pack_size`,
            `min_order`, `supplier`, `supplier_code`, `description`, `unit_cost`, `status`,
            `active`, `discontinued` and `min_order_value`. A mapping gives each item a mapping
            from those names.
        stock: each item's stock now: a file or frame with the item, its stock and any columns
            in transit, or a mapping from item to `(stock, in transit, ...)`. The result then has
            the quantities to order.
        stock_columns: the stock's column and then those in transit, in order of arrival.
        open_orders: a file or frame with the item, the quantity and the due date; an earlier
            run's `order.csv` or folder; or a list of those.
        drop_overdue: leave out the open orders that are later than this, such as "6m".
        today: the day of the order and of the stock count. By default it is the day after the
            sales. Demand since the last of them is unknown, not 0.
        plan: the features of the coming periods: a file or frame with the date, any item, and
            the columns that `features` names.
        lead_time, review_period, shelf_life: periods, or calendar time such as "10d", "2w" or "3m".
        lost_sales, fixed_cost, issue, waste_cost, actual_lead_time: as for the env.
        max_demand: the bound that agents are told. Without it they get the largest demand so far.
        score_from: the index of the first period to score. Agents play and learn from the start.
        seed: fixes the agents' coin flips and any late deliveries.
        workers: threads; by default one for each core. They never change a result.
        progress: whether long work says how long it will take.
        **reading: the options of `read_history`, such as `features` and `column`. A `History` is
            already read, and takes only those that add to it or apply to the other files.
    """
    inputs = read_inputs(locals())
    notes = inputs.notes
    workers = worker_count(workers)
    last = len(inputs.task.history.periods) - 1
    task = replace(inputs.task, score_from=checks.whole_number("score_from", score_from, 0, last))
    for fault in task.faults().values():
        raise ValueError(fault)
    notes += _notes_on_items(task)
    named = agents is not None
    agents = find_agents(task, agents if named else _default_agents(task))
    if fill_rate is not None:
        chooser = agents[0] if named else next(a for a in agents if a.name == DEFAULT_AGENT)
        task = at_fill_rate(task, chooser, fill_rate, task.score_from or last + 1, workers, notes)
    notes += overlooked(task, agents)
    agents = [with_pool(task, agent, workers) for agent in agents]

    plays, inexact = [Play(task.history) for _ in range(len(agents) + 1)], 0
    play_batch = partial(_play_batch, task, agents)
    for batch, (replays, searched) in each_batch(task, agents, play_batch, workers, progress):
        for play, replayed in zip(plays, replays, strict=True):
            play.add(batch, *replayed)
        inexact += searched
    if inexact:
        notes.append(
            f"For {counted(inexact, 'large item')}, the {hindsight_name(task)} was searched on a "
            "grid, so a slightly cheaper one may exist."
        )
    settings = settings_of(task, fill_rate)
    settings |= {"score_from": task.score_from, "hindsight": hindsight_name(task)}
    by_name = {agent.name: play for agent, play in zip(agents, plays, strict=False)}
    return Backtest(task, by_name, plays[-1], settings, notes, inputs.unused_columns)


def _default_agents(task: Task) -> list[str]:
    problem = task.hardest_problem()
    published = DEFAULT_AGENTS if problem.myopic else fitting_baselines(problem)
    with_features = ["linear"] if problem.feature_count else []
    return list(dict.fromkeys([*published, *with_features, *FORECASTERS]))


def _notes_on_items(task: Task) -> list[str]:
    history, notes = task.history, []
    if task.stock_given and (without := history._names(np.isnan(task.stock.on_hand))):
        notes.append(
            f"No stock, and so no order, for {counted(len(without), 'item')}: {listed(without)}."
        )
    if ended := history._names(history.sales[:, -1] == MISSING):
        notes.append(
            f"No figure in the last period for {counted(len(ended), 'item')}, whose level and "
            f"order may be out of date: {listed(ended)}."
        )
    return notes


def _play_batch(task: Task, agents: list[BacktestAgent], items: Items) -> tuple[list[Any], int]:
    """Each agent's replay and last that of hindsight, and for how many items it is not exact."""
    series = series_of(task, items)
    hindsight, exact = best_policies(task, items, series)
    replays = [replay(task, items, series, agent) for agent in [*agents, hindsight]]
    return replays, int((~exact).sum())
