"""`compare` against the values that `reference_regret.py` computes independently."""

import json
from functools import cache

import numpy as np
import pytest

import nvgym

from . import reference_regret

enumerated = cache(reference_regret.enumerated)


@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
@pytest.mark.parametrize("name", ["newsvendor", "sa", "up-and-down"])
def test_exact_regret(name, reward):
    costs = {"holding_cost": 3, "shortage_cost": 7, "reward": reward}
    demand = (0.3, 0.1, 0.2, 0.15, 0.25)
    exact = enumerated(name, demand, 3, 7, 12)
    found = nvgym.compare([name], demand=demand, horizon=12, paths=50_000, **costs).agents[name]
    assert found.stderr < 0.1
    assert found.regret == pytest.approx(exact[0], abs=4 * found.stderr)
    assert (found.learning, found.carry_over) == pytest.approx(exact[1:], abs=6 * found.stderr)
    # A target of 0 costs b·E[d] = 13.65 in period 1, and the best level costs 5.65.
    assert found.regret_after_first == pytest.approx(exact[0] - 8, abs=4 * found.stderr)


@cache
def on_the_simplex(b):
    return json.loads(reference_regret.STORED.read_text())[str(b)]


def test_the_stored_values_are_those_of_the_program():
    first = {name: row[:1] for name, row in on_the_simplex(9).items()}
    assert reference_regret.on_the_simplex(9, horizons=[10]) == first


@pytest.mark.parametrize("b", [1, 5, 9])
@pytest.mark.parametrize(("column", "distributions"), list(enumerate([20_000, 20_000, 8000, 2000])))
def test_mean_regret_on_the_simplex(b, column, distributions):
    expected = {name: row[column] for name, row in on_the_simplex(b).items()}
    result = nvgym.compare(
        [name for name in expected if name != "floor"],
        holding_cost=10 - b,
        shortage_cost=b,
        horizon=10 ** (column + 1),
        distributions=distributions,
        paths=1,
    )
    for name, (mean, error) in expected.items():
        ours = error * (reference_regret.DISTRIBUTIONS / distributions) ** 0.5
        if name != "floor":
            assert result.agents[name].stderr == pytest.approx(ours, rel=0.3)
        found = result.floor if name == "floor" else result.agents[name].regret
        assert found == pytest.approx(mean, abs=4 * np.hypot(error, ours) + 0.05), name


@pytest.mark.parametrize("demand", ["simplex", "mixed", "inseparable:0.99", "poisson:6"])
@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
def test_oracle_has_no_regret(demand, reward):
    result = nvgym.compare(["oracle"], demand=demand, reward=reward, horizon=50, distributions=200)
    assert (result.agents["oracle"].regret, result.agents["oracle"].cvar95) == (0, 0)


@pytest.mark.parametrize("rules", [{"lead_time": 2}, {"fixed_cost": 20, "lost_sales": True}])
def test_oracle_has_no_realized_regret_beyond_the_paper(rules):
    result = nvgym.compare(["oracle"], reward="realized_regret", distributions=20, **rules)
    assert result.agents["oracle"].regret == 0
    assert result.agents["oracle"].learning is result.agents["oracle"].carry_over is None
