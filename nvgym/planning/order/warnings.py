"""The items whose order a planner should look at before sending it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task
from nvgym.planning.order.projection import NOTICEABLE, Projection
from nvgym.planning.order.suppliers import PurchaseOrder

Mask = NDArray[np.bool_]

# Each follows the word "it".
MEANINGS = {
    "runs-out": "is expected to run out before this order arrives",
    "overdue": "has an open order that is overdue, and is counted as arriving now",
    "due-later": "has an open order that is due too late to count",
    "unknown-status": "has a status that is not known, and was taken as live (see the notes)",
    "below-minimum": "is needed, but its pack or minimum is too large to be worth ordering",
    "topped-up": "gets more than it needs yet, to reach its supplier's minimum",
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


class Selling(NamedTuple):
    """When each item has sold. The middle three count from its first sale to its last."""

    first_period: Longs  # -1 if it has never sold.
    known_periods: Longs
    periods_with_sales: Longs
    longest_lull: Longs
    zeros_since: Longs  # Periods with no sale since the last one.


def selling_of(task: Task) -> Selling:
    figures = np.zeros((len(Selling._fields), len(task.history.items)), np.int64)
    selling = Selling(*figures)
    _fill_selling(task.history.sales, selling)
    return selling


@compiled
def _fill_selling(sales: Ints, selling: Selling) -> None:
    for item in range(len(sales)):
        first = -1
        known = sold = longest = zeros = 0
        for period in range(sales.shape[1]):
            # Products stand for conditions here, since a branch would often be guessed wrong.
            sells = sales[item, period] > 0
            lull = zeros * (sells & (sold > 0))
            known += lull + sells
            longest = max(longest, lull)
            if sold == 0 and sells:
                first = period
            sold += sells
            zeros = (zeros + (sales[item, period] == 0)) * (not sells)
        selling.first_period[item] = first
        selling.known_periods[item] = known
        selling.periods_with_sales[item] = sold
        selling.longest_lull[item] = longest
        selling.zeros_since[item] = zeros


def ended(task: Task) -> Mask:
    """The items with no figure lately, though they were not out of stock."""
    history = task.history
    blank = history.sales[:, -task.recent :] < 0
    if history.out_of_stock is not None:
        blank &= ~history.out_of_stock[:, -task.recent :]
    return np.asarray(blank.all(1))


def stopped(task: Task, selling: Selling) -> Mask:
    """The items that have sold nothing for longer than ever, and than chance explains."""
    zeros = selling.zeros_since
    chance_of_a_sale = selling.periods_with_sales / (selling.known_periods + 2)
    improbable = (1 - chance_of_a_sale) ** zeros < _CHANCE
    unusual = (zeros >= _FEWEST) & (zeros > selling.longest_lull)
    return np.asarray((improbable & unusual) | ended(task))


def _outliers(task: Task) -> Mask:
    """One or two sales that dwarf the rest, in periods that no feature marks."""
    history = task.history
    periods = 3 * task.recent
    lately = history.sales[:, -periods:]
    if history.features is not None:
        usual_features = history._usual_features()[:, None]
        usual = np.isclose(history.features[:, -periods:], usual_features, rtol=0.05)
        lately = np.where(usual.all(2), lately, 0)
    if lately.shape[1] < _SELLING_PERIODS:
        return np.zeros(len(lately), bool)
    third, _, largest = np.sort(lately)[:, -3:].T.astype(float)
    sells_often = (lately > 0).sum(1) >= _SELLING_PERIODS
    return np.asarray((largest > 3 * third + 10) & sells_often)


def _overstocked(task: Task, levels: Reals) -> Mask:
    """`levels` are the agent's, or NaN."""
    terms = task.terms
    position = task.stock.position
    keeps = np.where(terms.shelf_life > 0, terms.shelf_life, np.inf)
    spare_periods = np.minimum(keeps, _SPARE_ORDERS * terms.review_period)
    needs = (terms.protection_interval + spare_periods) * task.recent_sales
    # A level that only repeats the position says that nothing is wanted.
    needs = np.maximum(needs, 2 * np.where(levels < position, levels, 0))
    holding_cost = np.maximum(terms.holding_cost, 1e-12)
    economic_lot = np.sqrt(2 * task.rules.fixed_cost * task.recent_sales / holding_cost)
    one_order = np.maximum.reduce([2 * economic_lot, terms.pack_size, terms.min_order])
    return np.asarray(position > needs + one_order)


def _below_minimum(
    task: Task, decision: Decision, projection: Projection, suppliers: list[PurchaseOrder]
) -> Mask:
    """A pack or a minimum kept a needed item from being ordered, or its supplier wants more."""
    terms = task.terms
    covered = np.arange(len(projection.demand))[:, None] < terms.protection_interval
    demand = np.where(covered, projection.demand, 0).sum(0)
    needed = demand - np.nan_to_num(task.stock.on_hand) - task.stock.in_transit.sum(1)
    below = terms.in_lots & (decision.order == 0) & (needed >= NOTICEABLE) & ~terms.discontinued
    for purchase in suppliers:
        below[purchase.items] |= purchase.below_minimum
    return np.asarray(below)


def warnings_of(
    task: Task,
    decision: Decision,
    projection: Projection,
    suppliers: list[PurchaseOrder],
    selling: Selling,
) -> dict[str, Mask]:
    """For each code that follows from the sales, the terms and the stock, the items with it."""
    history = task.history
    stock = task.stock
    has_stopped = stopped(task, selling)
    age = len(history.periods) - selling.first_period
    is_new = (age <= task.recent) & (selling.first_period >= np.maximum(age, _FEWEST))
    was_out = np.zeros(age.size, bool)
    if history.out_of_stock is not None:
        was_out = np.asarray(history.out_of_stock[:, -task.recent :].any(1))
    has_figures = (history.sales[:, -task.recent :] >= 0).any(1)
    return {
        "runs-out": ~np.isnan(projection.runs_out),
        "overdue": stock.overdue > 0,
        "due-later": stock.due_later > 0,
        "below-minimum": _below_minimum(task, decision, projection, suppliers),
        "discontinued": task.terms.discontinued,
        "negative-stock": stock.negative,
        "no-stock-row": np.isnan(stock.on_hand) & task.stock_given,
        "no-lead-time": task.terms.lacks_lead_time,
        "no-sales": selling.first_period < 0,
        "outlier": _outliers(task),
        "stopped": has_stopped,
        "new": is_new & ~has_stopped,
        "out-of-stock": was_out,
        "overstocked": _overstocked(task, decision.next_level) & (has_figures | has_stopped),
    }
