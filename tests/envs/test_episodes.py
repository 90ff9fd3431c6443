"""Seeds, copies, replay and the ends of episodes."""

import copy
import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import nvgym

ID = "NonperishableNewsvendor-v0"


def demands(env, action=5, **reset):
    env.reset(**reset)
    path, truncated = [], False
    while not truncated:
        _, _, terminated, truncated, info = env.step(action)
        assert terminated is False
        path.append(info["demand"])
    return path


def test_an_episode_is_truncated_at_the_horizon(env_id):
    assert len(demands(gym.make(env_id, horizon=7))) == 7
    assert len(demands(gym.make(env_id))) == (100 if env_id == ID else 200)


def test_a_seed_fixes_the_distribution_and_the_demand_whatever_the_actions(env_id):
    one, other = gym.make(env_id), gym.make(env_id)
    demands(other, seed=99)
    assert demands(one, 0, seed=1) == demands(other, 20, seed=1)
    assert (one.unwrapped.pmf == other.unwrapped.pmf).all()
    assert demands(one, seed=1) != demands(other, seed=2)


def test_later_episodes_follow_from_the_seed_however_long_the_first_ran():
    one, other = gym.make(ID), gym.make(ID)
    first, first_pmf = demands(one, seed=1), one.unwrapped.pmf
    other.reset(seed=1)
    assert demands(one) == demands(other) != first
    assert (one.unwrapped.pmf != first_pmf).all()


def test_envs_without_a_seed_differ():
    assert demands(gym.make(ID)) != demands(gym.make(ID))


@pytest.mark.parametrize("demand", ["simplex", "mixed", "poisson:6", lambda g: g.dirichlet([1, 1])])
def test_the_global_generators_neither_matter_nor_move(demand):
    paths = []
    for seed in (0, 1):
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        before = random.getstate(), np.random.get_state()[1:3]  # noqa: NPY002
        paths.append(demands(gym.make(ID, demand=demand), 1, seed=4))
        assert data_equivalence(before, (random.getstate(), np.random.get_state()[1:3]))  # noqa: NPY002
    assert paths[0] == paths[1]


def test_a_generator_set_by_the_caller_fixes_the_demand():
    envs = [gym.make(ID), gym.make(ID)]
    for env in envs:
        env.unwrapped.np_random = np.random.default_rng(5)
    assert demands(envs[0]) == demands(envs[1])


def single_or_vector(env_id, lanes, **arguments):
    if lanes:
        return gym.make_vec(env_id, lanes, **arguments), np.full(lanes, 9)
    return gym.make(env_id, **arguments), 9


@pytest.mark.parametrize("lanes", [0, 3])
def test_a_later_step_overwrites_nothing(env_id, lanes):
    env, action = single_or_vector(env_id, lanes, horizon=5)
    kept = [env.reset(seed=0), env.step(action), env.step(action), env.unwrapped.pmf]
    copies = copy.deepcopy(kept)
    env.step(action), env.reset(), env.step(action)
    assert data_equivalence(kept, copies, exact=True)


@pytest.mark.parametrize("lanes", [0, 3])
def test_writing_into_what_the_env_returned_changes_nothing(lanes):
    (env, action), (twin, _) = single_or_vector(ID, lanes), single_or_vector(ID, lanes)
    twin.reset(seed=0)
    env.reset(seed=0)[0][:] = 0
    env.unwrapped.pmf[:] = 0
    assert data_equivalence(env.step(action), twin.step(action), exact=True)


@pytest.mark.parametrize("lanes", [0, 3])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_has_the_same_future(env_id, lanes, clone):
    def future(env):
        return [*(env.step(action) for _ in range(5)), env.reset(), env.step(action)]

    env, action = single_or_vector(env_id, lanes, reward="realized_regret")
    untouched, _ = single_or_vector(env_id, lanes, reward="realized_regret")
    for each in (env, untouched):
        each.reset(seed=2), each.step(action)
    twin, expected = clone(env), future(untouched)
    assert data_equivalence(future(twin), expected, exact=True)
    assert data_equivalence(future(env), expected, exact=True)


@pytest.mark.parametrize("script", [[3, 0, 7], [20], list(range(21)) * 2])
def test_replay_plays_the_demands_however_many(env_id, script):
    env = gym.make(env_id, horizon=10)
    assert demands(env, options={"demands": script}) == script
    assert env.unwrapped.pmf == pytest.approx(np.bincount(script, minlength=21) / len(script))
    assert demands(env, seed=0) == demands(gym.make(env_id, horizon=10), seed=0)


def test_replay_measures_regret_against_a_fixed_distribution():
    env = gym.make(ID, demand=[0.2, 0.2, 0.6])
    env.reset(options={"demands": np.array([0, 0])})
    assert env.unwrapped.optimal_level == 2
    assert env.step(2)[1] == 0


def test_replay_keeps_its_own_copy_of_the_demands():
    env, script = gym.make(ID), np.array([1, 2], np.int32)
    env.reset(options={"demands": script})
    script[:] = 9
    assert env.step(0)[4]["demand"] == 1


def test_a_history_gives_a_window_of_one_item_in_each_episode():
    sales = np.array([[1, 2, 3, 4, 5, 6], [-1, -1, 9, 8, -1, -1]])
    history = nvgym.History(("long", "short"), tuple("abcdef"), sales)
    env = gym.make(ID, demand=history, horizon=4)
    assert env.action_space.n == 10
    played = {tuple(demands(env, seed=seed)) for seed in range(60)}
    assert played == {(1, 2, 3, 4), (2, 3, 4, 5), (3, 4, 5, 6), (9, 8)}
    capped = gym.make(ID, demand=history, horizon=6, max_demand=5)
    assert {tuple(demands(capped, seed=s)) for s in range(20)} == {(1, 2, 3, 4, 5, 5), (5, 5)}
