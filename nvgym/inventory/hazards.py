"""What the feedback so far says about `P(demand = d | demand ≥ d)`, censored or not."""

from nvgym._jit.jit import borrowing
from nvgym.inventory.state import SEES_INDICATOR, SEES_SALES, Seen


@borrowing
def hazard_counts(seen: Seen, level: int, lane: int) -> tuple[int, int]:
    """How often demand is known to have equalled `level`, and known to have exceeded it.

    It reads the counts in `seen` for one `lane`, under any feedback.
    """
    at_most = seen.at_most[level, lane]
    equal = at_most - (seen.at_most[level - 1, lane] if level else 0)
    above = seen.elapsed[lane] - at_most
    if seen.feedback == SEES_SALES:  # Selling out at this level tells neither.
        equal -= seen.sold_out[level, lane]
    elif seen.feedback == SEES_INDICATOR:
        equal -= seen.sold_out[level, lane]
        above += seen.sold_out[level, lane]
    return equal, above


@borrowing
def hazard(seen: Seen, level: int, lane: int, prior: float) -> float:
    """The estimate, after `prior` imagined demands of each size up to the bound.

    The product of `1 − hazard` over the levels is the Kaplan–Meier estimate of survival.
    """
    equal, above = hazard_counts(seen, level, lane)
    at_risk = equal + above + prior * (seen.max_demand[lane] + 1 - level)
    return (equal + prior) / at_risk if at_risk > 0 else 0.0
