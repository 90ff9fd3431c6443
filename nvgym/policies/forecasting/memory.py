"""What the forecasters keep in `own.memory` and `own.parameters`, and their use of the bound."""

import math
from typing import NamedTuple

from nvgym import checks
from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import SEES_DEMAND, Seen, max_target, protection_interval
from nvgym.policies.forecasting.estimate import Estimate, estimate_in, estimate_rows
from nvgym.policies.forecasting.histogram import HISTOGRAM_ROWS
from nvgym.policies.forecasting.supply import supply_rows
from nvgym.simulation.policy import Own

# The parameters: 1 if the problem says that demand does not change, and then any weights: those
# for an env, and those for a backtest.
TOLD_STEADY, WEIGHTS = range(2)
# The share of periods that sold out, with a short and a long memory, and the run of empty ones.
SOLD_OUT_LATELY, SOLD_OUT_USUALLY, BLIND, _FEEDBACK_ROWS = range(4)


class Memory(NamedTuple):
    explanation: Reals  # The safety stock, and each coming period's demand and then its lift.
    feedback: Reals
    past: Reals
    supply: Reals
    estimate: Estimate


def memory_rows(problem: Problem) -> int:
    rows = 1 + 2 * problem.protection_interval + _FEEDBACK_ROWS + HISTOGRAM_ROWS
    rows += supply_rows(problem.lead_time)
    return rows + estimate_rows(problem.feature_count, problem.season or 0)


@inlined
def memory_in(seen: Seen, rows: Reals) -> Memory:
    feedback = 1 + 2 * protection_interval(seen)
    past = feedback + _FEEDBACK_ROWS
    supply = past + HISTOGRAM_ROWS
    rest, features = supply + supply_rows(len(seen.open_orders)), seen.features.shape[1]
    if len(rows) < rest + estimate_rows(features, seen.season):
        raise ValueError("the agent was built for a problem with another season or other features")
    return Memory(
        explanation=rows[:feedback],
        feedback=rows[feedback:past],
        past=rows[past:supply],
        supply=rows[supply:rest],
        estimate=estimate_in(rows[rest:], features),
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
    return checks.MAX_TARGET if in_backtest(own) else max_target(seen, lane)


@borrowing
def first_guess(seen: Seen, own: Own, lane: int) -> float:
    """Of the mean: about the bound to the power 0.6, as a fixed share is too much if it is loose.

    Who sees all demand will know better in a period, and guesses lower.
    """
    bound = 0.0 if in_backtest(own) else float(seen.max_demand[lane])
    return (0.3 if seen.feedback == SEES_DEMAND else 0.8) * math.sqrt(
        bound * math.sqrt(math.sqrt(bound))
    )
