"""What features do to an item's demand: a Poisson regression with a log link, fitted as it goes.

The lift of features `x` is `exp(effects·x − offset)`. The smoothers see sales with it taken out.
Each effect is shrunk towards a prior, which in a backtest is that of all items. Every function
here takes one lane's `state`.
"""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand import odd_values
from nvgym.policies.forecasting.demand.spread import LEAST_VARIANCE
from nvgym.policies.forecasting.rows import Rows

USUAL_PRECISION = 1 / 0.4**2
_LEAST_PRICE_RANGE = 0.25  # Of its logarithm. So an elasticity is about 1.6, before any data.
_MEMORY = 0.998
_LARGEST_LOG = 6.0
_STRETCH = 0.25  # The share of its range by which an item's own effect is carried beyond it.

# A prior is `[row, feature]`.
_prior = Rows()
PRIOR_EFFECT = _prior.take()
PRECISION = _prior.take()  # One over the variance of the effect times the feature's range.
WIDEST_RANGE = _prior.take()  # Of any item.
KNEE = _prior.take()  # Above it, a price counts by its logarithm. It is 0 for other features.
PRIOR_ROWS = _prior.taken

# The state is the offset, and then these rows for each feature.
_OFFSET = 0
_feature = Rows()
_feature.take(odd_values.BELIEF_ROWS)
_COMING_VALUE = _feature.take()
_READING = _feature.take()  # Of the last value. From here on, all are readings: see `_reading`.
LOWEST = _feature.take()
HIGHEST = _feature.take()
_RECENT = _feature.take()  # Smoothed at the level's rate.
_AVERAGE = _feature.take()
EFFECT = _feature.take()
SLOPE = _feature.take()  # With the curvatures, it makes the normal equations.
CURVATURES = _feature.taken  # One for each feature.


@inlined
def lift_rows(features: int) -> int:
    return 1 + features * (CURVATURES + features)


def by_feature(states: Reals, features: int) -> Reals:
    """A view of many lanes' `states`, as `[feature, row, lane]`."""
    return states[1:].reshape(features, CURVATURES + features, -1)


@borrowing
def _first_row(feature: int, count: int) -> int:
    return 1 + feature * (CURVATURES + count)


@borrowing
def _reading(value: float, knee: float) -> float:
    """A price works by its logarithm. Below the knee that goes on as a straight line."""
    if not knee:
        return value
    if value > knee:
        return math.log(value / knee)
    return value / knee - 1


@inlined
def least_range(prior: Reals, feature: int) -> float:
    """The least that a feature's range is taken to be."""
    if prior[KNEE, feature]:
        return max(prior[WIDEST_RANGE, feature], _LEAST_PRICE_RANGE)
    return prior[WIDEST_RANGE, feature]


@borrowing
def _range(own: Reals, prior: Reals, feature: int) -> float:
    return max(own[HIGHEST] - own[LOWEST], least_range(prior, feature))


@borrowing
def _lift(log_lift: float) -> float:
    return math.exp(min(max(log_lift, -_LARGEST_LOG), _LARGEST_LOG))


@borrowing
def lift_of(state: Reals, values: Reals, prior: Reals) -> tuple[float, float]:
    """The lift, and the variance of its logarithm.

    The item's own effect is carried only a little beyond the values that it was seen at, and not
    at all for an odd one. From there, that of all items goes on as far as any of them has ranged.
    """
    count = values.size
    total = -state[_OFFSET]
    variance = 0.0
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        value = values[feature]
        own_range = own[HIGHEST] - own[LOWEST]
        stretch = _STRETCH * own_range
        if odd_values.is_odd(own, value):
            stretch = 0.0
            if value == 0:  # A price of 0 is no price.
                value = own[odd_values.LAST]
        reading = _reading(value, prior[KNEE, feature])
        within_own = min(max(reading, own[LOWEST] - stretch), own[HIGHEST] + stretch)
        room = max(prior[WIDEST_RANGE, feature] - own_range - stretch, 0.0)
        beyond = min(max(reading - within_own, -room), room)
        total += own[EFFECT] * within_own + prior[PRIOR_EFFECT, feature] * beyond

        if own_range > 0:
            reading = within_own + beyond
        change = reading - own[_RECENT]
        extent = max(_range(own, prior, feature), abs(change))
        precision = own[CURVATURES + feature] + prior[PRECISION, feature] * extent**2
        variance += change**2 / (precision + 1e-300)
    return _lift(total), variance


@borrowing
def usual_lift(state: Reals, count: int) -> float:
    """Of an ordinary period. A feature that is mostly at one end of its range is at that end."""
    total = -state[_OFFSET]
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        usual = own[_AVERAGE]
        margin = (own[HIGHEST] - own[LOWEST]) / 3
        if usual < own[LOWEST] + margin:
            usual = own[LOWEST]
        elif usual > own[HIGHEST] - margin:
            usual = own[HIGHEST]
        total += own[EFFECT] * usual
    return _lift(total)


@borrowing
def note_coming(state: Reals, values: Reals) -> None:
    """Keep the coming period's features, to learn from when it is over."""
    for feature in range(values.size):
        state[_first_row(feature, values.size) + _COMING_VALUE] = values[feature]


@borrowing
def read_period(state: Reals, prior: Reals, has_sale: bool, earlier_sales: float) -> None:
    """Take in the features of the period that is over. An odd value counts as the one before it."""
    count = prior.shape[1]
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        starts_anew = odd_values.take_value(own, own[_COMING_VALUE], has_sale, earlier_sales)
        reading = _reading(own[odd_values.LAST], prior[KNEE, feature])
        if starts_anew:
            _start_from(state, feature, count, reading)
        own[_READING] = reading
        own[LOWEST] = min(own[LOWEST], reading)
        own[HIGHEST] = max(own[HIGHEST], reading)


@borrowing
def _start_from(state: Reals, feature: int, count: int, reading: float) -> None:
    """Forget what was learned of a feature, and take this reading for its usual one."""
    own = state[_first_row(feature, count) :]
    state[_OFFSET] += own[EFFECT] * (reading - own[_RECENT])
    for each in (LOWEST, HIGHEST, _RECENT, _AVERAGE):
        own[each] = reading
    own[SLOPE] = 0.0
    for other in range(count):
        own[CURVATURES + other] = 0.0
        state[_first_row(other, count) + CURVATURES + feature] = 0.0


@borrowing
def add_period(
    state: Reals, count: int, lift: float, demand: float, mean: float, variance: float
) -> None:
    """Enter the last period in the normal equations. It was forecast with this lift and mean."""
    size = mean
    if demand > 1.01 * mean:  # Curvature at the mean alone would overshoot after a large lift.
        size = (demand - mean) / math.log(demand / mean)
    response = (demand - mean) / size + math.log(lift) + state[_OFFSET]
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        response -= own[EFFECT] * own[_RECENT]

    weight = size * mean / (variance + LEAST_VARIANCE)
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        weighted_change = weight * (own[_READING] - own[_RECENT])
        own[SLOPE] = _MEMORY * own[SLOPE] + weighted_change * response
        for index in range(count):
            other = state[_first_row(index, count) :]
            product = weighted_change * (other[_READING] - other[_RECENT])
            own[CURVATURES + index] = _MEMORY * own[CURVATURES + index] + product


@borrowing
def refit(state: Reals, prior: Reals, rate: float, periods: float) -> float:
    """Solve for the effects, and return the last period's lift as it looks now.

    The features are smoothed at the level's `rate`: only a change from there tells of an effect.
    """
    count = prior.shape[1]
    for _ in range(2):  # Sweeps of Gauss–Seidel, from the last solution.
        for feature in range(count):
            _solve_for(state, prior, feature)

    total = -state[_OFFSET]
    step = 1 / max(periods, 1.0)
    for feature in range(count):
        own = state[_first_row(feature, count) :]
        total += own[EFFECT] * own[_READING]
        own[_RECENT] += max(rate, step) * (own[_READING] - own[_RECENT])
        own[_AVERAGE] += step * (own[_READING] - own[_AVERAGE])
    return _lift(total)


@borrowing
def _solve_for(state: Reals, prior: Reals, feature: int) -> None:
    count = prior.shape[1]
    own = state[_first_row(feature, count) :]
    precision = prior[PRECISION, feature] * _range(own, prior, feature) ** 2 + 1e-100
    residual = own[SLOPE] + precision * (prior[PRIOR_EFFECT, feature] - own[EFFECT])
    for index in range(count):
        residual -= own[CURVATURES + index] * state[_first_row(index, count) + EFFECT]
    step = residual / (own[CURVATURES + feature] + precision)
    own[EFFECT] += step
    state[_OFFSET] += step * own[_RECENT]  # What the level has seen keeps its lift.
