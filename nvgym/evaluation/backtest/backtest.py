"""Replay a sales history: what each agent would have cost, and what it would order next."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.agents.base import is_compiled
from nvgym.agents.lineup import fitting_baselines
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker, build, find_makers
from nvgym.arrays import Reals
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.backtest.batches import Task, split
from nvgym.evaluation.backtest.hindsight import best_policies, hindsight_name
from nvgym.evaluation.backtest.replay import Log, Scores, replay
from nvgym.evaluation.backtest.result import Backtest, Play
from nvgym.evaluation.progress import progress_bar
from nvgym.evaluation.runner import worker_count
from nvgym.inventory.problem import Problem
from nvgym.sales import read_history
from nvgym.sales.wording import counted, listed
from nvgym.streams import Keys, Use, derive, seed_keys
from nvgym.threads import on_threads

DEFAULT_AGENTS = ("newsvendor", "discounted", "sa", "generalist")


def backtest(
    source: Any,
    agents: Any = None,
    *,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    service_level: float | None = None,
    costs: Any = None,
    stock: Any = None,
    lost_sales: bool = False,
    lead_time: int = 0,
    fixed_cost: float = 0.0,
    max_demand: int | None = None,
    score_from: int = 0,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> Backtest:
    """Replay each item's sales from empty stock, against its best fixed policy in hindsight.

    Args:
        source: a `History`, or anything that `read_history` takes, with its options in `reading`.
        agents: as for `compare`.
        holding_cost, shortage_cost: h and b, for a unit and a period; 5 each if left out. Under
            lost sales, b is the profit margin plus any penalty.
        service_level: b / (h + b), in place of one cost or both.
        costs: each item's own: a file or frame with the item and any of the three names above,
            or a mapping from item to `(h, b)`.
        stock: each item's stock now: a file or frame with the item, `stock` and perhaps
            `on_order`, or a mapping. The result then has the quantities to order.
        max_demand: the bound that agents are told. Without it they get the largest demand so far.
        score_from: the index of the first period to score. Agents play and learn from the start.
    """
    from nvgym.sales import item_files  # Loads pandas.

    usual = item_files.cost_pair(holding_cost, shortage_cost, service_level)
    rules = Problem(
        holding_cost=usual[0],
        shortage_cost=usual[1],
        max_demand=0 if max_demand is None else max_demand,
        lost_sales=lost_sales,
        lead_time=lead_time,
        fixed_cost=fixed_cost,
    )
    seed, workers = checks.seed(seed), worker_count(workers)
    if agents is None:
        agents = DEFAULT_AGENTS if rules.myopic else fitting_baselines(rules)
    agents = list(agents) if isinstance(agents, Iterator) else agents
    if isinstance(source, History) and reading:
        raise TypeError(f"a History is already read, so it takes no {', '.join(reading)}")
    history = source if isinstance(source, History) else read_history(source, **reading)

    items, notes, decimal = history.items, list(history.notes), reading.get("decimal")
    holding, shortage = np.full(len(items), usual[0]), np.full(len(items), usual[1])
    if costs is not None:
        holding, shortage = item_files.read_costs(
            costs, items, usual, service_level, decimal, notes
        )
    stocks = np.full(len(items), np.nan)
    if stock is not None:
        stocks = item_files.read_stock(stock, items, rules.lost_sales, decimal, notes)
    if ended := [items[item] for item in np.flatnonzero(history.sales[:, -1] == MISSING)]:
        notes.append(
            f"No figure in the last period for {counted(len(ended), 'item')}, whose level and "
            f"order may be out of date: {listed(ended)}."
        )
    task = Task(
        history=history,
        rules=rules,
        bounded=max_demand is not None,
        largest=history.sales.max(1),
        holding_cost=holding,
        shortage_cost=shortage,
        stock=stocks,
        keys=_keys(items, seed),
        score_from=checks.whole_number("score_from", score_from, 0, len(history.periods) - 1),
    )
    _check_sizes(task)
    first = task.problem(np.array([0]))
    makers = find_makers(agents, _with_room(partial(find_makers, agents), first, task.bounded))
    plays, hindsight = _play_all(task, makers, workers, progress, notes)
    settings = {
        "holding_cost": usual[0] if costs is None else None,
        "shortage_cost": usual[1] if costs is None else None,
        "lost_sales": rules.lost_sales,
        "lead_time": rules.lead_time,
        "fixed_cost": rules.fixed_cost,
        "max_demand": rules.max_demand if task.bounded else None,
        "score_from": task.score_from,
        "seed": seed,
        "hindsight": hindsight_name(rules),
    }
    return Backtest(task, plays, hindsight, settings, notes)


def _keys(items: tuple[str, ...], seed: int) -> Keys:
    """An item's coin flips follow from its name, so the other items do not change them."""
    names = (name.casefold().encode(errors="replace") for name in items)
    digests = b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names)
    return derive(seed_keys([seed], Use.TEST), np.frombuffer(digests, "<i8"))


def _check_sizes(task: Task) -> None:
    history, rules, top = task.history, task.rules, int(task.largest.argmax())
    if task.bounded and task.largest[top] > rules.max_demand:
        period = history.periods[history.sales[top].argmax()]
        raise ValueError(
            f"max_demand must be at least {task.largest[top]:,}, which "
            f"{checks.shown(history.items[top])} sold in {checks.shown(period)}, or be left out, "
            f"got {rules.max_demand:,}"
        )
    if rules.fixed_cost > 0 and history.sales.sum(1, dtype=np.int64).max() > checks.MAX_STOCK:
        raise ValueError(
            f"with a fixed cost, an item may sell at most {checks.MAX_STOCK:,} units in all: count "
            "in larger units"
        )


def _with_room(attempt: Callable[[Problem], object], problem: Problem, bounded: bool) -> Problem:
    """The problem, with room for an agent such as `fixed:50` if no bound was given."""
    roomier, refusal = problem, None
    while True:
        try:
            attempt(roomier)
        except ValueError as error:
            refusal = refusal or error
        else:
            return roomier
        bound = min(2 * roomier.max_demand + 2, checks.MAX_DEMAND // (problem.lead_time + 1))
        if bounded or bound <= roomier.max_demand:
            raise refusal
        try:
            roomier = dataclasses.replace(problem, max_demand=bound)
        except ValueError:
            raise refusal from None


def _fitted(name: str, maker: Maker, problem: Problem, bounded: bool) -> Problem:
    return _with_room(lambda roomier: build(name, maker, roomier, 0), problem, bounded)


def _has_plain_agents(task: Task, makers: dict[str, Maker]) -> bool:
    """Also refuses the agents that cannot replay this history."""
    plain = False
    betas = task.shortage_cost / (task.holding_cost + task.shortage_cost)
    for name, maker in makers.items():
        for item in {betas.argmin(), betas.argmax()}:
            problem = _fitted(name, maker, task.problem(np.array([item])), task.bounded)
            agent = maker(problem, 0)
        if isinstance(agent, Oracle):
            raise ValueError(
                f"agent {name!r} needs the true distribution, which a history does not have: the "
                "hindsight cost stands in for it"
            )
        if not (is_compiled(agent) or task.bounded):
            raise ValueError(
                f"agent {name!r} acts on observations, whose size max_demand fixes: give "
                f"--max-demand, at least {task.largest.max():,} for these sales"
            )
        plain |= not is_compiled(agent)
    return plain


def _pooled(task: Task, makers: dict[str, Maker]) -> dict[str, Reals]:
    """What each agent that learns across items makes of the whole history."""
    first, lead_times = task.problem(np.array([0])), np.full(len(task.keys), task.rules.lead_time)
    agents = {
        name: each(_fitted(name, each, first, task.bounded), 0) for name, each in makers.items()
    }
    pooling = {name: agent for name, agent in agents.items() if hasattr(agent, "_pool")}
    return {name: agent._pool(task.history, lead_times) for name, agent in pooling.items()}


def _play_batch(
    task: Task, makers: dict[str, Maker], pooled: dict[str, Reals], items: NDArray[np.intp]
) -> tuple[list[tuple[Log, Scores]], int]:
    """Each agent's replay and last that of hindsight, and for how many items it is not exact."""
    series, problem = task.series(items), task.problem(items)
    replays = []
    for name, maker in makers.items():
        fitted = _fitted(name, maker, problem, task.bounded)
        if name in pooled:
            fitted = dataclasses.replace(fitted, season=task.history.season)
        replays.append(
            replay(task, items, series, fitted, partial(maker, fitted), pooled.get(name))
        )
    policy, exact = best_policies(task, items, series)
    hindsight = Oracle(problem, 0).told(lambda: policy)
    replays.append(replay(task, items, series, problem, lambda seed: hindsight))
    return replays, int((~exact).sum())


def _play_all(
    task: Task, makers: dict[str, Maker], workers: int, progress: bool, notes: list[str]
) -> tuple[dict[str, Play], Play]:
    # A plain agent reads one pair of costs from its problem, and need not be safe on threads.
    plain = _has_plain_agents(task, makers)
    batches = list(split(task, same_costs=plain))
    plays, inexact = [Play(task.history) for _ in range(len(makers) + 1)], 0
    play_batch = partial(_play_batch, task, makers, _pooled(task, makers))
    finished = on_threads(
        [partial(play_batch, items) for items in batches], 1 if plain else workers
    )
    done, added = {}, 0
    with (
        contextlib.closing(finished),
        progress_bar(len(task.keys), 0, progress, "items") as advance,
    ):
        for index, outcome in finished:
            done[index] = outcome
            advance(batches[index].size)
            while added in done:  # In order, so that the sums do not depend on the workers.
                replays, searched = done.pop(added)
                for play, (log, scores) in zip(plays, replays, strict=True):
                    play.add(batches[added], log, scores)
                inexact, added = inexact + searched, added + 1
    if inexact:
        notes.append(
            f"For {counted(inexact, 'large item')}, the {hindsight_name(task.rules)} was searched "
            "on a grid, so a slightly cheaper one may exist."
        )
    return dict(zip(makers, plays, strict=False)), plays[-1]
