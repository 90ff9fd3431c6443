"""`linear` fits what it says that it fits, and uses it."""

import numpy as np
import pytest
from nvgym_baselines import linear
from scipy.optimize import linprog

import nvgym


def test_the_fit_reaches_the_least_cost_of_a_linear_programme():
    rng, beta, count = np.random.default_rng(0), 0.8, 200
    inputs = np.column_stack([np.ones(count), rng.normal(1e6, 1e3, count), rng.random(count) < 0.3])
    demands = rng.poisson(40 + (inputs[:, 1] - 1e6) / 200 + 20 * inputs[:, 2]).astype(float)
    least = linprog(
        np.repeat([0, beta, 1 - beta], [3, count, count]),
        A_eq=np.hstack([inputs, np.eye(count), -np.eye(count)]),
        b_eq=demands,
        bounds=[(None, None)] * 3 + [(0, None)] * 2 * count,
    ).fun
    weights = np.zeros(3)
    for _ in range(20):
        linear._fit(inputs, demands, beta, 1e-6, weights)
    errors = demands - inputs @ weights
    assert np.maximum(beta * errors, (beta - 1) * errors).sum() == pytest.approx(least, rel=2e-3)


@pytest.mark.parametrize("lead_time", [0, 2])
def test_it_learns_demand_that_a_feature_gives_away(lead_time):
    demands = np.random.default_rng(0).integers(0, 12, 400)
    setting = {"demand": np.eye(12)[demands], "features": 50 - 3.0 * demands, "horizon": 400}
    episode = nvgym.trace("linear", lead_time=lead_time, **setting)
    assert episode.cost[300:].sum() == 0


def test_it_beats_window_on_promotions():
    result = nvgym.compare(
        ["linear", "window"], env_id="ContextualNewsvendor-v0", distributions=100, paths=1
    )
    assert result.agents["linear"].regret < 0.75 * result.agents["window"].regret
