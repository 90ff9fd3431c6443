"""What `adaptive`'s network reads, and the moves that it may make.

No input has a unit, so demand of any scale looks alike. Each is scaled to lie mostly within ±2.
"""

import math
from typing import NamedTuple

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen
from nvgym.policies.forecasting import sell_outs
from nvgym.policies.forecasting.demand import row
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE
from nvgym.policies.forecasting.memory import SHOWS_ORDERS, SHOWS_STOCK
from nvgym.policies.forecasting.stock.projection import Projection
from nvgym.policies.forecasting.stock.supply import open_units
from nvgym.simulation.policy import Own


class Moves(NamedTuple):
    """Ways to change the classical level, in units. The network says how far to go along each."""

    spread: float  # The standard deviation of the units used until the next order comes.
    mean: float  # Of those units.
    guess: float  # The mean that the bound suggests, fading as demand is seen.
    # To the forecast of some smoothing models alone.
    to_fastest: float
    to_fast: float
    to_plain_mean: float
    to_no_season: float
    to_own_season: float
    to_last: float  # By the last error.
    to_typical: float  # By the recent errors, with the large ones cut short.
    to_long_run_spread: float  # The safety stock, were the spread that of all the past.
    to_steady_order: float  # To ordering just the mean demand.


class Demand(NamedTuple):
    unit: float  # One unit, in standard deviations.
    variation: float
    chance_of_no_sale: float
    lumpiness: float  # How far the smoothers are slowed: see `evidence.learn_pace`.
    skew: float
    share_above: float  # How often demand exceeds the forecast.
    recent_error: float  # The mean absolute error of a few periods.
    usual_error: float  # That of a few dozen.
    smoothing_rate: float
    steadiness: float
    seasonality: float  # The weight of the models with the item's own season.
    inexperience: float
    newness: float  # By the time since the first sale.
    season_newness: float  # The same, in cycles.


class Feedback(NamedTuple):
    sold_out_lately: float
    sold_out_usually: float
    blind_spell: float  # Periods in a row with no stock.


class Item(NamedTuple):
    """The terms that differ between lanes. `conditions.py` has the others."""

    service_score: float  # The normal quantile of the critical ratio.
    lead_time: float
    waste_share: float  # Of what a unit too many costs.
    share_of_bound: float  # The mean over the bound on demand, or 0 with none.


class Stock(NamedTuple):
    """In periods of demand."""

    on_hand: float
    arriving: float
    last_order: float
    expiring_now: float
    expiring_next: float
    leftover: float  # When the order comes.
    carried_risk: float  # The share of the variance that is due to the leftover.
    supply_risk: float  # The share that is due to deliveries.
    lost_orders: float


# The first inputs are the way to the quantile of past demand, and each `to_` move, in spreads.
FIRST_WAY = Moves._fields.index("to_fastest")
_WAYS = ("to_quantile", *Moves._fields[FIRST_WAY:])
NAMES = (*_WAYS, *Demand._fields, "lift", *Feedback._fields, *Item._fields, *Stock._fields)
COUNT = len(NAMES)
# Where each part starts.
DEMAND = NAMES.index(Demand._fields[0])
LIFT = NAMES.index("lift")
FEEDBACK = NAMES.index(Feedback._fields[0])
ITEM = NAMES.index(Item._fields[0])
STOCK = NAMES.index(Stock._fields[0])


@borrowing
def demand(state: Reals, lane: int, season: int, seasonality: float) -> Demand:
    mean = state[row.USUAL_FORECAST, lane]
    spread = math.sqrt(state[row.VARIANCE, lane] + LEAST_VARIANCE)
    per_spread = 1 / spread
    return Demand(
        unit=2 * math.sqrt(per_spread) - 1,
        variation=6 * math.sqrt(spread / (mean + spread)) - 3.5,
        chance_of_no_sale=3 - 3 * math.sqrt(state[row.SELLS + row.SLOW, lane]),
        lumpiness=2 - 2 * state[row.PACE, lane],
        skew=3 * state[row.SKEW, lane],
        share_above=6 * state[row.SIDE, lane],
        recent_error=2 * state[row.ABSOLUTE_ERRORS + row.FAST, lane] * per_spread - 1.5,
        usual_error=6 * state[row.ABSOLUTE_ERRORS + row.SLOW, lane] * per_spread - 4.5,
        smoothing_rate=6 * math.sqrt(state[row.RATE, lane]) - 1.5,
        steadiness=state[row.STEADY_ODDS, lane] / 4,
        seasonality=3 * seasonality,
        inexperience=6 / math.sqrt(math.sqrt(1 + state[row.COUNT, lane])) - 2,
        newness=4 / math.sqrt(1 + state[row.AGE, lane]),
        season_newness=3 * math.sqrt(season / (season + state[row.AGE, lane] + 1)),
    )


@borrowing
def lift(factor: float) -> float:
    """Of the features, in the coming periods."""
    return 4 * (factor - 1) / (factor + 1)


@borrowing
def feedback(rows: Reals, lane: int) -> Feedback:
    return Feedback(
        sold_out_lately=3 * rows[sell_outs.LATELY, lane],
        sold_out_usually=4 * rows[sell_outs.USUALLY, lane],
        blind_spell=math.sqrt(rows[sell_outs.BLIND, lane]),
    )


@borrowing
def item(seen: Seen, lane: int, score: float, lead_time: int, share_of_bound: float) -> Item:
    holding_for_life = seen.holding_cost[lane] * max(seen.shelf_life, 1)
    return Item(
        service_score=score,
        lead_time=4 - 4 / math.sqrt(1 + lead_time),
        waste_share=2 * seen.waste_cost / (seen.waste_cost + holding_for_life),
        share_of_bound=4 * math.sqrt(share_of_bound),
    )


@borrowing
def stock(
    seen: Seen, own: Own, lane: int, projection: Projection, mean: float, spread: float
) -> Stock:
    """`mean` and `spread` are of one period."""
    if not own.parameters[SHOWS_STOCK]:
        return Stock(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    arriving = 0.0
    last_order = 0.0
    if own.parameters[SHOWS_ORDERS]:
        arriving = (projection.arriving - mean) / spread
        last_order = (open_units(seen, lane, 1) - mean) / spread
    per_period = 1 / (mean + spread)
    variance = projection.variance + LEAST_VARIANCE
    return Stock(
        on_hand=seen.inventory[lane] * per_period,
        arriving=arriving,
        last_order=last_order,
        expiring_now=2 * _expiring(seen, lane, 0) * per_period,
        expiring_next=2 * _expiring(seen, lane, 1) * per_period,
        leftover=projection.leftover / math.sqrt(variance),
        carried_risk=3 * projection.carried_variance / variance,
        supply_risk=3 * projection.supply_variance / variance,
        lost_orders=6 * projection.lost_share,
    )


@borrowing
def _expiring(seen: Seen, lane: int, ahead: int) -> int:
    """The units on hand whose last period is so far after the coming one."""
    age = len(seen.stock_by_age) - 1 - ahead
    if age < 0:
        return 0
    return seen.stock_by_age[age, lane]
