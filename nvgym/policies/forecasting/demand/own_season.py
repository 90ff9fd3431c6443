"""An item's own seasonal indices: each phase's sales over the mean of the cycle centred on it."""

import math

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.policies.forecasting.demand.row import TINY
from nvgym.policies.forecasting.rows import Rows

_DECAY = 0.97  # For each cycle.
_RECENT_DECAY = 0.7
_PRIOR_VARIANCE = 0.15  # Of the indices, before any are seen.
_PRIOR_VISITS = 8  # What that is worth.

_cycle = Rows()
_CYCLE_TOTAL = _cycle.take()  # The sales of the last cycle.
_CENTRE = _cycle.take()  # The phase in its middle.
# How far each visit agreed with the earlier ones of its phase, summed and counted. Their ratio is
# the variance of the true indices.
_AGREEMENT = _cycle.take()
_REPEATS = _cycle.take()
_FIRST_PHASE = _cycle.taken

# Then these rows for each phase.
_phase = Rows()
_SOLD = _phase.take()  # Summed over its visits.
_BASE = _phase.take()  # The cycle's mean, summed likewise.
_SOLD_LATELY = _phase.take()
_BASE_LATELY = _phase.take()
_VISITS = _phase.take()
_LAST = _phase.take()  # The sales of its last visit.
_WAITING = _phase.take()  # 1 if those are still to be entered.
_LAST_BASE = _phase.take()
_POOLED = _phase.take()  # The index of all items.
_PER_PHASE = _phase.taken


@inlined
def season_rows(season: int) -> int:
    return _FIRST_PHASE + _PER_PHASE * season


@borrowing
def learn(
    rows: Reals, lane: int, sold: float, phase: int, prior: float, age: float, season: int
) -> None:
    """`prior` is the phase's index over all items. `age` counts periods since the first sale."""
    at = _FIRST_PHASE + _PER_PHASE * phase
    rows[_CYCLE_TOTAL, lane] += sold - rows[at + _LAST, lane]
    rows[at + _LAST, lane] = sold
    rows[at + _WAITING, lane] = 1
    rows[at + _POOLED, lane] = prior
    if age < season:
        return

    base = max(rows[_CYCLE_TOTAL, lane], 0.0) / season + TINY
    centre = _wrapped(phase - season // 2, season)
    passed = _wrapped(centre - int(rows[_CENTRE, lane]), season)  # More than 1 after a gap.
    if age == season:  # The first cycle has no mean until it ends.
        passed = season
    rows[_CENTRE, lane] = centre
    for back in range(passed):
        at = _FIRST_PHASE + _PER_PHASE * _wrapped(centre - back, season)
        if rows[at + _WAITING, lane]:
            _enter_visit(rows, lane, at, base)


@borrowing
def _wrapped(phase: int, season: int) -> int:
    """As `phase % season` for one that is at most a cycle below 0, and much quicker."""
    if phase < 0:
        return phase + season
    return phase


@borrowing
def _enter_visit(rows: Reals, lane: int, at: int, base: float) -> None:
    """Of the phase whose rows start `at`, now that the mean around it is known to be `base`."""
    sold = rows[at + _LAST, lane]
    visits = rows[at + _VISITS, lane]
    weight = 1.0
    if visits:  # A cycle in which the level jumped says little about the season.
        before = rows[at + _LAST_BASE, lane]
        weight = ((min(before, base) + 1) / (max(before, base) + 1)) ** 2
    if visits and base > 0.01:
        pooled = rows[at + _POOLED, lane]
        earlier_index = rows[at + _SOLD, lane] / rows[at + _BASE, lane]
        rows[_AGREEMENT, lane] += weight * (earlier_index - pooled) * (sold / base - pooled)
        rows[_REPEATS, lane] += weight

    _add(rows, at + _SOLD, lane, weight * sold + TINY, _DECAY)
    _add(rows, at + _BASE, lane, weight * base, _DECAY)
    _add(rows, at + _SOLD_LATELY, lane, weight * sold + TINY, _RECENT_DECAY)
    _add(rows, at + _BASE_LATELY, lane, weight * base, _RECENT_DECAY)
    _add(rows, at + _VISITS, lane, 1.0, _DECAY)
    rows[at + _WAITING, lane] = 0
    rows[at + _LAST_BASE, lane] = base


@borrowing
def _add(rows: Reals, total: int, lane: int, value: float, decay: float) -> None:
    rows[total, lane] = decay * rows[total, lane] + value


@borrowing
def indices(rows: Reals, lane: int, phase: int, prior: float, noise: float) -> tuple[float, float]:
    """With a long and a short memory, shrunk to `prior`. `noise` is one visit's variance."""
    at = _FIRST_PHASE + _PER_PHASE * phase
    visits = rows[at + _VISITS, lane]
    if not visits:
        return prior, prior
    repeats = rows[_REPEATS, lane] + _PRIOR_VISITS
    signal = rows[_AGREEMENT, lane] + _PRIOR_VARIANCE * _PRIOR_VISITS
    least_signal = 0.3 * _PRIOR_VARIANCE * math.sqrt(_PRIOR_VISITS * repeats)
    prior_visits = noise * repeats / max(signal, least_signal)

    index = rows[at + _SOLD, lane] / rows[at + _BASE, lane]
    trust = visits / (visits + prior_visits)
    recent_index = rows[at + _SOLD_LATELY, lane] / rows[at + _BASE_LATELY, lane]
    recent_trust = max(visits / (visits + 0.1 * prior_visits), 0.5)
    return prior + trust * (index - prior), prior + recent_trust * (recent_index - prior)
