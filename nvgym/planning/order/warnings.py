"""The items whose order a planner should look at before sending it."""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task
from nvgym.planning.order.projection import NOTICEABLE, Projection
from nvgym.planning.order.suppliers import PurchaseOrder

MEANINGS = {
    "runs-out": "is expected to run out before this order arrives",
    "overdue": "has an open order that is overdue, and is counted as arriving now",
    "due-later": "has an open order that is due too late to count",
    "below-minimum": "is needed, but the need is under its own or its supplier's minimum",
    "discontinued": "is discontinued, and gets no order",
    "negative-stock": "has less than no stock, once what is committed is taken off",
    "no-stock-row": "has no stock figure, so its stock is taken as 0",
    "no-lead-time": "has no lead time, so its order is taken to arrive at once",
    "no-sales": "has no sales to learn from",
    "left-out": "is past a limit, and was not planned",
    "outlier": "lately had a sale far above its others",
    "stopped": "has stopped selling",
    "new": "is new, so there is little to learn from",
    "out-of-stock": "was out of stock lately",
    "overstocked": "has far more stock than it needs",
}
_FEWEST = 3  # Periods with no sales that can mean anything.
_CHANCE = 0.001  # Of so long a run of zeros, below which an item has stopped.
_SPARE_ORDERS = 12  # That the stock must spare, after this one, to be too much.
_SELLING_PERIODS = 8  # With fewer, no sale is unusual.


@compiled
def _spans(sales: Ints) -> NDArray[np.int64]:
    """[figure, item]: the first period with a sale; from there to the last, the known periods,
    those with a sale and the longest run of zeros; and the zeros since.
    """
    spans = np.zeros((5, len(sales)), np.int64)
    for item in range(len(sales)):
        first, known, sold, longest, zeros = -1, 0, 0, 0, 0
        for period in range(sales.shape[1]):
            sells = sales[item, period] > 0  # A branch on it would often be guessed wrong.
            between = zeros * (sells & (sold > 0))
            known, longest = known + between + sells, max(longest, between)
            first = period if sells & (sold == 0) else first
            sold, zeros = sold + sells, (zeros + (sales[item, period] == 0)) * (not sells)
        for row, figure in enumerate((first, known, sold, longest, zeros)):
            spans[row, item] = figure
    return spans


def ended(task: Task) -> NDArray[np.bool_]:
    """The items with no figure lately, though they were not out of stock."""
    history = task.history
    blank = history.sales[:, -task.recent :] < 0
    if history.out_of_stock is not None:
        blank &= ~history.out_of_stock[:, -blank.shape[1] :]
    return np.asarray(blank.all(1))


def _stopped(task: Task, spans: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The items that have sold nothing for longer than ever, and than chance explains."""
    _, known, sold, longest, zeros = spans
    improbable = (1 - sold / (known + 2)) ** zeros < _CHANCE
    return np.asarray(improbable & (zeros >= _FEWEST) & (zeros > longest) | ended(task))


def _outliers(task: Task) -> NDArray[np.bool_]:
    """One or two sales that dwarf the rest, in periods that no feature marks."""
    history, periods = task.history, 3 * task.recent
    lately = history.sales[:, -periods:]
    if history.features is not None:
        usual = np.isclose(history.features[:, -periods:], history._usual_features()[:, None], 0.05)
        lately = np.where(usual.all(2), lately, 0)
    if lately.shape[1] < _SELLING_PERIODS:
        return np.zeros(len(lately), bool)
    third, _, largest = np.sort(lately)[:, -3:].T.astype(float)
    return np.asarray((largest > 3 * third + 10) & ((lately > 0).sum(1) >= _SELLING_PERIODS))


def _overstocked(task: Task, levels: Reals) -> NDArray[np.bool_]:
    """`levels` are the agent's, or NaN."""
    terms, means, position = task.terms, task.recent_sales, task.stock.position
    lots = np.sqrt(2 * task.rules.fixed_cost * means / np.maximum(terms.holding_cost, 1e-12))
    keeps = np.where(terms.shelf_life > 0, terms.shelf_life, np.inf)
    needs = (
        terms.protection_interval + np.minimum(keeps, _SPARE_ORDERS * terms.review_period)
    ) * means
    # A level that only repeats the position says that nothing is wanted.
    needs = np.maximum(needs, 2 * np.where(levels < position, levels, 0))
    return np.asarray(
        position > needs + np.maximum.reduce([2 * lots, terms.pack_size, terms.min_order])
    )


def _below_minimum(
    task: Task, decision: Decision, projection: Projection, suppliers: list[PurchaseOrder]
) -> NDArray[np.bool_]:
    """A pack or a minimum kept a needed item from being ordered, or its supplier wants more."""
    terms, periods = task.terms, np.arange(len(projection.demand))[:, None]
    demand = np.where(periods < terms.protection_interval, projection.demand, 0).sum(0)
    needed = demand - np.nan_to_num(task.stock.on_hand) - task.stock.in_transit.sum(1)
    below = terms.in_lots & (decision.order == 0) & (needed >= NOTICEABLE) & ~terms.discontinued
    for each in suppliers:
        below[each.items] |= each.below_minimum
    return np.asarray(below)


def warnings_of(
    task: Task, decision: Decision, projection: Projection, suppliers: list[PurchaseOrder]
) -> dict[str, NDArray[np.bool_]]:
    """For each code, the items that have it."""
    history, terms, stock, recent = task.history, task.terms, task.stock, task.recent
    spans = _spans(history.sales)
    first, has_stopped = spans[0], _stopped(task, spans)
    age, out = len(history.periods) - first, np.zeros(len(first), bool)
    if history.out_of_stock is not None:
        out = np.asarray(history.out_of_stock[:, -recent:].any(1))
    has_figures = (history.sales[:, -recent:] >= 0).any(1)
    return {
        "runs-out": ~np.isnan(projection.runs_out),
        "overdue": stock.overdue > 0,
        "due-later": stock.due_later > 0,
        "below-minimum": _below_minimum(task, decision, projection, suppliers),
        "discontinued": terms.discontinued,
        "negative-stock": stock.negative,
        "no-stock-row": np.isnan(stock.on_hand) & task.stock_given,
        "no-lead-time": terms.lacks_lead_time,
        "no-sales": first < 0,
        "outlier": _outliers(task),
        "stopped": has_stopped,
        "new": (age <= recent) & (first >= np.maximum(age, _FEWEST)) & ~has_stopped,
        "out-of-stock": out,
        "overstocked": _overstocked(task, decision.next_level) & (has_figures | has_stopped),
    }
