"""A period of `forecast` and `adaptive`: learn, forecast, project the stock, and order.

The two differ in one step: `adaptive`'s network corrects the classical level.
"""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled, outlined
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.state import (
    SEES_DEMAND,
    Seen,
    has_late_deliveries,
    is_review,
    phase,
    position,
    protection_interval,
)
from nvgym.policies.forecasting import sell_outs
from nvgym.policies.forecasting.correction import network
from nvgym.policies.forecasting.correction.decision import Outlook, describe, describe_demand
from nvgym.policies.forecasting.demand import estimate, histogram, lift, prediction, row, smoothing
from nvgym.policies.forecasting.demand.prediction import Calendar, Forecast
from nvgym.policies.forecasting.memory import (
    WEIGHTS,
    Memory,
    first_guess,
    highest_target,
    in_backtest,
    memory_in,
    told_steady,
)
from nvgym.policies.forecasting.pooled.pool import Pool, fill_yearly_lifts, unpack
from nvgym.policies.forecasting.rows import clear_lane
from nvgym.policies.forecasting.stock import lots
from nvgym.policies.forecasting.stock.level import best_level
from nvgym.policies.forecasting.stock.projection import new_workspace, project, reach
from nvgym.policies.forecasting.stock.supply import learn_supply
from nvgym.simulation.policy import Own


class _Levels(NamedTuple):
    """`lots.Levels`, for each lane."""

    classical: Reals
    corrected: Reals
    leftover: Reals


@compiled
def act(seen: Seen, own: Own, targets: Ints) -> None:
    decide(seen, own, targets)


@compiled
def decide(seen: Seen, own: Own, targets: Ints) -> Singles:
    """Set the targets, and return what the network was shown: see `network.new_decisions`."""
    lanes = targets.size
    memory = memory_in(seen, own.memory)
    state = memory.estimate.state
    pool = unpack(own.pooled, seen.features.shape[1])

    # 1. Learn from the period that is over.
    _learn(seen, own, memory, pool)

    # 2. Forecast. If no lane orders now, one period is enough to learn from.
    any_decides = False
    for lane in range(lanes):
        targets[lane] = 0
        any_decides |= _decides(seen, own, lane)
    periods = 1
    if any_decides:
        periods = reach(seen)
    forecast = _forecast(seen, own, memory, pool, periods)
    if not any_decides:
        return network.new_decisions(0)

    # 3. Find the classical levels, and describe each decision to the network.
    has_network = own.parameters.size > WEIGHTS
    decisions = network.new_decisions(lanes * has_network)
    groups = np.zeros((2, prediction.GROUP_COUNT, lanes * has_network))
    outlook = Outlook(
        memory, forecast, new_workspace(seen), group_gaps=groups[0], group_weights=groups[1]
    )
    if has_network:
        models = smoothing.model_count(pool.season, seen.season)
        prediction.fill_groups(state, models, outlook.group_gaps, outlook.group_weights)
        describe_demand(seen, outlook, decisions)
    levels = _Levels(np.empty(lanes), np.empty(lanes), np.empty(lanes))
    _find_levels(seen, own, outlook, levels, decisions)

    # 4. Correct them.
    if has_network:
        weights = own.parameters[WEIGHTS + network.SIZE * in_backtest(own) :]
        network.add_corrections(weights, decisions, levels.corrected)

    # 5. Turn each into an order that can be placed.
    _set_targets(seen, own, outlook, levels, lots.new_curve(), targets)
    return decisions


@borrowing
def _decides(seen: Seen, own: Own, lane: int) -> bool:
    return seen.elapsed[lane] >= own.decides_from[lane] and is_review(seen, lane)


@outlined
def _learn(seen: Seen, own: Own, memory: Memory, pool: Pool) -> None:
    state = memory.estimate.state
    estimate.begin_period(state)
    for lane in range(seen.sales.size):
        if not seen.elapsed[lane]:
            continue
        if has_late_deliveries(seen):
            learn_supply(seen, memory.supply, lane)
        least, sold_out = sell_outs.least_demand(seen, lane)
        if seen.feedback != SEES_DEMAND:
            sell_outs.learn(seen, memory.sell_outs, lane, sold_out)
        if sold_out and least == 0:  # An empty shelf shows nothing.
            continue

        bound = float(seen.max_demand[lane])
        is_bulk = estimate.observe(memory.estimate, lane, least, sold_out, bound, pool.priors)
        if state[row.RESTARTS, lane]:
            clear_lane(memory.histogram, lane)
        if not is_bulk:
            histogram.widen_for(memory.histogram, lane, least)
        histogram.tally(memory.histogram, lane, least, sold_out)
    smoothing.learn(state, memory.estimate.phases, pool.season, seen.season, told_steady(own))


@compiled
def _forecast(seen: Seen, own: Own, memory: Memory, pool: Pool, periods: int) -> Forecast:
    lanes = seen.sales.size
    state = memory.estimate.state
    guesses = np.zeros(lanes)
    phases = np.zeros((periods, lanes), np.int32)
    for lane in range(lanes):
        if not state[row.COUNT, lane]:
            guesses[lane] = first_guess(seen, own, lane)
        if seen.season:
            for ahead in range(periods):
                phases[ahead, lane] = phase(seen, lane, ahead)

    forecast = estimate.new_forecast(periods, lanes)
    fill_yearly_lifts(pool, own.item, seen.period, forecast.lifts)
    calendar = Calendar(seen.season, seen.period, phases, pool.season)
    estimate.fill_forecast(memory.estimate, calendar, seen.features, pool.priors, guesses, forecast)
    if in_backtest(own):
        estimate.doubt_only_sales(state, forecast)
    return forecast


@outlined
def _find_levels(
    seen: Seen, own: Own, outlook: Outlook, levels: _Levels, decisions: Singles
) -> None:
    state = outlook.memory.estimate.state
    work = outlook.work
    for lane in range(levels.classical.size):
        projection = project(seen, lane, outlook.forecast, state, outlook.memory.supply, work)
        level, ratio = best_level(seen, lane, work.usage[lane], state)
        levels.classical[lane] = level
        levels.corrected[lane] = level
        levels.leftover[lane] = projection.leftover
        # The network's moves are in spreads. With no bound, it takes two sales to measure one.
        has_scale = state[row.SALE_COUNT, lane] >= 2 or not in_backtest(own)
        if decisions.size and has_scale and _decides(seen, own, lane):
            describe(seen, own, lane, outlook, projection, level, ratio, decisions)


@outlined
def _set_targets(
    seen: Seen, own: Own, outlook: Outlook, levels: _Levels, curve: Reals, targets: Ints
) -> None:
    for lane in range(targets.size):
        if _decides(seen, own, lane):
            of_lane = lots.Levels(
                levels.classical[lane], levels.corrected[lane], levels.leftover[lane]
            )
            targets[lane] = _target(seen, own, lane, outlook, of_lane, curve)


@borrowing
def _target(
    seen: Seen, own: Own, lane: int, outlook: Outlook, levels: lots.Levels, curve: Reals
) -> int:
    highest = highest_target(seen, own, lane)
    held = position(seen, lane)
    level = min(max(levels.corrected, 0.0), highest)
    _explain(seen, lane, outlook, on_arrival=np.rint(level) - held + levels.leftover)

    target = np.rint(level)
    if seen.fixed_cost or lots.has_terms(seen, lane):
        levels = lots.Levels(levels.classical, level, levels.leftover)
        state = outlook.memory.estimate.state
        usage = outlook.work.usage[lane]
        target = np.rint(lots.in_lots(seen, lane, state, outlook.forecast, usage, levels, curve))
    if seen.feedback != SEES_DEMAND and max(target, held) <= 0:
        target = np.rint(sell_outs.trial_stock(seen, outlook.memory.sell_outs, lane, level))

    target = min(target, highest)
    if seen.fixed_cost and target <= held:
        return seen.order_nothing
    return int(max(target, 0))


@borrowing
def _explain(seen: Seen, lane: int, outlook: Outlook, on_arrival: float) -> None:
    """Keep what `explain_order` tells. `on_arrival` is the stock wanted once the order has come."""
    rows = outlook.memory.explanation
    forecast = outlook.forecast
    periods = protection_interval(seen)
    features = seen.features.shape[1]
    usual_lift = 1.0
    if features:
        usual_lift = lift.usual_lift(outlook.memory.estimate.lifts[:, lane], features)

    safety_stock = on_arrival
    for ahead in range(periods):
        if ahead >= len(seen.open_orders):
            safety_stock -= forecast.means[ahead, lane]
        rows[1 + ahead, lane] = forecast.means[ahead, lane]
        rows[1 + periods + ahead, lane] = forecast.lifts[ahead, lane] / usual_lift
    rows[0, lane] = safety_stock
