"""What a lane knows of its sell-outs, and when it stocks an empty shelf just to see what sells."""

import math

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.inventory.state import SEES_INDICATOR, SEES_SALES, Seen
from nvgym.policies.forecasting.rows import Rows

_rows = Rows()
LATELY = _rows.take()  # The share of the last few periods that sold out.
USUALLY = _rows.take()  # That of the last few dozen.
BLIND = _rows.take()  # Periods in a row in which an empty shelf hid the demand.
_LAST_SOLD_OUT = _rows.take()  # 1 if the last period did.
_GONE_AT_ONCE = _rows.take()  # The last stock, if it sold out in its first period.
SELL_OUT_ROWS = _rows.taken


@borrowing
def least_demand(seen: Seen, lane: int) -> tuple[float, bool]:
    """What the last period's demand was at least, and whether it may have been more."""
    least = seen.sales[lane]
    sold_out = False
    if seen.feedback == SEES_SALES:
        sold_out = least == seen.level[lane]
    elif seen.feedback == SEES_INDICATOR:
        sold_out = seen.short[lane] > 0
        least += seen.short[lane]
    return float(least), sold_out and least < seen.max_demand[lane]


@borrowing
def learn(seen: Seen, rows: Reals, lane: int, sold_out: bool) -> None:
    least_step = 1 / seen.elapsed[lane]
    rows[LATELY, lane] += max(0.4, least_step) * (sold_out - rows[LATELY, lane] + 1e-30)
    rows[USUALLY, lane] += max(0.05, least_step) * (sold_out - rows[USUALLY, lane] + 1e-30)

    stock = seen.level[lane]
    if sold_out and stock == 0:
        rows[BLIND, lane] += 1
    else:
        rows[BLIND, lane] = 0
        rows[_GONE_AT_ONCE, lane] = stock * sold_out * rows[_LAST_SOLD_OUT, lane]
    rows[_LAST_SOLD_OUT, lane] = sold_out


@borrowing
def trial_stock(seen: Seen, rows: Reals, lane: int, level: float) -> float:
    """What to order for an empty shelf that the forecast would leave empty. It is mostly 0.

    An empty shelf teaches nothing, and what was learned before it grows old. So it is stocked
    again when it has been empty for a share of the time so far, which takes about log(t) trials,
    and at once if the last stock went in its first period. `level` is the best one if ordering
    were free.
    """
    gone_at_once = rows[_GONE_AT_ONCE, lane]
    patience = (1 - seen.beta[lane]) / 2 * seen.elapsed[lane]
    if not gone_at_once and rows[BLIND, lane] <= patience:
        return 0.0
    if not seen.fixed_cost:
        return 1.0
    if not _lots_could_pay(seen, lane):
        return 0.0
    return max(level, 2 * gone_at_once, 1.0)  # Only a lot can tell whether they do.


@borrowing
def _lots_could_pay(seen: Seen, lane: int) -> bool:
    """Whether economic lots would cost less than losing every sale, were demand at its bound."""
    bound = seen.max_demand[lane]
    cost_of_lots = math.sqrt(2 * seen.fixed_cost * seen.holding_cost[lane] * bound)
    return cost_of_lots < seen.shortage_cost[lane] * bound
