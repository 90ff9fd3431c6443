"""The three kinds of action."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "nvgym:NonperishableNewsvendor-v0"


@pytest.mark.parametrize("action", ["order", "continuous"])
@pytest.mark.parametrize(
    ("agent", "rules"),
    [
        ("sa", {}),
        ("window:5", {"demand": "shifts"}),
        ("s-S", {"fixed_cost": 30}),
        ("base-stock", {"lead_time": 2, "lost_sales": True}),
    ],
)
def test_a_baseline_plays_the_same_under_each(action, agent, rules):
    plain, other = (nvgym.trace(agent, horizon=30, action=a, **rules) for a in ("target", action))
    assert plain.drop(columns="target").equals(other.drop(columns="target"))
    sizes = {"horizon": 30, "distributions": 10} | rules
    first, second = (nvgym.compare([agent], action=a, **sizes) for a in ("target", action))
    assert first.agents[agent].regret == pytest.approx(second.agents[agent].regret)


def test_a_continuous_action_is_spread_over_the_targets():
    def order(value, **rules):
        env = gym.make(ID, action="continuous", initial_inventory=-3, **rules)
        env.reset(seed=0)
        return env.step(np.float32([value]))[4]["order"]

    assert [order(each) for each in (-1, -0.96, -0.94, 0, 1)] == [3, 3, 4, 13, 23]
    assert [order(each, fixed_cost=2) for each in (-1, -0.92, 1)] == [0, 3, 27]


@pytest.mark.parametrize("value", [np.nan, 1.01, -np.inf])
def test_a_continuous_action_out_of_range_changes_nothing(value):
    single, vector = gym.make(ID, action="continuous"), gym.make_vec(ID, 2, action="continuous")
    for env, bad, good in ((single, [value], [0]), (vector, [[0], [value]], [[0], [0]])):
        env.reset(seed=0)
        with pytest.raises(ValueError, match="from -1 to 1"):
            env.step(np.array(bad))
        assert np.all(nvgym.read_observation(env.step(np.array(good))[0], env)["elapsed"] == 1)


def test_orders_may_pile_stock_above_the_highest_target():
    env = gym.make(ID, action="order", demand=[0.5, 0.5], holding_cost=1, shortage_cost=3)
    env.reset(seed=0)
    for _ in range(20):
        observation, reward, _, _, info = env.step(2)
    assert info["level"] > 20 and -reward == pytest.approx(info["level"] - 1)
    assert env.observation_space.contains(observation)
