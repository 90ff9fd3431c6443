"""Shows one lane's decision to the network: its inputs, and the moves that it may make."""

import math
from typing import NamedTuple

from nvgym._jit.jit import borrowing, outlined
from nvgym._jit.lanes import each_lane, put_column
from nvgym.arrays import Reals, Singles
from nvgym.inventory.state import Seen, position, protection_interval
from nvgym.policies.forecasting import gamma
from nvgym.policies.forecasting.correction import inputs, network
from nvgym.policies.forecasting.demand import histogram, row
from nvgym.policies.forecasting.demand.prediction import (
    NO_SEASON,
    OWN_RECENT_SEASON,
    OWN_SEASON,
    Forecast,
)
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE
from nvgym.policies.forecasting.memory import (
    KEEPS_A_WHILE,
    ONE_PERIOD_MATTERS,
    SHOWS_ORDERS,
    Memory,
    first_guess,
    highest_target,
    in_backtest,
    told_steady,
)
from nvgym.policies.forecasting.stock.projection import Projection, Workspace
from nvgym.simulation.policy import Own

_LONGEST_MOVE = 8  # Spreads.


class Outlook(NamedTuple):
    """What all lanes of a period share."""

    memory: Memory
    forecast: Forecast
    work: Workspace
    group_gaps: Reals  # See `prediction.fill_groups`.
    group_weights: Reals


class _Summary(NamedTuple):
    """Of one lane's forecast."""

    mean: float  # Of one period, as are the next two.
    period_spread: float
    lift: float
    spread: float  # Of the units used until the next order comes.
    exposed: float  # The demand whose error the level must allow for.
    long_run: float  # The spread of all the past, over the usual one.


@outlined
def describe_demand(seen: Seen, outlook: Outlook, decisions: Singles) -> None:
    """The inputs that need no projection of the stock. They are found for many lanes at once."""
    state = outlook.memory.estimate.state
    for lane in each_lane(state.shape[1]):
        demand = inputs.demand(state, lane, seen.season, _seasonality(outlook, lane))
        put_column(decisions, inputs.DEMAND, lane, demand)
        feedback = inputs.feedback(outlook.memory.sell_outs, lane)
        put_column(decisions, inputs.FEEDBACK, lane, feedback)


@borrowing
def describe(
    seen: Seen,
    own: Own,
    lane: int,
    outlook: Outlook,
    projection: Projection,
    level: float,
    ratio: float,
    decisions: Singles,
) -> None:
    """Write the lane's moves, and the inputs that `describe_demand` leaves.

    `level` is the classical one, for the critical `ratio`.
    """
    state = outlook.memory.estimate.state
    summary = _summary(seen, lane, outlook, projection)
    score = gamma.normal_score(ratio)
    moves = _moves(seen, own, lane, outlook, summary, level)
    to_quantile = _to_quantile(own, lane, outlook.memory, summary, level, ratio, score)

    out = decisions[:, lane]
    longest = _LONGEST_MOVE * summary.spread
    for index, move in enumerate(moves):
        out[network.FIRST_MOVE + index] = min(max(move, -longest), longest)
    out[network.CLASSICAL] = level
    out[network.TO_QUANTILE] = min(max(to_quantile, -longest), longest)
    out[network.TRUST_ODDS] = _trust_odds(own, state[row.COUNT, lane], _seasonality(outlook, lane))
    out[network.HIGHEST] = highest_target(seen, own, lane)
    out[network.STAKE] = summary.spread * _usual_slope(seen, lane, ratio)

    per_half_spread = 2 / summary.spread
    out[0] = to_quantile * per_half_spread
    for index, move in enumerate(moves):
        if index >= inputs.FIRST_WAY:
            out[1 + index - inputs.FIRST_WAY] = move * per_half_spread
    lift = summary.lift
    share_of_bound = summary.mean / max(seen.max_demand[lane], 1)
    if in_backtest(own):
        lift = 1.0  # What it learns of simulated promotions does harm on real ones.
        share_of_bound = 0.0
    out[inputs.LIFT] = inputs.lift(lift)
    item = inputs.item(seen, lane, score, projection.lead_time, share_of_bound)
    put_column(decisions, inputs.ITEM, lane, item)
    stock = inputs.stock(seen, own, lane, projection, summary.mean, summary.period_spread)
    put_column(decisions, inputs.STOCK, lane, stock)


@borrowing
def _seasonality(outlook: Outlook, lane: int) -> float:
    """The weight of the models with the item's own season."""
    return outlook.group_weights[OWN_SEASON, lane] + outlook.group_weights[OWN_RECENT_SEASON, lane]


@borrowing
def _summary(seen: Seen, lane: int, outlook: Outlook, projection: Projection) -> _Summary:
    state = outlook.memory.estimate.state
    forecast = outlook.forecast
    periods = protection_interval(seen)
    total = 0.0
    variance = 1e-9
    lifts = 0.0
    for ahead in range(periods):
        total += forecast.means[ahead, lane]
        variance += forecast.variances[ahead, lane]
        lifts += forecast.lifts[ahead, lane]

    exposed = total
    if seen.lost_sales:  # An error in the demand before the order comes is partly lost too.
        exposed *= min(projection.variance / variance, 1.0)
    # The errors of an item that has stopped selling say more than a demand near 0 can vary.
    possible = gamma.variance_of(outlook.work.usage[lane, -2])
    long_run_variance = state[row.SQUARED_ERRORS + row.PLAIN, lane] + LEAST_VARIANCE
    return _Summary(
        mean=total / periods,
        period_spread=math.sqrt(variance / periods + LEAST_VARIANCE),
        lift=lifts / periods,
        spread=math.sqrt(min(projection.variance, possible) + LEAST_VARIANCE),
        exposed=exposed,
        long_run=math.sqrt(long_run_variance / (state[row.VARIANCE, lane] + LEAST_VARIANCE)),
    )


@borrowing
def _moves(
    seen: Seen, own: Own, lane: int, outlook: Outlook, summary: _Summary, level: float
) -> inputs.Moves:
    state = outlook.memory.estimate.state
    gaps = outlook.group_gaps[:, lane]
    spread = summary.spread
    guess = first_guess(seen, own, lane) * protection_interval(seen)
    to_steady_order = 0.0
    if own.parameters[SHOWS_ORDERS] or own.parameters[KEEPS_A_WHILE]:
        to_steady_order = position(seen, lane) + summary.mean * seen.review_period - level
    return inputs.Moves(
        spread=spread,
        mean=min(summary.exposed, spread),
        guess=guess / (1 + state[row.COUNT, lane]) ** 2,
        to_fastest=summary.exposed * gaps[row.FASTEST],
        to_fast=summary.exposed * gaps[row.FAST],
        to_plain_mean=summary.exposed * gaps[row.PLAIN],
        to_no_season=summary.exposed * gaps[NO_SEASON],
        to_own_season=summary.exposed * gaps[OWN_SEASON],
        to_last=spread * state[row.LAST_ERROR, lane] / 2,
        to_typical=2 * spread * state[row.TYPICAL_ERROR, lane],
        to_long_run_spread=spread * (min(summary.long_run, 3.0) - 1),
        to_steady_order=to_steady_order,
    )


@borrowing
def _to_quantile(
    own: Own, lane: int, memory: Memory, summary: _Summary, level: float, ratio: float, score: float
) -> float:
    """From the classical level to the plain quantile of past demand."""
    if not histogram.can_resolve(memory.histogram, lane, summary.period_spread):
        return 0.0
    quantile = histogram.past_quantile(memory.histogram, lane, ratio, summary.period_spread)
    if own.parameters[ONE_PERIOD_MATTERS]:
        return quantile - level
    # Over several periods, the past says only how far a normal quantile is off.
    mean = memory.estimate.state[row.SALES + row.PLAIN, lane]
    return quantile - (mean + score * summary.period_spread * summary.long_run)


@borrowing
def _trust_odds(own: Own, count: float, seasonality: float) -> float:
    """On steady demand the plain quantile is right in the end, whatever the shape.

    It mixes the phases of a season, so trust falls once the seasonal models have half the weight.
    """
    odds = 0.1
    if own.parameters[ONE_PERIOD_MATTERS] and told_steady(own):
        flatness = min(2 * (1 - seasonality), 1.0) ** 2
        odds += flatness * count / 16 * (1 + (count / 128) ** 2)
    return odds


@borrowing
def _usual_slope(seen: Seen, lane: int, ratio: float) -> float:
    """The size of what one more unit costs or saves, near the best level."""
    shortage_cost = seen.shortage_cost[lane]
    if not seen.lost_sales:
        shortage_cost *= seen.review_period
    return shortage_cost * math.sqrt((1 - ratio) / ratio)
