"""Bad input gets a clear error and leaves the env as it was."""

import copy
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import nvgym

ID = "NonperishableNewsvendor-v0"
REFUSED = (ValueError, TypeError)


def assert_refused_and_unchanged(env, action, call, words):
    env.reset(seed=0), env.step(action)
    twin = copy.deepcopy(env)
    with pytest.raises(REFUSED, match=words):
        call(env)
    futures = [(each.step(action), each.reset(), each.step(action)) for each in (env, twin)]
    assert data_equivalence(*futures, exact=True)


@pytest.mark.parametrize(
    "action",
    [
        *[2.5, np.float32(2.5), np.nan, np.inf, -1, 21, np.int64(21), 2**32 + 1, 2**70, 3 + 0j],
        *[True, None, "3", [3], np.array([3]), [1, 2], [[1], [1, 2]], (3, None)],
    ],
    ids=repr,
)
def test_a_bad_action(action):
    assert_refused_and_unchanged(
        gym.make(ID),
        4,
        lambda env: env.step(action),
        "action must be one integer from 0 to 20, got",
    )


@pytest.mark.parametrize("action", [3, np.int8(3), np.uint64(3), np.array(3), 3.0], ids=repr)
def test_any_kind_of_whole_number_is_an_action(action):
    env = gym.make(ID)
    env.reset()
    assert env.step(action)[4]["level"] == 3


@pytest.mark.parametrize(
    "actions",
    [
        *[3, [1], [1, 2, 3], [[1], [2]], [1, None], [True, False]],
        *[[1, 2.5], [1, np.nan], [1, 21], [-1, 1], [1, 2**32]],
    ],
    ids=repr,
)
def test_bad_actions_of_a_vector_env(actions):
    assert_refused_and_unchanged(
        gym.make_vec(ID, 2), [4, 4], lambda env: env.step(actions), "actions must be 2 integers"
    )


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(
            ({"seed": 5, "options": {"demands": script}}, "demands")
            for script in ([21], [-1], [1.5], [], [[1]], "12", 3, [np.nan], np.array(3), {1: 2})
        ),
        ({"options": {"demand": [1]}}, "'demands'"),
        ({"options": [1]}, "options"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"seed": "a"}, "seed"),
    ],
    ids=repr,
)
def test_a_bad_reset(vector, arguments, words):
    env, action = (gym.make_vec(ID, 2), [4, 4]) if vector else (gym.make(ID), 4)
    assert_refused_and_unchanged(env, action, lambda env: env.reset(**arguments), words)


def test_a_step_before_reset_or_after_the_end():
    env = gym.make(ID, horizon=1)
    for use in (lambda: env.step(0), lambda: env.unwrapped.pmf):
        with pytest.raises(gym.error.ResetNeeded, match="reset"):
            use()
    env.reset(), env.step(0)
    with pytest.raises(ValueError, match="has ended"):
        env.step(0)
    with pytest.raises(ValueError, match="not started"):
        gym.make_vec(ID, 2).step([0, 0])


BAD_ARGUMENTS = {
    "holding_cost": [0, -1, np.nan, np.inf, "1", None, True, 10**400],
    "shortage_cost": [0, -1, np.nan, np.inf],
    "fixed_cost": [-1, np.nan, np.inf, 1e12 * 2],
    "horizon": [0, -1, 2.5, None, 10**7 + 1],
    "max_demand": [-1, 2.5, "20", 10**6 + 1],
    "lead_time": [-1, 1.5, 367],
    "initial_inventory": [0.5, 10**7 + 1, -(10**7) - 1],
    "lost_sales": ["no", 2],
    "reward": ["profit", None],
    "feedback": ["censored", ["sales"]],
    "demand": [[0.5, 0.6], [1.5, -0.5], [np.nan, 1], [], "normal:3", 6, None],
    "render_mode": ["text"],
}


@pytest.mark.filterwarnings("ignore:.*render_mode")
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize(
    ("name", "value"),
    [(name, value) for name, values in BAD_ARGUMENTS.items() for value in values],
    ids=lambda each: repr(each)[:20],
)
def test_a_bad_argument_is_named(make, name, value):
    with pytest.raises(REFUSED, match=f"^{name} .*must .*, got "):
        make(ID, **{name: value})


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_argument_is_named(make):
    with pytest.raises(TypeError, match="'leadtime'"):
        make(ID, leadtime=2)


@pytest.mark.parametrize("rules", [{"lost_sales": True}, {"feedback": "sales"}])
def test_lost_sales_cannot_open_with_a_backlog(rules):
    with pytest.raises(ValueError, match=r"initial_inventory .*backlog.* got -1"):
        gym.make(ID, initial_inventory=-1, **rules)


@pytest.mark.parametrize(
    "call",
    [
        lambda: gym.make_vec(ID, 10**6, max_demand=10**6),
        lambda: gym.make_vec(ID, 10**7),
        lambda: gym.make(ID, max_demand=10**6, lead_time=100),
        lambda: gym.make(ID, demand="geometric:900000"),
        lambda: gym.make(ID, fixed_cost=1, max_demand=1000, horizon=10**7),
        lambda: nvgym.compare(["newsvendor"], distributions=10**8, paths=1),
        lambda: nvgym.compare(["newsvendor"], distributions=10**6, paths=10**6),
    ],
)
def test_work_past_a_limit_is_refused_before_it_allocates(call):
    nvgym.compare(["newsvendor"], demand="poisson:1", horizon=1, paths=2)  # Imports and compiles.
    nvgym.compare(["newsvendor"], horizon=1, distributions=2)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit|at most|from 1 to"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_the_largest_max_demand_works():
    env = gym.make(ID, max_demand=10**6, horizon=10**7)
    env.reset(options={"demands": [999_999, 3]})
    observation, *_ = env.step(10**6)
    assert observation in env.observation_space
    assert nvgym.make_agent("newsvendor", env).predict(observation)[0] == 999_999
