"""The stock that each item is expected to have until its order is used up."""

from typing import NamedTuple

import numpy as np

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


def project(task: Task, decision: Decision) -> Projection:
    """Expected sales take the oldest units, and what is on hand came in the last period."""
    terms, items = task.terms, np.arange(len(task.history.items))
    lead_times, lives = terms.lead_time.astype(int), terms.shelf_life.astype(int)
    demand = np.where(np.isnan(decision.demand), task.recent_sales, decision.demand)
    arrivals = np.zeros(demand.shape)
    coming = task.stock.in_transit.T[: len(arrivals)]
    arrivals[: len(coming)] = coming
    arrivals[lead_times, items] += decision.order

    # Row t + 1 has all that came up to period t.
    supply = np.vstack([np.nan_to_num(task.stock.on_hand), arrivals]).cumsum(0)
    loses, stock = task.rules.lost_sales | (lives > 0), np.zeros(demand.shape)
    gone, lost, worst = np.zeros((3, items.size))
    first_short = np.full(items.size, np.nan)
    for period, wanted in enumerate(demand):
        ready = supply[period + 1] - gone
        short = np.where(period < lead_times, np.maximum(wanted - ready, 0), 0)
        lasts = np.clip(ready / np.maximum(wanted, 1e-9), 0, 1)
        first_short = np.where(np.isnan(first_short) & (short > 0), period + lasts, first_short)
        lost += short * loses
        worst = np.maximum(worst, np.maximum(short, lost))
        gone += np.where(loses, np.minimum(wanted, ready), wanted)
        oldest = period + 2 - lives
        expired = np.where(
            (lives > 0) & (oldest >= 0), supply[oldest.clip(0, period + 1), items], -np.inf
        )
        gone = np.maximum(gone, expired)
        stock[period] = supply[period + 1] - gone
    day = task.timeline.day_of(first_short)
    matters = (worst >= NOTICEABLE) & (day < terms.delivery_day) & ~terms.discontinued
    return Projection(
        demand, arrivals, stock, np.where(matters & ~np.isnan(task.stock.on_hand), day, np.nan)
    )
