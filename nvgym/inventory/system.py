"""Builds an inventory system: for an env, a study, a backtest or a search by simulation.

All of them come from `_empty_state` and `_system_of`, so a rule that is named there holds in each.
Those two run as plain Python for a `Problem`, and compiled for an agent that tries out policies.
"""

from collections.abc import Callable
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, aligned
from nvgym.inventory.layout import overdue_periods, shows_recent
from nvgym.inventory.lead_times import lead_time_thresholds, punctual
from nvgym.inventory.options import FEEDBACKS
from nvgym.inventory.problem import Problem, max_order
from nvgym.inventory.recent import recent_rows
from nvgym.inventory.state import NO_LIMIT, Seen, Supplier, System, has_late_deliveries
from nvgym.streams import STREAM_WORDS, Use, start_stream

Function = TypeVar("Function")
# What makes the arrays: `aligned` in Python. Compiled code passes None for `np.zeros`, because
# Numba's own cache cannot store a signature that has a function in it.
Allocator = Callable[..., NDArray[Any]] | None


def new_system(problem: Problem, lanes: int, lead_times: Ints | None = None) -> System:
    """Systems before period 1. With late deliveries, `lead_times` are the supplier's thresholds."""
    if lead_times is None:
        lead_times = np.zeros(0, np.int32)
    largest_order = NO_LIMIT
    if problem.action == "order":
        largest_order = max_order(problem)
    seen = initial_state(problem, lanes)
    return _in_python(_system_of)(
        seen, lead_times, largest_order, takes_units=False, allocator=aligned
    )


def initial_state(problem: Problem, lanes: int) -> Seen:
    """What an agent knows before period 1."""
    rules = _rules_of(problem)
    overdue = 0
    if problem.late_deliveries:
        overdue = overdue_periods(problem.lead_time)
    seen = _in_python(_empty_state)(
        rules, lanes, problem.lead_time, overdue, pack=1, allocator=aligned
    )
    seen.holding_cost[:] = problem.holding_cost
    seen.shortage_cost[:] = problem.shortage_cost
    seen.beta[:] = problem.beta
    seen.max_demand[:] = problem.max_demand
    seen.inventory[:] = problem.initial_inventory

    levels = problem.max_demand + 1
    tables = {
        "at_most": aligned((levels, lanes), np.int32),
        "features": np.zeros((problem.protection_interval, problem.feature_count, lanes)),
    }
    if problem.censored:
        tables["sold_out"] = aligned((levels, lanes), np.int32)
    if shows_recent(problem):
        tables["recent"] = np.zeros((recent_rows(rules.season), lanes))
    return seen._replace(**tables)  # type: ignore[arg-type]


@compiled
def trial_system(seen: Seen, lane: int, pack: int, lead_times: Ints, lanes: int) -> System:
    """Empty systems with the rules and costs of one lane, for compiled code to try policies in.

    They count stock, and take orders, in packs of so many units.
    """
    overdue = 0
    if lead_times.size:
        overdue = len(seen.overdue)
    trial = _empty_state(seen, lanes, len(seen.open_orders), overdue, pack, allocator=None)
    for trial_lane in range(lanes):
        trial.holding_cost[trial_lane] = pack * seen.holding_cost[lane]
        trial.shortage_cost[trial_lane] = pack * seen.shortage_cost[lane]
        trial.beta[trial_lane] = seen.beta[lane]
    return _system_of(trial, lead_times, NO_LIMIT, takes_units=True, allocator=None)


def with_recorded_lead_times(system: System, recorded: Ints) -> System:
    """The system with lead times to replay. If it was reliable, the other orders stay so."""
    seen = system.seen
    supplier = system.supplier._replace(recorded=recorded)
    if not _in_python(has_late_deliveries)(seen):
        lanes = system.orders.size
        promised = len(seen.open_orders)
        thresholds = lead_time_thresholds(punctual(promised))
        lead_times = np.full((thresholds.size, lanes), promised, np.int32)
        supplier = supplier._replace(thresholds=thresholds, lead_times=lead_times)
        seen = seen._replace(overdue=np.zeros((overdue_periods(promised), lanes), np.int32))
    return system._replace(seen=seen, supplier=supplier)


@borrowing
def restart_lane(system: System, lane: int, key: np.uint64, inventory: int) -> None:
    """Put one lane back to before period 1, with the supplier's stream of this key."""
    seen = system.seen
    seen.inventory[lane] = inventory
    seen.until_review[lane] = 0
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
def _clear(table: NDArray[Any], lane: int) -> None:
    for row in range(len(table)):
        table[row, lane] = 0


@lru_cache(maxsize=64)
def _rules_of(problem: Problem) -> SimpleNamespace:
    """The fields of `Seen` that are the same number in every lane."""
    order_nothing = -1
    if problem.fixed_cost > 0:
        order_nothing = problem.max_target + 1
    return SimpleNamespace(
        fixed_cost=problem.fixed_cost,
        lost_sales=problem.lost_sales,
        feedback=FEEDBACKS.index(problem.feedback),
        order_nothing=order_nothing,
        season=problem.season or 0,
        shelf_life=problem.shelf_life or 0,
        lifo=problem.issue == "lifo",
        waste_cost=problem.waste_cost,
        review_period=problem.review_period,
    )


@compiled
def _empty_state(
    rules: Seen | SimpleNamespace,
    lanes: int,
    lead_time: int,
    overdue: int,
    pack: int,
    allocator: Allocator,
) -> Seen:
    """A state with these `rules`, and with no stock, no costs and no summaries."""
    if allocator is None:
        zeros: Any = np.zeros
    else:
        zeros = allocator
    elapsed = zeros((lanes,), np.int32)
    no_rows = np.zeros((0, lanes), np.int32)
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
        waste_cost=pack * rules.waste_cost,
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
def _system_of(
    seen: Seen, thresholds: Ints, largest_order: int, takes_units: bool, allocator: Allocator
) -> System:
    if allocator is None:
        zeros: Any = np.zeros
    else:
        zeros = allocator
    lanes = seen.inventory.size
    supplier = Supplier(
        thresholds=thresholds,
        streams=np.zeros((STREAM_WORDS, lanes), np.uint32),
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
        max_order=largest_order,
        scratch=zeros((lanes,), np.int32),
    )


def _in_python(function: Function) -> Function:
    """The plain Python behind a compiled function, which runs with no wait for the compiler."""
    return getattr(function, "py_func", function)
