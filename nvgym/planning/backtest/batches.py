"""Items side by side as the lanes of the compiled step, grouped so that big sellers keep apart."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints
from nvgym.demand.history import MISSING
from nvgym.evaluation.progress import progress_bar
from nvgym.planning.backtest.agents import BacktestAgent
from nvgym.planning.backtest.task import Items, Task
from nvgym.threads import on_threads

Result = TypeVar("Result")

LANES = 288  # With a power of two, rows would share cache sets.
_CELLS = 2**20  # Of a table of levels × lanes that an agent goes through in each period.
_IDLE_CELLS = 2**23  # Of one that it only looks things up in.
_STEPS = 2**22  # Of periods × lanes.
_STRETCH = 32  # Periods transposed at a time, to stay in the cache.


class Series(NamedTuple):
    """Each lane's known sales, closed up to start at step 0, and 0 after its end.

    One more step, with no demand, shows what an agent would do now.
    """

    demands: Ints  # [step, lane]
    periods: Ints  # [step, lane]: the period of the history.
    lengths: Ints
    first_scored: Ints  # A step.


def series_of(task: Task, items: Items) -> Series:
    coming_period = len(task.history.periods) + task.timeline.skipped
    return Series(*_closed_up(task.history.sales[items], task.score_from, coming_period))


@compiled
def _closed_up(sales: Ints, score_from: int, coming_period: int) -> tuple[Ints, Ints, Ints, Ints]:
    lanes, count = sales.shape
    demands = np.zeros((count + 1, lanes), np.int32)
    periods = np.zeros((count + 1, lanes), np.int32)
    lengths, first_scored = np.zeros(lanes, np.int32), np.zeros(lanes, np.int32)
    for first in range(0, count, _STRETCH):
        for lane in range(lanes):
            step, row = np.uint32(lengths[lane]), sales[lane]
            for period in range(np.uint32(first), np.uint32(min(first + _STRETCH, count))):
                if row[period] != MISSING:
                    demands[step, lane], periods[step, lane] = row[period], period
                    step = np.uint32(step + 1)
                    if period < score_from:
                        first_scored[lane] = step
            lengths[lane] = step
    for lane in range(lanes):
        periods[lengths[lane] :, lane] = coming_period
    steps = lengths.max() + 1
    return demands[:steps], periods[:steps], lengths, first_scored


def split(task: Task, agents: list[BacktestAgent]) -> Iterator[Items]:
    """Batches of items, largest first. Tables grow with a batch's largest demand."""
    cells = _CELLS if any(agent.scans_levels for agent in agents) else _IDLE_CELLS
    bounds, terms = np.maximum(task.largest, task.rules.max_demand or 0), task.terms
    sizes = np.log2(np.maximum(bounds, 7) + 1).astype(int)
    groups = [terms.lead_time, terms.review_period, terms.shelf_life, sizes]
    if any(agent.plain for agent in agents):  # It reads one pair of costs from its problem.
        groups += [terms.holding_cost, terms.shortage_cost]
    order = np.lexsort([bounds, *groups])[::-1]
    changes = np.any([np.diff(group[order]) != 0 for group in groups], axis=0)
    for alike in np.split(order, np.flatnonzero(changes) + 1):
        fit = min(cells // (int(bounds[alike[0]]) + 1), _STEPS // len(task.history.periods))
        lanes = min(max(fit, 1), LANES)
        for start in range(0, len(alike), lanes):
            yield alike[start : start + lanes]


def each_batch(
    task: Task,
    agents: list[BacktestAgent],
    play: Callable[[Items], Result],
    workers: int,
    progress: bool,
) -> Iterator[tuple[Items, Result]]:
    """Each batch and what `play` gives for it, in an order that the workers do not change."""
    batches, done, given = list(split(task, agents)), {}, 0
    plain = any(agent.plain for agent in agents)  # It need not be safe on threads.
    finished = on_threads([partial(play, items) for items in batches], 1 if plain else workers)
    with (
        contextlib.closing(finished),
        progress_bar(len(task.history.items), 0, progress, "items") as advance,
    ):
        for index, outcome in finished:
            done[index] = outcome
            advance(batches[index].size)
            while given in done:
                yield batches[given], done.pop(given)
                given += 1
