"""All of a lane's past demand in a few bins, which widen to fit it. Small counts are exact."""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals

_BINS = 32
HISTOGRAM_ROWS = _BINS + 1  # The last has the width of a bin, less 1.


@borrowing
def tally(rows: Reals, sales: Reals, counts: Reals) -> None:
    """Count each lane's sales, unless they are -1. `counts` is 1 where they are to be the first."""
    for lane in range(sales.size):
        for row in range(HISTOGRAM_ROWS if counts[lane] == 1 and sales[lane] >= 0 else 0):
            rows[row, lane] = 0.0
        while sales[lane] >= _BINS * (rows[_BINS, lane] + 1):
            rows[_BINS, lane] = 2 * rows[_BINS, lane] + 1
            for row in range(_BINS):
                merges = 2 * row < _BINS
                rows[row, lane] = rows[2 * row, lane] + rows[2 * row + 1, lane] if merges else 0.0
        if sales[lane] >= 0:
            rows[int(sales[lane] / (rows[_BINS, lane] + 1)), lane] += 1


@borrowing
def past_quantile(rows: Reals, lane: int, rank: float) -> float:
    """The demand with `rank` periods below it, each spread evenly over its bin."""
    row = 0
    while row < _BINS - 1 and rank > rows[row, lane]:
        rank -= rows[row, lane]
        row += 1
    return (row + rank / max(rows[row, lane], 1.0)) * (rows[_BINS, lane] + 1) - 0.5
