"""One period: order, receive, sell, and throw away what has expired.

This file also runs on PyTorch tensors, with gradients. Each lane may have rules of its own.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from nvgym.inventory.state import System
from nvgym.models.base import Array
from nvgym.models.single_item.tables import prepend, row_numbers


class Rules(NamedTuple):
    """Each is one number for all lanes, or an array with one for each."""

    holding_cost: Array
    shortage_cost: Array
    fixed_cost: Array
    waste_cost: Array
    lost_sales: Array  # 1, or 0 for a backlog.
    review_period: Array
    shelf_life: Array  # 0 if stock keeps.
    lifo: Array  # 1 if demand takes the freshest units first, or 0 for the oldest.
    longest_wait: Array  # An order that has not come at this age is written off.


class Stock(NamedTuple):
    """The stock as a period opens. Its tables have a row for each age, from one period up."""

    elapsed: Array  # The periods played.
    inventory: Array  # Negative is backlog.
    by_age: Array  # What is left of each delivery, if it can expire.
    open_orders: Array
    lead_times: Array  # Of the open orders. No agent sees these.


class Outcome(NamedTuple):
    """What happened in a period, in units but for the cost."""

    order: Array
    arrived: Array
    level: Array  # The stock that met demand.
    expiring: Array  # The part of that stock that was in its last period.
    demand: Array
    wasted: Array
    inventory: Array
    cost: Array


def period(
    rules: Rules, stock: Stock, target: Array, demand: Array, lead_time: Array, xp: ModuleType = np
) -> tuple[Stock, Outcome]:
    """Order up to `target`, with an order that takes `lead_time`, and then meet `demand`."""
    # 1. Order what is missing, if this period is a review.
    is_review = stock.elapsed % rules.review_period == 0
    order = (target - position(stock)).clip(min=0) * is_review

    # 2. The orders whose time has come arrive.
    orders = prepend(order, stock.open_orders, xp)
    lead_times = prepend(lead_time, stock.lead_times, xp)
    waited = row_numbers(orders, xp)
    arrived = (orders * (lead_times == waited)).sum(0)
    level = stock.inventory + arrived
    is_open = (lead_times > waited) & (waited < rules.longest_wait)
    open_orders = orders * is_open

    # 3. Demand is met as far as the stock goes.
    left = (level - demand).clip(min=0)
    short = left - (level - demand)

    # 4. What is left grows older, and the oldest expires.
    fresh = level - stock.by_age.sum(0)
    lots = prepend(fresh, stock.by_age, xp)
    unsold_lots = unsold(rules, lots, demand, left, xp)
    age = row_numbers(lots, xp) + 1  # As the period ends.
    expiring = (lots * (age == rules.shelf_life)).sum(0)
    wasted = (unsold_lots * (age == rules.shelf_life)).sum(0)
    by_age = unsold_lots * (age < rules.shelf_life)

    # 5. Pay, and carry over what is kept or owed.
    cost = cost_of(rules, order, left, short, wasted)
    inventory = left - wasted - short * (1 - rules.lost_sales)

    # The last row of each table has now expired, arrived or been written off.
    after = Stock(stock.elapsed + 1, inventory, by_age[:-1], open_orders[:-1], lead_times[:-1])
    return after, Outcome(order, arrived, level, expiring, demand, wasted, inventory, cost)


def position(stock: Stock) -> Array:
    """The stock plus the open orders."""
    return stock.inventory + stock.open_orders.sum(0)


def unsold(rules: Rules, lots: Array, demand: Array, left: Array, xp: ModuleType) -> Array:
    """What demand leaves of each lot. The freshest lot is the first, and `left` is their total."""
    this_age_or_fresher = lots.cumsum(0)
    if_freshest_sold = (this_age_or_fresher - demand).clip(min=0)
    if_oldest_sold = xp.minimum(this_age_or_fresher, left)
    unsold_so_far = xp.where(rules.lifo > 0, if_freshest_sold, if_oldest_sold)
    return unsold_so_far - prepend(0 * left, unsold_so_far[:-1], xp)


def cost_of(rules: Rules, order: Array, left: Array, short: Array, wasted: Array) -> Array:
    """The cost of a period. A unit that expires pays for waste, and not for holding."""
    return (
        rules.fixed_cost * (order > 0)
        + rules.holding_cost * (left - wasted)
        + rules.shortage_cost * short
        + rules.waste_cost * wasted
    )


def rules_of(system: System) -> Rules:
    """Those of a compiled system."""
    seen = system.seen
    rules = Rules(
        holding_cost=seen.holding_cost,
        shortage_cost=seen.shortage_cost,
        fixed_cost=seen.fixed_cost,
        waste_cost=seen.waste_cost,
        lost_sales=seen.lost_sales,
        review_period=seen.review_period,
        shelf_life=seen.shelf_life,
        lifo=seen.lifo,
        longest_wait=len(seen.open_orders) + len(seen.overdue),
    )
    return Rules._make(each * np.ones(seen.elapsed.size) for each in rules)


def stock_of(system: System) -> Stock:
    """A copy of a compiled system's."""
    seen = system.seen
    open_orders = np.concatenate([seen.open_orders[::-1], seen.overdue])
    lead_times = np.full_like(open_orders, len(seen.open_orders))
    if len(seen.overdue):
        lead_times = system.supplier.lead_times[1:]
    parts = seen.elapsed, seen.inventory, seen.stock_by_age, open_orders, lead_times
    return Stock._make(each.astype(np.float64) for each in parts)
