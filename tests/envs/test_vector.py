"""The native vector env against Gymnasium's `SyncVectorEnv`."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import nvgym
from nvgym.demand import changing

ID = "NonperishableNewsvendor-v0"
LANES = 5
every_mode = pytest.mark.parametrize("mode", AutoresetMode)


def pair(env_id, mode, lanes=LANES, **arguments):
    native = gym.make_vec(env_id, lanes, autoreset_mode=mode, **arguments)
    assert not isinstance(native, SyncVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    makers = [lambda: gym.make(env_id, **arguments)] * lanes
    return native, SyncVectorEnv(makers, autoreset_mode=mode)


def same(envs, call):
    ours, theirs = map(call, envs)
    assert data_equivalence(ours, theirs, exact=True), (ours, theirs)
    return ours


def run_in_step(envs, mode, steps, restart_at=None):
    rng, lanes = np.random.default_rng(0), envs[0].num_envs
    same(envs, lambda env: env.reset(seed=11))
    ends = 0
    for step in range(steps):
        actions = rng.integers(0, envs[0].single_action_space.n, lanes)
        truncated = same(envs, lambda env, actions=actions: env.step(actions))[3]
        ends += truncated.sum()
        mask = truncated & (mode is AutoresetMode.DISABLED)
        if step == restart_at:  # From here on the lanes end at different times.
            mask = np.arange(lanes) % 2 == 0
        if mask.any():
            same(envs, lambda env, mask=mask: env.reset(options={"reset_mask": mask.copy()}))
    assert ends >= 2 * lanes


@every_mode
@pytest.mark.parametrize("restart_at", [None, 1])
def test_autoreset_matches_sync_vector_env(env_id, mode, restart_at):
    run_in_step(pair(env_id, mode, horizon=4, reward="realized_regret"), mode, 16, restart_at)


@every_mode
@pytest.mark.parametrize(
    "arguments",
    [
        {"horizon": 1},
        {"max_episode_steps": 3},
        {"horizon": 3, "lanes": 131},
        {"horizon": 3, "demand": "mixed", "initial_inventory": -4},
        {"horizon": 3, "demand": "inseparable:0.9", "feedback": "indicator"},
        {"horizon": 3, "demand": lambda rng: rng.dirichlet(np.ones(4))},
        {"horizon": 3, "demand": [0.2, 0.5, 0.3], "lost_sales": True, "lead_time": 2},
        {"horizon": 3, "demand": nvgym.History("ab", "wxyz", [[1, 2, 3, 4], [-1, 7, 5, -1]])},
    ],
    ids=lambda arguments: "-".join(arguments),
)
def test_other_settings_match_sync_vector_env(mode, arguments):
    run_in_step(pair(ID, mode, **arguments), mode, 10)


@pytest.mark.parametrize(
    "arguments",
    [
        {"demand": "changing", "lanes": 137},
        {"demand": "promotions", "lanes": 41, "max_demand": 256, "beta": 0.999},
        {"demand": "shifts", "max_demand": 3, "initial_inventory": 9},
        {"demand": "drift", "action": "order", "initial_inventory": -70, "beta": 0.01},
        {"demand": "seasonal", "max_demand": 12, "feedback": "sales", "reward": "cost"},
    ],
    ids=lambda arguments: arguments["demand"],
)
def test_a_walk_up_the_levels_gives_the_digits_of_the_tables(arguments):
    """A single env keeps the tables."""
    envs = pair(ID, AutoresetMode.NEXT_STEP, horizon=9, **arguments)
    run_in_step(envs, AutoresetMode.NEXT_STEP, 24, restart_at=3)
    assert not envs[0]._episodes._has_tables
    for twin in (copy.deepcopy(envs[0]), pickle.loads(pickle.dumps(envs[0])), envs[0]):
        assert (twin.pmf == envs[1].get_attr("pmf")).all()
        assert (twin.optimal_cost == envs[1].get_attr("optimal_cost")).all()
    actions, twin = np.ones(envs[0].num_envs, int), pickle.loads(pickle.dumps(envs[0]))
    assert data_equivalence(twin.step(actions), same(envs, lambda env: env.step(actions)), True)
    replay = {"demands": [3, 0], "reset_mask": np.arange(actions.size) == 1}
    same(envs, lambda env: env.reset(options=dict(replay)))
    same(envs, lambda env: env.step(actions))


def test_a_walk_agrees_where_the_mean_is_far_above_the_bound():
    envs = [gym.make_vec(ID, 64, demand="trend", max_demand=256) for _ in range(2)]
    same(envs, lambda env: env.reset(seed=0))
    for env in envs:
        env._episodes.simulation.process.episodes[:, changing.MEAN] = np.geomspace(100, 1e5, 64)
    envs[1]._episodes._walks = False
    for _ in range(3):
        info = same(envs, lambda env: env.step(np.arange(64) * 4))[4]
    assert info["demand"].max() == 256


def test_lane_i_is_a_single_env_with_seed_plus_i(env_id):
    envs, env = gym.make_vec(env_id, 3), gym.make(env_id)
    envs.reset(seed=7)
    for lane in range(3):
        env.reset(seed=7 + lane)
        assert (envs.pmf[lane] == env.unwrapped.pmf).all()
        assert envs.optimal_cost[lane] == env.unwrapped.optimal_cost


def test_a_list_of_seeds_and_a_replay_match_sync_vector_env():
    envs = pair(ID, AutoresetMode.NEXT_STEP)
    same(envs, lambda env: env.reset(seed=[5, 5, 1, 9, 0]))
    same(envs, lambda env: env.reset(seed=[3, None, 3, None, 3], options={"demands": [3, 0]}))
    for _ in range(5):
        same(envs, lambda env: env.step(np.arange(LANES)))


def test_without_autoreset_a_step_after_the_end_is_refused():
    envs = gym.make_vec(ID, 2, horizon=1, autoreset_mode="Disabled")
    envs.reset(), envs.step([0, 0])
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ValueError, match="lane 1 has ended"):
        envs.step([0, 0])


@pytest.mark.parametrize("mask", [[True], [1, 0], [False, False], [True, False]])
def test_a_bad_or_early_reset_mask(mask):
    with pytest.raises(ValueError, match="reset_mask"):
        gym.make_vec(ID, 2).reset(options={"reset_mask": mask})


def test_the_spaces_are_those_of_sync_vector_env(env_id):
    native, generic = pair(env_id, AutoresetMode.NEXT_STEP)
    for name in ("action_space", "observation_space"):
        assert getattr(native, name) == getattr(generic, name)
        assert getattr(native, f"single_{name}") == getattr(generic, f"single_{name}")
