"""What the items of a history have in common, as it was known before each period.

The result is a table `[period, column]`. Only `ACTUAL` depends on the row's own period, and an
agent reads it after that period is over.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym.arrays import Ints, Reals

ACTUAL = 0  # The period's sales, as a multiple of the usual.
LEVEL = 1  # Those of the periods before, smoothed.
INDEX = 2  # From here: the seasonal index of this period and the coming ones.
NO_POOLED_SEASON = np.ones((1, INDEX + 1))

_CYCLES = 16  # How far back the season is read.
_CYCLE_DECAY = 0.9
_RATE = 0.3  # Of the level's smoothing.
_LARGEST_SURPRISE = 0.3  # So that one holiday moves the level little.
_PRIOR_ITEMS = 3.0  # Imagined ones that sell as expected, since a few sales say little.


@compiled
def pooled_season(sales: Reals, phases: Ints, season: int, reach: int) -> Reals:
    """From `sales[period, item]`, negative if unknown. `phases` runs `reach` periods further."""
    periods, items = sales.shape
    table = np.ones((periods + 1, INDEX + reach))
    actual = np.ones(periods)
    totals = np.zeros(periods + 1)  # Of `actual`, before each period.
    indices = np.ones(max(season, 1))
    # An item's share is what it sold over its exposure.
    sold = np.zeros(items)
    exposure = np.zeros(items)
    has_sold = np.zeros(items, np.bool_)
    counted = np.zeros(items)
    memory = 1 - 1 / max(season, 20)
    level = 1.0

    for now in range(periods + 1):
        if 0 < season <= now:
            _fill_indices(totals, actual, phases, now, indices)
        table[now, LEVEL] = level
        for ahead in range(reach):
            table[now, INDEX + ahead] = indices[phases[now + ahead]]
        if now == periods:
            break

        expected = level * table[now, INDEX]
        actual[now] = _multiple_of_usual(sales[now], sold, exposure, level, expected, counted)
        table[now, ACTUAL] = actual[now]
        totals[now + 1] = totals[now] + actual[now]
        surprise = actual[now] / expected - 1
        level *= 1 + _RATE * min(max(surprise, -_LARGEST_SURPRISE), _LARGEST_SURPRISE)

        # A share counts from after the item's first sale. With the zeros before it, a launch would
        # look like a boom for all, and with that sale, slow sellers would look like a slump.
        for item in range(items):
            if counted[item] >= 0 and has_sold[item]:
                sold[item] = memory * sold[item] + counted[item] + 1e-30
                exposure[item] = memory * exposure[item] + actual[now]
            has_sold[item] |= counted[item] > 0
    return table


@borrowing
def _multiple_of_usual(
    sales: Reals, sold: Reals, exposure: Reals, level: float, expected: float, counted: Reals
) -> float:
    """Of one period's `sales`. `counted` gets them too, with any bulk sale cut down."""
    seen = _PRIOR_ITEMS * expected
    usual = _PRIOR_ITEMS
    for item in range(sales.size):
        counted[item] = sales[item]
        if sales[item] >= 0 and exposure[item] > 0:
            share = sold[item] / exposure[item]
            weight = 1 / math.sqrt(1 + share * level)  # Large items count more, but not all.
            counted[item] = min(sales[item], 10 * share * expected + 5)
            seen += weight * counted[item]
            usual += weight * share
    return min(max(seen / usual, 1e-3), 1e3)


@inlined
def _fill_indices(totals: Reals, actual: Reals, phases: Ints, now: int, indices: Reals) -> None:
    """Ratios to a centred moving average, shrunk toward 1 as far as the cycles disagree."""
    season = indices.size
    weights = np.zeros(season)
    ratios = np.zeros(season)
    squares = np.zeros(season)
    for period in range(max(now - _CYCLES * season, 0), now):
        first = min(max(period - season // 2, 0), now - season)
        ratio = actual[period] * season / (totals[first + season] - totals[first])
        weight = _CYCLE_DECAY ** float((now - 1 - period) // season)
        weights[phases[period]] += weight
        ratios[phases[period]] += weight * ratio
        squares[phases[period]] += weight * ratio * ratio

    # The variance between the phases, and the squares within them.
    between = within = repeats = 1e-12
    for phase in range(season):
        indices[phase] = 1.0
        if weights[phase]:
            indices[phase] = ratios[phase] / weights[phase]
            between += (indices[phase] - 1) ** 2 / season
            within += squares[phase] - ratios[phase] * indices[phase]
            repeats += max(weights[phase] - 1, 0.0)
    noise = (within + 2 * between) / (repeats + 4)  # Until cycles repeat, half is taken for noise.
    signal = max(between - noise / (1 + repeats / season), 0.05 * between)

    for phase in range(season):
        swing = indices[phase] - 1
        # A phase that stands far out is its own evidence of a season.
        strength = weights[phase] * (signal + swing**2) / 2
        indices[phase] = 1 + swing * strength / (strength + noise)
