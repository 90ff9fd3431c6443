"""The period of `forecast` and `adaptive`: learn, forecast the periods that matter, and order."""

import math
from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym.agents.base import Agent
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, max_target, phase, position
from nvgym.simulation.policy import Own

from . import scenarios, smoothing, supply
from .distributions import CHUNK, FORECAST_ROWS, MEAN, TRUST, choose_weights, classical, learned
from .features import FEATURES, describe
from .histogram import HISTOGRAM_ROWS, past_quantile, tally
from .market import NO_MARKET
from .network import SIZE, UNITS
from .ordering import CURVE_SIZE, cheapest_order, has_terms
from .pool import SHELF_REACH, pack, pool, unpack
from .quantiles import normal_score, quantile

_UNTIL, _AFTER, _SAFETY, _EXPLAINED = range(4)
_NO_POOL = pack(NO_MARKET, {})


class _Memory(NamedTuple):
    explained: Reals
    past: Reals
    supply: Reals
    smoothers: Reals


@inlined
def _parts(seen: Seen, memory: Reals) -> _Memory:
    past, smoothers = _EXPLAINED + HISTOGRAM_ROWS, supply.supply_rows(len(seen.open_orders))
    return _Memory(
        memory[:_EXPLAINED],
        memory[_EXPLAINED:past],
        memory[past : past + smoothers],
        memory[past + smoothers :],
    )


@borrowing
def _needs_scenarios(seen: Seen) -> bool:
    """Whether no quantile of the demand until an order has arrived is the right level."""
    projects = seen.lost_sales and len(seen.open_orders) > 0
    return projects or seen.fixed_cost > 0 or seen.shelf_life > 0 or len(seen.overdue) > 0


@inlined
def _forecast(
    seen: Seen, own: Own, memory: Reals, pooled: Reals, phases: Ints, table: Singles
) -> None:
    """Fill `table[0]` for all periods up to an order's arrival, and `table[1 + n]` for period n."""
    lanes, lead_time = seen.elapsed.size, len(seen.open_orders)
    dates, market, tuned = unpack(pooled)
    features, units = (
        np.empty((FEATURES, lanes), np.float32),
        np.empty((UNITS + 3, CHUNK), np.float32),
    )
    weights, chosen = np.empty(SIZE, np.float32), np.empty(lanes, np.int32)
    each_period = _needs_scenarios(seen) or seen.pack_size.size > 0
    for query in range(len(table)):
        start, length = (query - 1, 1) if query else (0, lead_time + 1)
        if query and not (each_period or start == lead_time):
            continue
        smoothing.project(memory, market, seen.period, phases, seen.season, start, length)
        if not own.parameters.size:
            classical(memory, length, table[query])
            continue
        describe(memory, market, seen.season, start, length, features)
        for stage in range(dates.size + 1):
            first, end = (
                dates[stage - 1] if stage else -1,
                dates[stage] if stage < dates.size else 2e9,
            )
            count = 0
            for lane in range(lanes):
                chosen[count] = lane
                count += first <= seen.period[lane] < end and _decides(seen, own, lane)
            if count:
                choose_weights(own.parameters, tuned, stage, weights)
                learned(memory, length, features, weights, chosen[:count], units, table[query])


@borrowing
def _decides(seen: Seen, own: Own, lane: int) -> bool:
    return seen.elapsed[lane] >= own.decides_from[lane]


@borrowing
def _holding_cost(seen: Seen, smoothers: Reals, lane: int) -> float:
    """What a unit too many costs in all, since it is not always gone after one period."""
    if seen.shelf_life or seen.fixed_cost or has_terms(seen, lane):
        return seen.holding_cost[lane]
    periods = math.sqrt(1 + len(seen.open_orders) / 2) if seen.lost_sales else 1.0
    variation = (
        smoothers[smoothing.VARIANCE, lane] / (smoothers[smoothing.SALES + 3, lane] + 1e-3) ** 2
    )
    return seen.holding_cost[lane] * periods * (1 + 0.12 * min(variation, 10.0))


@inlined
def _order(seen: Seen, own: Own, memory: _Memory, table: Singles, targets: Ints) -> None:
    lead_time, projects = len(seen.open_orders), _needs_scenarios(seen)
    work, curve = scenarios.new_scenarios(seen), np.empty(CURVE_SIZE)
    total, arrival = table[0], table[min(lead_time + 1, len(table) - 1)]
    for lane in range(targets.size):
        if not _decides(seen, own, lane):
            continue
        mean, after = total[MEAN, lane] / (lead_time + 1), arrival[MEAN, lane]
        holding, shortage = _holding_cost(seen, memory.smoothers, lane), seen.shortage_cost[lane]
        share = shortage / (shortage + holding + seen.waste_cost)
        score = normal_score(share)
        level = quantile(total, lane, score)
        if own.parameters.size and not lead_time:
            rank = seen.beta[lane] * memory.smoothers[smoothing.COUNT, lane]
            plain = past_quantile(memory.past, lane, rank)
            level += total[TRUST, lane] * (plain - level)
        level, held = max(np.rint(level), 0.0), position(seen, lane)
        memory.explained[_UNTIL, lane] = until = max(total[MEAN, lane] - after, 0.0)
        memory.explained[_AFTER, lane] = after
        memory.explained[_SAFETY, lane] = level - until - after
        if projects or has_terms(seen, lane):
            scenarios.draw_demands(work, table, lane, lead_time + 1, score)
            scenarios.draw_deliveries(work, seen, memory.supply, lane)
            count = scenarios.find_needs(work, seen, lane, holding)
            level = held + cheapest_order(seen, lane, work.needs, count, mean, curve)
        # In a backtest the bound is only the largest demand so far, which a growing item passes.
        highest = checks.MAX_TARGET if own.pooled.size else max_target(seen, lane)
        level = min(level, highest)
        waits = seen.fixed_cost > 0 and level <= held
        targets[lane] = seen.order_nothing if waits else int(max(level, 0.0))


class Forecaster(Agent):
    """Forecasts with the network if `parameters` holds its weights, and else by a formula."""

    feedbacks = ("demand",)
    uses_counts = False
    _plans_for = frozenset({"lead_time", "fixed_cost", "shelf_life"})

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self.memory_rows = (
            _EXPLAINED
            + HISTOGRAM_ROWS
            + supply.supply_rows(problem.lead_time)
            + smoothing.smoothing_rows(problem.season or 0)
        )

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        lanes, lead_time, memory = targets.size, len(seen.open_orders), _parts(seen, own.memory)
        if len(memory.smoothers) < smoothing.smoothing_rows(seen.season):
            raise ValueError("the agent was built for a problem with another season")
        pooled = own.pooled
        if not pooled.size:
            pooled = np.empty(_NO_POOL.size)
            for index in range(pooled.size):
                pooled[index] = _NO_POOL[index]
        market, sales, deciding = unpack(pooled)[1], np.empty(lanes), False
        for lane in range(lanes):
            sales[lane] = seen.sales[lane] if seen.elapsed[lane] else -1
            targets[lane], deciding = 0, deciding or _decides(seen, own, lane)
            if len(seen.overdue):
                supply.learn_supply(seen, memory.supply, lane)
        smoothing.learn(memory.smoothers, sales, market, seen.season)
        tally(memory.past, sales)

        later = min(scenarios.shelf_periods(seen) + len(seen.overdue), SHELF_REACH)
        reach = lead_time + 1 + later if deciding else 1
        phases = np.empty((reach, lanes), np.int32)
        for ahead in range(reach):
            for lane in range(lanes):
                phases[ahead, lane] = phase(seen, lane, ahead) if seen.season else 0
        if deciding:  # The total of one period is that period.
            table = np.empty((reach + (reach > 1), FORECAST_ROWS, lanes), np.float32)
            _forecast(seen, own, memory.smoothers, pooled, phases, table)
            _order(seen, own, memory, table, targets)
        if reach > 1 or not deciding:
            smoothing.project(memory.smoothers, market, seen.period, phases, seen.season, 0, 1)

    def _pool(self, history: History, lead_times: Ints, last_only: bool = False) -> Reals:
        weights = np.asarray(self.parameters, np.float32)
        return pool(history, lead_times, weights if weights.size else None, last_only)

    def _explain(self, own: Own) -> Reals:
        return own.memory[:_EXPLAINED].copy()
