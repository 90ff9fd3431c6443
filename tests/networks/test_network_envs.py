"""The chain and the two suppliers keep the contracts of Gymnasium and Stable-Baselines3."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import nvgym

CHAIN = "SerialNewsvendor-v0"
SUPPLIERS = "DualSourcingNewsvendor-v0"
both = pytest.mark.parametrize("env_id", [CHAIN, SUPPLIERS])


def actions_of(env, count):
    env.action_space.seed(0)
    return [env.action_space.sample() for _ in range(count)]


@both
@pytest.mark.parametrize("action", ["target", "continuous"])
@pytest.mark.filterwarnings("error")
def test_both_checkers_pass(env_id, action):
    check_env(gym.make(env_id, action=action).unwrapped, skip_render_check=True)
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id, action=action))


@both
@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
def test_the_native_vector_env_is_single_envs_side_by_side(env_id, reward):
    arguments = {"horizon": 4, "reward": reward, "max_demand": 5}
    native = gym.make_vec(env_id, 3, **arguments)
    singles = gym.make_vec(env_id, 3, vectorization_mode="sync", **arguments)
    assert isinstance(native, nvgym.NetworkVectorEnv)
    np.testing.assert_equal(native.reset(seed=5)[0], singles.reset(seed=5)[0])
    for actions in actions_of(native, 11):
        ours = native.step(actions)
        theirs = singles.step(actions)
        np.testing.assert_equal(ours[:4], theirs[:4])
        np.testing.assert_equal(ours[4], theirs[4])


@both
@pytest.mark.parametrize("make", [gym.make, lambda env_id, **more: gym.make_vec(env_id, 2, **more)])
def test_a_pickle_goes_on_in_mid_episode(env_id, make):
    env = make(env_id, horizon=6, reward="realized_regret")
    env.reset(seed=0)
    actions = actions_of(env, 6)
    for action in actions[:3]:
        env.step(action)
    copy = pickle.loads(pickle.dumps(env))
    for action in actions[3:]:
        np.testing.assert_equal(copy.step(action), env.step(action))
    np.testing.assert_equal(copy.reset()[0], env.reset()[0])
    np.testing.assert_equal(copy.step(actions[0]), env.step(actions[0]))


@both
def test_the_observation_shows_the_demands_and_nothing_of_the_truth(env_id):
    demands = [3, 0, 4, 4]
    shown = []
    for pmf in ([0.2] * 5, [0.1, 0.1, 0.1, 0.1, 0.6]):
        env = gym.make(env_id, demand=pmf)
        env.reset(seed=len(shown), options={"demands": demands})
        steps = [env.step(action) for action in actions_of(env, 4)]
        shown.append([step[0] for step in steps])
    np.testing.assert_equal(*shown)
    assert [step[4]["demand"] for step in steps] == demands and steps[-1][3]
    assert steps[-1][4].keys() == {"demand", "order", "inventory", "cost", "regret"}
    fields = nvgym.read_observation(shown[0][-1], env.unwrapped.problem)
    assert (fields["elapsed"], fields["demand"]) == (4, 4)
    assert fields["mean"] == pytest.approx(2.75)
    assert fields["cdf"] == pytest.approx([0.25, 0.25, 0.25, 0.5, 1])


@pytest.mark.parametrize(
    ("env_id", "labels"),
    [(CHAIN, ["stage 1", "stage 2", "stage 3", "stage 4"]), (SUPPLIERS, ["fast", "slow"])],
)
def test_a_picture_has_a_line_for_each_stage_or_supplier(env_id, labels):
    env = gym.make(env_id, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    for action in actions_of(env, 5):
        env.step(action)
    assert (env.render() != before).any()
    drawn = " ".join(env.unwrapped._renderer._labels())
    assert all(label in drawn for label in labels)


@pytest.mark.parametrize(
    ("env_id", "arguments", "words"),
    [
        (CHAIN, {"holding_cost": [2, 1]}, "one number for each stage, got 2 and 4"),
        (CHAIN, {"holding_cost": [1, 2, 2, 2]}, "must not rise upstream"),
        (CHAIN, {"holding_cost": [1] * 21, "lead_time": [1] * 21}, "1 to 20 stages"),
        (CHAIN, {"max_demand": 20_000}, "limit for a chain"),
        (CHAIN, {"shelf_life": 3}, "has no shelf_life"),
        (CHAIN, {"premium": 1}, "has no premium"),
        (CHAIN, {"demand": "changing"}, "has no demand that changes"),
        (CHAIN, {"beta": 0.9}, "no one critical ratio"),
        (SUPPLIERS, {"premium": 0}, "premium must be above 0"),
        (SUPPLIERS, {"premium": 9}, "below shortage_cost"),
        (SUPPLIERS, {"demand": [0.95, 0.05]}, "mean of at least 0.1"),
        (SUPPLIERS, {"lead_time": 12}, "states"),
        (SUPPLIERS, {"lost_sales": True}, "has no lost_sales"),
        (SUPPLIERS, {"action": "order"}, "action must be"),
    ],
)
def test_bad_settings_are_refused_by_name(env_id, arguments, words):
    with pytest.raises(ValueError, match=words):
        gym.make(env_id, **arguments)
    with pytest.raises(ValueError, match=words):
        nvgym.compare(["bayes"], env_id=env_id, **arguments)


@both
def test_a_bad_action_changes_nothing(env_id):
    env = gym.make(env_id).unwrapped
    twin = gym.make(env_id).unwrapped
    env.reset(seed=0)
    twin.reset(seed=0)
    (good,) = actions_of(env, 1)
    for bad in (3, good - 999, good + 999, good + 0.5):
        with pytest.raises(ValueError, match="action must be integers from 0 to"):
            env.step(bad)
    np.testing.assert_equal(env.step(good), twin.step(good))
