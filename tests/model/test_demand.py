"""Every form of `demand` against its definition."""

import math
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym  # noqa: F401 (registers the ids)

ID = "NonperishableNewsvendor-v0"


def pmf(demand, **arguments):
    return gym.make(ID, demand=demand, **arguments).unwrapped.pmf


def drawn(demand, count, **arguments):
    envs = gym.make_vec(ID, count, demand=demand, **arguments)
    envs.reset(seed=0)
    assert (envs.pmf >= 0).all()
    assert np.allclose(envs.pmf.sum(1), 1)
    return envs.pmf


@pytest.mark.parametrize(
    ("demand", "mass", "mean", "variance"),
    [
        ("poisson:6", lambda d: math.exp(-6) * 6**d / math.factorial(d), 6, 6),
        ("geometric:5", lambda d: (5 / 6) ** d / 6, 5, 30),
        ("negbin:6,2", lambda d: (d + 1) * 0.25**2 * 0.75**d, 6, 6 + 36 / 2),
    ],
)
def test_a_family(demand, mass, mean, variance):
    found = pmf(demand)
    bound, values = found.size - 1, np.arange(found.size)
    assert found[:-1] == pytest.approx([mass(d) for d in range(bound)])
    assert (found @ values, found @ (values - mean) ** 2) == pytest.approx((mean, variance), 1e-5)
    above = 1 - sum(mass(d) for d in range(bound + 1))
    assert above < 1e-9 <= above + mass(bound)


@pytest.mark.parametrize(
    "demand",
    [
        [0.25, 0.5, 0.25],
        (Fraction(1, 4), Fraction(1, 2), Fraction(1, 4)),
        np.array([0.25, 0.5, 0.25], np.float32),
        "0.25, 0.5,0.25",
        stats.binom(2, 0.5),
        stats.rv_discrete(values=([0, 1, 2], [0.25, 0.5, 0.25])),
        *([stats.Binomial(n=2, p=0.5)] if hasattr(stats, "Binomial") else []),
    ],
    ids=lambda demand: type(demand).__name__,
)
def test_mass_above_max_demand_moves_onto_it(demand):
    assert pmf(demand) == pytest.approx([0.25, 0.5, 0.25])
    assert pmf(demand, max_demand=1) == pytest.approx([0.25, 0.75])
    assert pmf(demand, max_demand=0) == pytest.approx([1])
    assert pmf(demand, max_demand=4) == pytest.approx([0.25, 0.5, 0.25, 0, 0])


@pytest.mark.parametrize(
    "demand",
    [
        *["", "poisson", "poisson:", "poisson:-1", "poisson:nan", "poisson:inf", "poisson:1,2"],
        *["negbin:6", "negbin:6,0", "geometric:x", "inseparable", "inseparable:1", "simplex:2"],
        *["0.5,0.6", "0.5,,0.5", "nan", "6", ["0.5", "0.5"], [[0.5, 0.6]], {0: 1.0}, [1, None]],
        *[stats.norm(5), stats.poisson, stats.poisson(-1), stats.poisson(3, loc=-1)],
        *[stats.poisson(3, loc=0.5), stats.poisson([1, 2])],
    ],
    ids=lambda demand: repr(demand)[:16],
)
def test_bad_demand_is_refused(demand):
    with pytest.raises((ValueError, TypeError), match=r"^demand "):
        pmf(demand)


def test_a_function_is_drawn_from_at_each_reset_and_checked():
    found = drawn(lambda rng: rng.dirichlet([1, 1, 1]), 50)
    assert found.shape == (50, 21)
    assert len(set(found[:, 0])) == 50
    assert not found[:, 3:].any()
    with pytest.raises(ValueError, match="function's probabilities must sum to 1"):
        drawn(lambda rng: [0.5, 0.6], 1)


def test_the_simplex_prior_is_dirichlet_one():
    found = drawn("simplex", 4000)
    for level in (0, 7, 19):
        assert stats.kstest(found[:, level + 1], stats.beta(1, 20).cdf).pvalue > 1e-3
        below = found[:, : level + 1].sum(1)
        assert stats.kstest(below, stats.beta(level + 1, 20 - level).cdf).pvalue > 1e-3


@pytest.mark.parametrize("pull", [0, 0.5, 0.999])
@pytest.mark.parametrize(("beta", "bound"), [(0.5, 20), (0.9, 3), (0.1, 1)])
def test_the_inseparable_prior_pulls_the_simplex_toward_beta(pull, beta, bound):
    arguments = {"holding_cost": 1 - beta, "shortage_cost": beta, "max_demand": bound}
    plain, pulled = (drawn(each, 100, **arguments) for each in ("simplex", f"inseparable:{pull}"))
    for cdf, found in zip(plain.cumsum(1)[:, :-1], pulled.cumsum(1)[:, :-1], strict=True):
        lo, hi = max(cdf[cdf < beta], default=None), min(cdf[cdf > beta], default=None)
        expected = [
            value * (lo + pull * (beta - lo)) / lo
            if value < beta
            else 1 - (1 - value) * (1 - hi + pull * (hi - beta)) / (1 - hi)
            for value in cdf
        ]
        assert found == pytest.approx(expected)


def plain_mixed(rng, bound=20):
    top = bound if rng.random() < 0.5 else rng.integers(1, bound + 1)
    mean, other = np.exp(rng.uniform(np.log(0.1), np.log(top / 2), 2))
    values, family = np.arange(top + 1), rng.integers(6)
    if family < 2:
        masses = rng.dirichlet(np.full(top + 1, [1, 0.2][family]))
    elif family == 2:
        masses = stats.poisson.pmf(values, mean)
    elif family == 3:
        r = np.exp(rng.uniform(np.log(0.5), np.log(10)))
        masses = stats.nbinom.pmf(values, r, r / (r + mean))
    elif family == 4:
        idle = rng.uniform(0.5, 0.95)
        masses = idle * (values == 0) + (1 - idle) * stats.poisson.pmf(values - 1, mean)
    else:
        weight = rng.random()
        masses = [weight, 1 - weight] @ stats.poisson.pmf(values, [[mean], [other]])
    masses[-1] += 1 - masses.sum()
    return np.pad(masses, (0, bound - top))


def test_the_mixed_prior_matches_a_plain_sampler():
    rng = np.random.default_rng(0)
    ours, plain = drawn("mixed", 40_000), np.array([plain_mixed(rng) for _ in range(8000)])
    for weights in (np.arange(21), np.arange(21) ** 2, *np.eye(21)[[0, 1, 5, 12, 20]]):
        samples = [(each @ weights).round(9) for each in (ours, plain)]
        assert stats.ks_2samp(*samples, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize("prior", ["simplex", "inseparable:0.9", "mixed"])
@pytest.mark.parametrize("bound", [0, 1, 500])
def test_priors_at_any_bound(prior, bound):
    assert drawn(prior, 60, max_demand=bound).shape == (60, bound + 1)
