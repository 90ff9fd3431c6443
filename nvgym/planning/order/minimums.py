"""A purchase order under its supplier's minimum value: what to add, or how long it could wait."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task
from nvgym.planning.order.projection import (
    NOTICEABLE,
    Projection,
    first_shortage,
    open_orders_by_period,
    project,
    run_down,
)
from nvgym.planning.order.suppliers import PurchaseOrder, purchase_orders

_HALVINGS = 60  # Of the span in which the last pack to add is needed. A float holds no more.
_HALF_A_CENT = 0.005


class _Candidates(NamedTuple):
    """The items that could be added to an order. Each field has an entry for each."""

    supplier: NDArray[np.intp]  # An index into the purchase orders that are too small.
    ordered: Reals
    unit_cost: Reals
    rate: Reals  # Units that sell in an ordinary period.
    spare: Reals  # Units that it has or gets beyond what today's order is meant to cover.
    pack: Reals
    first_lot: Reals  # The least that can be added: a pack, or else the item's own minimum.
    room: Reals  # The most that can be added, in whole packs.

    def needed_within(self, periods: Reals) -> Reals:
        """The units to add for so many more periods. A pack is needed once any of it is."""
        needed = periods[self.supplier] * self.rate - self.spare
        units = np.maximum(np.ceil(needed / self.pack) * self.pack, self.first_lot)
        return np.where(needed > 0, np.minimum(units, self.room), 0.0)

    def cost(self, units: Reals) -> Reals:
        """What these units add to each line's total, which is in whole cents."""
        before = (self.ordered * self.unit_cost).round(2)
        after = ((self.ordered + units) * self.unit_cost).round(2)
        return np.asarray(after - before)


def units_to_add(task: Task, decision: Decision, stopped: NDArray[np.bool_]) -> Reals:
    """For each item, the units that bring its supplier's order up to the minimum value.

    They are those that will be needed soonest. An order that cannot reach the minimum gets none.
    """
    added = np.zeros(len(task.history.items))
    too_small = [each for each in purchase_orders(task.terms, decision.order) if each.below_minimum]
    items, candidates = _candidates(task, decision, too_small, stopped)
    if items.size:
        shortfalls = np.array([each.shortfall for each in too_small])
        added[items] = _soonest_needed(candidates, shortfalls - _HALF_A_CENT)
    return added


def _soonest_needed(candidates: _Candidates, shortfalls: Reals) -> Reals:
    """The units of each candidate that just fill its supplier's shortfall."""

    def lacking_with(units: Reals) -> Reals:
        costs = np.bincount(candidates.supplier, candidates.cost(units), shortfalls.size)
        return np.asarray(shortfalls - costs)

    # A bisection for all suppliers at once: how many more periods of sales must be bought?
    too_few = np.zeros(shortfalls.size)
    np.minimum.at(too_few, candidates.supplier, candidates.spare / candidates.rate - 1)
    enough = np.zeros(shortfalls.size)
    all_sold = (candidates.spare + candidates.room) / candidates.rate
    np.maximum.at(enough, candidates.supplier, all_sold)
    for _ in range(_HALVINGS):
        middle = (too_few + enough) / 2
        fills = lacking_with(candidates.needed_within(middle)) <= 0
        enough = np.where(fills, middle, enough)
        too_few = np.where(fills, too_few, middle)

    # Several lots may be needed at that very time, so the last ones are added singly.
    units = candidates.needed_within(too_few)
    with_last_lot = candidates.needed_within(enough)
    cost_of_last_lot = candidates.cost(with_last_lot) - candidates.cost(units)
    lacking = lacking_with(units)
    for index in np.flatnonzero(with_last_lot > units):
        supplier = candidates.supplier[index]
        if lacking[supplier] > 0:
            units[index] = with_last_lot[index]
            lacking[supplier] -= cost_of_last_lot[index]
    return np.where(lacking[candidates.supplier] > 0, 0.0, units)


def _candidates(
    task: Task, decision: Decision, too_small: list[PurchaseOrder], stopped: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], _Candidates]:
    """The indices of the items that could be added, and their figures."""
    terms = task.terms
    projection = project(task, decision)
    rate = usual_rate(task, decision, projection.demand)

    last_period = terms.protection_interval.astype(int) - 1
    left_at_end = projection.stock[last_period, np.arange(rate.size)]
    spare = left_at_end + task.stock.due_later - np.nan_to_num(decision.safety_stock)

    room = np.minimum(checks.MAX_TARGET - decision.order, _sell_in_time(task, projection, rate))
    room = np.floor(room / terms.pack_size) * terms.pack_size
    least = np.ceil(np.maximum(terms.min_order, 1) / terms.pack_size) * terms.pack_size
    first_lot = np.where(decision.order > 0, terms.pack_size, least)

    index_of = {each.supplier: index for index, each in enumerate(too_small)}
    supplier = np.array([index_of.get(name, -1) for name in terms.supplier])
    sells = (task.recent_sales > 0) & (rate > 0) & ~stopped & ~terms.discontinued
    items = np.flatnonzero((supplier >= 0) & sells & (terms.unit_cost > 0) & (room >= first_lot))
    return items, _Candidates(
        supplier=supplier[items],
        ordered=decision.order[items],
        unit_cost=terms.unit_cost[items],
        rate=rate[items],
        spare=spare[items],
        pack=terms.pack_size[items],
        first_lot=first_lot[items],
        room=room[items],
    )


def _sell_in_time(task: Task, projection: Projection, rate: Reals) -> Reals:
    """How many more units could come with each item's order, and none expire."""
    terms = task.terms
    opening_stock = np.vstack([np.nan_to_num(task.stock.on_hand), projection.stock])
    on_arrival = opening_stock[terms.lead_time.astype(int), np.arange(rate.size)]
    periods = np.arange(len(projection.arrivals))[:, None]
    coming = np.where(periods >= terms.lead_time, projection.arrivals, 0).sum(0)
    room = rate * terms.shelf_life - on_arrival - coming - task.stock.due_later
    return np.where(terms.shelf_life > 0, room, np.inf)


def usual_rate(task: Task, decision: Decision, demand: Reals) -> Reals:
    """Each item's mean `demand` in a period of its protection interval, without promotions."""
    lift = np.where(decision.lift > 0, decision.lift, 1.0)
    interval = task.terms.protection_interval
    covered = np.arange(len(demand))[:, None] < interval
    return np.asarray(np.where(covered, demand / lift, 0).sum(0) / interval)


def periods_to_wait(task: Task, decision: Decision, demand: Reals) -> Reals:
    """How much later each item's order could be placed, and still come before it runs out.

    That is at the expected `demand`, so it would use up the safety stock.
    """
    terms = task.terms
    on_hand = np.nan_to_num(task.stock.on_hand) + NOTICEABLE
    path = run_down(task, on_hand, open_orders_by_period(task, len(demand)), demand)
    after_lead_time = np.arange(len(demand))[:, None] >= terms.lead_time
    runs_out = first_shortage(path, demand, after_lead_time)

    # An item that outlasts the forecast goes on selling at its usual rate, or until it expires.
    rate = usual_rate(task, decision, demand)
    lasts_longer = np.divide(path.closing[-1], rate, out=np.full(rate.size, np.inf), where=rate > 0)
    lasts_longer = np.minimum(lasts_longer, np.where(terms.shelf_life, terms.shelf_life, np.inf))
    runs_out = np.where(np.isnan(runs_out), len(demand) + lasts_longer, runs_out)
    return np.asarray(runs_out - terms.lead_time)


class TopUp(NamedTuple):
    """What `top_up` added to one purchase order."""

    units: int
    value: float
    days: float  # How long all that the supplier's items sell takes to cost as much.


class Wait(NamedTuple):
    """How long a purchase order that is too small could be put off."""

    days: int
    item: int  # The first to run out after that.


def top_ups(
    task: Task, decision: Decision, demand: Reals, added: Reals, purchases: list[PurchaseOrder]
) -> dict[str, TopUp]:
    """By supplier, for those with units `added`. Without dates, a day stands for a period."""
    terms = task.terms
    if not added.any():
        return {}
    spending = usual_rate(task, decision, demand) * np.nan_to_num(terms.unit_cost)
    spending[terms.discontinued] = 0
    spending_with = pd.Series(spending).groupby(terms.supplier).sum()
    found = {}
    for purchase in purchases:
        units = added[purchase.items]
        if units.any():
            value = float(np.nansum(units * terms.unit_cost[purchase.items]))
            periods = value / spending_with[purchase.supplier]
            days = float(periods * task.timeline.period_days)
            found[purchase.supplier] = TopUp(int(units.sum()), round(value, 2), round(days, 1))
    return found


def waits(
    task: Task, decision: Decision, demand: Reals, purchases: list[PurchaseOrder]
) -> dict[str, Wait]:
    """By supplier, for the orders under the minimum. Without dates, a day stands for a period."""
    too_small = [purchase for purchase in purchases if purchase.below_minimum]
    if not too_small:
        return {}
    periods = periods_to_wait(task, decision, demand)
    days = task.timeline.days_until(periods)
    found = {}
    for purchase in too_small:
        first = int(purchase.items[periods[purchase.items].argmin()])
        found[purchase.supplier] = Wait(int(days[first]), first)
    return found
