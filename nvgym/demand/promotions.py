"""The named process `promotions`: demand that changes, and answers to promotions and their price.

The mean is `μ·exp(x / 2 + u·promotion − e·price)`, where `x` is that of `changing`. Agents see
three features: whether there is a promotion, the logarithm of the price over the usual one, and
noise that has no effect.
"""

from functools import partial

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym.arrays import Ints, Reals
from nvgym.demand import changing, state_rows
from nvgym.demand.process import Demand
from nvgym.streams import Keys, derive, keyed_uniform, uniforms

DEFAULT_MAX_DEMAND = 100

# The parameters of an episode.
LIFT = 0  # u.
ELASTICITY = 1  # e.
SHARE = 2  # Of the periods, that have a promotion.
MEAN_SPELL = 3  # The mean length of a promotion.
NOISE_KEY = 4  # Names the draws of each period.
CHANGING = 5  # From here, the parameters of `changing`.
_RANGES = {LIFT: (0, 0.8), ELASTICITY: (0.5, 2.5), SHARE: (0.05, 0.25), MEAN_SPELL: (1, 7)}

# The features.
_PROMOTION = 0
_PRICE = 1
_NOISE = 2
FEATURE_COUNT = 3

# The draws of a period.
_SWITCH_DRAW = 0
_PRICE_DRAW = 1
_NOISE_DRAW = 2
_DRAWS_OF_A_PERIOD = 3

_OWN_BRANCH = -3  # Of an episode's key. `changing` has others.


def parse(name: str, max_demand: int | None, season: int | None) -> Demand:
    if max_demand is None:
        max_demand = DEFAULT_MAX_DEMAND
    if max_demand < 10:
        raise ValueError(f"demand {name} needs a max_demand of at least 10, got {max_demand}")
    if season is None:
        season = changing.DEFAULT_SEASON
    return Demand(
        name,
        max_demand,
        prior=partial(draw_episodes, season),
        distribution=distribution,
        season=season,
        row_size=CHANGING + changing.EFFECTS + season,
        feature_count=FEATURE_COUNT,
        of_counts=True,
    )


def draw_episodes(season: int, keys: Keys, max_demand: int, beta: float) -> Reals:
    """The parameters of one episode for each key."""
    own_keys = derive(keys, _OWN_BRANCH)
    draws = uniforms(own_keys, len(_RANGES))
    episodes = np.empty((keys.size, CHANGING + changing.EFFECTS + season))
    for column, (low, high) in _RANGES.items():
        episodes[:, column] = low + (high - low) * draws[:, column]
    episodes[:, NOISE_KEY] = changing.noise_keys(own_keys)
    episodes[:, CHANGING:] = changing.draw_episodes("changing", season, keys, max_demand / 2, beta)
    return episodes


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
    """Write each lane's distribution and features in its period, as `Demand` describes."""
    changing.fill_log_levels(episodes, CHANGING, rows, periods, state, lanes)
    for lane in range(lanes.start, lanes.stop):
        episode = episodes[rows[lane]]
        period = periods[lane]
        price = _next_price(episode, period, state[state_rows.PRICE, lane])
        promoted = price < 0
        state[state_rows.PRICE, lane] = price
        features[_PROMOTION, lane] = promoted
        features[_PRICE, lane] = price
        features[_NOISE, lane] = np.float32(2 * _uniform(episode, period, _NOISE_DRAW) - 1)
        effect = episode[LIFT] * promoted - episode[ELASTICITY] * price
        state[state_rows.LOG_LEVEL, lane] = state[state_rows.LOG_LEVEL, lane] / 2 + effect
    changing.fill_pmfs(state, pmfs, lanes)


@borrowing
def _next_price(episode: Reals, period: int, last_price: float) -> float:
    """Promotions are a two-state Markov chain, which starts in its long-run state."""
    switch = _uniform(episode, period, _SWITCH_DRAW)
    chance_to_end = 1 / episode[MEAN_SPELL]
    if period > 0 and last_price < 0:
        if switch < chance_to_end:
            return 0.0
        return last_price
    share = episode[SHARE]
    chance_to_start = share
    if period > 0:
        chance_to_start = chance_to_end * share / (1 - share)
    if switch < chance_to_start:
        price = -0.4 + 0.3 * _uniform(episode, period, _PRICE_DRAW)
        return float(np.float32(price))  # As the observation holds it.
    return 0.0


@borrowing
def _uniform(episode: Reals, period: int, draw: int) -> float:
    return keyed_uniform(np.uint64(episode[NOISE_KEY]), _DRAWS_OF_A_PERIOD * period + draw)
