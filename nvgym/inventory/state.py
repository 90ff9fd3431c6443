"""The state of a batch of independent inventory systems, called lanes."""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.records import record
from nvgym.arrays import Ints, Reals, aligned
from nvgym.inventory.problem import FEEDBACKS, Problem, max_order
from nvgym.streams import Streams, Use, start_stream

SEES_DEMAND, SEES_INDICATOR, SEES_SALES = range(len(FEEDBACKS))
NO_LIMIT = 2**31 - 1

# The rows of `Seen.recent`: the last sales, their smoothed means, their total, and then for each
# phase the total and the number of periods.
LAGS, SMOOTHING = 14, (0.3, 0.1, 0.03)
SMOOTHED, TOTAL = LAGS, LAGS + len(SMOOTHING)
BY_PHASE = TOTAL + 1


@record
class Seen(NamedTuple):
    """All that an agent may know. The last axis of each array is the lane.

    A table that the problem has no use for has no rows.

    Attributes:
        holding_cost, shortage_cost, beta: h, b and the critical ratio.
        max_demand: the bound or, in a backtest with none, the largest demand so far.
        elapsed: periods played.
        inventory: stock after the last demand; negative is backlog.
        open_orders: `[slot, lane]`; slot 0 is due this period.
        level: the stock that met the last demand.
        sales: the last demand or, under censoring, the last sales.
        short: 1 if the last demand is known to have exceeded the level.
        at_most: `[d, lane]`, how often `sales` was at most d.
        sold_out: `[d, lane]`, how often `sales` was d and hid the demand.
        fixed_cost, lost_sales, season, shelf_life, lifo, waste_cost: the env's, with 0 for None.
        feedback: 0 for "demand", 1 for "indicator" and 2 for "sales".
        order_nothing: that target, or -1 without a fixed cost.
        period: the coming period's place in the calendar. Simulated, it is `elapsed`.
        calendar: `[period]`, its phase. Empty if no period is skipped.
        stock_by_age: `[age, lane]`, what is left of each delivery, freshest first.
        wasted: units that expired last period.
        overdue: `[k, lane]`, open orders that were due k + 1 periods ago.
        arrived: units that came last period. Kept only if `overdue` has rows.
        pack_size, min_order: the supplier's terms, in a backtest that has any.
        histogram, recent: summaries of `sales`, kept only for `quantile` and the observation.
    """

    # Parameters.
    holding_cost: Reals
    shortage_cost: Reals
    beta: Reals
    max_demand: Ints
    # State.
    elapsed: Ints
    inventory: Ints
    open_orders: Ints
    # Feedback, and its running counts.
    level: Ints
    sales: Ints
    short: Ints
    at_most: Ints
    sold_out: Ints
    # Rules.
    fixed_cost: float
    lost_sales: bool
    feedback: int
    order_nothing: int
    # The calendar: see `phase`.
    season: int
    period: Ints
    calendar: Ints
    # Shelf life.
    shelf_life: int
    lifo: bool
    waste_cost: float
    stock_by_age: Ints
    wasted: Ints
    # Late deliveries.
    overdue: Ints
    arrived: Ints
    # The supplier's terms.
    pack_size: Ints
    min_order: Ints
    # Summaries.
    histogram: Ints  # [lane, d]
    recent: Reals  # [row, lane]


class Supplier(NamedTuple):
    """When orders really arrive. Empty if they come as promised."""

    thresholds: Ints  # An order takes more than k periods when its draw exceeds entry k.
    streams: Streams
    recorded: Ints  # [period, lane]: lead times to replay; -1 where they are drawn instead.
    lead_times: Ints  # [age, lane]: of the order placed that many periods ago.


@record
class System(NamedTuple):
    """`seen`, and the rest of what a period needs."""

    seen: Seen
    orders: Ints  # Of the last period.
    expiring: Ints  # Units that were in their last period when the last demand fell.
    supplier: Supplier
    keeps_counts: bool  # Of `at_most` and `sold_out`, which cost time in proportion to the bound.
    takes_units: bool  # Whether actions are units to order, and not targets.
    max_order: int


def initial_state(problem: Problem, lanes: int) -> Seen:
    """What an agent knows before period 1."""

    def table(*rows: int, fill: int = 0) -> Ints:
        return aligned((*rows, lanes), np.int32, fill)

    levels, elapsed, empty = problem.max_demand + 1, table(), np.zeros(0, np.int32)
    return Seen(
        holding_cost=aligned((lanes,), np.float64, problem.holding_cost),
        shortage_cost=aligned((lanes,), np.float64, problem.shortage_cost),
        beta=aligned((lanes,), np.float64, problem.beta),
        max_demand=table(fill=problem.max_demand),
        elapsed=elapsed,
        inventory=table(fill=problem.initial_inventory),
        open_orders=table(problem.lead_time),
        level=table(),
        sales=table(),
        short=table(),
        at_most=table(levels),
        sold_out=table(levels * problem.censored),
        fixed_cost=problem.fixed_cost,
        lost_sales=problem.lost_sales,
        feedback=FEEDBACKS.index(problem.feedback),
        order_nothing=problem.max_target + 1 if problem.fixed_cost > 0 else -1,
        season=problem.season or 0,
        period=elapsed,
        calendar=empty,
        shelf_life=problem.shelf_life or 0,
        lifo=problem.issue == "lifo",
        waste_cost=problem.waste_cost,
        stock_by_age=table((problem.shelf_life or 1) - 1),
        wasted=table(),
        overdue=table(overdue_periods(problem.lead_time) * problem.late_deliveries),
        arrived=table(),
        pack_size=empty,
        min_order=empty,
        histogram=np.zeros((0, 0), np.int32),
        recent=np.zeros(((BY_PHASE + 2 * (problem.season or 0)) * shows_recent(problem), lanes)),
    )


def shows_recent(problem: Problem) -> bool:
    return problem.changing_demand or problem.season is not None


def overdue_periods(lead_time: int) -> int:
    """How long past its promise an order stays open."""
    return lead_time + 4


@inlined
def new_supplier(thresholds: Ints, lanes: int) -> Supplier:
    streams, recorded = np.zeros((4, lanes), np.uint32), np.zeros((0, lanes), np.int32)
    return Supplier(thresholds, streams, recorded, np.zeros((thresholds.size, lanes), np.int32))


def new_system(problem: Problem, lanes: int, lead_times: Ints | None = None) -> System:
    """`lead_times` are the thresholds of the supplier, with late deliveries."""
    thresholds = np.zeros(0, np.int32) if lead_times is None else lead_times
    return System(
        seen=initial_state(problem, lanes),
        orders=aligned((lanes,), np.int32),
        expiring=aligned((lanes,), np.int32),
        supplier=getattr(new_supplier, "py_func", new_supplier)(thresholds, lanes),
        keeps_counts=False,
        takes_units=False,
        max_order=max_order(problem) if problem.action == "order" else NO_LIMIT,
    )


@compiled
def trial_system(seen: Seen, lane: int, unit: int, lead_times: Ints, lanes: int) -> System:
    """Empty systems with the rules and costs of one lane, for compiled code to try policies in.

    Stock is counted in packs of `unit`. They take orders in units, and keep no summaries.
    """
    rows, costs = np.zeros((11, lanes), np.int32), np.empty((3, lanes))
    for each in range(lanes):
        costs[0, each] = unit * seen.holding_cost[lane]
        costs[1, each], costs[2, each] = unit * seen.shortage_cost[lane], seen.beta[lane]
    due, ages = len(seen.open_orders), len(seen.stock_by_age)
    tables = np.zeros((due + ages + len(seen.overdue) * (lead_times.size > 0), lanes), np.int32)
    no_table, empty = tables[:0], rows[0][:0]
    copy = Seen(
        costs[0], costs[1], costs[2], rows[0],
        rows[1], rows[2], tables[:due],
        rows[3], rows[4], rows[5], no_table, no_table,
        seen.fixed_cost, seen.lost_sales, seen.feedback, -1,
        0, rows[6], empty,
        seen.shelf_life, seen.lifo, unit * seen.waste_cost, tables[due : due + ages], rows[7],
        tables[due + ages :], rows[8],
        empty, empty,
        no_table, costs[:0],
    )  # fmt: skip
    return System(copy, rows[9], rows[10], new_supplier(lead_times, lanes), False, True, NO_LIMIT)


@borrowing
def restart_lane(system: System, lane: int, key: np.uint64, inventory: int) -> None:
    """Put one lane back to before period 1, with the supplier's stream of this key."""
    seen = system.seen
    seen.inventory[lane] = inventory
    for row in (seen.elapsed, seen.level, seen.sales, seen.short, seen.wasted, seen.arrived):
        row[lane] = 0
    for table in (seen.open_orders, seen.at_most, seen.sold_out, seen.stock_by_age, seen.overdue):
        for index in range(len(table)):
            table[index, lane] = 0
    for index in range(len(seen.recent)):
        seen.recent[index, lane] = 0
    if len(seen.overdue):
        start_stream(system.supplier.streams, lane, key, Use.SUPPLY.value)


@borrowing
def position(seen: Seen, lane: int) -> int:
    """Stock plus open orders."""
    total = seen.inventory[lane]
    for slot in range(len(seen.open_orders)):
        total += seen.open_orders[slot, lane]
    for slot in range(len(seen.overdue)):
        total += seen.overdue[slot, lane]
    return total


@borrowing
def max_target(seen: Seen, lane: int) -> int:
    """`Problem.max_target`, for the bound and the costs of one `lane` of `seen`."""
    bound = seen.max_demand[lane]
    ordering = 2 * seen.fixed_cost * bound
    lot_size = math.sqrt(ordering / seen.holding_cost[lane]) if ordering else 0.0
    return (len(seen.open_orders) + 1) * bound + math.ceil(lot_size)


@borrowing
def phase(seen: Seen, lane: int, ahead: int) -> int:
    """The phase, from 0, of the period `ahead` after the coming one. It is 0 with no season."""
    period, last = seen.period[lane] + ahead, seen.calendar.size - 1
    if last >= 0:  # Past the calendar's end, no period is skipped.
        period = seen.calendar[min(period, last)] + max(period - last, 0)
    return period % max(seen.season, 1)
