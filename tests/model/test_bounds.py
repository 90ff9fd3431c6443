import itertools
import math

import numpy as np
import pytest

from nvgym.benchmarks import bounds
from nvgym.inventory.problem import Problem


def posed(pmf, h, b, **rules):
    problem = Problem(holding_cost=h, shortage_cost=b, max_demand=len(pmf) - 1, **rules)
    return problem, np.array(pmf, float)


def test_separation_skips_ties_row_by_row():
    pmfs = np.array([[0.3, 0.1, 0.6], [0.5, 0.2, 0.3], [0, 1, 0], [0.5, 0, 0.5]])
    assert bounds.separation(pmfs, 0.5) == pytest.approx([0.1, 0.2, 0.5, 0.5])
    assert bounds.separation(np.full(10, 0.1), 0.8) == pytest.approx(0.1)


@pytest.mark.parametrize("kappa", [0.002, 0.05, 0.7, 3, 50, math.inf])
def test_tau_is_the_last_period_that_fails(kappa):
    t = np.arange(2, 50_000)
    holds = (t**2 * np.exp(-kappa * (t - 1)) < 0.5) & (((t + 1) / t) ** 2 * np.exp(-kappa / 2) < 1)
    assert bounds.tau(kappa) == max(t[~holds], default=1)


def test_a_tiny_separation_keeps_its_digits():
    found = bounds.bounds(*posed([0.5 - 2**-36, 0.5 + 2**-36], 5, 5))
    assert found.kappa == pytest.approx(2 * 2**-72, rel=1e-9, abs=0)
    assert found.kappa * found.tau == pytest.approx(math.log(2 * found.tau**2))


def test_the_propositions_follow_their_formulas():
    found = bounds.bounds(*posed([0.3, 0.1, 0.2, 0.15, 0.25], 3, 7))
    kappa = 0.7 * math.log(0.7 / 0.75) + 0.3 * math.log(0.3 / 0.25)
    q = 1 - math.exp(-kappa / 2)
    assert (found.alpha, found.gamma, found.kappa) == pytest.approx((0.6, 0.75, kappa))
    assert found.learning == pytest.approx(40 * (found.tau + 1 / (2 * q)))
    assert found.carry_over == pytest.approx(12 * (found.tau + 1 / q + 3 + 2 / q))


def test_point_masses_and_an_empty_top():
    at_top = bounds.bounds(*posed([0, 0, 1], 3, 7))
    assert (at_top.kappa, at_top.tau, at_top.learning, at_top.carry_over) == (math.inf, 1, 30, 15)
    below_top = bounds.bounds(*posed([0.1] * 10 + [0], 0.5, 9.5))
    assert below_top.gamma == 1
    assert below_top.carry_over is None
    assert "top demand" in below_top.no_bound_because
    assert bounds.bounds(*posed([1], 5, 5)).learning == 0
    assert bounds.bounds(*posed([0.5, 0.5], 3, 7, initial_inventory=9)).carry_over is None


@pytest.mark.parametrize(
    ("pmf", "h", "b"),
    [
        ([0.2, 0.5, 0.3], 3, 7),
        ([0.5, 0, 0, 0.5], 5, 5),
        ([0.25, 0.25, 0.5, 0], 5, 5),
        ([0, 0, 1, 0], 9, 1),
        ([1], 5, 5),
    ],
)
def test_learning_regret_equals_an_enumeration(pmf, h, b):
    levels = range(len(pmf))
    cost = [sum(p * max(h * (y - d), b * (d - y)) for d, p in enumerate(pmf)) for y in levels]
    expected = 0
    for seen in range(6):
        for past in itertools.product(levels, repeat=seen):
            target = next(y for y in levels if sum(d <= y for d in past) * (h + b) >= b * seen)
            expected += math.prod(pmf[d] for d in past) * (cost[target] - min(cost))
    assert bounds.learning_regret(*posed(pmf, h, b), 6) == pytest.approx(expected, abs=1e-12)


def test_learning_regret_matches_the_reference_and_levels_off():
    case = posed([0.3, 0.1, 0.2, 0.15, 0.25], 3, 7)
    assert bounds.learning_regret(*case, 12) == pytest.approx(19.750715, abs=1e-6)
    assert bounds.learning_regret(*case, 10**7) == pytest.approx(
        bounds.learning_regret(*case, 5000)
    )


def test_too_many_terms_are_refused():
    with pytest.raises(ValueError, match="shorten the horizon"):
        bounds.learning_regret(*posed(np.full(10_000, 1e-4), 5, 5), 10**7)
