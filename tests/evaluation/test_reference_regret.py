"""`compare` against values that were computed independently."""

import numpy as np
import pytest

import nvgym


# From an enumeration of every demand path and coin flip: regret, learning and carry-over.
@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("newsvendor", (18.147204, 19.750715, -1.60351)),
        ("sa", (19.479667, 24.165386, -4.685718)),
        ("up-and-down", (25.018521, 32.512558, -7.494036)),
    ],
)
def test_exact_regret(name, exact, reward):
    costs = {"holding_cost": 3, "shortage_cost": 7, "reward": reward}
    demand = [0.3, 0.1, 0.2, 0.15, 0.25]
    found = nvgym.compare([name], demand=demand, horizon=12, paths=50_000, **costs).agents[name]
    assert found.stderr < 0.1
    assert found.regret == pytest.approx(exact[0], abs=4 * found.stderr)
    assert (found.learning, found.carry_over) == pytest.approx(exact[1:], abs=6 * found.stderr)
    # A target of 0 costs b·E[d] = 13.65 in period 1, and the best level costs 5.65.
    assert found.regret_after_first == pytest.approx(exact[0] - 8, abs=4 * found.stderr)


# From a simulation of 40,000 distributions: (mean, standard error) at 10, 100, 1,000 and 10,000.
ON_THE_SIMPLEX = {
    1: {
        "newsvendor": [(64.7, 0.33), (89.4, 0.4), (110.7, 0.47), (131.2, 0.6)],
        "sa": [(19.4, 0.09), (94.6, 0.25), (356.5, 0.64), (1345.7, 2.22)],
        "up-and-down": [(17.0, 0.07), (306.7, 0.91), (798.0, 1.42), (4911.0, 6.73)],
        "bayes": [(3.5, 0.02), (15.7, 0.1), (35.1, 0.23), (55.4, 0.44)],
        "floor": [(3.4, 0.02), (15.5, 0.1), (34.9, 0.23), (55.2, 0.44)],
    },
    5: {
        "newsvendor": [(62.5, 0.17), (116.6, 0.38), (172.8, 0.65), (230.0, 1.06)],
        "sa": [(110.5, 0.13), (447.5, 0.48), (1636.7, 1.55), (5689.3, 6.01)],
        "up-and-down": [(124.0, 0.26), (254.1, 0.47), (1363.3, 1.46), (12458.7, 11.7)],
        "bayes": [(10.1, 0.06), (44.6, 0.26), (97.4, 0.55), (154.1, 0.99)],
        "floor": [(10.1, 0.06), (44.6, 0.26), (97.4, 0.55), (154.1, 0.99)],
    },
    9: {
        "newsvendor": [(133.4, 0.28), (158.8, 0.36), (180.2, 0.43), (200.7, 0.57)],
        "sa": [(99.6, 0.14), (174.1, 0.26), (434.8, 0.59), (1412.1, 2.02)],
        "up-and-down": [(534.8, 0.54), (1139.2, 1.5), (1625.7, 1.82), (5734.3, 6.76)],
        "bayes": [(3.5, 0.02), (15.8, 0.1), (35.1, 0.23), (55.4, 0.43)],
        "floor": [(3.5, 0.02), (15.8, 0.1), (35.1, 0.23), (55.4, 0.43)],
    },
}


@pytest.mark.parametrize("b", ON_THE_SIMPLEX)
@pytest.mark.parametrize(("column", "distributions"), list(enumerate([20_000, 20_000, 8000, 2000])))
def test_mean_regret_on_the_simplex(b, column, distributions):
    expected = {name: row[column] for name, row in ON_THE_SIMPLEX[b].items()}
    result = nvgym.compare(
        [name for name in expected if name != "floor"],
        holding_cost=10 - b,
        shortage_cost=b,
        horizon=10 ** (column + 1),
        distributions=distributions,
        paths=1,
    )
    for name, (mean, error) in expected.items():
        ours = error * (40_000 / distributions) ** 0.5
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
