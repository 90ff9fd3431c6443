"""What the observation holds of recent sales, so that a plain network can follow a change."""

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import unsigned
from nvgym.inventory.layout import LAGS, SMOOTHING
from nvgym.inventory.state import Seen, phase

# The rows of `Seen.recent`. The last sales come first, with the latest in row 0.
FIRST_SMOOTHED = LAGS  # A mean for each rate of smoothing.
TOTAL = FIRST_SMOOTHED + len(SMOOTHING)  # Of all sales.
FIRST_PHASE = TOTAL + 1  # Two rows for each phase of the season: see the next two functions.


@inlined
def _row_of_sales_in(phase: int) -> int:
    return FIRST_PHASE + 2 * phase


@inlined
def _row_of_periods_in(phase: int) -> int:
    return FIRST_PHASE + 2 * phase + 1


def recent_rows(season: int) -> int:
    """How many rows `Seen.recent` has. `season` is 0 if there is none."""
    return FIRST_PHASE + 2 * season


@borrowing
def remember_sales(seen: Seen) -> None:
    """Add the last period's sales to `seen.recent`."""
    recent = seen.recent
    sales = seen.sales
    for lag in range(LAGS - 1, 0, -1):
        for lane in each_lane(sales.size):
            recent[lag, lane] = recent[lag - 1, lane]
    for lane in each_lane(sales.size):
        recent[0, lane] = sales[lane]
        recent[TOTAL, lane] += sales[lane]
    for index, rate in enumerate(SMOOTHING):
        row = FIRST_SMOOTHED + index
        for lane in each_lane(sales.size):
            weight = max(rate, 1 / seen.elapsed[lane])  # A plain mean, until there is enough data.
            recent[row, lane] += weight * (sales[lane] - recent[row, lane])
    if seen.season:
        _add_to_phases(seen)


@borrowing
def _add_to_phases(seen: Seen) -> None:
    start = 0
    while start < seen.sales.size:
        lanes = slice(start, end_of_same_period(seen, start, seen.sales.size))
        last_phase = phase(seen, start, -1)
        sales = seen.sales[lanes]
        totals = seen.recent[_row_of_sales_in(last_phase), lanes]
        periods = seen.recent[_row_of_periods_in(last_phase), lanes]
        for lane in each_lane(sales.size):
            totals[lane] += sales[lane]
            periods[lane] += 1
        start = lanes.stop


@borrowing
def end_of_same_period(seen: Seen, start: int, stop: int) -> int:
    """The end of the run of lanes that are in the same period as `start`. Most lanes are."""
    for lane in range(start + 1, stop):
        if seen.period[unsigned(lane)] != seen.period[start]:
            return lane
    return stop


@borrowing
def seasonal_index(seen: Seen, lane: int, phase: int) -> float:
    """A phase's mean sales over that of all periods, after one imagined period of mean sales."""
    mean = seen.recent[TOTAL, lane] / max(seen.elapsed[lane], 1)
    sales = seen.recent[_row_of_sales_in(phase), lane]
    periods = seen.recent[_row_of_periods_in(phase), lane]
    if mean == 0:
        return 1.0
    return (sales / mean + 1) / (periods + 1)
