"""The items whose order a planner should look at before sending it."""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.demand.calendar import calendar_of
from nvgym.planning.backtest.task import Task

MEANINGS = {
    "stopped": "has stopped selling",
    "new": "is new, so there is little to learn from",
    "out-of-stock": "was out of stock lately",
    "overstocked": "has far more stock than it needs",
}
_RECENT = {"day": 28, "month": 12}  # Periods. Otherwise 13, a quarter's weeks.
_FEWEST = 3  # Periods with no sales that can mean anything.
_CHANCE = 0.001  # Of so long a run of zeros, below which an item has stopped.
_SPARE_PERIODS = 12  # Of sales that the stock must cover, past the lead time, to be too much.


@compiled
def _spans(sales: Ints) -> NDArray[np.int64]:
    """[figure, item]: the first period with a sale; from there to the last, the known periods,
    those with a sale and the longest run of zeros; and the zeros since.
    """
    spans = np.zeros((5, len(sales)), np.int64)
    for item in range(len(sales)):
        first, known, sold, longest, zeros = -1, 0, 0, 0, 0
        for period in range(sales.shape[1]):
            if sales[item, period] > 0:
                if sold:
                    known, longest = known + zeros, max(longest, zeros)
                else:
                    first = period
                known, sold, zeros = known + 1, sold + 1, 0
            else:
                zeros += sales[item, period] == 0
        for row, figure in enumerate((first, known, sold, longest, zeros)):
            spans[row, item] = figure
    return spans


def ended(task: Task) -> NDArray[np.bool_]:
    """The items with no figure lately, though they were not out of stock."""
    history = task.history
    blank = history.sales[:, -_recent_periods(task) :] < 0
    if history.out_of_stock is not None:
        blank &= ~history.out_of_stock[:, -blank.shape[1] :]
    return np.asarray(blank.all(1))


def _recent_periods(task: Task) -> int:
    calendar = calendar_of(task.history.periods)
    return max(_RECENT.get(calendar.unit, 13) // calendar.step, _FEWEST)


def warnings_of(task: Task, levels: Reals) -> dict[str, NDArray[np.bool_]]:
    """For each code, the items that have it. `levels` are the agent's, or NaN."""
    history, terms, recent = task.history, task.terms, _recent_periods(task)
    first, known, sold, longest, zeros = _spans(history.sales)
    improbable = (1 - sold / (known + 2)) ** zeros < _CHANCE
    stopped = improbable & (zeros >= _FEWEST) & (zeros > longest) | ended(task)
    age = len(history.periods) - first
    out = np.zeros(len(first), bool)
    if history.out_of_stock is not None:
        out = np.asarray(history.out_of_stock[:, -recent:].any(1))

    lately = history.sales[:, -recent:]
    means = lately.clip(0).sum(1) / np.maximum((lately >= 0).sum(1), 1)
    lots = np.sqrt(2 * task.rules.fixed_cost * means / np.maximum(terms.holding_cost, 1e-12))
    keeps = np.where(terms.shelf_life > 0, terms.shelf_life, np.inf)
    needs = (terms.lead_time + 1 + np.minimum(keeps, _SPARE_PERIODS)) * means
    # A level that only repeats the position says that nothing is wanted.
    position = task.stock.position
    needs = np.maximum(needs, 2 * np.where(levels < position, levels, 0))
    needs += np.maximum.reduce([2 * lots, terms.pack_size, terms.min_order])
    return {
        "stopped": stopped,
        "new": (age <= recent) & (first >= np.maximum(age, _FEWEST)) & ~stopped,
        "out-of-stock": out,
        "overstocked": (position > needs) & ((lately >= 0).any(1) | stopped),
    }
