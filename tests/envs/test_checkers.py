"""Gymnasium's and Stable-Baselines3's checkers, and rendering."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_env_sb3

import nvgym
from nvgym.envs.registration import ENV_IDS

ID = "NonperishableNewsvendor-v0"


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("checker", [check_env, check_env_sb3])
def test_the_checkers_pass_with_no_warning(env_id, checker):
    import matplotlib.pyplot  # noqa: F401 (warnings on import are not the env's)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        checker(gym.make(env_id).unwrapped)
    # Old Matplotlib releases call pyparsing by deprecated names.
    assert [str(each.message) for each in caught if "Pyparsing" not in each.category.__name__] == []


def test_the_presets():
    ours = {
        name for name, spec in gym.registry.items() if spec.entry_point == "nvgym:NewsvendorEnv"
    }
    base = {"holding_cost": 1, "shortage_cost": 9}
    presets = {
        ID: (nvgym.Problem(), 100),
        "CensoredNewsvendor-v0": (nvgym.Problem(feedback="sales", **base), 200),
        "LeadTimeNewsvendor-v0": (nvgym.Problem(lead_time=2, **base), 200),
        "FixedCostNewsvendor-v0": (nvgym.Problem(fixed_cost=64, **base), 200),
        "ChangingNewsvendor-v0": (
            nvgym.Problem(max_demand=50, season=7, changing_demand=True, **base),
            365,
        ),
        "ContextualNewsvendor-v0": (
            nvgym.Problem(max_demand=100, season=7, changing_demand=True, feature_count=3, **base),
            365,
        ),
        "PerishableNewsvendor-v0": (
            nvgym.Problem(
                max_demand=21,
                shelf_life=3,
                issue="lifo",
                lead_time=1,
                holding_cost=0,
                shortage_cost=100,
                waste_cost=100,
            ),
            1000,
        ),
    }
    envs = {name: gym.make(name).unwrapped for name in ours}
    assert {name: (env.problem, env.horizon) for name, env in envs.items()} == presets


def test_text():
    env = gym.make(ID, render_mode="ansi", demand=[0.5, 0, 0.5], initial_inventory=1)
    env.reset(options={"demands": [2, 0]})
    assert env.render() == "period 0: inventory 1\n"
    env.step(0)
    assert (
        env.render() == "period 1: order 0, level 1, demand 2, inventory -1, regret so far 0.00\n"
    )


def test_frames_show_the_episode_and_do_not_change_it(env_id):
    drawn, plain = gym.make(env_id, render_mode="rgb_array"), gym.make(env_id)
    drawn.reset(seed=0), plain.reset(seed=0)
    frames = [drawn.render()]
    for action in (3, 12):
        assert drawn.step(action)[1:] == plain.step(action)[1:]
        frames.append(drawn.render())
    assert {(frame.shape, frame.dtype) for frame in frames} == {((480, 640, 3), np.dtype("uint8"))}
    assert len({frame.tobytes() for frame in frames}) == 3
    drawn.reset()
    assert (drawn.render() == frames[0]).all()


def test_the_window_is_drawn_at_each_step_and_closed():
    from matplotlib import pyplot

    before = set(pyplot.get_fignums())
    env = gym.make(ID, render_mode="human")
    env.reset(seed=0), env.step(7)
    (window,) = set(pyplot.get_fignums()) - before
    assert "level 7" in pyplot.figure(window).axes[0].get_title()
    env.close(), env.close()
    assert set(pyplot.get_fignums()) == before


def test_a_vector_env_renders_each_lane():
    native, generic = (
        gym.make_vec(ID, 2, mode, horizon=2, render_mode="ansi")
        for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=0), generic.reset(seed=0)
    for _ in range(5):
        native.step([3, 9]), generic.step([3, 9])
        assert native.render() == generic.render()
