"""Items side by side as the lanes of the compiled step, grouped so that big sellers keep apart."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import MISSING, History
from nvgym.inventory.problem import Problem
from nvgym.streams import Keys

LANES = 288  # With a power of two, rows would share cache sets.
_CELLS = 2**20  # Of a table of levels × lanes.
_STEPS = 2**22  # Of periods × lanes.
_STRETCH = 32  # Periods transposed at a time, to stay in the cache.


class Series(NamedTuple):
    """Each lane's known sales, closed up to start at step 0, and 0 after its end."""

    demands: Ints  # [step, lane]
    periods: Ints  # [step, lane]: the period of the history.
    lengths: Ints
    first_scored: Ints  # A step.


@dataclass(frozen=True)
class Task:
    """What to replay. The arrays have an entry for each item."""

    history: History
    rules: Problem  # Its costs and its bound give way to each item's.
    bounded: bool  # Whether agents are told `rules.max_demand`, or only the largest demand so far.
    largest: Ints
    holding_cost: Reals
    shortage_cost: Reals
    stock: Reals  # NaN where unknown.
    keys: Keys
    score_from: int

    def problem(self, items: NDArray[np.intp]) -> Problem:
        """One whose tables and targets are large enough for all of these items."""
        cheapest = items[self.holding_cost[items].argmin()]
        return dataclasses.replace(
            self.rules,
            holding_cost=self.holding_cost[cheapest],
            shortage_cost=self.shortage_cost[cheapest],
            max_demand=self.rules.max_demand if self.bounded else int(self.largest[items].max()),
        )

    @cached_property
    def calendar(self) -> Ints:
        return self.history.calendar(self.rules.lead_time + 1)

    def series(self, items: NDArray[np.intp]) -> Series:
        return Series(*_closed_up(self.history.sales[items], self.score_from))


@compiled
def _closed_up(sales: Ints, score_from: int) -> tuple[Ints, Ints, Ints, Ints]:
    lanes, count = sales.shape
    demands, periods = np.zeros((count, lanes), np.int32), np.zeros((count, lanes), np.int32)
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
    steps = lengths.max()
    return demands[:steps], periods[:steps], lengths, first_scored


def split(task: Task, same_costs: bool) -> Iterator[NDArray[np.intp]]:
    """Batches of items, largest first. A period's work grows with a batch's largest demand."""
    bounds = np.maximum(task.largest, task.rules.max_demand * task.bounded)
    groups = [np.log2(np.maximum(bounds, 7) + 1).astype(int)]
    if same_costs:
        groups += [task.holding_cost, task.shortage_cost]
    order = np.lexsort([bounds, *groups])[::-1]
    changes = np.any([np.diff(group[order]) != 0 for group in groups], axis=0)
    for alike in np.split(order, np.flatnonzero(changes) + 1):
        fit = min(_CELLS // (int(bounds[alike[0]]) + 1), _STEPS // len(task.history.periods))
        lanes = min(max(fit, 1), LANES)
        for start in range(0, len(alike), lanes):
            yield alike[start : start + lanes]
