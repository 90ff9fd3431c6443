"""The named processes whose mean moves: with a season, a drift, shifts, a trend, or any of them.

The mean is `μ·exp(x)`, and `x` is the sum of the parts that an episode has.
"""

import math
from functools import partial

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.demand.process import Demand
from nvgym.streams import Keys, derive, keyed_uniform, uniforms

PARTS = ("seasonal", "drift", "shifts", "trend")
NAMES = (*PARTS, "changing")
DEFAULT_MAX_DEMAND, DEFAULT_SEASON = 50, 7

# An episode's row. The season's effects follow, one for each phase.
MEAN, SIZE, NOISE_KEY, PERSISTENCE, SPREAD, SHIFT_RATE, RISE, MIDDLE, WIDTH, EFFECTS = range(10)
# A lane's state. Only the first two last beyond a period.
_DRIFT, _SHIFT, _MEAN, _A, _B, _FIRST, _LOG_MASS, _FIRST_MASS, _MASS = range(9)
_SHIFT_SPREAD = 0.7
_NEGLIGIBLE = 1e-17  # A share of the mass that is lost in rounding.


def parse(name: str, max_demand: int | None, season: int | None) -> Demand:
    bound = DEFAULT_MAX_DEMAND if max_demand is None else max_demand
    if bound < 3:
        raise ValueError(f"demand {name} needs a max_demand of at least 3, got {bound}")
    if name in ("seasonal", "changing"):
        season = season or DEFAULT_SEASON
    prior, size = partial(draw_episodes, name, season or 1), EFFECTS + (season or 1)
    return Demand(name, bound, None, prior, distribution, season, size)


def draw_episodes(name: str, season: int, keys: Keys, max_demand: int, beta: float) -> Reals:
    draws = iter(uniforms(keys, 15).T)

    def uniform(low: float, high: float) -> Reals:
        return low + (high - low) * next(draws)

    def log_uniform(low: float, high: float) -> Reals:
        return low * (high / low) ** next(draws)

    coins = {part: next(draws) < 0.5 for part in PARTS}
    has = coins if name == "changing" else {part: part == name for part in PARTS}
    rows = np.empty((keys.size, EFFECTS + season))
    rows[:, MEAN] = log_uniform(0.5, max_demand / 5)
    rows[:, SIZE] = log_uniform(1, 30) * (next(draws) < 0.5)  # 0 is Poisson.
    rows[:, NOISE_KEY] = derive(keys, -1) >> np.uint64(11)  # As many bits as a float holds.
    rows[:, PERSISTENCE] = 1 - 1 / log_uniform(10, 300)
    rows[:, SPREAD] = uniform(0.2, 0.8) * has["drift"]
    rows[:, SHIFT_RATE] = has["shifts"] / log_uniform(20, 300)
    rows[:, RISE] = uniform(-1.5, 1.5) * has["trend"]
    rows[:, MIDDLE], rows[:, WIDTH] = uniform(0, 200), log_uniform(20, 200)
    radii, turns = np.split(uniforms(derive(keys, -2), 2 * season), 2, axis=1)
    normals = np.sqrt(-2 * np.log(radii)) * np.cos(2 * np.pi * turns)
    amplitude = uniform(0.1, 0.6) * has["seasonal"]
    rows[:, EFFECTS:] = amplitude[:, None] * (normals - normals.mean(1, keepdims=True))
    return rows


@inlined
def _normal(key: np.uint64, index: int) -> float:
    radius = math.sqrt(-2 * math.log(keyed_uniform(key, index)))
    return radius * math.cos(2 * math.pi * keyed_uniform(key, index + 1))


@compiled
def distribution(
    episodes: Reals, rows: Ints, periods: Ints, state: Reals, pmfs: Reals, lanes: slice
) -> None:
    # In short loops, the processor works on the logarithms of several lanes at once.
    for lane in range(lanes.start, lanes.stop):
        _move(episodes[rows[lane]], periods[lane], state[:, lane])
    for lane in range(lanes.start, lanes.stop):
        state[_MEAN, lane] = _mean(episodes[rows[lane]], periods[lane], state[:, lane])
    for lane in range(lanes.start, lanes.stop):
        _begin_counts(episodes[rows[lane], SIZE], len(pmfs) - 1, state[:, lane])
    for lane in range(lanes.start, lanes.stop):
        state[_FIRST_MASS, lane] = math.exp(state[_LOG_MASS, lane])
    _fill_counts(state, pmfs, lanes)


@borrowing
def _move(row: Reals, period: int, state: Reals) -> None:
    key, first = np.uint64(row[NOISE_KEY]), 5 * period  # A period has five draws of its own.
    if period == 0:
        state[_DRIFT] = state[_SHIFT] = 0
    if row[SPREAD]:
        kept = row[PERSISTENCE] if period else 0.0
        shock = math.sqrt(1 - kept * kept) * row[SPREAD] * _normal(key, first)
        state[_DRIFT] = kept * state[_DRIFT] + shock
    if (keyed_uniform(key, first + 2) if period else 0.0) < row[SHIFT_RATE]:
        state[_SHIFT] = _SHIFT_SPREAD * _normal(key, first + 3)


@borrowing
def _mean(row: Reals, period: int, state: Reals) -> float:
    x = row[EFFECTS + np.uint32(period) % np.uint32(row.size - EFFECTS)]
    x = x + state[_DRIFT] + state[_SHIFT]
    if row[RISE]:
        along = (period + 1 - row[MIDDLE]) / row[WIDTH]
        x += row[RISE] * (2 / (1 + math.exp(-2 * along)) - 1)  # tanh, in half the time.
    return row[MEAN] * math.exp(x)


@borrowing
def _begin_counts(size: float, top: int, state: Reals) -> None:
    """Negative binomial or, for a size of 0, Poisson: `p(d + 1) / p(d) = (a + b·d) / (d + 1)`."""
    mean, first = state[_MEAN], 0
    b = mean / (size + mean) if size else 0.0
    a, log_mass = (size * b, size * math.log(1 - b)) if size else (mean, -mean)
    while log_mass < -600 and first < top:  # Too small for a float.
        log_mass += math.log((a + b * first) / (first + 1))
        first += 1
    state[_A], state[_B], state[_FIRST], state[_LOG_MASS] = a, b, first, log_mass


@borrowing
def _fill_counts(state: Reals, pmfs: Reals, lanes: slice) -> None:
    a, b, masses, rest = state[_A, lanes], state[_B, lanes], state[_MASS, lanes], pmfs[-1, lanes]
    first, first_mass = state[_FIRST, lanes], state[_FIRST_MASS, lanes]
    for lane in each_lane(rest.size):
        masses[lane], rest[lane] = 0, 1
    for demand in range(len(pmfs) - 1):
        pmf, share = pmfs[demand, lanes], 1 / (demand + 1)
        for lane in each_lane(rest.size):
            pmf[lane] = mass = masses[lane] + first_mass[lane] * (first[lane] == demand)
            rest[lane] = left = max(rest[lane] - mass, 0.0)
            following = mass * (a[lane] + b[lane] * demand) * share
            masses[lane] = following if following > _NEGLIGIBLE * (1 - left) else 0.0
