"""The stock that each item is expected to have until its order is used up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task

NOTICEABLE = 0.5  # Units short.


class Projection(NamedTuple):
    """The tables are `[coming period, item]`."""

    demand: Reals  # The agent's forecast or, if it has none, the recent mean.
    arrivals: Reals  # With today's order.
    stock: Reals  # At the end of the period.
    runs_out: Reals  # The day on which an item does, if that is before its order comes. Else NaN.


class StockPath(NamedTuple):
    """Each item's stock, as `[coming period, item]`. Below 0 it is a backlog."""

    opening: Reals  # After the period's deliveries.
    closing: Reals  # After its sales, and without what has expired.


def project(task: Task, decision: Decision) -> Projection:
    """What the stock will do if today's order is placed, and sales are as expected."""
    terms = task.terms
    demand = np.where(np.isnan(decision.demand), task.recent_sales, decision.demand)
    arrivals = open_orders_by_period(task, len(demand))
    arrivals[terms.lead_time.astype(int), np.arange(terms.lead_time.size)] += decision.order
    path = run_down(task, np.nan_to_num(task.stock.on_hand), arrivals, demand)

    before_arrival = np.arange(len(demand))[:, None] < terms.lead_time
    short = np.where(before_arrival, np.maximum(demand - path.opening, 0), 0)
    # Lost sales add up, while a backlog already holds all the earlier ones.
    worst = np.where(_loses_sales(task), short.sum(0), short.max(0))
    day = task.timeline.day_of(first_shortage(path, demand, before_arrival))
    matters = (worst >= NOTICEABLE) & (day < terms.delivery_day)
    matters &= ~terms.discontinued & ~np.isnan(task.stock.on_hand)
    return Projection(demand, arrivals, path.closing, np.where(matters, day, np.nan))


def open_orders_by_period(task: Task, periods: int) -> Reals:
    """The units that are on their way, as `[coming period, item]`."""
    arrivals = np.zeros((periods, len(task.history.items)))
    coming = task.stock.in_transit.T[:periods]
    arrivals[: len(coming)] = coming
    return arrivals


def run_down(task: Task, on_hand: Reals, arrivals: Reals, demand: Reals) -> StockPath:
    """Sales take the oldest units, and what is `on_hand` came in the last period."""
    items = np.arange(on_hand.size)
    lives = task.terms.shelf_life.astype(int)
    loses_sales = _loses_sales(task)
    supply = np.vstack([on_hand, arrivals]).cumsum(0)  # Row t + 1 has all that came by period t.
    gone = np.zeros(items.size)  # All that has been sold, or has expired.
    path = StockPath(np.zeros(demand.shape), np.zeros(demand.shape))
    for period, wanted in enumerate(demand):
        opening = supply[period + 1] - gone
        gone += np.where(loses_sales, np.minimum(wanted, opening), wanted)
        last_expired = period + 2 - lives  # A row of `supply`.
        expired = supply[last_expired.clip(0, period + 1), items]
        gone = np.where((lives > 0) & (last_expired >= 0), np.maximum(gone, expired), gone)
        path.opening[period] = opening
        path.closing[period] = supply[period + 1] - gone
    return path


def first_shortage(path: StockPath, demand: Reals, counts: NDArray[np.bool_]) -> Reals:
    """The periods until each item first lacks stock in a period that `counts`, or NaN."""
    is_short = counts & (demand > path.opening)
    period = is_short.argmax(0)
    items = np.arange(period.size)
    share_served = path.opening[period, items] / np.maximum(demand[period, items], 1e-9)
    return np.where(is_short.any(0), period + share_served.clip(0, 1), np.nan)


def _loses_sales(task: Task) -> NDArray[np.bool_]:
    return np.asarray(task.rules.lost_sales | (task.terms.shelf_life > 0))
