"""All of a lane's past demand in a few bins, which widen to fit it. Small counts are exact."""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals

_BINS = 32
# A row for each bin's demands, then for those known only to have reached it.
_HIDDEN = _BINS
_EXTRA_WIDTH, _COUNT, _HIDDEN_COUNT, HISTOGRAM_ROWS = range(2 * _BINS, 2 * _BINS + 4)


@borrowing
def tally(rows: Reals, lane: int, demand: float, hidden: bool) -> None:
    """If it is `hidden`, `demand` is a lower bound."""
    while demand >= _BINS * (rows[_EXTRA_WIDTH, lane] + 1):
        rows[_EXTRA_WIDTH, lane] = 2 * rows[_EXTRA_WIDTH, lane] + 1
        for first in (0, _HIDDEN):
            for row in range(_BINS):
                pair = first + min(2 * row, _BINS - 2)
                merged = rows[pair, lane] + rows[pair + 1, lane]
                rows[first + row, lane] = merged if 2 * row < _BINS else 0.0
    width = rows[_EXTRA_WIDTH, lane] + 1
    row = min(int(demand / width + 0.49), _BINS - 1) + _HIDDEN if hidden else int(demand / width)
    rows[row, lane] += 1
    rows[_COUNT, lane] += 1
    rows[_HIDDEN_COUNT, lane] += hidden


@borrowing
def is_too_coarse(rows: Reals, lane: int, spread: float) -> bool:
    """Whether demand of this spread is lost within one wide bin."""
    return rows[_EXTRA_WIDTH, lane] > max(4 * spread, 8)


@borrowing
def past_quantile(rows: Reals, lane: int, share: float, beyond: float) -> float:
    """Kaplan and Meier's, with each demand spread evenly over its bin.

    Above all that was seen, the share that is left is taken to be spread over `beyond` units.
    """
    at_risk, width = rows[_COUNT, lane], rows[_EXTRA_WIDTH, lane] + 1
    mass = 1 / max(at_risk, 1.0)  # Of one demand. Those that drop out leave theirs to the rest.
    for row in range(_BINS):
        left = mass * at_risk
        if rows[_HIDDEN_COUNT, lane] and rows[_HIDDEN + row, lane]:
            at_risk -= rows[_HIDDEN + row, lane]
            mass = left / max(at_risk, 1.0)
        if at_risk < 1:
            return row * width - 0.5 + beyond * share / max(left, share)
        if share <= mass * rows[row, lane]:
            return (row + share / (mass * rows[row, lane])) * width - 0.5
        share -= mass * rows[row, lane]
        at_risk -= rows[row, lane]
    return _BINS * width - 0.5
