"""A period of `forecast` and `adaptive`: learn, forecast, project the stock, and order.

The two differ in one step: `adaptive`'s network corrects the classical level.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing, compiled, outlined
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.state import (
    SEES_INDICATOR,
    SEES_SALES,
    Seen,
    has_late_deliveries,
    is_review,
    phase,
    position,
    protection_interval,
)
from nvgym.policies.forecasting import estimate, lift, lots, network, smoothing
from nvgym.policies.forecasting.decision import Outlook, describe, highest_level
from nvgym.policies.forecasting.estimate import Forecast
from nvgym.policies.forecasting.histogram import tally
from nvgym.policies.forecasting.level import best_level
from nvgym.policies.forecasting.memory import (
    BLIND,
    SOLD_OUT_LATELY,
    SOLD_OUT_USUALLY,
    WEIGHTS,
    Memory,
    first_guess,
    highest_target,
    in_backtest,
    memory_in,
    told_steady,
)
from nvgym.policies.forecasting.pool import Pool, fill_calendar_lifts, unpack
from nvgym.policies.forecasting.projection import new_workspace, project, reach
from nvgym.policies.forecasting.supply import learn_supply
from nvgym.simulation.policy import Own


@compiled
def act(seen: Seen, own: Own, targets: Ints) -> None:
    decide(seen, own, targets)


@compiled
def decide(seen: Seen, own: Own, targets: Ints) -> Singles:
    """Set the targets, and return what the network was shown: see `network.new_decisions`."""
    lanes, memory = targets.size, memory_in(seen, own.memory)
    pool, smoothers = unpack(own.pooled, seen.features.shape[1]), memory.estimate.smoothers
    _learn(seen, own, memory, pool)

    deciding = False
    for lane in range(lanes):
        deciding, targets[lane] = deciding or _decides(seen, own, lane), 0
    forecast = _forecast(seen, own, memory, pool, reach(seen) if deciding else 1)
    has_network = deciding and own.parameters.size > WEIGHTS
    decisions = network.new_decisions(lanes * has_network)
    if not deciding:
        return decisions

    work, levels = new_workspace(seen), np.empty(lanes)
    classical, leftovers = np.empty(lanes), np.empty(lanes)
    gaps = np.empty((2, smoothing.GAP_ROWS, lanes))
    outlook = Outlook(memory, forecast, work, pool.season, gaps[0])
    if has_network:
        smoothing.fill_gaps(smoothers, pool.season, seen.season, gaps[0], gaps[1])
    for lane in range(lanes):
        projection = project(seen, lane, forecast, smoothers, memory.supply, work)
        level, ratio = best_level(seen, lane, work.usage[lane], smoothers)
        levels[lane], classical[lane], leftovers[lane] = level, level, projection.leftover
        # The network moves in spreads. On a guessed one, it would cut a new item's order.
        is_new = in_backtest(own) and smoothing.just_launched(smoothers, lane)
        if has_network and _decides(seen, own, lane) and not is_new:
            describe(seen, own, lane, outlook, projection, level, ratio, decisions[:, lane])
    if has_network:
        weights = own.parameters[WEIGHTS + network.SIZE * in_backtest(own) :]
        network.add_corrections(weights, decisions, levels)

    curve = np.empty((lots.CURVE_ROWS, lots.POINTS))
    for lane in range(lanes):
        if _decides(seen, own, lane):
            level = max(levels[lane], _least_level(seen, lane, smoothers))
            level = min(level, highest_level(seen, own, lane, outlook))
            _explain(seen, lane, outlook, np.rint(level) - (position(seen, lane) - leftovers[lane]))
            if seen.fixed_cost or lots.has_terms(seen, lane):
                level = _in_lots(
                    seen, lane, outlook, level, level - classical[lane], leftovers[lane], curve
                )
            target = min(np.rint(level), highest_target(seen, own, lane))
            waits = seen.fixed_cost > 0 and target <= position(seen, lane)
            targets[lane] = seen.order_nothing if waits else max(target, 0)
    return decisions


@borrowing
def _decides(seen: Seen, own: Own, lane: int) -> bool:
    return seen.elapsed[lane] >= own.decides_from[lane] and is_review(seen, lane)


@outlined
def _learn(seen: Seen, own: Own, memory: Memory, pool: Pool) -> None:
    smoothers, feedback = memory.estimate.smoothers, memory.feedback
    for lane in range(seen.sales.size):
        smoothers[smoothing.DEMAND, lane] = -1
        if not seen.elapsed[lane]:
            continue
        if has_late_deliveries(seen):
            learn_supply(seen, memory.supply, lane)
        # A sold-out period is a lower bound on demand.
        least, bound, hidden = float(seen.sales[lane]), float(seen.max_demand[lane]), False
        if seen.feedback == SEES_SALES:
            hidden = least == seen.level[lane] and least < bound
        elif seen.feedback == SEES_INDICATOR:
            least += seen.short[lane]
            hidden = seen.short[lane] > 0 and least < bound
        if hidden or feedback[SOLD_OUT_USUALLY, lane]:
            for row, rate in ((SOLD_OUT_LATELY, 0.4), (SOLD_OUT_USUALLY, 0.05)):
                step = max(rate, 1 / seen.elapsed[lane])
                feedback[row, lane] += step * (hidden - feedback[row, lane] + 1e-30)
            blind = hidden and seen.level[lane] == 0
            feedback[BLIND, lane] = feedback[BLIND, lane] + 1 if blind else 0
        if least or not hidden:
            tally(memory.past, lane, least, hidden)
            estimate.observe(memory.estimate, lane, least, hidden, bound, pool.priors)
    smoothing.learn(smoothers, pool.season, seen.season, told_steady(own))


@compiled
def _forecast(seen: Seen, own: Own, memory: Memory, pool: Pool, periods: int) -> Forecast:
    lanes, smoothers = seen.sales.size, memory.estimate.smoothers
    table, phases = np.empty((3, periods, lanes)), np.empty((periods, lanes), np.int32)
    forecast, guesses = Forecast(table[0], table[1], table[2]), np.empty(lanes)
    for lane in range(lanes):
        guesses[lane] = 0.0 if smoothers[smoothing.COUNT, lane] else first_guess(seen, own, lane)
        for ahead in range(periods):
            phases[ahead, lane] = phase(seen, lane, ahead) if seen.season else 0
    smoothing.forecast(smoothers, pool.season, seen.period, phases, seen.season, forecast.means)
    fill_calendar_lifts(pool, own.item, seen.period, forecast.lifts)
    estimate.forecast(memory.estimate, seen.features, pool.priors, guesses, forecast)
    return forecast


@borrowing
def _least_level(seen: Seen, lane: int, smoothers: Reals) -> float:
    """With no stock, sales say nothing. So keep one unit until enough periods have been seen."""
    if seen.feedback != SEES_SALES:
        return 0.0
    enough = 2 * seen.beta[lane] * math.sqrt(seen.elapsed[lane])
    return 1.0 if smoothers[smoothing.COUNT, lane] < enough else 0.0


@outlined
def _in_lots(
    seen: Seen,
    lane: int,
    outlook: Outlook,
    level: float,
    shift: float,
    leftover: float,
    curve: Reals,
) -> float:
    """The position after ordering, under a fixed cost or the supplier's terms.

    `shift` is how far `level` is above the classical one.
    """
    forecast, smoothers = outlook.forecast, outlook.memory.estimate.smoothers
    held, periods, moved = position(seen, lane), seen.review_period, shift
    wanted = np.rint(level) - held
    if wanted <= 0:
        return level
    if seen.lost_sales and seen.fixed_cost:  # No level makes an empty shelf cheaper or dearer.
        moved = min(max(shift, -leftover), leftover)
    # A lot outlasts the periods that were forecast, so the usual demand counts as much as theirs.
    mean, variance = forecast.means[-1, lane], forecast.variances[-1, lane]
    if smoothers[smoothing.COUNT, lane]:
        mean = (mean + smoothers[smoothing.USUAL, lane]) / 2
    demand = (
        periods * mean,
        periods * variance,
        smoothing.chance_of_any(smoothers, lane, periods * mean),
    )
    wanted = max(np.rint(wanted + moved - shift), 1.0)
    lot = lots.size_order(seen, lane, outlook.work.usage[lane], held - moved, wanted, demand, curve)
    return held + max(lot + shift - moved, 1.0) if lot else held


@borrowing
def _explain(seen: Seen, lane: int, outlook: Outlook, on_arrival: float) -> None:
    """`on_arrival` is the stock that is wanted once the order has come."""
    rows, forecast = outlook.memory.explanation, outlook.forecast
    periods, features = protection_interval(seen), seen.features.shape[1]
    usual = lift.usual_lift(outlook.memory.estimate.lifts[:, lane], features) if features else 1.0
    rows[0, lane] = on_arrival
    for ahead in range(periods):
        rows[0, lane] -= forecast.means[ahead, lane] * (ahead >= len(seen.open_orders))
        rows[1 + ahead, lane] = forecast.means[ahead, lane]
        rows[1 + periods + ahead, lane] = forecast.lifts[ahead, lane] / usual
