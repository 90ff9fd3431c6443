"""What the forecasters keep in `own.memory` and `own.parameters`, and their use of the bound."""

import math
from typing import NamedTuple

from nvgym import checks
from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import SEES_DEMAND, Seen, max_target, protection_interval
from nvgym.policies.forecasting.correction.conditions import Shown
from nvgym.policies.forecasting.demand.estimate import Estimate, estimate_in, estimate_rows
from nvgym.policies.forecasting.demand.histogram import HISTOGRAM_ROWS
from nvgym.policies.forecasting.rows import Rows
from nvgym.policies.forecasting.sell_outs import SELL_OUT_ROWS
from nvgym.policies.forecasting.stock.supply import supply_rows
from nvgym.simulation.policy import Own

_parameters = Rows()
TOLD_STEADY = _parameters.take()  # 1 if the problem says that demand does not change.
_SHOWN = _parameters.take(len(Shown._fields))
SHOWS_STOCK = _SHOWN + Shown._fields.index("stock")
SHOWS_ORDERS = _SHOWN + Shown._fields.index("orders")
KEEPS_A_WHILE = _SHOWN + Shown._fields.index("keeps_a_while")
ONE_PERIOD_MATTERS = _SHOWN + Shown._fields.index("one_period_matters")
WEIGHTS = _parameters.taken  # If there is a network: those for an env, then those for a backtest.


class Memory(NamedTuple):
    explanation: Reals  # The safety stock, and each coming period's demand and then its lift.
    sell_outs: Reals
    histogram: Reals
    supply: Reals
    estimate: Estimate


def memory_rows(problem: Problem) -> int:
    rows = 1 + 2 * problem.protection_interval
    rows += SELL_OUT_ROWS
    rows += HISTOGRAM_ROWS
    rows += supply_rows(problem.lead_time)
    return rows + estimate_rows(problem.feature_count, problem.season or 0)


@inlined
def memory_in(seen: Seen, rows: Reals) -> Memory:
    features = seen.features.shape[1]
    # Where each part starts.
    sell_outs = 1 + 2 * protection_interval(seen)
    histogram = sell_outs + SELL_OUT_ROWS
    supply = histogram + HISTOGRAM_ROWS
    estimate = supply + supply_rows(len(seen.open_orders))
    if len(rows) < estimate + estimate_rows(features, seen.season):
        raise ValueError("the agent was built for a problem with another season or other features")
    return Memory(
        explanation=rows[:sell_outs],
        sell_outs=rows[sell_outs:histogram],
        histogram=rows[histogram:supply],
        supply=rows[supply:estimate],
        estimate=estimate_in(rows[estimate:], features),
    )


@borrowing
def in_backtest(own: Own) -> bool:
    """There the bound is only the largest demand so far, and nothing says that demand is steady."""
    return own.pooled.size > 0


@borrowing
def told_steady(own: Own) -> bool:
    return own.parameters[TOLD_STEADY] > 0 and not in_backtest(own)


@borrowing
def highest_target(seen: Seen, own: Own, lane: int) -> int:
    if in_backtest(own):
        return checks.MAX_TARGET
    return max_target(seen, lane)


@borrowing
def first_guess(seen: Seen, own: Own, lane: int) -> float:
    """Of the mean: about the bound to the power 0.6, as a fixed share is too much if it's loose."""
    if in_backtest(own):
        return 0.0
    bound = float(seen.max_demand[lane])
    guess = math.sqrt(bound * math.sqrt(math.sqrt(bound)))
    if seen.feedback == SEES_DEMAND:  # It will know better in a period, and can guess lower.
        return 0.3 * guess
    return 0.8 * guess
