"""The features of learned agents. Saved weights depend on them, so they never change."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym  # noqa: F401
from nvgym.inventory.reading import as_batch, decode
from nvgym.policies.levels.candidates import full_grid
from nvgym.policies.levels.features import FEATURE_SETS, shape
from nvgym.training.levels.env import describe_levels

DEMANDS = [3, 0, 7, 7, 1, 12, 4, 0, 2, 5, 9, 3]
RULES = {"censored": {"feedback": "sales"}, "ordering": {"lead_time": 1, "fixed_cost": 8}}
PINNED = {"counts": -1.6814, "shape": 4.8919, "censored": -0.7427, "ordering": -5.1304}


def played(name):
    """The features of each period, and the memory after the last."""
    env = gym.make("NonperishableNewsvendor-v0", shortage_cost=9, **RULES.get(name, {}))
    problem, memory = env.unwrapped.problem, np.zeros((FEATURE_SETS[name].MEMORY_ROWS, 1))
    observations = [env.reset(seed=0, options={"demands": DEMANDS})[0]]
    observations += [env.step(6)[0] for _ in DEMANDS]
    features = []
    for observation in observations:
        seen = decode(as_batch(observation, problem), problem)
        FEATURE_SETS[name].remember(seen, memory)
        features.append(describe_levels(seen, memory, name, full_grid(seen), 20))
    return np.concatenate(features), memory[:, 0]


@pytest.mark.parametrize("name", FEATURE_SETS)
def test_a_set_of_features_never_changes(name):
    features = played(name)[0].ravel()
    assert features @ np.cos(np.arange(features.size)) == pytest.approx(PINNED[name], abs=1e-3)


def test_the_running_moments_are_those_of_the_demands():
    memory, count = played("shape")[1], len(DEMANDS)
    assert memory[shape.MEAN] == pytest.approx(np.mean(DEMANDS))
    assert memory[shape.SQUARES] == pytest.approx(count * np.var(DEMANDS))
    assert memory[shape.CUBES] == pytest.approx(count * stats.moment(DEMANDS, 3))
    assert memory[shape.DISTINCT] == len(set(DEMANDS))
