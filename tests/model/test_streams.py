"""The generator, and the demand that is sampled with it. Every seed is fixed."""

import numpy as np
import pytest
from scipy import stats

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.evaluation.plan import Study
from nvgym.setting import parse_setting
from nvgym.simulation.distributions import draw
from nvgym.streams import Use, coin_streams, derive, next_bits, seed_keys, start_streams

RARE = 1e-4  # The p-value below which a test fails.


@compiled
def fill_with_bits(streams, draws):
    for period in range(len(draws)):
        for lane in each_lane(draws.shape[1]):
            draws[period, lane] = next_bits(streams, lane)


@compiled
def count_demands(distributions, periods, counts):
    demands = np.empty((1, len(counts)), np.int32)
    for _ in range(periods):
        draw(distributions, demands)
        for lane in range(len(counts)):
            counts[lane, demands[0, lane]] += 1


def bits(streams, periods):
    draws = np.empty((periods, streams.shape[1]), np.int32)
    fill_with_bits(streams, draws)
    return draws


def neighbouring_keys(lanes):
    return seed_keys(list(range(lanes)), Use.ENV)


def demand_streams(keys):
    streams = np.empty((4, keys.size), np.uint32)
    start_streams(streams, keys, Use.DEMAND.value)
    return streams


def distributions_of(pmfs):
    setting, lanes = parse_setting(max_demand=pmfs.shape[1] - 1), np.arange(len(pmfs))
    distributions = setting.load(setting.new_simulation(lanes.size, ()), lanes, pmfs).distributions
    distributions.streams[:] = demand_streams(neighbouring_keys(lanes.size))
    return distributions


def demand_counts(distributions, periods):
    counts = np.zeros(distributions.excess.shape, np.int64)
    count_demands(distributions, periods, counts)
    return counts


def xoshiro128_plus_plus(state):
    def rotate(word, by):
        return (word << by | word >> (32 - by)) % 2**32

    s = [int(word) for word in state]
    while True:
        yield (rotate((s[0] + s[3]) % 2**32, 7) + s[0]) % 2**32
        shifted = (s[1] << 9) % 2**32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 11)


def test_the_plain_generator_gives_the_published_values():
    # From the tests of Rust's rand_xoshiro, which took them from the authors' C code.
    generator = xoshiro128_plus_plus([1, 2, 3, 4])
    assert [next(generator) for _ in range(4)] == [641, 1573767, 3222811527, 3517856514]


def test_each_lane_draws_the_top_31_bits_of_xoshiro128_plus_plus():
    streams = demand_streams(neighbouring_keys(19))  # Two vectors, and three lanes left over.
    generators = [xoshiro128_plus_plus(state) for state in streams.T]
    expected = [[next(each) >> 1 for each in generators] for _ in range(200)]
    assert bits(streams, 200).tolist() == expected


def assert_independent(first, second):
    """Both are uniform on 31 bits. Checks the 8 × 8 table of their highest, and lowest, bits."""
    for left, right in ((first >> 28, second >> 28), (first & 7, second & 7)):
        cells = np.bincount((8 * left + right).ravel(), minlength=64)
        assert stats.chisquare(cells).pvalue > RARE


def test_the_lanes_of_neighbouring_seeds_are_independent():
    draws = bits(demand_streams(neighbouring_keys(64)), 20_000)
    assert_independent(draws[:, ::2], draws[:, 1::2])
    correlations = np.corrcoef(draws.T)[np.triu_indices(64, 1)]
    assert stats.kstest(correlations * np.sqrt(len(draws)), "norm").pvalue > RARE
    assert np.abs(correlations).max() * np.sqrt(len(draws)) < 5


def test_the_first_draws_are_independent_across_lanes_periods_and_uses():
    keys = neighbouring_keys(100_000)
    demand, coins = bits(demand_streams(keys), 2), bits(coin_streams(keys), 2)
    assert_independent(demand[0, ::2], demand[0, 1::2])
    assert_independent(demand[0], demand[1])
    assert_independent(demand, coins)


def test_the_distributions_of_a_study_are_independent():
    def study(seed):
        return Study(parse_setting(max_demand=1), (1,), 100_000, 1, seed)

    indices = np.arange(100_000)
    # With two levels, the first mass is uniform.
    masses, others = ((study(seed).pmfs(indices)[:, 0] * 2**31).astype(int) for seed in (0, 1))
    assert_independent(masses[::2], masses[1::2])
    assert_independent(masses, others)
    path_keys = derive(derive(study(0).distribution_keys(indices), Use.DEMAND), 0)
    assert_independent(masses, bits(demand_streams(path_keys), 1)[0])


def test_no_two_paths_share_a_key():
    distributions = derive(seed_keys([0], Use.TEST), np.arange(1000))
    keys = derive(distributions.repeat(300), np.tile(np.arange(300), 1000))
    assert np.unique(keys).size == keys.size


def test_each_lane_samples_its_own_distribution():
    pmfs = np.random.default_rng(0).dirichlet(np.full(21, 5.0), 41)
    counts = demand_counts(distributions_of(pmfs), 50_000)
    assert stats.chisquare(counts.ravel(), 50_000 * pmfs.ravel(), ddof=40).pvalue > RARE


def test_masses_of_zero_never_come_and_masses_of_a_millionth_come_at_their_rate():
    pmf = np.array([0, 1e-6, 0.3, 0, 1e-6, 0.7 - 3e-6, 0, 1e-6, 0])
    counts = demand_counts(distributions_of(np.tile(pmf, (256, 1))), 400_000).sum(0)
    assert not counts[pmf == 0].any()
    for count, mass in zip(counts[pmf > 0], pmf[pmf > 0], strict=True):
        expected = mass * counts.sum()  # About 100 for a millionth.
        assert abs(count - expected) < 4 * np.sqrt(expected * (1 - mass))


@pytest.mark.parametrize(("word", "demand"), [(0, 1), (2**32 - 1, 3)])
def test_the_extreme_draws_miss_the_empty_ends(word, demand):
    distributions = distributions_of(np.array([[0, 0.1, 0.2, 0.7, 0]]))
    distributions.streams[:, 0] = 0, 1, 1, word  # The first output is `word`, rotated.
    assert next_bits(distributions.streams.copy(), 0) == word >> 1
    assert demand_counts(distributions, 1).argmax() == demand
