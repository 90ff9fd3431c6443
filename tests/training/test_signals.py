"""The training signals against plain calculations."""

from dataclasses import replace

import numpy as np
import pytest

import nvgym
from nvgym.policies.levels.candidates import HIGHEST, LOWEST, STRIDE
from nvgym.policies.levels.features.shape import UNBOUNDED
from nvgym.setting import parse_setting
from nvgym.training.config import Config
from nvgym.training.levels.curriculum import Drift, draw_pmfs, draw_problem
from nvgym.training.levels.env import LevelEnv
from nvgym.training.levels.signals import position_values


def config(horizon=50, vary=False, widen=0, **env_arguments):
    return Config(parse_setting(**env_arguments), horizon, vary=vary, widen=widen)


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
    env = LevelEnv(config(max_demand=6, **rules), 64, rng)
    env.reset()
    worst = 0.0
    for _ in range(30):
        seen, best = env.simulation.system.seen, env.simulation.policy
        position = seen.inventory + seen.open_orders.sum(0)
        optimal = np.where(position <= best.reorder_point, best.order_up_to - env.grid[LOWEST], 0)
        follows = rng.random(64) < 0.5
        rewards = env.step(np.where(follows, optimal, rng.integers(5, size=64)))[1]
        assert rewards[follows] == pytest.approx(0, abs=1e-5)
        assert rewards.max() < 1e-5
        worst = min(worst, rewards.min())
    assert worst < -1


def test_the_weight_of_period_1_scales_its_regret_and_no_later_one():
    rewards = []
    for weight in (1, 0.25):
        weighted = replace(config(), overrides={"first_period_weight": weight})
        env = LevelEnv(weighted, 8, np.random.default_rng(0))
        env.reset()
        rewards.append([env.step(np.zeros(8, int))[1] for _ in range(20)])
    full, quarter = rewards
    assert full[0].max() < 0
    assert quarter[0] == pytest.approx(full[0] / 4)
    assert quarter[-1] == pytest.approx(full[-1])


def test_copies_that_act_alike_are_rewarded_nothing():
    env = LevelEnv(config(feedback="sales"), 8, np.random.default_rng(0))
    env.reset()
    rewards = env.step(np.array([5, 5, 5, 5, 0, 10, 10, 10]))[1]
    assert rewards[:4] == pytest.approx(0, abs=1e-6)
    assert rewards[4] < 0 < rewards[5]


def test_widened_and_drifting_demand_stays_a_distribution_within_its_bound():
    rng, wide = np.random.default_rng(0), config(demand="mixed", vary=True, widen=1)
    for _ in range(30):
        problem = draw_problem(wide, rng)
        pmfs = draw_pmfs(wide, problem, 40, rng)
        every = np.vstack([pmfs, Drift(np.arange(20), pmfs[:20], rng).after(10)])
        assert every.min() >= 0
        assert every[:, : problem.max_demand + 1].sum(1) == pytest.approx(1)


def test_a_wide_range_is_offered_in_windows_that_reach_every_level():
    wide = config(demand="mixed", widen=1, max_demand=100)
    rng, played, strides = np.random.default_rng(0), set(), set()
    env = LevelEnv(wide, 256, rng)
    observations = env.reset()
    assert observations.shape[1] == 24
    for _ in range(20):
        grid, bounds = env.grid.copy(), env.simulation.system.seen.max_demand.copy()
        assert (grid[LOWEST] >= 0).all() and (grid[HIGHEST] <= bounds).all()
        actions = rng.integers(observations[..., -1].sum(1).astype(int) + 1)
        observations = env.step(actions)[0]
        played |= set(env.simulation.actions.tolist())
        strides |= set(grid[STRIDE].tolist())
    assert played == set(range(101))
    assert strides == {1, 2, 3, 4, 5}


def test_lanes_without_a_bound_are_told_the_largest_demand_so_far():
    env = LevelEnv(config(demand="mixed", widen=1), 256, np.random.default_rng(0))
    env.reset()
    seen = env.seen
    unbounded = seen.max_demand == 0
    assert 0.1 < unbounded.mean() < 0.3
    for _ in range(25):
        env.step(np.zeros(256, int))
    largest = (seen.at_most == seen.elapsed).argmax(0)
    assert (seen.max_demand == np.where(unbounded, largest, 20)).all()
    assert (env._own.memory[UNBOUNDED] == unbounded).all()


def test_drift_memory_weighs_only_late_periods_without_a_bound():
    rewards = []
    for periods in (50, 500):
        wide = replace(config(600, demand="mixed", widen=1), overrides={"drift_memory": periods})
        env = LevelEnv(wide, 64, np.random.default_rng(0))
        env.reset()
        rewards.append(np.array([env.step(np.full(64, 3))[1] for _ in range(30)]))
    changed = rewards[0] != rewards[1]
    assert changed[-1].any() and not changed[:15].any()
    assert env._own.memory[UNBOUNDED, changed.any(0)].all()
