"""What the feedback so far says about `P(demand = d | demand ≥ d)`, censored or not."""

from nvgym._jit.jit import borrowing
from nvgym.inventory.state import SEES_INDICATOR, SEES_SALES, Seen


@borrowing
def hazard_counts(seen: Seen, level: int, lane: int) -> tuple[int, int]:
    """How often demand is known to have equalled `level`, and known to have exceeded it.

    It reads the counts in `seen` for one `lane`, under any feedback.
    """
    at_most = seen.at_most[level, lane]
    below = 0
    if level > 0:
        below = seen.at_most[level - 1, lane]
    equal = at_most - below
    above = seen.elapsed[lane] - at_most
    if seen.feedback == SEES_SALES:  # Selling out at this level tells neither.
        equal -= seen.sold_out[level, lane]
    elif seen.feedback == SEES_INDICATOR:
        equal -= seen.sold_out[level, lane]
        above += seen.sold_out[level, lane]
    return equal, above


@borrowing
def hazard(seen: Seen, level: int, lane: int, prior: float) -> float:
    """The estimated hazard of `level`, after `prior` imagined demands of each size up to the bound.

    The product of `1 − hazard` over the levels is the Kaplan–Meier estimate of survival.
    """
    equal, above = hazard_counts(seen, level, lane)
    at_risk = equal + above + prior * (seen.max_demand[lane] + 1 - level)
    if at_risk > 0:
        return (equal + prior) / at_risk
    return 0.0
