"""What the feedback so far says about `P(demand = d | demand ≥ d)`, censored or not."""

from nvgym._jit.jit import borrowing
from nvgym.inventory.dynamics import SEES_INDICATOR, SEES_SALES, Seen


@borrowing
def hazard_counts(seen: Seen, level: int, lane: int) -> tuple[int, int]:
    """How often demand is known to have equalled `level`, and known to have exceeded it."""
    at_most = seen.at_most[level, lane]
    equal = at_most - (seen.at_most[level - 1, lane] if level else 0)
    above = seen.elapsed[lane] - at_most
    if seen.feedback == SEES_SALES:  # Selling out at this level tells neither.
        equal -= seen.sold_out[level, lane]
    elif seen.feedback == SEES_INDICATOR:
        equal -= seen.sold_out[level, lane]
        above += seen.sold_out[level, lane]
    return equal, above
