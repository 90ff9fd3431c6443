"""The training signals against plain calculations."""

from dataclasses import replace

import numpy as np
import pytest

import nvgym
from nvgym.agent.candidates import LOWEST
from nvgym.model.demand import setting
from nvgym.training.lookahead import position_values
from nvgym.training.recipe import Recipe
from nvgym.training.rollouts import PricedRollouts, Rollouts
from nvgym.training.snapshots import Snapshots
from nvgym.training.variety import Drift, draw_pmfs, draw_problem


def recipe(horizon=50, vary=False, widen=False, **env_arguments):
    return Recipe(*setting(**env_arguments), horizon, "expected_regret", "ppo", 1, vary, widen, {})


def test_a_position_is_charged_the_regret_of_selling_it_down():
    pmf = np.array([0.5, 0.3, 0.2])  # With h = 3 and b = 1, the best level is 0.
    cost = [sum(p * max(3 * (y - d), d - y) for d, p in enumerate(pmf)) for y in range(7)]
    excess = np.array([cost]) - cost[0]
    charged = position_values(pmf[None], excess, np.zeros(1, np.int32), 10**6)[0, 6]
    env = {"demand": pmf, "holding_cost": 3, "shortage_cost": 1, "initial_inventory": 6}
    played = nvgym.compare(["oracle"], horizon=200, **env).agents["oracle"]
    assert charged == pytest.approx(played.regret, abs=4 * played.stderr)


@pytest.mark.parametrize("rules", [{"lead_time": 2}, {"fixed_cost": 30.0, "lead_time": 1}])
def test_the_optimal_order_is_charged_nothing_and_no_other_less(rules):
    rng = np.random.default_rng(0)
    env = PricedRollouts(recipe(max_demand=6, **rules), 64, rng)
    env.reset()
    worst = 0.0
    for _ in range(30):
        seen, best = env.world.seen, env.world.benchmark
        position = seen.inventory + seen.open_orders.sum(0)
        optimal = np.where(position <= best.reorder_point, best.order_up_to - env._grid[LOWEST], 0)
        follows = rng.random(64) < 0.5
        rewards = env.step(np.where(follows, optimal, rng.integers(5, size=64)))[1]
        assert rewards[follows] == pytest.approx(0, abs=1e-5)
        assert rewards.max() < 1e-5
        worst = min(worst, rewards.min())
    assert worst < -1


def test_the_weight_of_period_1_scales_its_regret_and_no_later_one():
    rewards = []
    for weight in (1, 0.25):
        weighted = replace(recipe(), overrides={"first_period_weight": weight})
        env = Snapshots(weighted, 8, np.random.default_rng(0))
        env.reset()
        rewards.append([env.step(np.zeros(8, int))[1] for _ in range(20)])
    full, quarter = rewards
    assert full[0].max() < 0
    assert quarter[0] == pytest.approx(full[0] / 4)
    assert quarter[-1] == pytest.approx(full[-1])


def test_copies_that_act_alike_are_rewarded_nothing():
    env = Rollouts(recipe(feedback="sales"), 8, np.random.default_rng(0))
    env.reset()
    rewards = env.step(np.array([5, 5, 5, 5, 0, 10, 10, 10]))[1]
    assert rewards[:4] == pytest.approx(0, abs=1e-6)
    assert rewards[4] < 0 < rewards[5]


def test_widened_and_drifting_demand_stays_a_distribution_within_its_bound():
    rng, wide = np.random.default_rng(0), recipe(demand="mixed", vary=True, widen=1)
    for _ in range(30):
        problem = draw_problem(wide, rng)
        pmfs = draw_pmfs(wide, problem, 40, rng)
        every = np.vstack([pmfs, Drift(pmfs, np.arange(20), 1, rng).after(10)])
        assert every.min() >= 0
        assert every[:, : problem.max_demand + 1].sum(1) == pytest.approx(1)
