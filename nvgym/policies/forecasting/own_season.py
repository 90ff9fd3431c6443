"""An item's own seasonal indices: each phase's sales over the mean of the cycle centred on it."""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals

_DECAY, _RECENT_DECAY = 0.97, 0.7  # For each cycle.
_PRIOR_VARIANCE, _PRIOR_VISITS = 0.15, 8  # Of the indices before any are seen, and its worth.
_TINY = 1e-30

# The last cycle's total and the phase in its middle. Then how far each visit agreed with the
# earlier ones of its phase, summed and counted: their ratio is the variance of the true indices.
_CYCLE_TOTAL, _CENTRE, _AGREEMENT, _REPEATS, _PHASES = range(5)
# For each phase: its sales and the cycle's mean, both summed with a long and a short memory.
_SOLD, _BASE, _SOLD_LATELY, _BASE_LATELY = range(4)
# Its visits, its last sales, whether those are still to be entered, the mean when they last were,
# and the index of all items.
_VISITS, _LAST, _WAITING, _BEFORE, _POOLED, _PER_PHASE = range(4, 10)


@inlined
def season_rows(season: int) -> int:
    return _PHASES + _PER_PHASE * season


@borrowing
def learn(
    rows: Reals, lane: int, sold: float, phase: int, prior: float, age: float, season: int
) -> None:
    """`prior` is the phase's index over all items. `age` counts periods since the first sale."""
    at = _PHASES + _PER_PHASE * phase
    rows[_CYCLE_TOTAL, lane] += sold - rows[at + _LAST, lane]
    rows[at + _LAST, lane], rows[at + _WAITING, lane], rows[at + _POOLED, lane] = sold, 1, prior
    if age < season:
        return
    base, centre = max(rows[_CYCLE_TOTAL, lane], 0.0) / season + _TINY, phase - season // 2
    centre += season * (centre < 0)
    passed = centre - int(rows[_CENTRE, lane])  # More than 1 after a gap.
    rows[_CENTRE, lane] = centre
    # The first cycle has no mean until it ends, and then all its phases are entered at once.
    for back in range(season if age == season else passed + season * (passed < 0)):
        at = _PHASES + _PER_PHASE * (centre - back + season * (centre < back))
        if not rows[at + _WAITING, lane]:
            continue
        before = rows[at + _BEFORE, lane] if rows[at + _VISITS, lane] else base
        # A cycle in which the level jumped says little about the season.
        weight = ((min(before, base) + 1) / (max(before, base) + 1)) ** 2
        rows[at + _WAITING, lane], rows[at + _BEFORE, lane] = 0, base
        if rows[at + _VISITS, lane] and base > 0.01:
            earlier = rows[at + _SOLD, lane] / rows[at + _BASE, lane] - rows[at + _POOLED, lane]
            agreement = earlier * (rows[at + _LAST, lane] / base - rows[at + _POOLED, lane])
            rows[_AGREEMENT, lane] += weight * agreement
            rows[_REPEATS, lane] += weight
        for pair, decay in ((at + _SOLD, _DECAY), (at + _SOLD_LATELY, _RECENT_DECAY)):
            rows[pair, lane] = decay * rows[pair, lane] + weight * rows[at + _LAST, lane] + _TINY
            rows[pair + 1, lane] = decay * rows[pair + 1, lane] + weight * base
        rows[at + _VISITS, lane] = _DECAY * rows[at + _VISITS, lane] + 1


@borrowing
def indices(rows: Reals, lane: int, phase: int, prior: float, noise: float) -> tuple[float, float]:
    """With a long and a short memory, shrunk to `prior`. `noise` is one visit's variance."""
    at = _PHASES + _PER_PHASE * phase
    visits = rows[at + _VISITS, lane]
    if not visits:
        return prior, prior
    signal = rows[_AGREEMENT, lane] + _PRIOR_VARIANCE * _PRIOR_VISITS
    repeats = rows[_REPEATS, lane] + _PRIOR_VISITS
    prior_visits = (
        noise * repeats / max(signal, 0.3 * _PRIOR_VARIANCE * math.sqrt(_PRIOR_VISITS * repeats))
    )
    long = rows[at + _SOLD, lane] / rows[at + _BASE, lane]
    short = rows[at + _SOLD_LATELY, lane] / rows[at + _BASE_LATELY, lane]
    return (
        prior + (long - prior) * visits / (visits + prior_visits),
        prior + (short - prior) * max(visits / (visits + 0.1 * prior_visits), 0.5),
    )
