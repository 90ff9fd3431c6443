"""How much of one lane's position will be used up, by each period that the new order must cover.

The stock is run forward as a mean and a variance, which takes any lead time in its stride.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen, has_late_deliveries, position
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.demand.prediction import Forecast
from nvgym.policies.forecasting.demand.spread import chance_of_any, inflation
from nvgym.policies.forecasting.stock.supply import fill_survival, lost_and_delay, open_units

_POINTS = 7  # A longer review period is sampled at so many of its periods.
_SHELF_REACH = 8  # Periods of a shelf life that get a forecast of their own.


class Workspace(NamedTuple):
    arrivals: Reals  # [period]
    expiries: Reals  # [period]: the units whose last period it is.
    survival: Reals  # See `fill_survival`.
    # [lane]: a distribution of the units used for each sampled period from the order's arrival to
    # the next one's, and a last one for the end of the order's shelf life.
    usage: Reals


class Projection(NamedTuple):
    lead_time: int  # As the supplier really delivers.
    arriving: float  # In the coming period.
    leftover: float  # The stock that is expected to be there when the order comes.
    carried_variance: float  # Of that stock.
    supply_variance: float  # The part of it that comes from deliveries.
    lost_share: float  # Of orders.
    variance: float  # Of the units used until the next order comes.


class _Stock(NamedTuple):
    mean: float
    variance: float
    unexpired: float  # What there would be if nothing sold.


@inlined
def served_periods(seen: Seen) -> int:
    """Those in which an order is the newest on the shelf."""
    if seen.shelf_life:
        return min(seen.review_period, seen.shelf_life)
    return seen.review_period


@inlined
def reach(seen: Seen) -> int:
    """The periods to forecast."""
    latest_arrival = len(seen.open_orders) + len(seen.overdue)
    return latest_arrival + max(seen.review_period, min(seen.shelf_life, _SHELF_REACH))


@inlined
def new_workspace(seen: Seen) -> Workspace:
    points = min(served_periods(seen), _POINTS)
    return Workspace(
        arrivals=np.empty(reach(seen)),
        expiries=np.empty(reach(seen) + seen.shelf_life),
        survival=np.ones(len(seen.open_orders) + len(seen.overdue) + 2),
        usage=np.empty((seen.sales.size, points + 1, gamma.FIELDS)),
    )


@borrowing
def project(
    seen: Seen, lane: int, forecast: Forecast, state: Reals, supply: Reals, work: Workspace
) -> Projection:
    """Fills `work.usage[lane]`."""
    means = forecast.means[:, lane]
    variances = forecast.variances[:, lane]
    lost_share = 0.0
    delay = float(len(seen.open_orders))
    if has_late_deliveries(seen):
        fill_survival(seen, supply, lane, work.survival)
        lost_share, delay = lost_and_delay(work.survival)
    lead_time = round(delay)
    supply_variance = _schedule_arrivals(seen, lane, lead_time, means[lead_time], work)
    _schedule_expiries(seen, lane, work)

    # 1. Run the stock forward until the order comes.
    inflation_at_arrival = inflation(state, lane, lead_time + 1.0)
    on_hand = float(seen.inventory[lane])
    stock = _Stock(on_hand, 0.0, on_hand)
    for period in range(lead_time):
        stock = _received(stock, work.arrivals[period])
        variance = inflation_at_arrival * variances[period]
        stock, _ = _after_period(seen, work, period, stock, means[period], variance)
    stock = _received(stock, work.arrivals[lead_time])
    leftover = stock.mean
    carried = stock.variance + supply_variance

    # 2. As far as it is uncertain, what leaves the position meanwhile counts as more of the demand.
    used = position(seen, lane) - leftover + (delay - lead_time) * means[lead_time]
    demand = max(used, 0.0)
    if seen.lost_sales:
        dispersion = (variances[lead_time] + 1e-9) / (means[lead_time] + 1e-9)
        demand = min(demand, carried / (inflation_at_arrival * dispersion))
    sure = used - demand

    # 3. Add the demand of each period after that, and fit the distributions on the way.
    usage = work.usage[lane]
    points = len(usage) - 1
    served = served_periods(seen)
    point = 0
    later_variance = 0.0
    served_variance = 0.0
    for after in range(1, max(served, seen.shelf_life) + 1):
        period = min(lead_time + after, means.size) - 1
        demand += means[period]
        later_variance += variances[period]
        its_inflation = inflation(state, lane, float(lead_time + after))
        variance = carried + its_inflation * later_variance
        if not seen.lost_sales:  # An error in the level is repeated from before the arrival too.
            variance += stock.variance * (its_inflation / inflation_at_arrival - 1)

        is_point = point < points and after * points >= (point + 1) * served
        if is_point:
            gamma.fit(usage[point], sure, demand, variance, chance_of_any(state, lane, demand))
            served_variance = variance
            point += 1
        if seen.shelf_life and (is_point or after == seen.shelf_life):
            gamma.fit(usage[points], sure, demand, variance, chance_of_any(state, lane, demand))

        older_may_expire = after < min(seen.shelf_life, _SHELF_REACH) and not seen.lifo
        if older_may_expire:
            stock, wasted = _after_period(
                seen, work, period, stock, means[period], variances[period]
            )
            sure += wasted

    return Projection(
        lead_time=lead_time,
        arriving=work.arrivals[0],
        leftover=leftover,
        carried_variance=carried,
        supply_variance=supply_variance,
        lost_share=lost_share,
        variance=served_variance,
    )


@borrowing
def _schedule_arrivals(
    seen: Seen, lane: int, lead_time: int, mean: float, work: Workspace
) -> float:
    """Fill in what arrives when. Returns the variance that deliveries add."""
    survival = work.survival
    for period in range(work.arrivals.size):
        work.arrivals[period] = 0.0
    variance = 0.0
    for age in range(1, survival.size - 1):
        units = float(open_units(seen, lane, age))
        if has_late_deliveries(seen):
            # The chance that it has still not come when the new order does.
            missing = survival[min(age + lead_time + 1, survival.size - 1)] / survival[age]
            variance += units * units * missing * (1 - missing)
            units *= 1 - survival[-1] / survival[age]
        work.arrivals[max(lead_time - age, 0)] += units
    if has_late_deliveries(seen):
        for placed in range(0, lead_time + 1, seen.review_period):  # This order, and later ones.
            missing = survival[lead_time + 1 - placed]
            variance += (seen.review_period * mean) ** 2 * missing * (1 - missing)
    return variance


@borrowing
def _schedule_expiries(seen: Seen, lane: int, work: Workspace) -> None:
    expiries = work.expiries
    life = seen.shelf_life
    for period in range(expiries.size):
        expiries[period] = 0.0
    if not life:
        return
    for period in range(work.arrivals.size):
        expiries[period + life - 1] = work.arrivals[period]
    expiries[life - 1] += seen.inventory[lane]  # Whatever has no age is fresh.
    for age in range(life - 1):
        expiries[life - 2 - age] = seen.stock_by_age[age, lane]
        expiries[life - 1] -= seen.stock_by_age[age, lane]


@borrowing
def _received(stock: _Stock, units: float) -> _Stock:
    return _Stock(stock.mean + units, stock.variance, stock.unexpired + units)


@borrowing
def _after_period(
    seen: Seen, work: Workspace, period: int, stock: _Stock, demand: float, demand_variance: float
) -> tuple[_Stock, float]:
    """What is carried over, and the waste. The stock less the demand is taken to be normal."""
    mean = stock.mean - demand
    variance = stock.variance + demand_variance
    unexpired = stock.unexpired - work.expiries[period]
    if not seen.lost_sales:
        return _Stock(mean, variance, unexpired), 0.0

    spread = math.sqrt(variance) + 1e-6
    unsold, mean_square = _positive_part(mean, spread)
    left = unsold
    if seen.lifo:  # The oldest units are the last to sell.
        left, mean_square = _positive_part(mean - work.expiries[period], spread)
        remaining = left
        for later in range(period + 1, period + seen.shelf_life):
            work.expiries[later] = min(work.expiries[later], remaining)
            remaining -= work.expiries[later]
    elif seen.shelf_life:
        excess, excess_square = _positive_part(mean - unexpired, spread)
        left -= excess
        mean_square -= excess_square + 2 * unexpired * excess
    carried = _Stock(
        mean=min(left, max(unexpired, 0.0)),
        variance=max(mean_square - left * left, 0.0),
        unexpired=unexpired,
    )
    return carried, unsold - left


@borrowing
def _positive_part(mean: float, spread: float) -> tuple[float, float]:
    """The mean and the mean square of `max(X, 0)`, for a normal X."""
    density, chance = gamma.normal_tail(-mean / spread)
    positive_mean = mean * chance + spread * density
    return positive_mean, mean * positive_mean + spread * spread * chance
