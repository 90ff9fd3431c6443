"""What features do to an item's demand: a Poisson regression with a log link, fitted as it goes.

The lift of features `x` is `exp(effects·x − offset)`. The smoothers see sales with it taken out.
Each effect is shrunk towards a prior, which in a backtest is that of all items.
"""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals

# A prior is `[row, feature]`: the effect; one over the variance of effect × the feature's range;
# the least that range is taken to be; and the value from which the feature counts by its logarithm.
PRIOR_EFFECT, PRECISION, LEAST_RANGE, KNEE, PRIOR_ROWS = range(5)
USUAL_PRECISION = 1 / 0.4**2

# The state has a block of rows for each of these, with a row for each feature. `CURVATURE` has a
# block for each feature, and makes the normal equations with `SLOPE`. The offset comes last.
EFFECTS, LOWEST, HIGHEST, _COMING, _RECENT, _AVERAGE, SLOPE, CURVATURE = range(8)
_MEMORY = 0.998
_LARGEST_LOG = 6.0


@inlined
def lift_rows(features: int) -> int:
    return (CURVATURE + features) * features + 1


@borrowing
def _reading(value: float, knee: float) -> float:
    """A price works by its logarithm. Below the knee that goes on as a straight line."""
    if not knee:
        return value
    return math.log(value / knee) if value > knee else value / knee - 1


@borrowing
def _range(state: Reals, prior: Reals, feature: int) -> float:
    count = prior.shape[1]
    seen = state[HIGHEST * count + feature] - state[LOWEST * count + feature]
    return max(seen, prior[LEAST_RANGE, feature])


@borrowing
def _lift(log_lift: float) -> float:
    return math.exp(min(max(log_lift, -_LARGEST_LOG), _LARGEST_LOG))


@borrowing
def note_coming(state: Reals, features: Reals, prior: Reals, is_first: bool) -> None:
    """Keep the coming period's features, to learn from when it is over. All is of one lane."""
    count = features.size
    for feature in range(count):
        value = state[_COMING * count + feature] = _reading(features[feature], prior[KNEE, feature])
        if is_first:
            for block in (LOWEST, HIGHEST, _RECENT, _AVERAGE):
                state[block * count + feature] = value


@borrowing
def lift_of(state: Reals, features: Reals, prior: Reals) -> tuple[float, float]:
    """The lift, and the variance of its logarithm."""
    count, total, variance = features.size, -state[-1], 0.0
    for feature in range(count):
        value = _reading(features[feature], prior[KNEE, feature])
        extent = _range(state, prior, feature)
        # An effect that was fitted on a narrow range is not carried far beyond it.
        low = state[LOWEST * count + feature] - extent
        high = state[HIGHEST * count + feature] + extent
        total += state[EFFECTS * count + feature] * min(max(value, low), high)
        change = value - state[_RECENT * count + feature]
        known = state[(CURVATURE + feature) * count + feature] + 1e-300
        variance += change**2 / (known + prior[PRECISION, feature] * max(extent, abs(change)) ** 2)
    return _lift(total), variance


@borrowing
def usual_lift(state: Reals, count: int) -> float:
    """Of an ordinary period. A feature that is mostly at one end of its range is at that end."""
    total = -state[-1]
    for feature in range(count):
        low, high = state[LOWEST * count + feature], state[HIGHEST * count + feature]
        usual, margin = state[_AVERAGE * count + feature], (high - low) / 3
        usual = low if usual < low + margin else high if usual > high - margin else usual
        total += state[EFFECTS * count + feature] * usual
    return _lift(total)


@borrowing
def add_period(
    state: Reals, count: int, lift: float, demand: float, mean: float, variance: float
) -> None:
    """Enter the last period in the normal equations. It was forecast with this lift and mean."""
    effects = state[EFFECTS * count :]
    coming = state[_COMING * count :]
    recent = state[_RECENT * count :]
    # Curvature at the mean alone would overshoot after a large lift.
    size = (demand - mean) / math.log(demand / mean) if demand > 1.01 * mean else mean
    response = (demand - mean) / size + math.log(lift) + state[-1]
    for feature in range(count):
        response -= effects[feature] * recent[feature]
    for feature in range(count):
        weighted = size * mean / (variance + 0.05) * (coming[feature] - recent[feature])
        slope, curvature = SLOPE * count + feature, state[(CURVATURE + feature) * count :]
        state[slope] = _MEMORY * state[slope] + weighted * response
        for other in range(count):
            curvature[other] = _MEMORY * curvature[other] + weighted * (
                coming[other] - recent[other]
            )


@borrowing
def refit(state: Reals, prior: Reals, rate: float, periods: float) -> float:
    """Solve for the effects, and return the last period's lift as it looks now.

    The features are smoothed at the level's `rate`: only a change from there tells of an effect.
    """
    count = prior.shape[1]
    effects = state[EFFECTS * count :]
    coming = state[_COMING * count :]
    recent = state[_RECENT * count :]
    for feature in range(count):
        lowest, highest = LOWEST * count + feature, HIGHEST * count + feature
        state[lowest] = min(state[lowest], coming[feature])
        state[highest] = max(state[highest], coming[feature])
    for turn in range(2 * count):  # Two sweeps of Gauss–Seidel, from the last solution.
        feature = turn % count
        curvature = state[(CURVATURE + feature) * count :]
        precision = prior[PRECISION, feature] * _range(state, prior, feature) ** 2 + 1e-100
        residual = state[SLOPE * count + feature]
        residual += precision * (prior[PRIOR_EFFECT, feature] - effects[feature])
        for other in range(count):
            residual -= curvature[other] * effects[other]
        step = residual / (curvature[feature] + precision)
        effects[feature] += step
        state[-1] += step * recent[feature]  # What the level has seen keeps its lift.
    total, step = -state[-1], 1 / max(periods, 1.0)
    for feature in range(count):
        total += effects[feature] * coming[feature]
        recent[feature] += max(rate, step) * (coming[feature] - recent[feature])
        state[_AVERAGE * count + feature] += step * (
            coming[feature] - state[_AVERAGE * count + feature]
        )
    return _lift(total)
