"""The named processes whose mean moves: with a season, a drift, shifts, a trend, or any of them.

The mean is `μ·exp(x)`, and `x` is the sum of the parts that an episode has.
"""

import math
from functools import partial

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals, unsigned
from nvgym.demand import counts, state_rows
from nvgym.demand.process import Demand
from nvgym.streams import Keys, derive, keyed_uniform, uniforms

PARTS = ("seasonal", "drift", "shifts", "trend")
NAMES = (*PARTS, "changing")
DEFAULT_MAX_DEMAND = 50
DEFAULT_SEASON = 7

# The parameters of an episode. A part that it lacks has a SPREAD, SHIFT_RATE or RISE of 0.
MEAN = 0  # μ.
SIZE = 1  # The negative binomial's r, or 0 for Poisson.
NOISE_KEY = 2  # Names the draws of its drift and its shifts.
PERSISTENCE = 3  # The drift's coefficient, 1 − 1/τ.
SPREAD = 4  # The drift's standard deviation.
SHIFT_RATE = 5  # The chance of a shift in a period.
RISE = 6  # The trend is RISE·tanh((t − MIDDLE) / WIDTH).
MIDDLE = 7
WIDTH = 8
EFFECTS = 9  # From here, the season's effect in each phase.

_SHIFT_SPREAD = 0.7
_DRAWS_OF_AN_EPISODE = 15

# The draws of a period. A normal one takes two.
_DRIFT_DRAW = 0
_SHIFT_COIN = 2
_SHIFT_DRAW = 3
_DRAWS_OF_A_PERIOD = 5

# The branches of an episode's key.
_NOISE_BRANCH = -1
_SEASON_BRANCH = -2


def parse(name: str, max_demand: int | None, season: int | None) -> Demand:
    if max_demand is None:
        max_demand = DEFAULT_MAX_DEMAND
    if max_demand < 3:
        raise ValueError(f"demand {name} needs a max_demand of at least 3, got {max_demand}")
    if season is None and name in ("seasonal", "changing"):
        season = DEFAULT_SEASON
    phases = season or 1
    return Demand(
        name,
        max_demand,
        prior=partial(draw_episodes, name, phases),
        distribution=distribution,
        season=season,
        row_size=EFFECTS + phases,
        of_counts=True,
    )


def draw_episodes(name: str, season: int, keys: Keys, max_demand: float, beta: float) -> Reals:
    """The parameters of one episode for each key."""
    draws = iter(uniforms(keys, _DRAWS_OF_AN_EPISODE).T)

    def uniform(low: float, high: float) -> Reals:
        return low + (high - low) * next(draws)

    def log_uniform(low: float, high: float) -> Reals:
        return low * (high / low) ** next(draws)

    has = {}
    for part in PARTS:
        has[part] = next(draws) < 0.5
        if name != "changing":
            has[part][:] = part == name

    episodes = np.empty((keys.size, EFFECTS + season))
    episodes[:, MEAN] = log_uniform(0.5, max_demand / 5)
    sizes = log_uniform(1, 30)
    episodes[:, SIZE] = np.where(next(draws) < 0.5, sizes, 0)
    episodes[:, NOISE_KEY] = noise_keys(keys)
    episodes[:, PERSISTENCE] = 1 - 1 / log_uniform(10, 300)
    episodes[:, SPREAD] = uniform(0.2, 0.8) * has["drift"]
    episodes[:, SHIFT_RATE] = has["shifts"] / log_uniform(20, 300)
    episodes[:, RISE] = uniform(-1.5, 1.5) * has["trend"]
    episodes[:, MIDDLE] = uniform(0, 200)
    episodes[:, WIDTH] = log_uniform(20, 200)
    amplitudes = uniform(0.1, 0.6) * has["seasonal"]
    episodes[:, EFFECTS:] = amplitudes[:, None] * _centred_normals(keys, season)
    return episodes


def noise_keys(keys: Keys) -> Keys:
    """A key for each episode's draws of each period, with as many bits as a float holds."""
    return derive(keys, _NOISE_BRANCH) >> np.uint64(11)


def _centred_normals(keys: Keys, count: int) -> Reals:
    """Standard normals less their mean, by the Box–Muller method."""
    draws = uniforms(derive(keys, _SEASON_BRANCH), 2 * count)
    radii = np.sqrt(-2 * np.log(draws[:, :count]))
    normals = radii * np.cos(2 * np.pi * draws[:, count:])
    return normals - normals.mean(1, keepdims=True)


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
    """Write each lane's distribution in its period, as `Demand` describes."""
    fill_log_levels(episodes, 0, rows, periods, state, lanes)
    fill_pmfs(state, pmfs, lanes)


@borrowing
def fill_pmfs(state: Reals, pmfs: Reals, lanes: slice) -> None:
    """Write the distributions with the mean μ·exp(x)."""
    base_means = state[state_rows.BASE_MEAN, lanes]
    log_levels = state[state_rows.LOG_LEVEL, lanes]
    means = state[state_rows.MEAN, lanes]
    for lane in range(means.size):
        means[lane] = base_means[lane] * math.exp(log_levels[lane])
    counts.fill_pmfs(state, pmfs, lanes)


@borrowing
def fill_log_levels(
    episodes: Reals, first: int, rows: Ints, periods: Ints, state: Reals, lanes: slice
) -> None:
    """Write each lane's μ, x and r to `state`. Its parameters start in the column `first`."""
    own_rows = rows[lanes]
    now = periods[lanes]
    base_means = state[state_rows.BASE_MEAN, lanes]
    sizes = state[state_rows.SIZE, lanes]
    drifts = state[state_rows.DRIFT, lanes]
    shifts = state[state_rows.SHIFT, lanes]
    log_levels = state[state_rows.LOG_LEVEL, lanes]
    drifting = state[state_rows.DRIFTING_LANES, lanes]
    trending = state[state_rows.TRENDING_LANES, lanes]

    drifting_count = 0
    trending_count = 0
    last_period = 0
    phase = 0
    for lane in range(now.size):
        episode = episodes[np.uint32(own_rows[lane]), first:]
        period = now[lane]
        if period == 0:
            drifts[lane] = 0
            shifts[lane] = 0
        if period != last_period:  # Most lanes are in the same period, and a division is slow.
            last_period = period
            phase = period % (episode.size - EFFECTS)
        if _shifts_now(episode, period):
            shifts[lane] = _SHIFT_SPREAD * _normal(episode, period, _SHIFT_DRAW)
        log_levels[lane] = episode[unsigned(EFFECTS + phase)]
        base_means[lane] = episode[MEAN]
        sizes[lane] = episode[SIZE]
        # List the lanes that have each part. An `if` here would be mispredicted half of the time.
        drifting[unsigned(drifting_count)] = lane
        drifting_count += episode[SPREAD] != 0
        trending[unsigned(trending_count)] = lane
        trending_count += episode[RISE] != 0

    _move_drifts(episodes, first, own_rows, now, drifting[:drifting_count], state, lanes)
    for lane in each_lane(now.size):
        log_levels[lane] = log_levels[lane] + drifts[lane] + shifts[lane]
    _add_trends(episodes, first, own_rows, now, trending[:trending_count], state, lanes)


# In the next two, each call of the maths library has a loop of its own, in which calls overlap.


@borrowing
def _move_drifts(
    episodes: Reals, first: int, rows: Ints, now: Ints, listed: Reals, state: Reals, lanes: slice
) -> None:
    """Take one step of the autoregression, in each of the `listed` lanes."""
    radius_draws = state[state_rows.RADIUS_DRAW, lanes]
    angle_draws = state[state_rows.ANGLE_DRAW, lanes]
    logarithms = state[state_rows.LOG_OF_RADIUS_DRAW, lanes]
    cosines = state[state_rows.COSINE, lanes]
    drifts = state[state_rows.DRIFT, lanes]
    for index in range(listed.size):
        lane = np.uint32(listed[index])
        episode = episodes[np.uint32(rows[lane]), first:]
        radius_draws[index] = _uniform(episode, now[lane], _DRIFT_DRAW)
        angle_draws[index] = _uniform(episode, now[lane], _DRIFT_DRAW + 1)
    for index in range(listed.size):
        logarithms[index] = math.log(radius_draws[index])
    for index in range(listed.size):
        cosines[index] = math.cos(2 * math.pi * angle_draws[index])
    for index in range(listed.size):
        lane = np.uint32(listed[index])
        episode = episodes[np.uint32(rows[lane]), first:]
        normal = math.sqrt(-2 * logarithms[index]) * cosines[index]
        kept = episode[PERSISTENCE]
        if now[lane] == 0:  # It starts in its long-run state.
            kept = 0.0
        drifts[lane] = kept * drifts[lane] + math.sqrt(1 - kept * kept) * episode[SPREAD] * normal


@borrowing
def _add_trends(
    episodes: Reals, first: int, rows: Ints, now: Ints, listed: Reals, state: Reals, lanes: slice
) -> None:
    """Add the trend to x, in each of the `listed` lanes."""
    times = state[state_rows.TREND_TIME, lanes]
    exponentials = state[state_rows.TREND_EXPONENTIAL, lanes]
    log_levels = state[state_rows.LOG_LEVEL, lanes]
    for index in range(listed.size):
        lane = np.uint32(listed[index])
        episode = episodes[np.uint32(rows[lane]), first:]
        times[index] = (now[lane] + 1 - episode[MIDDLE]) / episode[WIDTH]
    for index in range(listed.size):
        exponentials[index] = math.exp(-2 * times[index])
    for index in range(listed.size):
        lane = np.uint32(listed[index])
        rise = episodes[np.uint32(rows[lane]), unsigned(first + RISE)]
        tanh = 2 / (1 + exponentials[index]) - 1  # In half the time of `math.tanh`.
        log_levels[lane] += rise * tanh


@borrowing
def _shifts_now(episode: Reals, period: int) -> bool:
    """Whether a new shift is drawn. An episode that has shifts starts with one."""
    coin = 0.0
    if period > 0:
        coin = _uniform(episode, period, _SHIFT_COIN)
    return coin < episode[SHIFT_RATE]


@borrowing
def _uniform(episode: Reals, period: int, draw: int) -> float:
    key = np.uint64(np.int64(episode[NOISE_KEY]))
    return keyed_uniform(key, _DRAWS_OF_A_PERIOD * period + draw)


@borrowing
def _normal(episode: Reals, period: int, draw: int) -> float:
    radius = math.sqrt(-2 * math.log(_uniform(episode, period, draw)))
    return radius * math.cos(2 * math.pi * _uniform(episode, period, draw + 1))
