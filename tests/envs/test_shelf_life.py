"""Stock that expires, against a list of units and against published optima."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "nvgym:PerishableNewsvendor-v0"


def sell(ages, demand, life, issue):
    """`ages` has an entry for each unit. Returns the ages that are left, the waste and the loss."""
    left = sorted(ages, reverse=issue == "fifo")[demand:]
    kept = [age + 1 for age in left if age + 1 < life]
    return kept, len(left) - len(kept), max(demand - len(ages), 0)


@pytest.mark.parametrize("issue", ["fifo", "lifo"])
@pytest.mark.parametrize(("life", "lead_time"), [(1, 0), (2, 1), (4, 0), (3, 2)])
def test_each_period_against_a_list_of_units(issue, life, lead_time):
    rules = {"shelf_life": life, "lead_time": lead_time, "issue": issue, "initial_inventory": 2}
    costs = {"holding_cost": 1, "shortage_cost": 7, "waste_cost": 3}
    env = gym.make(ID, demand=[0.3, 0.2, 0.2, 0.3], action="order", **rules, **costs).unwrapped
    env.reset(seed=0)
    ages, coming = [0, 0], [0] * lead_time

    def cost(demand):
        kept, wasted, lost = sell(ages, demand, life, issue)
        return len(kept) + 3 * wasted + 7 * lost

    for order in np.random.default_rng(1).integers(4, size=60).tolist():
        coming.append(order)
        ages += [0] * coming.pop(0)
        observation, reward, _, _, info = env.step(order)
        expected = sum(chance * cost(demand) for demand, chance in enumerate(env.pmf))
        assert info["cost"] == cost(info["demand"])
        assert -reward == pytest.approx(expected - env.optimal_cost)
        ages, wasted, _ = sell(ages, info["demand"], life, issue)
        assert (info["wasted"], info["inventory"]) == (wasted, len(ages))
        shown = nvgym.read_observation(observation, env)["stock_by_age"]
        assert shown.tolist() == [ages.count(age) for age in range(1, life)]


# Temizöz et al., Deep Controlled Learning, EJOR 324 (2025). Their base-stock costs are approximate.
@pytest.mark.parametrize(
    ("issue", "lead_time", "optimum", "base_stock"),
    [
        ("fifo", 0, 13.2096, 13.7918),
        ("lifo", 0, 50.2483, 60.8586),
        ("fifo", 1, 23.2582, 24.6034),
        ("lifo", 1, 75.8469, 84.8992),
    ],
)
def test_published_optima(issue, lead_time, optimum, base_stock):
    rules = {"env_id": ID[6:], "issue": issue, "lead_time": lead_time}
    solution = nvgym.solve(**rules)
    assert solution.policy["optimal"]
    assert solution.optimal_cost == pytest.approx(optimum, abs=0.001)
    assert solution.base_stock_cost == pytest.approx(base_stock, rel=0.02)
    played = nvgym.compare(["oracle"], horizon=4000, paths=200, **rules).agents["oracle"]
    assert played.cost / 4000 == pytest.approx(optimum, rel=0.02)


def test_a_shelf_life_of_one_is_the_classic_newsvendor():
    pmf = [0.1, 0.2, 0.4, 0.2, 0.1]
    fresh = nvgym.solve(pmf, shelf_life=1, holding_cost=0, waste_cost=2, shortage_cost=6)
    plain = nvgym.solve(pmf, holding_cost=2, shortage_cost=6)
    assert fresh.optimal_cost == pytest.approx(plain.optimal_cost)


@pytest.mark.parametrize("arguments", [{"demand": "simplex"}, {"shelf_life": 14}])
def test_past_the_solver_the_benchmark_is_a_named_heuristic(arguments):
    benchmark = gym.make(ID, **arguments).unwrapped.benchmark
    assert benchmark == "best base-stock policy found by simulation"


def test_base_stock_allows_for_expiry_and_newsvendor_says_that_it_does_not():
    rules = {"env_id": ID[6:], "issue": "fifo", "lead_time": 0, "paths": 30, "horizon": 400}
    result = nvgym.compare(["base-stock", "newsvendor"], **rules)
    assert result.notes == ["newsvendor ignores expiry: it plans as if stock kept."]
    assert result.notes[0] in str(result) and "wasted" in str(result)
    assert result.agents["base-stock"].cost < 0.5 * result.agents["newsvendor"].cost
    with pytest.warns(UserWarning, match="ignores expiry"):
        nvgym.make_agent("newsvendor", gym.make(ID, lead_time=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shelf_life": 0}, "shelf_life must be"),
        ({"shelf_life": None}, "waste_cost needs a shelf_life"),
        ({"issue": "random"}, "issue must be one of"),
        ({"waste_cost": 0}, "holding_cost must be"),
        ({"fixed_cost": 5}, "holding_cost must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **arguments)
