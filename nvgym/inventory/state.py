"""The state of a batch of independent inventory systems, called lanes."""

import math
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.records import record
from nvgym.arrays import Ints, Reals
from nvgym.inventory.options import FEEDBACKS
from nvgym.streams import Streams

# The values of `Seen.feedback`.
SEES_DEMAND = FEEDBACKS.index("demand")
SEES_INDICATOR = FEEDBACKS.index("indicator")
SEES_SALES = FEEDBACKS.index("sales")

NO_LIMIT = 2**31 - 1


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
        review_period, until_review: R, and the periods until the next order, 0 if it is now.
        features: `[ahead, k, lane]`, for the protection interval, the coming period first.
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
    recent: Reals  # [row, lane]: `recent.py` names the rows.
    # Reviews.
    review_period: int = 1
    until_review: Ints = np.zeros(0, np.int32)
    # What is known in advance.
    features: Reals = np.zeros((0, 0, 0))


class Supplier(NamedTuple):
    """When orders really arrive. Empty if they come as promised."""

    thresholds: Ints  # An order takes more than k periods when its draw exceeds entry k.
    streams: Streams
    recorded: Ints  # [period, lane]: lead times to replay; -1 where they are drawn instead.
    lead_times: Ints  # [age, lane]: of the order placed that many periods ago.


@record
class System(NamedTuple):
    """A batch of inventory systems: what agents see of them, and the rest that a period needs."""

    seen: Seen
    orders: Ints  # Of the last period.
    expiring: Ints  # Units that were in their last period when the last demand fell.
    supplier: Supplier
    keeps_counts: bool  # Of `at_most` and `sold_out`, which cost time in proportion to the bound.
    takes_units: bool  # Whether actions are units to order, and not targets.
    max_order: int
    # Release 2 pickled these records by position, so a later field comes last, with a default.
    scratch: Ints = np.zeros(0, np.int32)  # Room for one stage to work in: an integer a lane.


@borrowing
def has_lead_time(seen: Seen) -> bool:
    return len(seen.open_orders) > 0


@borrowing
def has_late_deliveries(seen: Seen) -> bool:
    return len(seen.overdue) > 0


@borrowing
def has_packs(seen: Seen) -> bool:
    return seen.pack_size.size > 0


@borrowing
def protection_interval(seen: Seen) -> int:
    """The periods that an order must cover: the lead time and the review period of `seen`."""
    return len(seen.open_orders) + seen.review_period


@borrowing
def is_review(seen: Seen, lane: int) -> bool:
    """Whether this `lane` of `seen` can order in the coming period."""
    return seen.review_period == 1 or seen.until_review[lane] == 0


@borrowing
def position(seen: Seen, lane: int) -> int:
    """Stock plus open orders, for one `lane` of `seen`."""
    total = seen.inventory[lane]
    for slot in range(len(seen.open_orders)):
        total += seen.open_orders[slot, lane]
    for slot in range(len(seen.overdue)):
        total += seen.overdue[slot, lane]
    return total


@borrowing
def max_target(seen: Seen, lane: int) -> int:
    """The highest target, as in `Problem.max_target`, for one `lane` of `seen`."""
    bound = seen.max_demand[lane]
    lot_size = 0.0
    if seen.fixed_cost > 0:
        lot_size = math.sqrt(2 * seen.fixed_cost * bound / seen.holding_cost[lane])
    return protection_interval(seen) * bound + math.ceil(lot_size)


@borrowing
def phase(seen: Seen, lane: int, ahead: int) -> int:
    """The phase, from 0, of the period `ahead` after the coming one. It is 0 with no season."""
    period = seen.period[lane] + ahead
    if seen.calendar.size:
        last = seen.calendar.size - 1
        past_the_end = max(period - last, 0)  # There, no period is skipped.
        period = seen.calendar[min(period, last)] + past_the_end
    return period % max(seen.season, 1)
