"""Each baseline against its definition in a few plain lines, through `predict`."""

import ast
import importlib
import inspect
import math
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "NonperishableNewsvendor-v0"
BOUND = 6
every_cost = pytest.mark.parametrize(("h", "b"), [(5, 5), (1, 9), (8, 2), (3, 7)])


def played(name, h, b, lanes=20, horizon=60, **arguments):
    """Targets, levels and demands as [lane, period], and the env."""
    envs = gym.make_vec(ID, lanes, holding_cost=h, shortage_cost=b, max_demand=BOUND, **arguments)
    agent, (observation, _), state = nvgym.make_agent(name, envs, seed=0), envs.reset(seed=0), None
    rows = []
    for _ in range(horizon):
        actions, state = agent.predict(observation, state)
        observation, *_, info = envs.step(actions)
        rows.append((actions, info["level"], info["demand"]))
    return *np.array(rows).transpose(1, 2, 0), envs


def newsvendor(past, beta):
    return min(d for d in range(BOUND + 1) if sum(s <= d for s in past) >= beta * len(past))


def bayes(past, beta):
    needed = beta * (len(past) + 1 + BOUND)
    return min(d for d in range(BOUND + 1) if sum(s <= d for s in past) + d + 1 >= needed)


def discounted(past, beta):
    weights = 0.98 ** np.arange(len(past))[::-1]
    needed = float(beta) * weights.sum() - 1e-12
    return min(d for d in range(BOUND + 1) if weights[np.array(past) <= d].sum() >= needed)


@every_cost
@pytest.mark.parametrize("rule", [newsvendor, bayes, discounted])
def test_the_quantile_policies(rule, h, b):
    targets, _, demands, _ = played(rule.__name__, h, b)
    beta = Fraction(b, h + b)
    expected = [[rule(path[:t], beta) for t in range(len(path))] for path in demands.tolist()]
    assert targets.tolist() == expected


def step_size(h, b, period):
    return BOUND / (max(h, b) * math.sqrt(period))


def assert_coins_are_fair(chances, outcomes):
    chances, outcomes = np.array(chances), np.array(outcomes)
    for part in (chances < 0.5, chances >= 0.5):
        spread = np.sqrt((chances * (1 - chances))[part].sum())
        assert abs((outcomes - chances)[part].sum()) <= 4 * spread + 0.01


@every_cost
@pytest.mark.parametrize("feedback", ["demand", "indicator"])
def test_sa(h, b, feedback):
    chances, outcomes = [], []
    for path in zip(*played("sa", h, b, 200, feedback=feedback)[:3], strict=True):
        z = 0.0
        for t, (target, level, demand) in enumerate(zip(*path, strict=True), 1):
            floor = math.floor(z + 1e-9)
            assert target in (floor, math.ceil(z))
            chances.append(max(z - floor, 0)), outcomes.append(target > floor)
            too_high = demand <= (level - 1 if target > floor else level)
            z = min(max(z + (-h if too_high else b) * step_size(h, b, t), 0), BOUND)
    assert_coins_are_fair(chances, outcomes)


@every_cost
@pytest.mark.parametrize("feedback", ["demand", "indicator"])
def test_up_and_down(h, b, feedback):
    targets, levels, demands, _ = played("up-and-down", h, b, 400, 100, feedback=feedback)
    assert not targets[:, 0].any()
    sizes = np.array([step_size(h, b, t) for t in range(1, 100)])
    before, moves, gaps = targets[:, :-1], np.diff(targets), np.sign(demands - levels)[:, :-1]
    for gap, direction, rate in [(-1, -1, h), (1, 1, b), (0, -np.sign(h - b), abs(h - b) / 2)]:
        inside = (before + direction >= 0) & (before + direction <= BOUND)
        assert set(moves[gaps == gap]) <= {0, direction}
        assert not moves[(gaps == gap) & ~inside].any()
        chances = np.minimum(rate * sizes, 1) * inside
        assert_coins_are_fair(chances[gaps == gap], moves[gaps == gap] != 0)


@every_cost
def test_oracle_targets_the_quantile_of_the_truth(h, b):
    targets, _, _, envs = played("oracle", h, b, horizon=5)
    assert ((envs.pmf.cumsum(1) >= b / (h + b)).argmax(1) == targets.T).all()


@pytest.mark.parametrize(("name", "level"), [("fixed:0", 0), ("fixed:5", 5), ("fixed", 3)])
def test_fixed(name, level):
    assert (played(name, 5, 5, horizon=3)[0] == level).all()


def test_random_is_uniform_and_new_in_each_lane_and_period():
    targets = played("random", 5, 5, 500)[0]
    assert np.bincount(targets.ravel()) / targets.size == pytest.approx([1 / 7] * 7, abs=0.01)
    for axis in (0, 1):
        assert (np.diff(targets, axis=axis) == 0).mean() == pytest.approx(1 / 7, abs=0.01)


@pytest.mark.parametrize("module", ["newsvendor", "sa", "up_and_down", "bayes"])
def test_they_are_written_as_a_users_agent_is(module):
    source = inspect.getsource(importlib.import_module(f"nvgym_baselines.{module}"))
    imports = [each for each in ast.walk(ast.parse(source)) if isinstance(each, ast.ImportFrom)]
    ours = [each for each in imports if each.module.startswith("nvgym")]
    assert [each.module for each in ours] == ["nvgym"]
    assert {each.name for each in ours[0].names} <= set(nvgym.__all__)
