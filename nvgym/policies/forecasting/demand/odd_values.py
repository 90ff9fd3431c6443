"""Which values of a feature are far outside its past, as a slip of the decimal point would be.

A regression would pass through such a point, and lose the slope of all the others.
"""

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Reals
from nvgym.policies.forecasting.rows import Rows

_MEMORY = 0.99
_REPEATED = 2.5  # Odd values are believed once about three have come with a sale.
_FIRST_SALES = 6  # Until there are so many, it is then the first values that were the odd ones.

# What is believed of one feature of one item.
_rows = Rows()
LAST = _rows.take()
LOWEST = _rows.take()
HIGHEST = _rows.take()
_ODD_SALES = _rows.take()  # Recent periods with an odd value and a sale.
BELIEF_ROWS = _rows.taken


@borrowing
def is_odd(belief: Reals, value: float) -> bool:
    """Twice the highest or more, or half the lowest or less. A flag's 0 and 1 never are.

    A feature that has been 0 or less is judged by its range, once it has one.
    """
    lowest = belief[LOWEST]
    highest = belief[HIGHEST]
    if value == 0 and lowest == 1 and highest == 1:
        return False
    if lowest > 0:
        return value >= 2 * highest or value <= lowest / 2
    extent = highest - lowest
    return extent > 0 and (value > highest + extent or value < lowest - extent)


@borrowing
def take_value(belief: Reals, value: float, has_sale: bool, earlier_sales: float) -> bool:
    """Make a period's value the last one, unless it is odd.

    Returns whether the values before it are forgotten, as they are until the item first sells.
    """
    starts_anew = not earlier_sales
    belief[_ODD_SALES] = _MEMORY * belief[_ODD_SALES] + 1e-30
    if earlier_sales and is_odd(belief, value):
        belief[_ODD_SALES] += has_sale
        if belief[_ODD_SALES] < _REPEATED:
            return False
        belief[_ODD_SALES] = 0.0
        starts_anew = earlier_sales < _FIRST_SALES

    belief[LAST] = value
    if starts_anew:
        belief[LOWEST] = value
        belief[HIGHEST] = value
    belief[LOWEST] = min(belief[LOWEST], value)
    belief[HIGHEST] = max(belief[HIGHEST], value)
    return starts_anew


@compiled
def find_far_values(sales: Ints, values: Reals) -> np.ndarray:
    """Of one feature's `values[item, period]`, which go on past the sales with those of a plan.

    A past value is far if it is still odd at the end. A planned one is also far if it is outside
    the item's range by more than half that range.
    """
    items, periods = sales.shape
    is_far = np.zeros(values.shape, np.bool_)
    for item in range(items):
        belief = np.zeros(BELIEF_ROWS)
        sale_count = 0.0
        first_sale = periods
        for period in range(periods):
            has_sale = sales[item, period] > 0
            take_value(belief, values[item, period], has_sale, sale_count)
            sale_count += has_sale
            if has_sale:
                first_sale = min(first_sale, period)
        if not sale_count:
            continue

        extent = belief[HIGHEST] - belief[LOWEST]
        for period in range(first_sale, values.shape[1]):
            value = values[item, period]
            outside = max(belief[LOWEST] - value, value - belief[HIGHEST])
            is_stretch = period >= periods and extent > 0 and outside > extent / 2
            is_far[item, period] = is_stretch or is_odd(belief, value)
    return is_far
