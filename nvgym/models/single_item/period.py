"""One whole period, written plainly. Read this first: the compiled stages do just the same.

It runs on NumPy arrays and on PyTorch tensors, with gradients. The last axis of every array is the
lane, and each lane may have rules of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from nvgym.inventory.state import System

Array = Any  # Of NumPy or of PyTorch.


class Rules(NamedTuple):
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
    """As a period opens. The tables have a row for each age, from one period up."""

    elapsed: Array
    inventory: Array  # Negative is backlog.
    by_age: Array  # What is left of each delivery, if it can expire.
    open_orders: Array
    lead_times: Array  # Of the open orders. No agent sees these.


class Outcome(NamedTuple):
    order: Array
    level: Array  # The stock that met demand.
    wasted: Array
    cost: Array


def period(
    rules: Rules, stock: Stock, target: Array, demand: Array, lead_time: Array, xp: Any = np
) -> tuple[Stock, Outcome]:
    """Order up to `target`, with an order that takes `lead_time`. `xp` is `numpy` or `torch`."""

    def on_top(row: Array, table: Array) -> tuple[Array, Array]:
        return xp.concatenate([row[None], table]), xp.arange(len(table) + 1)[:, None]

    # 1. Order, if this is a review.
    position = stock.inventory + stock.open_orders.sum(0)
    order = (target - position).clip(min=0) * (stock.elapsed % rules.review_period == 0)

    # 2. The orders whose time has come arrive.
    open_orders, waited = on_top(order, stock.open_orders)
    lead_times, _ = on_top(lead_time, stock.lead_times)
    level = stock.inventory + (open_orders * (lead_times == waited)).sum(0)
    open_orders = open_orders * ((lead_times > waited) & (waited < rules.longest_wait))

    # 3. Demand is met as far as the stock goes.
    left = (level - demand).clip(min=0)
    short = left - (level - demand)

    # 4. What is left grows older, and the oldest expires.
    lots, age = on_top(level - stock.by_age.sum(0), stock.by_age)
    no_older = lots.cumsum(0)
    no_older = xp.where(rules.lifo > 0, (no_older - demand).clip(min=0), xp.minimum(no_older, left))
    lots = no_older - on_top(0 * left, no_older[:-1])[0]
    wasted = (lots * (age + 1 == rules.shelf_life)).sum(0)
    by_age = lots * (age + 1 < rules.shelf_life)

    cost = (
        rules.fixed_cost * (order > 0)
        + rules.holding_cost * (left - wasted)
        + rules.shortage_cost * short
        + rules.waste_cost * wasted
    )
    inventory = left - wasted - short * (1 - rules.lost_sales)
    after = Stock(stock.elapsed + 1, inventory, by_age[:-1], open_orders[:-1], lead_times[:-1])
    return after, Outcome(order, level, wasted, cost)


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
