"""Orders once in R periods: the dynamics, the exact optimum, the named rules and the baselines."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym
from nvgym.benchmarks.lead_demand import summed_demand

ID = "NonperishableNewsvendor-v0"
COSTS = {"holding_cost": 1, "shortage_cost": 9}
WEEKLY = COSTS | {"demand": "poisson:5", "lead_time": 2, "review_period": 4}


def test_an_episode_by_hand():
    env = gym.make(ID, max_demand=5, lead_time=1, review_period=3, reward="cost", **COSTS)
    assert env.action_space.n == (1 + 3) * 5 + 1
    observation, _ = env.reset(options={"demands": [2, 1, 3, 2, 0, 4, 1]})
    course = []
    for _ in range(7):
        waiting = nvgym.read_observation(observation, env)["until_review"]
        observation, reward, *_, info = env.step(10)
        course.append((waiting, info["order"], info["inventory"], -reward))
    assert course == [
        *[(0, 10, -2, 18), (2, 0, 7, 7), (1, 0, 4, 4)],
        *[(0, 6, 2, 2), (2, 0, 8, 8), (1, 0, 4, 4)],
        (0, 6, 3, 3),
    ]
    assert nvgym.read_observation(env.reset()[0], env)["until_review"] == 0


def test_the_optimum_is_that_of_the_formula():
    levels, demands = np.arange(60)[:, None], np.arange(200)
    losses = np.maximum(levels - demands, 9 * (demands - levels))
    costs = np.mean([losses @ stats.poisson(5 * n).pmf(demands) for n in (3, 4, 5, 6)], 0)
    solution = nvgym.solve(**WEEKLY)
    assert solution.policy["optimal"] and solution.policy["S"] == costs.argmin() == 32
    assert solution.optimal_cost == pytest.approx(13.4294, abs=1e-4)
    assert solution.optimal_cost == pytest.approx(costs.min())
    assert gym.make(ID, **WEEKLY).unwrapped.optimal_level == 32


def test_a_large_bound_averages_the_same_demands():
    pmf = np.zeros(6000)
    pmf[:3] = 0.2, 0.5, 0.3
    direct = summed_demand(pmf[None, :3], 2, 3)[0]
    assert summed_demand(pmf[None], 2, 3)[0, :9] == pytest.approx(direct)


def test_the_best_pair_is_that_of_an_enumeration():
    pmf = np.array([0.3, 0.4, 0.3])
    two = np.convolve(pmf, pmf)
    covered = two, np.convolve(two, pmf)  # A lead time of 1, and a review every 2 periods.

    def cost(low, high):
        places = np.arange(low + 1, high + 1)
        moves, paid = np.zeros((places.size, places.size)), np.zeros(places.size)
        for index, place in enumerate(places):
            for demand, chance in enumerate(two):
                moves[index, index - demand if demand <= index else -1] += chance
                paid[index] += 20 * chance * (demand > index)
            for each in covered:
                left = place - np.arange(each.size)
                paid[index] += each @ np.maximum(left, -9 * left)
        return np.linalg.matrix_power(moves, 2**12)[-1] @ paid / 2

    best = min((cost(*pair), *pair) for pair in itertools.combinations(range(-2, 14), 2))
    found = nvgym.solve(pmf, lead_time=1, review_period=2, fixed_cost=20, **COSTS)
    assert (found.optimal_cost, found.policy["s"], found.policy["S"]) == pytest.approx(best)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [({}, "optimal policy"), ({"lost_sales": True}, "best base-stock policy found by simulation")],
)
def test_oracle_and_base_stock_reach_the_benchmark(arguments, name):
    result = nvgym.compare(["oracle", "base-stock"], horizon=4000, paths=16, **WEEKLY | arguments)
    assert result.settings["benchmark"] == name
    assert all(note.startswith("oracle") for note in result.notes)
    optimum = nvgym.solve(**WEEKLY | arguments).optimal_cost * 4000
    assert abs(result.agents["oracle"].regret) < 0.015 * optimum
    assert result.agents["base-stock"].regret < 0.05 * optimum


def test_the_clairvoyant_rules_find_the_best_level_of_steady_demand():
    table = [stats.poisson(5).pmf(np.arange(40))]
    assert nvgym.trace("oracle", **WEEKLY | {"demand": table}).target[0] == 32
    lost = WEEKLY | {"lead_time": 0, "lost_sales": True}
    best = nvgym.solve(**lost).policy["S"]
    assert nvgym.trace("oracle", **lost | {"demand": table}).target[0] == best


def test_spreadsheet_covers_the_protection_interval():
    assert nvgym.trace("spreadsheet", **WEEKLY | {"demand": [0, 0, 1]}).target.iloc[-1] == 12


@pytest.mark.parametrize("value", [0, -1, 367, 1.5, None])
def test_a_bad_review_period(value):
    with pytest.raises((ValueError, TypeError), match="review_period must be an integer from 1 to"):
        gym.make(ID, review_period=value)
