"""Projects one lane's stock through scenarios of demand and deliveries, without the new order.

The new order answers for the periods from its arrival until a later order's. What goes unmet in
them is what it would sell, and any more of it is held or expires.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals
from nvgym.inventory.state import Seen

from .quantiles import quantile
from .supply import open_units, still_open

COUNT = 64
_LONGEST_LIFE = 60  # Stock that lasts longer is taken not to expire.
_SCORES = np.array([NormalDist().inv_cdf((rank + 0.5) / COUNT) for rank in range(COUNT)])
# A Latin hypercube: each row ranks the scenarios by the multiples of an irrational number.
_ROOTS = np.sqrt([n for n in range(2, 132) if all(n % factor for factor in range(2, n))])
_RANKS = (np.outer(_ROOTS, np.arange(1, COUNT + 1)) % 1).argsort().argsort()
_ZERO = np.float32(0)


class Scenarios(NamedTuple):
    """Room to work in. The last axis is the scenario."""

    demands: Singles  # [period]
    lots: Singles  # What is left of each period's deliveries, after a row for each age of stock.
    spare: Singles
    projected: Singles  # The stock for the period in which the order is due, less any backlog.
    window: Ints  # The period in which the order arrives, and that in which a later one does.
    survival: Reals
    needs: Singles  # [need]: its units, and the cost of a unit above it and of one below.


@inlined
def shelf_periods(seen: Seen) -> int:
    """The periods after that of its arrival through which an order is followed on the shelf."""
    return seen.shelf_life - 1 if 0 < seen.shelf_life <= _LONGEST_LIFE else 0


@inlined
def new_scenarios(seen: Seen) -> Scenarios:
    ages = len(seen.open_orders) + len(seen.overdue) + 1
    periods = ages + shelf_periods(seen)
    return Scenarios(
        np.empty((periods, COUNT), np.float32),
        np.empty((len(seen.stock_by_age) + periods, COUNT), np.float32),
        np.empty((3, COUNT), np.float32),
        np.empty(COUNT, np.float32),
        np.empty((2, COUNT), np.int32),
        np.empty(ages + 1),
        np.empty(((periods + 1) * COUNT, 3), np.float32),
    )


@borrowing
def draw_demands(work: Scenarios, table: Singles, lane: int, span: int, score: float) -> None:
    """Draw each period from its own forecast, then scale the first `span` to that of their total.

    The scaling carries the errors that periods share. `score` is that of the service level, which
    the outermost scenarios reach if it lies beyond them.
    """
    demands, sums, totals, so_far = work.demands, work.spare[0], work.spare[1], work.spare[2]
    for each in each_lane(COUNT):
        sums[each], so_far[each] = np.float32(1e-4) * np.float32(each + 1), _ZERO
    for period in range(len(demands)):
        knots, ranks = table[min(period + 1, len(table) - 1)], _RANKS[period % len(_RANKS)]
        for each in range(COUNT):
            units = max(quantile(knots, lane, _SCORES[ranks[each]]), 0.0)
            demands[period, each] = units if period < span else np.rint(units)
            sums[each] += units * (period < span)
    for each in range(COUNT):
        rank = 0
        for other in range(COUNT):
            rank += sums[other] < sums[each]
        own = max(_SCORES[rank], score) if rank == COUNT - 1 else _SCORES[rank]
        totals[each] = max(np.rint(quantile(table[0], lane, own if rank else min(own, score))), 0.0)
    for period in range(span):
        for each in each_lane(COUNT):
            before = np.rint(so_far[each])
            share = (demands[period, each] + np.float32(1e-4 * (each + 1) / span)) / sums[each]
            so_far[each] += totals[each] * share
            demands[period, each] = np.rint(so_far[each]) - before


@borrowing
def _wait(survival: Reals, age: int, chance: float) -> int:
    """The periods that an open order of this age still takes. Past the table's end is never."""
    arrival = age
    while arrival < survival.size - 1 and survival[arrival + 1] > chance * survival[age]:
        arrival += 1
    return arrival - age if arrival < survival.size - 1 else 10**6


@borrowing
def draw_deliveries(work: Scenarios, seen: Seen, supply: Reals, lane: int) -> None:
    lots, survival, window = work.lots, work.survival, work.window
    now, promised = len(seen.stock_by_age), len(seen.open_orders)
    fresh = seen.inventory[lane]  # Whatever has no age, opening stock for one.
    for row in range(len(lots)):
        units = seen.stock_by_age[now - 1 - row, lane] if row < now else 0
        fresh -= units
        units += fresh if row == now else 0
        if now <= row < now + promised and not len(seen.overdue):
            units += seen.open_orders[row - now, lane]
        for each in each_lane(COUNT):
            lots[row, each] = units
    for each in each_lane(COUNT):
        window[0, each], window[1, each] = promised, promised + 1
    if not len(seen.overdue):
        return
    still_open(seen, supply, lane, survival)
    ages, lost = survival.size - 1, survival[-1]
    for each in range(COUNT):
        # If the new order is lost, its size does not matter.
        chance = lost + (1 - lost) * (_RANKS[-1, each] + 0.5) / COUNT
        window[0, each], window[1, each] = min(_wait(survival, 0, chance), ages - 1), ages
        for age in range(1, ages):
            chance = (_RANKS[(-2 * age) % len(_RANKS), each] + 0.5) / COUNT
            window[1, each] = min(window[1, each], age + _wait(survival, 0, chance))
            wait = _wait(survival, age, (_RANKS[(-2 * age - 1) % len(_RANKS), each] + 0.5) / COUNT)
            if wait < ages:
                lots[now + wait, each] += open_units(seen, lane, age)


@borrowing
def _sell(work: Scenarios, seen: Seen, period: int, short: Singles) -> None:
    """Meet one period's demand. Under backlog, `short` is carried over from the last."""
    lots, newest = work.lots, len(seen.stock_by_age) + period
    oldest, carried = period if seen.shelf_life else newest, np.float32(not seen.lost_sales)
    for each in each_lane(COUNT):
        short[each] = carried * short[each] + work.demands[period, each]
    if period and not seen.shelf_life:
        for each in each_lane(COUNT):
            lots[newest, each] += lots[newest - 1, each]
    for each in each_lane(COUNT if period == len(seen.open_orders) else 0):
        work.projected[each] = work.demands[period, each] - short[each]
    for row in range(oldest, newest + 1 if period == len(seen.open_orders) else 0):
        for each in each_lane(COUNT):
            work.projected[each] += lots[row, each]
    for turn in range(newest - oldest + 1):
        lot = lots[newest - turn if seen.lifo else oldest + turn]
        for each in each_lane(COUNT):
            sold = min(lot[each], short[each])
            lot[each], short[each] = lot[each] - sold, short[each] - sold


@borrowing
def _add_need(needs: Singles, count: int, units: float, above: float, below: float) -> int:
    needs[count, 0], needs[count, 1], needs[count, 2] = max(units, 0.0), above, below
    return count + 1


@borrowing
def _shortage_chance(holding: float, shortage: float, waste: float, life: int) -> float:
    """The chance of running out in a period at which, under lifo, a spare unit breaks even."""
    low, high = 0.0, 1.0
    for _ in range(20):
        chance = (low + high) / 2
        unsold = (1 - chance) ** float(life + 1)
        cost = waste + holding * (1 - chance - unsold) / chance
        low, high = (chance, high) if (shortage + waste) * (1 - unsold) < cost else (low, chance)
    return high


@borrowing
def find_needs(work: Scenarios, seen: Seen, lane: int, holding: float) -> int:
    """Fill `needs`, and return their number.

    Under fifo a unit is wasted unless demand reaches it within its life. Under lifo it lies below
    later orders, so it is a spare that sells only if they run out.
    """
    short, unmet, lifetime, needs = work.spare[0], work.spare[1], work.spare[2], work.needs
    count, life, expires = 0, shelf_periods(seen), 0 < seen.shelf_life <= _LONGEST_LIFE
    shortage, waste, stacked = seen.shortage_cost[lane], seen.waste_cost, expires and seen.lifo
    chance = _shortage_chance(holding, shortage, waste, life) if stacked else 0.0
    for each in each_lane(COUNT):
        short[each] = unmet[each] = lifetime[each] = _ZERO
    for period in range(len(work.demands) - life * stacked):
        for each in range(COUNT if stacked else 0):
            beyond, worth = work.demands[period, each], holding - (shortage + waste) * chance
            for age in range(life if period == work.window[0, each] else 0):
                beyond -= work.lots[period + life - age, each]
                count = _add_need(
                    needs, count, beyond, worth * (1 - chance) ** (life - age - 1), 0.0
                )
        _sell(work, seen, period, short)
        for each in range(COUNT if period >= len(seen.open_orders) or len(seen.overdue) else 0):
            first, last = work.window[0, each], work.window[1, each] - 1
            if first <= period <= (max(first, last) if stacked else first + life):
                lifetime[each] += short[each]
            if first <= period <= last:
                unmet[each] = short[each] + seen.lost_sales * unmet[each]
                pays = period == last or not seen.lost_sales
                held = holding * (not expires or (life > 0 and not stacked))
                count = _add_need(needs, count, unmet[each], held, pays * shortage)
    for each in range(COUNT if expires else 0):
        count = _add_need(needs, count, lifetime[each], waste, 0.0)
    return count
