"""What `adaptive`'s network reads. Nothing here has a unit, so demand of any scale looks alike."""

import math
from typing import NamedTuple

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen, has_late_deliveries
from nvgym.policies.forecasting import smoothing as s
from nvgym.policies.forecasting.memory import BLIND, SOLD_OUT_LATELY, SOLD_OUT_USUALLY
from nvgym.policies.forecasting.projection import Projection, Workspace
from nvgym.policies.forecasting.supply import open_units


class Moves(NamedTuple):
    """Ways to change the classical level, in units. The network says how far to go along each."""

    # Three sizes: the standard deviation of the units used until the next order comes, their mean,
    # and the mean that the bound suggests, fading as demand is seen.
    spread: float
    mean: float
    guess: float
    # To the forecast of one smoothing rate alone, or of one seasonal model alone.
    to_fastest: float
    to_fast: float
    to_slow: float
    to_plain_mean: float
    to_no_season: float
    to_own_season: float
    to_recent_season: float
    to_steady_season: float  # The item's own season on its plain mean.
    to_last: float  # By the last error.
    to_typical: float  # By the recent errors, with the large ones cut short.
    to_long_run_spread: float  # The safety stock, were the spread that of all the past.
    to_steady_order: float  # To ordering just the mean demand. See `orders_matter`.


class Demand(NamedTuple):
    unit: float  # One unit, in standard deviations.
    variation: float
    chance_of_no_sale: float
    idle_spell: float  # Sales that were expected since the last one.
    skew: float
    share_above: float  # How often demand exceeds the forecast.
    recent_error: float  # The mean absolute error, over a few periods and over a few dozen.
    usual_error: float
    smoothing_rate: float
    steadiness: float
    seasonality: float  # The weight of the models with the item's own season.
    pooled_surprise: float  # The last error of all items together.
    inexperience: float
    newness: float  # By the time since the first sale.
    season_newness: float
    lift: float  # Of the features and the calendar, in the coming periods.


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
    """In periods of demand. All is 0 under a plain backlog, where only the position matters.

    So it is under a fixed cost, where the level must not depend on whether an order is due.
    """

    on_hand: float
    arriving: float
    last_order: float
    expiring_now: float
    expiring_next: float
    leftover: float  # When the order comes.
    carried_risk: float  # The share of the variance that is due to the leftover.
    supply_risk: float  # The share that is due to deliveries.
    lost_orders: float


# The first inputs are the way to the quantile of past demand and each `to_` move, in spreads.
SIZES = Moves._fields.index("to_fastest")
NAMES = ("to_quantile", *Moves._fields[SIZES:])
NAMES += Demand._fields + Feedback._fields + Item._fields + Stock._fields
COUNT = len(NAMES)


@borrowing
def demand(
    memory: Reals, lane: int, season: int, seasonality: float, surprise: float, lift: float
) -> Demand:
    mean, spread = memory[s.USUAL, lane], math.sqrt(memory[s.VARIANCE, lane] + 0.05)
    per_error, chance = 1 / spread, memory[s.SELLS + s.PLAIN, lane]
    return Demand(
        unit=2 * math.sqrt(per_error) - 1,
        variation=6 * math.sqrt(spread / (mean + spread)) - 3.5,
        chance_of_no_sale=3 - 3 * math.sqrt(memory[s.SELLS + s.SLOW, lane]),
        idle_spell=memory[s.IDLE, lane] * chance,
        skew=3 * memory[s.SKEW, lane],
        share_above=6 * memory[s.SIDE, lane],
        recent_error=2 * memory[s.ABSOLUTE + s.FAST, lane] * per_error - 1.5,
        usual_error=6 * memory[s.ABSOLUTE + s.SLOW, lane] * per_error - 4.5,
        smoothing_rate=6 * math.sqrt(memory[s.RATE, lane]) - 1.5,
        steadiness=memory[s.STEADY_ODDS, lane] / 4,
        seasonality=3 * seasonality,
        pooled_surprise=5 * surprise,
        inexperience=6 / math.sqrt(math.sqrt(1 + memory[s.COUNT, lane])) - 2,
        newness=4 / math.sqrt(1 + memory[s.AGE, lane]),
        season_newness=3 * math.sqrt(season / (season + memory[s.AGE, lane] + 1)),
        lift=4 * (lift - 1) / (lift + 1),
    )


@borrowing
def feedback(rows: Reals, lane: int) -> Feedback:
    return Feedback(
        sold_out_lately=3 * rows[SOLD_OUT_LATELY, lane],
        sold_out_usually=4 * rows[SOLD_OUT_USUALLY, lane],
        blind_spell=math.sqrt(rows[BLIND, lane]),
    )


@borrowing
def item(seen: Seen, lane: int, score: float, lead_time: int, share_of_bound: float) -> Item:
    holding, waste = seen.holding_cost[lane], seen.waste_cost
    return Item(
        service_score=score,
        lead_time=4 - 4 / math.sqrt(1 + lead_time),
        waste_share=2 * waste / (waste + holding * max(seen.shelf_life, 1)),
        share_of_bound=4 * math.sqrt(share_of_bound),
    )


@borrowing
def orders_matter(seen: Seen) -> bool:
    """Whether there are open orders that count for more than their part in the position."""
    has_any = has_late_deliveries(seen) or (seen.lost_sales and len(seen.open_orders) > 0)
    return has_any and not seen.fixed_cost


@borrowing
def stock(
    seen: Seen, lane: int, projection: Projection, work: Workspace, mean: float, spread: float
) -> Stock:
    """`mean` and `spread` are of one period."""
    if seen.fixed_cost or not (seen.lost_sales or has_late_deliveries(seen)):
        return Stock(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    per_period, ages = 1 / (mean + spread), len(seen.stock_by_age)
    has_orders, variance = orders_matter(seen), projection.variance + 0.05
    return Stock(
        on_hand=seen.inventory[lane] * per_period,
        arriving=(work.arrivals[0] - mean) / spread if has_orders else 0.0,
        last_order=(open_units(seen, lane, 1) - mean) / spread if has_orders else 0.0,
        expiring_now=2 * seen.stock_by_age[ages - 1, lane] * per_period if ages else 0.0,
        expiring_next=2 * seen.stock_by_age[ages - 2, lane] * per_period if ages > 1 else 0.0,
        leftover=projection.leftover / math.sqrt(variance),
        carried_risk=3 * projection.carried_variance / variance,
        supply_risk=3 * projection.supply_variance / variance,
        lost_orders=6 * projection.lost_share,
    )
