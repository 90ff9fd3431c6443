"""What the observation holds of recent sales, so that a plain network can follow a change."""

import numpy as np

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
    start = 0
    while seen.season and start < sales.size:
        lanes = slice(start, in_step_until(seen, start, sales.size))
        row, sold = BY_PHASE + 2 * phase(seen, start, -1), sales[lanes]
        totals, periods = recent[row, lanes], recent[row + 1, lanes]
        for lane in each_lane(sold.size):
            totals[lane] += sold[lane]
            periods[lane] += 1
        start = lanes.stop


@borrowing
def in_step_until(seen: Seen, start: int, stop: int) -> int:
    """The end of the run of lanes that are in the same period as `start`. Most lanes are."""
    for lane in range(start + 1, stop):
        if seen.period[np.uint64(lane)] != seen.period[start]:
            return lane
    return stop


@borrowing
def seasonal_index(seen: Seen, lane: int, phase: int) -> float:
    """A phase's mean sales over that of all periods, after one imagined period of mean sales."""
    mean, row = seen.recent[TOTAL, lane] / max(seen.elapsed[lane], 1), BY_PHASE + 2 * phase
    index = (seen.recent[row, lane] / mean + 1) / (seen.recent[row + 1, lane] + 1)
    return index if mean else 1.0
