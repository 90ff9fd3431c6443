"""The shipped `ppo` on the perishable preset, against a value iteration of the test's own."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym

OPTIMUM = 75.8469  # From the logs of Temizöz et al. (2025).
WARM_UP = 100


def optimal_action_values(size=14):
    """The optimal average cost, and `values[fresh, young, old, order]`."""
    *stock, demand = np.ogrid[:size, :size, :size, :40]
    left, unmet = [], demand
    for units in stock:  # Freshest first.
        left.append(np.maximum(units - unmet, 0))
        unmet = np.maximum(unmet - units, 0)
    pmf = stats.poisson.pmf(np.arange(40), 4)
    cost, values = 100 * (unmet + left[2]) @ pmf, np.zeros((size,) * 3)
    for _ in range(200):
        ahead = np.einsum("d,ofyxd->fyxo", pmf, values[:, left[0], left[1]])
        action_values = cost[..., None] + ahead
        average = action_values[0, 0, 0].min()
        values = action_values.min(-1) - average
    return average, action_values


def long_run(name, paths, seed):
    """Each path's mean cost after the warm-up, and its mean excess over the optimum.

    In the long run, the excess is the mean of what each order loses against the best one. Measured
    so, it has almost none of the demand's noise.
    """
    average, values = optimal_action_values()
    assert average == pytest.approx(OPTIMUM, abs=1e-4)
    env = gym.make_vec("PerishableNewsvendor-v0", paths)
    agent, observations = nvgym.make_agent(name, env), env.reset(seed=seed)[0]
    for _ in range(WARM_UP):
        observations = env.step(agent.predict(observations)[0])[0]
    costs, excess = [], []
    for _ in range(WARM_UP, env.horizon):
        seen = nvgym.read_observation(observations, env.problem)
        choices = values[(*seen["open_orders"].T, *seen["stock_by_age"].T)]
        observations, _, _, _, info = env.step(agent.predict(observations)[0])
        costs.append(info["cost"])
        excess.append(choices[np.arange(paths), info["order"]] - choices.min(1))
    return np.mean(costs, 0), np.mean(excess, 0)


def test_its_long_run_cost_is_near_the_optimum():
    costs, excess = long_run("ppo", paths=1000, seed=2025)
    assert excess.mean() < 0.003 * OPTIMUM
    assert costs.mean() < 1.01 * OPTIMUM
    assert costs.mean() == pytest.approx(OPTIMUM + excess.mean(), abs=3 * stats.sem(costs))
