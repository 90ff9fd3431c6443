"""All of a lane's past demand in a few bins, which widen to fit it. Small counts are exact."""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals
from nvgym.policies.forecasting.rows import Rows

_BINS = 32

_rows = Rows()
_SEEN = _rows.take(_BINS)  # The demands in each bin.
_HIDDEN = _rows.take(_BINS)  # Those that are known only to have reached it.
_EXTRA_WIDTH = _rows.take()  # Of a bin, over one unit. So it starts as 0.
_COUNT = _rows.take()
_HIDDEN_COUNT = _rows.take()
HISTOGRAM_ROWS = _rows.taken


@borrowing
def widen_for(rows: Reals, lane: int, demand: float) -> None:
    """Double the bins' width until this demand falls in one."""
    while demand >= _BINS * (rows[_EXTRA_WIDTH, lane] + 1):
        rows[_EXTRA_WIDTH, lane] = 2 * rows[_EXTRA_WIDTH, lane] + 1
        for first in (_SEEN, _HIDDEN):
            for index in range(_BINS // 2):
                pair = first + 2 * index
                rows[first + index, lane] = rows[pair, lane] + rows[pair + 1, lane]
            for index in range(_BINS // 2, _BINS):
                rows[first + index, lane] = 0.0


@borrowing
def tally(rows: Reals, lane: int, demand: float, hidden: bool) -> None:
    """If it is `hidden`, `demand` is a lower bound. One past the last bin counts in that."""
    place = demand / (rows[_EXTRA_WIDTH, lane] + 1)
    if hidden:
        rows[_HIDDEN + min(int(place + 0.49), _BINS - 1), lane] += 1
        rows[_HIDDEN_COUNT, lane] += 1
    else:
        rows[_SEEN + min(int(place), _BINS - 1), lane] += 1
    rows[_COUNT, lane] += 1


@borrowing
def can_resolve(rows: Reals, lane: int, spread: float) -> bool:
    """Whether there are any demands, and those of this spread are not lost in one wide bin."""
    return rows[_COUNT, lane] > 0 and rows[_EXTRA_WIDTH, lane] <= max(4 * spread, 8)


@borrowing
def past_quantile(rows: Reals, lane: int, share: float, beyond: float) -> float:
    """Kaplan and Meier's, with each demand spread evenly over its bin.

    Above all that was seen, the share that is left is taken to be spread over `beyond` units.
    """
    width = rows[_EXTRA_WIDTH, lane] + 1
    at_risk = rows[_COUNT, lane]
    mass = 1 / max(at_risk, 1.0)  # Of one demand. Those that drop out leave theirs to the rest.
    for index in range(_BINS):
        left = mass * at_risk
        if rows[_HIDDEN_COUNT, lane] and rows[_HIDDEN + index, lane]:
            at_risk -= rows[_HIDDEN + index, lane]
            mass = left / max(at_risk, 1.0)
        if at_risk < 1:
            return index * width - 0.5 + beyond * share / max(left, share)
        in_bin = mass * rows[_SEEN + index, lane]
        if share <= in_bin:
            return (index + share / in_bin) * width - 0.5
        share -= in_bin
        at_risk -= rows[_SEEN + index, lane]
    return _BINS * width - 0.5
