"""`cup` and `maxcosd` against their statements, in a few plain lines."""

import math

import gymnasium as gym
import numpy as np
import pytest

import nvgym

H, B, D, GAMMA = 3.0, 7.0, 20, 0.3


@pytest.mark.parametrize("feedback", ["demand", "indicator"])
@pytest.mark.parametrize("name", ["cup", "maxcosd"])
def test_it_follows_its_statement(name, feedback):
    costs = {"holding_cost": H, "shortage_cost": B}
    env = gym.make("NonperishableNewsvendor-v0", feedback=feedback, horizon=300, **costs)
    agent, state = nvgym.make_agent(name, env, seed=0, gamma=GAMMA), None
    observation, _ = env.reset(seed=3)
    z = total = cycles = squares = waits = 0
    for _ in range(300):
        target, state = agent.predict(observation, state)
        assert state[0][0, 0] == pytest.approx(z) and abs(target - z) < 1
        observation, _, _, _, info = env.step(target)
        too_high = info["demand"] <= info["level"] - (target > math.floor(z + 1e-9))
        total += H if too_high else -B
        if name == "cup":
            step, ends = GAMMA * D / (max(H, B) * math.sqrt(cycles + 1)), not too_high
        else:
            step = GAMMA * D / math.sqrt(squares + total**2)
            ends = np.clip(z - step * total, 0, D) >= info["inventory"]
        if ends:
            z, squares = np.clip(z - step * total, 0, D), squares + total**2
            total, cycles = 0, cycles + 1
        waits += not ends
    assert cycles > 10 and waits > 10


def test_a_step_that_is_not_positive_is_refused():
    with pytest.raises(ValueError, match="gamma must be a number between 0"):
        nvgym.make_agent("cup:0", nvgym.Problem())
