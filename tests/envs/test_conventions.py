"""What users of Gymnasium expect of seeds, attributes and resetting lanes."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "nvgym:NonperishableNewsvendor-v0"
MAKERS = [lambda: gym.make(ID).unwrapped, lambda: gym.make_vec(ID, 2)]


def episode(env, **arguments):
    env.reset(**arguments)
    action = np.zeros(env.action_space.shape, int)
    return np.array([env.step(action)[4]["demand"] for _ in range(30)]).tolist()


@pytest.mark.parametrize("make", MAKERS)
def test_copies_of_an_unseeded_env_play_their_own_episodes(make):
    env = make()
    played = [episode(each) for each in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env)]
    assert played[0] != played[1] != played[2] != played[0]


@pytest.mark.parametrize("make", MAKERS)
def test_np_random_seed_replays_an_unseeded_episode(make):
    env = make()
    assert episode(env) == episode(make(), seed=env.np_random_seed)


@pytest.mark.parametrize("make", MAKERS)
def test_an_assigned_generator_decides_the_episodes(make):
    def played(seed):
        env = make()
        env.reset(seed=9)
        env.np_random = np.random.default_rng(seed)
        return episode(env), episode(env)

    assert played(1) == played(1) != played(2)


def test_a_new_horizon_holds_from_the_next_reset():
    env = gym.make(ID).unwrapped
    env.horizon = 3
    env.reset(seed=0)
    assert [env.step(0)[3] for _ in range(3)] == [False, False, True]
    with pytest.raises(ValueError, match="horizon must be"):
        env.horizon = 0


@pytest.mark.parametrize("dummy", [-1, None, np.nan])
def test_a_resetting_lane_takes_any_action(dummy):
    env = gym.make_vec(ID, 2, horizon=2)
    env.reset(seed=0)
    env.step([1, 1])
    env.reset(options={"reset_mask": np.array([False, True])})
    assert env.step([1, 1])[3].tolist() == [True, False]
    assert env.step([dummy, 1])[3].tolist() == [False, True]
    with pytest.raises((TypeError, ValueError), match="actions must be"):
        env.step([dummy, 1])


def test_recorded_demand_warns_once_and_points_to_cost():
    for reward, count in (("expected_regret", 1), ("cost", 0)):
        env = gym.make(ID, reward=reward)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(2):
                env.reset(options={"demands": [3, 14]})
        assert ['reward="cost"' in str(each.message) for each in caught] == [True] * count


def test_a_prior_with_mass_above_the_bound_says_so():
    with pytest.warns(UserWarning, match="0.5 above max_demand"):
        nvgym.trace("bayes", demand=lambda generator: [0.25] * 4, max_demand=1, horizon=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nvgym.trace("bayes", demand=lambda generator: [0.5, 0.4999, 1e-4], max_demand=1, horizon=1)
