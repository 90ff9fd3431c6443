import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nvgym

REGIMES = [
    {},
    {"lead_time": 2},
    {"fixed_cost": 64},
    {"fixed_cost": 64, "holding_cost": 5, "shortage_cost": 5},  # s is negative.
    {"fixed_cost": 20, "lead_time": 3},
    {"fixed_cost": 20, "lost_sales": True},
    {"lead_time": 1, "feedback": "sales"},
    {"lead_time": 3, "lost_sales": True, "initial_inventory": 90},
    {"lead_time": 2, "lost_sales": True, "fixed_cost": 20},
    {"lead_time": 9, "lost_sales": True},  # The last two are simulated benchmarks.
    {"lead_time": 9, "lost_sales": True, "fixed_cost": 20},
]
COSTS = {"holding_cost": 1, "shortage_cost": 9}


@pytest.mark.parametrize("rules", REGIMES, ids=str)
def test_oracle_pays_the_solved_cost_in_the_env(rules):
    arguments = COSTS | rules | {"demand": "poisson:5"}
    envs = gym.make_vec("NonperishableNewsvendor-v0", 256, horizon=700, reward="cost", **arguments)
    oracle, rewards = nvgym.make_agent("oracle", envs), []
    observations, _ = envs.reset(seed=0)
    for _ in range(700):
        observations, reward, *_ = envs.step(oracle.predict(observations)[0])
        rewards.append(reward)
    means = -np.mean(rewards[100:], axis=0)
    error = means.std() / np.sqrt(means.size)
    assert error < 0.01 * means.mean()
    assert means.mean() == pytest.approx(nvgym.solve(**arguments).optimal_cost, abs=4 * error)


@pytest.mark.parametrize("demand", ["poisson:5", "simplex"])
@pytest.mark.parametrize("rules", REGIMES, ids=str)
def test_oracle_has_no_long_run_regret_in_compare(rules, demand):
    result = nvgym.compare(
        ["oracle"], demand=demand, horizon=20_000, distributions=16, paths=8, **COSTS | rules
    )
    # A period costs 4 to 40 here. The second half leaves out the start, with nothing on order.
    middle = np.searchsorted(result.periods, 10_000)
    late = result.curves["oracle"][:, -1] - result.curves["oracle"][:, middle]
    tolerance = 0.1 if "simulation" in result.settings["benchmark"] else 0.03
    assert late.mean() / (20_000 - result.periods[middle]) == pytest.approx(0, abs=tolerance)


@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(st.lists(st.integers(0, 4), min_size=2, max_size=7).filter(any), st.integers(1, 9))
def test_newsvendor_agrees_with_its_exact_regret_and_stays_under_the_bounds(mass, b):
    arguments = {"demand": np.divide(mass, sum(mass)), "holding_cost": 10 - b, "shortage_cost": b}
    bounds = nvgym.solve(horizon=200, **arguments).bounds
    runs = [
        nvgym.compare(["newsvendor"], horizon=200, paths=1000, seed=seed, workers=1, **arguments)
        for seed in range(8)
    ]
    learning = np.array([run.agents["newsvendor"].learning for run in runs])
    error = learning.std(ddof=1) / np.sqrt(len(runs))
    assert learning.mean() == pytest.approx(bounds["learning_regret"], abs=6 * error + 1e-6)
    assert bounds["learning_regret"] <= bounds["learning_bound"]
    assert (bounds["carry_over_bound"] is None) == (mass[-1] == 0)
    if mass[-1]:
        assert (
            max(run.agents["newsvendor"].carry_over for run in runs) <= bounds["carry_over_bound"]
        )


@pytest.mark.parametrize(
    ("demand", "h", "b", "level", "cost"),
    [
        ("poisson:6", 1, 4, 8, 3.570106946),  # These two are from Snyder and Shen.
        ([0, 0.25, 0.05, 0.1, 0.2, 0.15, 0.1, 0.1, 0.05], 500_000, 1_000_000, 5, 1_225_000),
        ([0.1] * 10, 2, 8, 7, 8),
        ([0.5, 0, 0, 0.5], 5, 5, 0, 7.5),
    ],
)
def test_the_best_level_and_its_cost(demand, h, b, level, cost):
    result = nvgym.solve(demand, holding_cost=h, shortage_cost=b)
    assert (result.policy["kind"], result.policy["S"]) == ("base-stock", level)
    assert [result.optimal_cost, result.base_stock_cost] == pytest.approx([cost, cost], rel=1e-7)


def test_base_stock_pays_the_fixed_cost_after_any_demand():
    assert nvgym.solve([0.25, 0.75], fixed_cost=8, **COSTS).base_stock_cost == 0.25 + 6
    never = nvgym.solve([0.25, 0.75], fixed_cost=80, lost_sales=True, **COSTS)
    assert (never.base_stock_cost, never.policy["base_stock_level"]) == (6.75, 0)


def test_the_listed_orders_are_the_ones_that_oracle_places():
    arguments = COSTS | {"demand": "poisson:5", "lead_time": 3, "lost_sales": True}
    table = {tuple(state): order for *state, order in nvgym.solve(**arguments).orders.tolist()}
    env = gym.make("NonperishableNewsvendor-v0", **arguments)
    oracle, (observation, _) = nvgym.make_agent("oracle", env), env.reset(seed=0)
    for _ in range(100):
        seen = nvgym.read_observation(observation, env)
        arriving, *later = seen["open_orders"]
        observation, *_, info = env.step(oracle.predict(observation)[0])
        assert info["order"] == table[seen["inventory"] + arriving, *later]


def test_a_long_search_says_how_long_before_it_starts(monkeypatch, capsys):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("nvgym.benchmarks.simulated._LONG_SECONDS", 0.0)
    monkeypatch.setattr("nvgym.benchmarks.simulated.tuned_rule", stop)
    with pytest.raises(KeyboardInterrupt):
        nvgym.solve("poisson:4", shelf_life=365, lead_time=30)
    assert "simulating to find the best policy: roughly" in capsys.readouterr().err
