"""How much of one lane's position will be used up, by each period that the new order must cover.

The stock is run forward as a mean and a variance, which takes any lead time in its stride.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.state import Seen, has_late_deliveries, position
from nvgym.policies.forecasting import gamma, smoothing
from nvgym.policies.forecasting.estimate import Forecast
from nvgym.policies.forecasting.supply import lost_and_delay, open_units, still_open

_POINTS = 7  # A longer review period is sampled at so many of its periods.
_SHELF_REACH = 8  # Periods of a shelf life that get a forecast of their own.


class Workspace(NamedTuple):
    arrivals: Reals  # [period]
    expiries: Reals  # [period]: the units whose last period it is.
    survival: Reals  # See `still_open`.
    # [lane]: a distribution of the units used for each sampled period from the order's arrival to
    # the next one's, and a last one for the end of the order's shelf life.
    usage: Reals


class Projection(NamedTuple):
    lead_time: int  # As the supplier really delivers.
    leftover: float  # The stock that is expected to be there when the order comes.
    carried_variance: float  # Of that stock.
    supply_variance: float  # The part of it that comes from deliveries.
    lost_share: float  # Of orders.
    variance: float  # Of the units used until the next order comes.


@inlined
def served_periods(seen: Seen) -> int:
    """Those in which an order is the newest on the shelf."""
    return min(seen.review_period, seen.shelf_life or seen.review_period)


@inlined
def reach(seen: Seen) -> int:
    """The periods to forecast."""
    latest = len(seen.open_orders) + len(seen.overdue)
    return latest + max(seen.review_period, min(seen.shelf_life, _SHELF_REACH))


@inlined
def new_workspace(seen: Seen) -> Workspace:
    return Workspace(
        arrivals=np.empty(reach(seen)),
        expiries=np.empty(reach(seen) + seen.shelf_life),
        survival=np.ones(len(seen.open_orders) + len(seen.overdue) + 2),
        usage=np.empty((seen.sales.size, min(served_periods(seen), _POINTS) + 1, gamma.FIELDS)),
    )


@borrowing
def project(
    seen: Seen, lane: int, forecast: Forecast, smoothers: Reals, supply: Reals, work: Workspace
) -> Projection:
    """Fills `work.usage[lane]`."""
    means, variances, life = forecast.means[:, lane], forecast.variances[:, lane], seen.shelf_life
    lost_share, delay = 0.0, float(len(seen.open_orders))
    if has_late_deliveries(seen):
        still_open(seen, supply, lane, work.survival)
        lost_share, delay = lost_and_delay(work.survival)
    usage = work.usage[lane]
    lead_time, served, points = round(delay), served_periods(seen), len(usage) - 1
    supply_variance = _schedule_arrivals(seen, lane, lead_time, means[lead_time], work)
    _schedule_expiries(seen, lane, work)

    inflation = smoothing.inflation(smoothers, lane, lead_time + 1.0)
    stock, variance = float(seen.inventory[lane]), 0.0
    unexpired = stock
    for period in range(lead_time):
        stock += work.arrivals[period] - means[period]
        variance += inflation * variances[period]
        unexpired += work.arrivals[period] - work.expiries[period]
        if seen.lost_sales:
            stock, variance, _ = _left(seen, work, period, stock, variance, unexpired)
    leftover, carried = stock + work.arrivals[lead_time], variance + supply_variance

    # As far as it is uncertain, what leaves the position meanwhile counts as more of the demand.
    used = position(seen, lane) - leftover + (delay - lead_time) * means[lead_time]
    dispersion = inflation * (variances[lead_time] + 1e-9) / (means[lead_time] + 1e-9)
    demand = max(min(used, carried / dispersion) if seen.lost_sales else used, 0.0)
    sure, own_variance, total_variance, point = used - demand, 0.0, 0.0, 0
    stock, unexpired = leftover, unexpired + work.arrivals[lead_time]
    for after in range(1, max(served, life) + 1):
        period = min(lead_time + after, means.size) - 1
        demand, own_variance = demand + means[period], own_variance + variances[period]
        more = smoothing.inflation(smoothers, lane, float(lead_time + after))
        uncertainty = carried + more * own_variance
        if not seen.lost_sales:  # An error in the level is repeated from before the arrival too.
            uncertainty += variance * (more / inflation - 1)
        is_point = point < points and after * points >= (point + 1) * served
        if is_point or after == life:
            chance = smoothing.chance_of_any(smoothers, lane, demand)
            if is_point:
                gamma.fit(usage[point], sure, demand, uncertainty, chance)
                point, total_variance = point + 1, uncertainty
            gamma.fit(usage[points], sure, demand, uncertainty, chance)
        if after < min(life, _SHELF_REACH) and not seen.lifo:  # Older stock may yet expire.
            unexpired -= work.expiries[period]
            stock, variance, expired = _left(
                seen, work, period, stock - means[period], variance + variances[period], unexpired
            )
            sure += expired
    return Projection(lead_time, leftover, carried, supply_variance, lost_share, total_variance)


@borrowing
def _schedule_arrivals(
    seen: Seen, lane: int, lead_time: int, mean: float, work: Workspace
) -> float:
    """Fill in what arrives when. Returns the variance that deliveries add."""
    arrivals, survival = work.arrivals, work.survival
    for period in range(arrivals.size):
        arrivals[period] = 0.0
    variance = 0.0
    for age in range(1, survival.size - 1):
        units = float(open_units(seen, lane, age))
        if has_late_deliveries(seen):
            missing = survival[min(age + lead_time + 1, survival.size - 1)] / survival[age]
            variance += units * units * missing * (1 - missing)
            units *= 1 - survival[-1] / survival[age]
        arrivals[max(lead_time - age, 0)] += units
    if has_late_deliveries(seen):
        for age in range(0, lead_time + 1, seen.review_period):  # This order, and later ones.
            missing = survival[lead_time + 1 - age]
            variance += (seen.review_period * mean) ** 2 * missing * (1 - missing)
    return variance


@borrowing
def _schedule_expiries(seen: Seen, lane: int, work: Workspace) -> None:
    expiries, life = work.expiries, seen.shelf_life
    for period in range(expiries.size):
        expiries[period] = 0.0
    if life:
        for period in range(work.arrivals.size):
            expiries[period + life - 1] = work.arrivals[period]
        expiries[life - 1] += seen.inventory[lane]  # Whatever has no age is fresh.
        for age in range(life - 1):
            expiries[life - 2 - age] = seen.stock_by_age[age, lane]
            expiries[life - 1] -= seen.stock_by_age[age, lane]


@borrowing
def _left(
    seen: Seen, work: Workspace, period: int, mean: float, variance: float, unexpired: float
) -> tuple[float, float, float]:
    """From a normal stock less demand: the mean and variance of what is carried, and the waste."""
    spread = math.sqrt(variance) + 1e-6
    unsold, square = _positive_part(mean, spread)
    left = unsold
    if seen.lifo:  # The oldest units are the last to sell.
        left, square = _positive_part(mean - work.expiries[period], spread)
        remaining = left
        for later in range(period + 1, period + seen.shelf_life):
            work.expiries[later] = min(work.expiries[later], remaining)
            remaining -= work.expiries[later]
    elif seen.shelf_life:
        excess, excess_square = _positive_part(mean - unexpired, spread)
        left, square = left - excess, square - excess_square - 2 * unexpired * excess
    return min(left, max(unexpired, 0.0)), max(square - left * left, 0.0), unsold - left


@borrowing
def _positive_part(mean: float, spread: float) -> tuple[float, float]:
    """The mean and the mean square of `max(X, 0)`, for a normal X."""
    density, chance = gamma.normal_tail(-mean / spread)
    first = mean * chance + spread * density
    return first, mean * first + spread * spread * chance
