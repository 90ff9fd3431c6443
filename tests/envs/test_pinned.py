"""One seeded trajectory for each id, as released. A change here needs a new version of the id."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest


class Trajectory(NamedTuple):
    demands: list[int]
    rewards: list[float]
    observation_sum: float  # Of the last observation, each entry weighted by its place.
    next_episode_demand: int


PINNED = {
    "NonperishableNewsvendor-v0": Trajectory(
        demands=[0, 11, 9, 11, 16, 3, 8, 3],
        rewards=[-7.2001, -7.2001, -38.8458, -4.6018, -1.5583, -16.3329, -7.2001, -29.0082],
        observation_sum=499.692,
        next_episode_demand=19,
    ),
    "CensoredNewsvendor-v0": Trajectory(
        demands=[0, 11, 9, 11, 16, 3, 8, 3],
        rewards=[-3.5807, -3.5807, -3.2264, -4.9825, -9.939, -0.7135, -3.5807, -1.3888],
        observation_sum=212.312,
        next_episode_demand=19,
    ),
    "LeadTimeNewsvendor-v0": Trajectory(
        demands=[0, 11, 9, 11, 16, 3, 8, 3],
        rewards=[-49.9801, -49.9801, -42.5108, -121.9801, -49.9801, -193.9801, -139.9801, -22.1799],
        observation_sum=66.436,
        next_episode_demand=19,
    ),
    "FixedCostNewsvendor-v0": Trajectory(
        demands=[0, 11, 9, 11, 16, 3, 8, 3],
        rewards=[-43.794, 20.206, -43.4397, 18.8043, -50.1522, -40.9267, 20.206, -41.6021],
        observation_sum=54.301,
        next_episode_demand=19,
    ),
    "ChangingNewsvendor-v0": Trajectory(
        demands=[0, 11, 2, 5, 5, 1, 3, 1],
        rewards=[-5.9967, -0.6037, -15.859, -9.7417, -6.37, -10.2857, -7.5151, -11.9964],
        observation_sum=3596.020,
        next_episode_demand=13,
    ),
    "ContextualNewsvendor-v0": Trajectory(
        demands=[0, 7, 2, 5, 14, 1, 3, 2],
        rewards=[-5.665, -1.9802, -14.7719, -10.5809, -0.157, -9.3408, -7.3812, -11.6644],
        observation_sum=12820.118,
        next_episode_demand=10,
    ),
    "PerishableNewsvendor-v0": Trajectory(
        demands=[1, 5, 4, 5, 7, 3, 4, 3],
        rewards=[-324.1531, 75.8093, 67.3709, -224.1431, 72.4842, -144.3003, 75.8367, 74.6206],
        observation_sum=871.623,
        next_episode_demand=6,
    ),
}


@pytest.mark.parametrize("env_id", PINNED)
def test_a_seeded_trajectory(env_id):
    env, pinned = gym.make(env_id), PINNED[env_id]
    env.reset(seed=2015)
    steps = [env.step(action) for action in (12, 3, 20, 0, 9, 15, 7, 18)]
    assert [each[4]["demand"] for each in steps] == pinned.demands
    assert [each[1] for each in steps] == pytest.approx(pinned.rewards, abs=1e-4)
    last = steps[-1][0].astype(float)
    assert last @ np.arange(1, last.size + 1) == pytest.approx(pinned.observation_sum, abs=2e-3)
    env.reset()
    assert env.step(0)[4]["demand"] == pinned.next_episode_demand
