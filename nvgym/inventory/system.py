"""Builds an inventory system: for an env, a study, a backtest or a search by simulation.

All of them come from `_empty_state` and `_system_of`, so a rule that is named there holds in each.
Those two run as plain Python for a `Problem`, and compiled for an agent that tries out policies.
"""

from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, aligned
from nvgym.inventory.layout import overdue_periods, shows_recent
from nvgym.inventory.lead_times import lead_time_thresholds, punctual
from nvgym.inventory.options import FEEDBACKS
from nvgym.inventory.problem import Problem, max_order
from nvgym.inventory.state import BY_PHASE, NO_LIMIT, Seen, Supplier, System, has_late_deliveries
from nvgym.streams import Use, start_stream


@compiled
def _empty_state(
    rules: Any, lanes: int, lead_time: int, overdue: int, unit: int, zeros: Any
) -> Seen:
    """No stock, no costs and no summaries. `rules` has the fields of `Seen` that are numbers."""
    elapsed, no_rows = zeros((lanes,), np.int32), np.zeros((0, lanes), np.int32)
    empty = np.zeros((0,), np.int32)
    return Seen(
        holding_cost=zeros((lanes,), np.float64),
        shortage_cost=zeros((lanes,), np.float64),
        beta=zeros((lanes,), np.float64),
        max_demand=zeros((lanes,), np.int32),
        elapsed=elapsed,
        inventory=zeros((lanes,), np.int32),
        open_orders=zeros((lead_time, lanes), np.int32),
        level=zeros((lanes,), np.int32),
        sales=zeros((lanes,), np.int32),
        short=zeros((lanes,), np.int32),
        at_most=no_rows,
        sold_out=no_rows,
        fixed_cost=rules.fixed_cost,
        lost_sales=rules.lost_sales,
        feedback=rules.feedback,
        order_nothing=rules.order_nothing,
        season=rules.season,
        period=elapsed,
        calendar=empty,
        shelf_life=rules.shelf_life,
        lifo=rules.lifo,
        waste_cost=unit * rules.waste_cost,
        stock_by_age=zeros((max(rules.shelf_life - 1, 0), lanes), np.int32),
        wasted=zeros((lanes,), np.int32),
        overdue=zeros((overdue, lanes), np.int32),
        arrived=zeros((lanes,), np.int32),
        pack_size=empty,
        min_order=empty,
        histogram=no_rows,
        recent=np.zeros((0, lanes), np.float64),
        review_period=rules.review_period,
        until_review=zeros((lanes,), np.int32),
        features=np.zeros((0, 0, lanes), np.float64),
    )


@compiled
def _system_of(seen: Seen, thresholds: Ints, takes_units: bool, most: int, zeros: Any) -> System:
    lanes = seen.inventory.size
    supplier = Supplier(
        thresholds=thresholds,
        streams=np.zeros((4, lanes), np.uint32),
        recorded=np.zeros((0, lanes), np.int32),
        lead_times=np.zeros((thresholds.size, lanes), np.int32),
    )
    return System(
        seen=seen,
        orders=zeros((lanes,), np.int32),
        expiring=zeros((lanes,), np.int32),
        supplier=supplier,
        keeps_counts=False,
        takes_units=takes_units,
        max_order=most,
        scratch=zeros((lanes,), np.int32),
    )


def _in_python(function: Any) -> Any:
    return getattr(function, "py_func", function)


@lru_cache(maxsize=64)
def _rules_of(problem: Problem) -> SimpleNamespace:
    """The problem's fields in the numbers that `Seen` has for them."""
    numbers = {name: 0 if value is None else value for name, value in vars(problem).items()}
    numbers["feedback"] = FEEDBACKS.index(problem.feedback)
    numbers["lifo"] = problem.issue == "lifo"
    numbers["order_nothing"] = problem.max_target + 1 if problem.fixed_cost > 0 else -1
    return SimpleNamespace(**numbers)


def initial_state(problem: Problem, lanes: int) -> Seen:
    """What an agent knows before period 1."""
    rules, levels = _rules_of(problem), problem.max_demand + 1
    overdue = overdue_periods(problem.lead_time) if problem.late_deliveries else 0
    seen = _in_python(_empty_state)(rules, lanes, problem.lead_time, overdue, 1, aligned)
    seen.holding_cost[:], seen.shortage_cost[:] = problem.holding_cost, problem.shortage_cost
    seen.beta[:], seen.max_demand[:] = problem.beta, problem.max_demand
    seen.inventory[:] = problem.initial_inventory
    return seen._replace(
        at_most=aligned((levels, lanes), np.int32),
        sold_out=aligned((levels if problem.censored else 0, lanes), np.int32),
        recent=np.zeros((BY_PHASE + 2 * rules.season if shows_recent(problem) else 0, lanes)),
        features=np.zeros((problem.protection_interval, problem.feature_count, lanes)),
    )


def new_system(problem: Problem, lanes: int, lead_times: Ints | None = None) -> System:
    """`lead_times` are the thresholds of the supplier, with late deliveries."""
    thresholds = np.zeros(0, np.int32) if lead_times is None else lead_times
    most = max_order(problem) if problem.action == "order" else NO_LIMIT
    return _in_python(_system_of)(initial_state(problem, lanes), thresholds, False, most, aligned)


@compiled
def trial_system(seen: Seen, lane: int, unit: int, lead_times: Ints, lanes: int) -> System:
    """Empty systems with the rules and costs of one lane, for compiled code to try policies in.

    Stock is counted in packs of `unit`, and they take orders in those.
    """
    overdue = len(seen.overdue) if lead_times.size else 0
    trial = _empty_state(seen, lanes, len(seen.open_orders), overdue, unit, np.zeros)
    for each in range(lanes):
        trial.holding_cost[each] = unit * seen.holding_cost[lane]
        trial.shortage_cost[each] = unit * seen.shortage_cost[lane]
        trial.beta[each] = seen.beta[lane]
    return _system_of(trial, lead_times, True, NO_LIMIT, np.zeros)


def with_recorded_lead_times(system: System, recorded: Ints) -> System:
    """The system with lead times to replay. If it was reliable, the other orders stay so."""
    seen, supplier, lanes = system.seen, system.supplier, system.orders.size
    if not _in_python(has_late_deliveries)(seen):
        promised = len(seen.open_orders)
        thresholds = lead_time_thresholds(punctual(promised))
        lead_times = np.full((thresholds.size, lanes), promised, np.int32)
        supplier = supplier._replace(thresholds=thresholds, lead_times=lead_times)
        seen = seen._replace(overdue=np.zeros((overdue_periods(promised), lanes), np.int32))
    return system._replace(seen=seen, supplier=supplier._replace(recorded=recorded))


@borrowing
def restart_lane(system: System, lane: int, key: np.uint64, inventory: int) -> None:
    """Put one lane back to before period 1, with the supplier's stream of this key."""
    seen = system.seen
    seen.inventory[lane], seen.until_review[lane] = inventory, 0
    for row in (seen.elapsed, seen.level, seen.sales, seen.short, seen.wasted, seen.arrived):
        row[lane] = 0
    for table in (seen.open_orders, seen.stock_by_age, seen.overdue):
        _clear(table, lane)
    if system.keeps_counts:  # Else they are still 0, and may be very long.
        for table in (seen.at_most, seen.sold_out):
            _clear(table, lane)
    _clear(seen.recent, lane)
    if has_late_deliveries(seen):
        start_stream(system.supplier.streams, lane, key, Use.SUPPLY.value)


@borrowing
def _clear(table: Any, lane: int) -> None:
    for row in range(len(table)):
        table[row, lane] = 0
