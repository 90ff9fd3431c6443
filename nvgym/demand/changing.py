"""The named processes whose mean moves: with a season, a drift, shifts, a trend, or any of them.

The mean is `μ·exp(x)`, and `x` is the sum of the parts that an episode has.
"""

import math
from functools import partial

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.demand import counts
from nvgym.demand.process import Demand
from nvgym.streams import Keys, derive, keyed_uniform, uniforms

PARTS = ("seasonal", "drift", "shifts", "trend")
NAMES = (*PARTS, "changing")
DEFAULT_MAX_DEMAND, DEFAULT_SEASON = 50, 7

# An episode's row. The season's effects follow, one for each phase.
MEAN, SIZE, NOISE_KEY, PERSISTENCE, SPREAD, SHIFT_RATE, RISE, MIDDLE, WIDTH, EFFECTS = range(10)
# A lane's state. `LEVEL` is x.
_DRIFT, _SHIFT, LEVEL, STATE_ROWS = range(counts.STATE_ROWS, counts.STATE_ROWS + 4)
_SHIFT_SPREAD = 0.7
_DRAWS = 5  # A period has so many of its own: two for the drift, and three for a shift.


def parse(name: str, max_demand: int | None, season: int | None) -> Demand:
    bound = DEFAULT_MAX_DEMAND if max_demand is None else max_demand
    if bound < 3:
        raise ValueError(f"demand {name} needs a max_demand of at least 3, got {bound}")
    if name in ("seasonal", "changing"):
        season = season or DEFAULT_SEASON
    prior, size = partial(draw_episodes, name, season or 1), EFFECTS + (season or 1)
    return Demand(name, bound, None, prior, distribution, season, size, of_counts=True)


def draw_episodes(name: str, season: int, keys: Keys, max_demand: float, beta: float) -> Reals:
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
    episodes: Reals,
    rows: Ints,
    periods: Ints,
    state: Reals,
    pmfs: Reals,
    features: Reals,
    lanes: slice,
) -> None:
    fill_levels(episodes, 0, rows, periods, state, lanes)
    fill_counts(state, pmfs, lanes)


@borrowing
def fill_counts(state: Reals, pmfs: Reals, lanes: slice) -> None:
    means, levels = state[counts.MEAN, lanes], state[LEVEL, lanes]
    for lane in range(means.size):
        means[lane] *= math.exp(levels[lane])
    counts.fill_pmfs(state, pmfs, lanes)


@borrowing
def fill_levels(
    episodes: Reals, first: int, rows: Ints, periods: Ints, state: Reals, lanes: slice
) -> None:
    """Write each lane's μ, x and noise to `state`. Its row starts in column `first`."""
    own_rows, now = rows[lanes], periods[lanes]
    drifts, shifts, levels = state[_DRIFT, lanes], state[_SHIFT, lanes], state[LEVEL, lanes]
    means, sizes = state[counts.MEAN, lanes], state[counts.SIZE, lanes]
    # Rows that are spare for now list the lanes with a drift and with a trend, and what each needs.
    drifting = state[counts.SPARE, lanes]
    radii = state[counts.A, lanes]
    turns = state[counts.B, lanes]
    trending, slopes = state[counts.FIRST, lanes], state[counts.FIRST_MASS, lanes]
    drift_count = trend_count = known = phase = 0
    for lane in range(now.size):
        row, period = episodes[np.uint32(own_rows[lane]), first:], now[lane]
        if period == 0:
            drifts[lane] = shifts[lane] = 0
        if period != known:  # Most lanes are in the same period, and a division is slow.
            known, phase = period, period % (row.size - EFFECTS)
        key, draw = _noise_key(row), _DRAWS * period
        if (keyed_uniform(key, draw + 2) if period else 0.0) < row[SHIFT_RATE]:
            shifts[lane] = _SHIFT_SPREAD * _normal(key, draw + 3)
        levels[lane] = row[np.uint64(EFFECTS + phase)]
        means[lane] = row[MEAN]
        sizes[lane] = row[SIZE]
        drifting[np.uint64(drift_count)] = trending[np.uint64(trend_count)] = lane
        drift_count, trend_count = drift_count + (row[SPREAD] != 0), trend_count + (row[RISE] != 0)

    # Each call of the maths library has a loop of its own, in which calls overlap.
    for index in range(drift_count):
        place = np.uint32(drifting[index])
        key = _noise_key(episodes[np.uint32(own_rows[place]), first:])
        radii[index] = keyed_uniform(key, _DRAWS * now[place])
        turns[index] = keyed_uniform(key, _DRAWS * now[place] + 1)
    for index in range(drift_count):
        radii[index] = math.log(radii[index])
    for index in range(drift_count):
        turns[index] = math.cos(2 * math.pi * turns[index])
    for index in each_lane(drift_count):
        radii[index] = math.sqrt(-2 * radii[index]) * turns[index]
    for index in range(drift_count):
        place = np.uint32(drifting[index])
        row = episodes[np.uint32(own_rows[place]), first:]
        kept = row[PERSISTENCE] if now[place] else 0.0
        drifts[place] = (
            kept * drifts[place] + math.sqrt(1 - kept * kept) * row[SPREAD] * radii[index]
        )
    for lane in each_lane(now.size):
        levels[lane] = levels[lane] + drifts[lane] + shifts[lane]

    for index in range(trend_count):
        place = np.uint32(trending[index])
        row = episodes[np.uint32(own_rows[place]), first:]
        slopes[index], radii[index] = (now[place] + 1 - row[MIDDLE]) / row[WIDTH], row[RISE]
    for index in range(trend_count):
        slopes[index] = math.exp(-2 * slopes[index])
    for index in range(trend_count):  # tanh, in half the time.
        levels[np.uint32(trending[index])] += radii[index] * (2 / (1 + slopes[index]) - 1)


@borrowing
def _noise_key(row: Reals) -> np.uint64:
    return np.uint64(np.int64(row[NOISE_KEY]))
