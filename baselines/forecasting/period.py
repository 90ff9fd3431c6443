"""The period of `forecast` and `adaptive`: learn, forecast the periods that matter, and order.

Where a quantile of demand is the right level, `act_by_quantile` leaves out the scenarios, which
take as long to compile as all the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.dense import LANES
from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals
from nvgym.inventory.state import Seen, max_target, phase, position
from nvgym.simulation.policy import Own

from . import scenarios, smoothing, supply
from .distributions import FORECAST_ROWS, MEAN, TRUST, classical, learned
from .features import FEATURES, describe
from .histogram import HISTOGRAM_ROWS, past_quantile, tally
from .market import NO_MARKET
from .network import SIZE, UNITS, run_stages
from .ordering import CURVE_SIZE, fit_terms, has_terms, tabulate
from .pool import SHELF_REACH, pack, unpack
from .quantiles import normal_score, quantile

# The first rows of memory: expected demand until an order arrives and in the period after, and
# the safety stock.
_UNTIL, _AFTER, _SAFETY, EXPLAINED = range(4)
_SUPPLY = EXPLAINED + HISTOGRAM_ROWS
_NO_POOL = pack(NO_MARKET, {})


class _Memory(NamedTuple):
    past: Reals
    supply: Reals
    smoothers: Reals


def memory_rows(lead_time: int, season: int) -> int:
    return _SUPPLY + supply.supply_rows(lead_time) + smoothing.smoothing_rows(season)


@inlined
def _parts(seen: Seen, memory: Reals) -> _Memory:
    end = _SUPPLY + supply.supply_rows(len(seen.open_orders))
    return _Memory(memory[EXPLAINED:_SUPPLY], memory[_SUPPLY:end], memory[end:])


@borrowing
def _needs_scenarios(seen: Seen) -> bool:
    """Whether no quantile of the demand until an order has arrived is the right level."""
    projects = seen.lost_sales and len(seen.open_orders) > 0
    return projects or seen.fixed_cost > 0 or seen.shelf_life > 0 or len(seen.overdue) > 0


@borrowing
def _decides(seen: Seen, own: Own, lane: int) -> bool:
    return seen.elapsed[lane] >= own.decides_from[lane]


@inlined
def _run_network(
    seen: Seen, own: Own, pooled: Reals, start: int, length: int, out: Singles
) -> None:
    """Each lane gets the latest weights that were tuned before its period."""
    lanes, memory = seen.elapsed.size, _parts(seen, own.memory).smoothers
    dates, market, tuned = unpack(pooled)
    units = np.empty((UNITS, -(-lanes // LANES) * LANES), np.float32)
    weights, stages = np.empty(SIZE, np.float32), np.empty(lanes, np.int32)
    describe(memory, market, seen.season, start, length, units)
    for row in range(FEATURES):
        for lane in range(lanes, units.shape[1]):
            units[row, lane] = 0.0
    for lane in range(lanes):
        stage = 0
        while stage < dates.size and dates[stage] <= seen.period[lane]:
            stage += 1
        stages[lane] = stage if _decides(seen, own, lane) else -1
    shipped = own.parameters[SIZE * (own.pooled.size > 0) :]
    run_stages(shipped, tuned, stages, weights, units, out)
    learned(memory, length, units, out)


@inlined
def _learn_and_forecast(seen: Seen, own: Own) -> Singles:
    """`[0]` forecasts all periods up to an order's arrival, and `[1 + n]` period n alone.

    The total of one period is that period, so then there is no `[1]`.
    """
    lanes, lead_time, memory = seen.elapsed.size, len(seen.open_orders), _parts(seen, own.memory)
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
        deciding = deciding or _decides(seen, own, lane)
    smoothing.learn(memory.smoothers, sales, market, seen.season)
    tally(memory.past, sales, memory.smoothers[smoothing.COUNT])

    later = min(scenarios.shelf_periods(seen) + len(seen.overdue), SHELF_REACH)
    reach = lead_time + 1 + later if deciding else 1
    phases = np.empty((reach, lanes), np.int32)
    for ahead in range(reach):
        for lane in range(lanes):
            phases[ahead, lane] = phase(seen, lane, ahead) if seen.season else 0
    table = np.empty((reach + (reach > 1), FORECAST_ROWS, lanes), np.float32)
    each_period = _needs_scenarios(seen) or seen.pack_size.size > 0
    for turn in range(len(table)):
        query = -turn % len(table)  # The coming period goes last, for `learn`.
        start, length = (query - 1, 1) if query else (0, min(lead_time + 1, reach))
        wanted = deciding and (each_period or not query or start == lead_time)
        if wanted or not start:
            smoothing.project(
                memory.smoothers, market, seen.period, phases, seen.season, start, length
            )
        if wanted and own.parameters.size:
            _run_network(seen, own, pooled, start, length, table[query])
        elif wanted:
            classical(memory.smoothers, length, table[query])
    return table


@borrowing
def _holding_cost(seen: Seen, smoothers: Reals, lane: int) -> float:
    """What a unit too many costs in all, since it is not always gone after one period.

    It stays longer behind open orders under lost sales, and where sales are erratic.
    """
    if seen.shelf_life or seen.fixed_cost or has_terms(seen, lane):
        return seen.holding_cost[lane]
    periods = math.sqrt(1 + len(seen.open_orders) / 2) if seen.lost_sales else 1.0
    usual = smoothers[smoothing.SALES + 3, lane] + 1e-3
    variation = smoothers[smoothing.VARIANCE, lane] / (usual * usual)
    return seen.holding_cost[lane] * periods * (1 + 0.12 * min(variation, 10.0))


@borrowing
def _service_score(seen: Seen, holding: float, lane: int) -> float:
    shortage = seen.shortage_cost[lane]
    return normal_score(shortage / (shortage + holding + seen.waste_cost))


@borrowing
def _target(seen: Seen, own: Own, lane: int, level: float) -> int:
    # In a backtest the bound is only the largest demand so far, which a growing item passes.
    return int(max(min(level, checks.MAX_TARGET if own.pooled.size else max_target(seen, lane)), 0))


@inlined
def _order_up_to_quantile(seen: Seen, own: Own, table: Singles, targets: Ints) -> None:
    lead_time, memory, explained = len(seen.open_orders), _parts(seen, own.memory), own.memory
    total, arrival = table[0], table[min(lead_time + 1, len(table) - 1)]
    for lane in range(targets.size):
        targets[lane] = 0
        if not _decides(seen, own, lane):
            continue
        holding = _holding_cost(seen, memory.smoothers, lane)
        level = max(quantile(total, lane, _service_score(seen, holding, lane)), 0.0)
        if total[TRUST, lane] and not lead_time:
            rank = seen.beta[lane] * memory.smoothers[smoothing.COUNT, lane]
            level += total[TRUST, lane] * (max(past_quantile(memory.past, lane, rank), 0.0) - level)
        targets[lane] = _target(seen, own, lane, np.rint(level))
        explained[_AFTER, lane] = after = arrival[MEAN, lane]
        explained[_UNTIL, lane] = until = max(total[MEAN, lane] - after, 0.0)
        explained[_SAFETY, lane] = targets[lane] - until - after


@compiled
def act_by_quantile(seen: Seen, own: Own, targets: Ints) -> None:
    _order_up_to_quantile(seen, own, _learn_and_forecast(seen, own), targets)


@compiled
def act_by_scenarios(seen: Seen, own: Own, targets: Ints) -> None:
    lead_time, memory, explained = len(seen.open_orders), _parts(seen, own.memory), own.memory
    table = _learn_and_forecast(seen, own)
    _order_up_to_quantile(seen, own, table, targets)
    work, curve = scenarios.new_scenarios(seen), np.empty(CURVE_SIZE)
    for lane in range(targets.size):
        if len(seen.overdue):
            supply.learn_supply(seen, memory.supply, lane)
        if not (_decides(seen, own, lane) and (_needs_scenarios(seen) or has_terms(seen, lane))):
            continue
        holding, held = _holding_cost(seen, memory.smoothers, lane), position(seen, lane)
        score = _service_score(seen, holding, lane)
        scenarios.draw_demands(work, table, lane, lead_time + 1, score)
        scenarios.draw_deliveries(work, seen, memory.supply, lane)
        order = tabulate(work.needs, scenarios.find_needs(work, seen, lane, holding), curve)

        spare = order - explained[_AFTER, lane]
        for each in range(scenarios.COUNT):
            spare += work.projected[each] / scenarios.COUNT
        explained[_SAFETY, lane] = spare if order else min(spare, explained[_SAFETY, lane])
        order = fit_terms(seen, lane, curve, order, table[0, MEAN, lane] / (lead_time + 1))
        targets[lane] = _target(seen, own, lane, held + order)
        if seen.fixed_cost > 0 and (not order or targets[lane] <= held):
            targets[lane] = seen.order_nothing
