"""Shows one lane's decision to the network: its inputs, and the moves that it may make."""

import math
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals, Singles
from nvgym.inventory.state import Seen, max_target, position, protection_interval
from nvgym.policies.forecasting import inputs, network
from nvgym.policies.forecasting import smoothing as s
from nvgym.policies.forecasting.estimate import Forecast
from nvgym.policies.forecasting.gamma import normal_score
from nvgym.policies.forecasting.histogram import is_too_coarse, past_quantile
from nvgym.policies.forecasting.memory import (
    Memory,
    first_guess,
    in_backtest,
    told_steady,
)
from nvgym.policies.forecasting.pooled_season import SURPRISE
from nvgym.policies.forecasting.projection import Projection, Workspace
from nvgym.simulation.policy import Own

_LONGEST_MOVE = 8  # Spreads.


class Outlook(NamedTuple):
    """What all lanes of a period share."""

    memory: Memory
    forecast: Forecast
    work: Workspace
    pooled_season: Reals
    gaps: Reals  # See `smoothing.fill_gaps`.


@borrowing
def highest_level(seen: Seen, own: Own, lane: int, outlook: Outlook) -> float:
    """The env's. A file has no bound, so no period is planned for over twice its record so far."""
    if not in_backtest(own):
        return max_target(seen, lane)
    means = outlook.forecast.means
    largest = outlook.memory.estimate.smoothers[s.LARGEST, lane]
    total = 0.0
    periods = protection_interval(seen) + len(seen.overdue)
    for ahead in range(periods):
        total += 2 * max(largest, means[ahead, lane])
    return np.floor(total)


@borrowing
def describe(
    seen: Seen,
    own: Own,
    lane: int,
    outlook: Outlook,
    projection: Projection,
    level: float,
    ratio: float,
    out: Singles,
) -> None:
    """`level` is the classical one, for the critical `ratio`. `out` is the lane's column."""
    memory, forecast, gaps = outlook.memory, outlook.forecast, outlook.gaps[:, lane]
    smoothers, periods = memory.estimate.smoothers, protection_interval(seen)
    count, total, variance, lift = smoothers[s.COUNT, lane], 0.0, 1e-9, 0.0
    for ahead in range(periods):
        total += forecast.means[ahead, lane]
        variance += forecast.variances[ahead, lane]
        lift += forecast.lifts[ahead, lane] / periods
    mean, one_spread = total / periods, math.sqrt(variance / periods + 0.05)
    spread, score = math.sqrt(projection.variance + 0.05), normal_score(ratio)
    # Under lost sales, an error in the demand before the order comes is partly lost too.
    exposed = total * min(projection.variance / variance, 1.0) if seen.lost_sales else total
    long_run = smoothers[s.SQUARED + s.PLAIN, lane] + 0.05
    long_run = math.sqrt(long_run / (smoothers[s.VARIANCE, lane] + 0.05))
    steady_level = position(seen, lane) + mean * seen.review_period
    may_be_steady = inputs.orders_matter(seen) or (seen.shelf_life > 1 and not seen.fixed_cost)
    moves = inputs.Moves(
        spread=spread,
        mean=min(exposed, spread),
        guess=first_guess(seen, own, lane) * periods / (1 + count) ** 2,
        to_fastest=exposed * gaps[s.FASTEST],
        to_fast=exposed * gaps[s.FAST],
        to_slow=exposed * gaps[s.SLOW],
        to_plain_mean=exposed * gaps[s.PLAIN],
        to_no_season=exposed * gaps[s.RATE_COUNT + s.FLAT],
        to_own_season=exposed * gaps[s.RATE_COUNT + s.OWN],
        to_recent_season=exposed * gaps[s.RATE_COUNT + s.OWN_RECENT],
        to_steady_season=exposed * gaps[s.STEADY_SEASON],
        to_last=spread * smoothers[s.LAST_ERROR, lane] / 2,
        to_typical=2 * spread * smoothers[s.TYPICAL_ERROR, lane],
        to_long_run_spread=spread * (min(long_run, 3.0) - 1),
        to_steady_order=steady_level - level if may_be_steady else 0.0,
    )
    # Where more than one period matters, the past says only how far the normal quantile is off.
    quantile = past_quantile(memory.past, lane, ratio, one_spread)
    is_alone = periods == 1 and seen.shelf_life <= 1 and not seen.fixed_cost
    normal = smoothers[s.SALES + s.PLAIN, lane] + score * one_spread * long_run
    to_quantile = quantile - (level if is_alone else normal)
    if not count or is_too_coarse(memory.past, lane, one_spread):
        to_quantile = 0.0

    longest, per_half_spread = _LONGEST_MOVE * spread, 2 / spread
    for index, move in enumerate(moves):
        out[network.FIRST_MOVE + index] = min(max(move, -longest), longest)
        if index >= inputs.SIZES:
            out[1 + index - inputs.SIZES] = move * per_half_spread
    out[0] = to_quantile * per_half_spread
    surprise = outlook.pooled_season[int(smoothers[s.PERIOD, lane]), SURPRISE]
    share = 0.0 if in_backtest(own) else mean / max(seen.max_demand[lane], 1)
    at, seasonality = 1 + len(moves) - inputs.SIZES, gaps[s.SEASONALITY]
    at = _put(out, at, inputs.demand(smoothers, lane, seen.season, seasonality, surprise, lift))
    at = _put(out, at, inputs.feedback(memory.feedback, lane))
    at = _put(out, at, inputs.item(seen, lane, score, projection.lead_time, share))
    _put(out, at, inputs.stock(seen, lane, projection, outlook.work, mean, one_spread))
    out[network.CLASSICAL] = level
    out[network.TO_QUANTILE] = min(max(to_quantile, -longest), longest)
    # On steady demand that quantile is right in the end, whatever the distribution's shape.
    odds = count / 16 * (1 + (count / 128) ** 2) if is_alone and told_steady(own) else 0.0
    out[network.TRUST_ODDS] = 0.1 + odds
    out[network.HIGHEST] = highest_level(seen, own, lane, outlook)
    shortage = seen.shortage_cost[lane] * (1 if seen.lost_sales else seen.review_period)
    out[network.STAKE] = spread * shortage * math.sqrt((1 - ratio) / ratio)


@borrowing
def _put(out: Singles, first: int, values: Any) -> int:
    for index in range(len(values)):
        out[first + index] = values[index]
    return first + len(values)
