"""What a sale is evidence of. One sale says little about a rate, however large it is."""

import math

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand import row
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE, first_error, variance_at

_PACE_MEMORY = 0.98
_FULL_PACE = 0.4  # The share of demand that is foreseen, from which the pace is 1.
_RECORD_MEMORY = 0.99  # For each sale.
_DOUBT = 10  # So many sales are needed to know how large an item's sales get.


@borrowing
def learn_pace(state: Reals) -> None:
    """The pace is the factor on every rate of smoothing. It is 1 for a regular seller.

    Where most units go in rare sales, a few weeks hold just one, and a fast smoother would take
    its size for a frequency. So the pace is the share of recent demand that the forecast or the
    period before foresaw, with large sales counting most. For sales at random that is about
    their chance, so the smoothers run on a clock of sales, as in Croston (1972). A launch is at
    full pace from its second period.
    """
    for lane in each_lane(state.shape[1]):
        demand = state[row.DEMAND, lane]
        expected = max(state[row.MEAN, lane], state[row.LAST_SALE, lane])
        kept = 1 - state[row.KNOWN, lane] * (1 - _PACE_MEMORY)
        foreseen = kept * state[row.FORESEEN, lane] + demand * min(demand, expected) + row.TINY
        squares = kept * state[row.SQUARED_DEMAND, lane] + demand * demand + row.TINY
        state[row.FORESEEN, lane] = foreseen
        state[row.SQUARED_DEMAND, lane] = squares
        state[row.PACE, lane] = min(foreseen / (_FULL_PACE * squares), 1.0)


@borrowing
def _largest_believable(record: float, sale_count: float) -> float:
    """Twice the record, or more while that rests on few sales."""
    return (2 + _DOUBT / sale_count) * (record + 1)


@borrowing
def is_bulk_sale(state: Reals, lane: int, demand: float) -> bool:
    """Whether it is out of all proportion to the item's sales. The next like it will not be."""
    if demand <= 2 * state[row.RECORD, lane] or not state[row.SALE_COUNT, lane]:
        return False
    if demand <= _largest_believable(state[row.RECORD, lane], state[row.SALE_COUNT, lane]):
        return False
    return demand > 2 * state[row.MEAN, lane] + 6 * _coming_spread(state, lane)


@borrowing
def good_sale(state: Reals, lane: int) -> float:
    """What a bulk sale counts as: two standard deviations above the size of a usual sale."""
    size = state[row.MEAN, lane] / max(state[row.CHANCE, lane], 1e-9)
    return min(size, state[row.RECORD, lane]) + 2 * _coming_spread(state, lane)


@borrowing
def _coming_spread(state: Reals, lane: int) -> float:
    return math.sqrt(variance_at(state, lane, state[row.MEAN, lane]) + LEAST_VARIANCE)


@borrowing
def count_sale(state: Reals, lane: int) -> None:
    """Keep the record and the first sales. The third may restart the estimate."""
    state[row.RECORD, lane] = max(_RECORD_MEMORY * state[row.RECORD, lane], state[row.SALE, lane])
    size = state[row.DEMAND, lane]  # A bulk sale sets the record, and no rate.
    state[row.SALE_COUNT, lane] += 1
    if state[row.SALE_COUNT, lane] == 1:
        state[row.FIRST_SALE, lane] = size
    elif state[row.SALE_COUNT, lane] == 2:
        state[row.SECOND_SALE, lane] = size
    elif state[row.SALE_COUNT, lane] == 3:
        _judge_opening(state, lane, size)


@borrowing
def _judge_opening(state: Reals, lane: int, third: float) -> None:
    """Three sales can tell if the zeros before them were a launch, or the first a bulk sale.

    If so, the period is replaced by the mean of all that still count, and the smoothers restart.
    """
    first = state[row.FIRST_SALE, lane]
    second = state[row.SECOND_SALE, lane]
    since_first = state[row.AGE, lane]
    before_first = state[row.COUNT, lane] - since_first
    # Chance seldom gives so long a wait, and the sparser the sales, the more seldom.
    is_launch = before_first > since_first**2 - 2
    began_with_bulk = first > _largest_believable(max(second, third), 2.0)
    if not is_launch and not began_with_bulk:
        return

    periods = since_first + 1
    if not is_launch:
        periods += max(before_first, 0.0)
    if began_with_bulk:
        first = (second + third) / 2
    mean = (first + second + third) / periods
    deviations = first**2 + second**2 + third**2 - periods * mean**2
    state[row.DEMAND, lane] = mean
    state[row.SOLD, lane] = 3 / periods
    state[row.SQUARED_ERROR, lane] = (first_error(mean) ** 2 + deviations) / periods
    state[row.INFORMATION, lane] = periods
    state[row.RESTARTS, lane] = 1
    for forgotten in (row.COUNT, row.AGE, row.FORESEEN, row.SQUARED_DEMAND):
        state[forgotten, lane] = 0
