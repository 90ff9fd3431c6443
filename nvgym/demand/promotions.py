"""The named process `promotions`: demand that changes, and answers to promotions and their price.

The mean is `μ·exp(x / 2 + u·promotion − e·price)`, where `x` is that of `changing`. Agents see
three features: whether there is a promotion, the logarithm of the price over the usual one, and
noise that has no effect.
"""

from functools import partial

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Reals
from nvgym.demand import changing
from nvgym.demand.process import Demand
from nvgym.streams import Keys, derive, keyed_uniform, uniforms

DEFAULT_MAX_DEMAND, FEATURE_COUNT = 100, 3

# An episode's row. One of `changing` follows.
LIFT, ELASTICITY, SHARE, MEAN_SPELL, NOISE_KEY, CHANGING = range(6)
_PRICE = changing.STATE_ROWS  # Of a lane's state. It is below 0 in a promotion, and else 0.


def parse(name: str, max_demand: int | None, season: int | None) -> Demand:
    bound = DEFAULT_MAX_DEMAND if max_demand is None else max_demand
    if bound < 10:
        raise ValueError(f"demand {name} needs a max_demand of at least 10, got {bound}")
    season = season or changing.DEFAULT_SEASON
    prior, size = partial(draw_episodes, season), CHANGING + changing.EFFECTS + season
    return Demand(
        name,
        bound,
        None,
        prior,
        distribution,
        season,
        size,
        feature_count=FEATURE_COUNT,
        of_counts=True,
    )


def draw_episodes(season: int, keys: Keys, max_demand: int, beta: float) -> Reals:
    own_keys = derive(keys, -3)
    lowest, highest = np.array([[0, 0.5, 0.05, 1], [0.8, 2.5, 0.25, 7]])
    parameters = lowest + (highest - lowest) * uniforms(own_keys, 4)
    noise_keys = derive(own_keys, -1) >> np.uint64(11)  # As many bits as a float holds.
    rest = changing.draw_episodes("changing", season, keys, max_demand / 2, beta)
    return np.column_stack([parameters, noise_keys, rest])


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
    changing.fill_levels(episodes, CHANGING, rows, periods, state, lanes)
    for lane in range(lanes.start, lanes.stop):
        row, period = episodes[rows[lane]], periods[lane]
        state[_PRICE, lane] = price = _next_price(row, period, state[_PRICE, lane])
        noise = 2 * keyed_uniform(np.uint64(row[NOISE_KEY]), 3 * period + 2) - 1
        features[0, lane], features[1, lane] = price < 0, price
        features[2, lane] = np.float32(noise)
        effect = row[LIFT] * (price < 0) - row[ELASTICITY] * price
        state[changing.LEVEL, lane] = state[changing.LEVEL, lane] / 2 + effect
    changing.fill_counts(state, pmfs, lanes)


@borrowing
def _next_price(row: Reals, period: int, price: float) -> float:
    """Promotions are a two-state Markov chain, which starts in its long-run state."""
    key, ends = np.uint64(row[NOISE_KEY]), 1 / row[MEAN_SPELL]
    draw = keyed_uniform(key, 3 * period)
    if period and price < 0:
        return 0.0 if draw < ends else price
    starts = ends * row[SHARE] / (1 - row[SHARE]) if period else row[SHARE]
    if draw < starts:
        return float(np.float32(-0.4 + 0.3 * keyed_uniform(key, 3 * period + 1)))
    return 0.0
