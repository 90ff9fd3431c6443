"""What the observation holds of recent sales, so that a plain network can follow a change."""

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.inventory.layout import LAGS, SMOOTHING
from nvgym.inventory.state import BY_PHASE, SMOOTHED, TOTAL, Seen, phase


@borrowing
def remember_sales(seen: Seen) -> None:
    recent, sales = seen.recent, seen.sales
    for lag in range(LAGS - 1, 0, -1):
        for lane in each_lane(sales.size):
            recent[lag, lane] = recent[lag - 1, lane]
    for lane in each_lane(sales.size):
        recent[0, lane] = sales[lane]
        recent[TOTAL, lane] += sales[lane]
    for index, weight in enumerate(SMOOTHING):  # A plain mean, until there is enough data.
        for lane in each_lane(sales.size):
            error = sales[lane] - recent[SMOOTHED + index, lane]
            recent[SMOOTHED + index, lane] += max(weight, 1 / seen.elapsed[lane]) * error
    if seen.season:
        for lane in range(sales.size):
            row = BY_PHASE + 2 * phase(seen, lane, -1)
            recent[row, lane] += sales[lane]
            recent[row + 1, lane] += 1


@borrowing
def seasonal_index(seen: Seen, lane: int, ahead: int) -> float:
    """A phase's mean sales over that of all periods, after one imagined period of mean sales."""
    mean = seen.recent[TOTAL, lane] / max(seen.elapsed[lane], 1)
    if not (seen.season and mean):
        return 1.0
    row = BY_PHASE + 2 * phase(seen, lane, ahead)
    return (seen.recent[row, lane] / mean + 1) / (seen.recent[row + 1, lane] + 1)
