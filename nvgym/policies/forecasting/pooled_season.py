"""What the items of a history have in common, as it was known before each period.

The result is a table `[period, column]`. Only `ACTUAL` depends on the row's own period, and an
agent reads it after that period is over.
"""

import math

import numpy as np

from nvgym._jit.jit import compiled, inlined
from nvgym.arrays import Ints, Reals

# The period's sales as a multiple of the usual; their smoothed level; the last period's relative
# surprise; how many items had sold; then the seasonal index of this period and the coming ones.
ACTUAL, LEVEL, SURPRISE, BREADTH, INDEX = range(5)
NO_POOLED_SEASON = np.array([[1.0, 1.0, 0.0, 0.0, 1.0]])

_CYCLES, _CYCLE_DECAY = 16, 0.9  # How far back the season is read, and the weight lost in a cycle.
_SPEED = 0.3  # Of the level.


@inlined
def _seasonal_indices(totals: Reals, actual: Reals, calendar: Ints, now: int, out: Reals) -> None:
    """Ratios to a centred moving average, shrunk toward 1 as far as the cycles disagree."""
    season = out.size
    sums = np.zeros((3, season))  # Of weights, ratios and squares.
    for period in range(max(now - _CYCLES * season, 0), now):
        first = min(max(period - season // 2, 0), now - season)
        ratio = actual[period] * season / (totals[first + season] - totals[first])
        weight = _CYCLE_DECAY ** float((now - 1 - period) // season)
        sums[0, calendar[period]] += weight
        sums[1, calendar[period]] += weight * ratio
        sums[2, calendar[period]] += weight * ratio * ratio
    between = within = repeats = 1e-12
    for phase in range(season):
        weight = max(sums[0, phase], 1e-12)
        out[phase] = sums[1, phase] / weight if sums[0, phase] else 1.0
        between += (out[phase] - 1) ** 2 / season
        within += sums[2, phase] - sums[1, phase] ** 2 / weight
        repeats += max(weight - 1, 0.0)
    noise = (within + 2 * between) / (repeats + 4)  # Until cycles repeat, half is taken for noise.
    signal = max(between - noise / (1 + repeats / season), 0.05 * between)
    for phase in range(season):
        # A phase that stands far out is its own evidence of a season.
        strength = sums[0, phase] * (signal + (out[phase] - 1) ** 2) / 2
        out[phase] = 1 + (out[phase] - 1) * strength / (strength + noise)


@compiled
def pooled_season(sales: Reals, calendar: Ints, season: int, reach: int) -> Reals:
    """From `sales[period, item]`, negative if unknown. `calendar` runs `reach` periods further."""
    periods, items = sales.shape
    table = np.ones((periods + 1, INDEX + reach))
    actual, totals, indices = np.ones(periods), np.zeros(periods + 1), np.ones(max(season, 1))
    sold, exposure = np.zeros(items), np.zeros(items)  # Their ratio is the item's share.
    counted, launched = np.zeros(items), np.zeros(items, np.bool_)
    keep, level, surprise, breadth = 1 - 1 / max(season, 20), 1.0, 0.0, 0.0
    for now in range(periods + 1):
        if 0 < season <= now:
            _seasonal_indices(totals, actual, calendar, now, indices)
        table[now, LEVEL], table[now, SURPRISE], table[now, BREADTH] = level, surprise, breadth
        for ahead in range(reach):
            table[now, INDEX + ahead] = indices[calendar[now + ahead]]
        if now == periods:
            break
        expected = level * table[now, INDEX]
        seen, usual, breadth = 3 * expected, 3.0, 0.0  # A few sales say little.
        for item in range(items):
            counted[item] = sales[now, item]
            if counted[item] >= 0 and exposure[item] > 0:
                share = sold[item] / exposure[item]
                weight = 1 / math.sqrt(1 + share * level)  # Large items count more, but not all.
                counted[item] = min(counted[item], 10 * share * expected + 5)
                seen += weight * counted[item]
                usual += weight * share
                breadth += 1
        table[now, ACTUAL] = actual[now] = min(max(seen / usual, 1e-3), 1e3)
        totals[now + 1], surprise = totals[now] + actual[now], actual[now] / expected - 1
        level *= 1 + _SPEED * min(max(surprise, -0.3), 0.3)  # One holiday moves it little.
        # A share counts from after the item's first sale. With the zeros before it, a launch would
        # look like a boom for all, and with that sale, slow sellers would look like a slump.
        for item in range(items):
            if counted[item] >= 0 and launched[item]:
                sold[item] = keep * sold[item] + counted[item] + 1e-30
                exposure[item] = keep * exposure[item] + actual[now]
            launched[item] |= counted[item] > 0
    return table
