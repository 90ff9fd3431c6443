"""The statistics of `compare`, and what its numbers may depend on."""

import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym
from nvgym.evaluation import plan

SMALL = {"horizon": 40, "distributions": 150, "paths": 3}
AGENTS = ["newsvendor", "sa", "up-and-down", "random"]


def numbers(agents=AGENTS, **arguments):
    result = nvgym.compare(agents, **SMALL | arguments)
    return result.floor, result.agents


@pytest.mark.parametrize("arguments", [{}, {"demand": "poisson:3"}, {"lead_time": 1}], ids=str)
def test_neither_workers_nor_block_size_change_a_digit(arguments, monkeypatch):
    expected = numbers(workers=1, **arguments)
    assert numbers(workers=5, **arguments) == expected
    for lanes in (1, 7, 1000):
        monkeypatch.setattr(plan, "COMPILED_LANES", lanes)
        assert numbers(**arguments) == expected
    assert numbers(seed=1, **arguments) != expected


def test_other_agents_change_nothing():
    floor, agents = numbers()
    assert numbers(["sa", "oracle", "newsvendor"])[1]["sa"] == agents["sa"]
    assert numbers(["random"])[0] == floor
    assert numbers(["random"])[1]["random"].regret == agents["random"].regret


def test_all_agents_face_the_same_demands():
    twins = numbers({"one": "sa", "other": "sa"}, reward="realized_regret")[1]
    assert (twins["other"].difference, twins["other"].difference_ci95) == (0, 0)


def test_a_shorter_run_is_the_start_of_a_longer_one():
    result = nvgym.compare(["sa"], **SMALL)
    shorter = nvgym.compare(["sa"], **SMALL | {"horizon": result.periods[9]})
    assert (result.curves["sa"][:, 9] == shorter.curves["sa"][:, -1]).all()


@pytest.mark.parametrize(
    ("size", "units"),
    [
        ({"distributions": 70, "paths": 3}, 70),
        ({"distributions": 300, "paths": 1}, 300),
        ({"distributions": 1, "paths": 9}, 9),
        ({"distributions": 4, "paths": 5, "demand": "poisson:3"}, 20),
    ],
)
def test_the_statistics_of_the_units(size, units):
    result = nvgym.compare(["sa", "newsvendor"], horizon=30, **size)
    found, curves = result.agents["sa"], result.curves["sa"]
    regrets, gaps = curves[:, -1], curves[:, -1] - result.curves["newsvendor"][:, -1]
    assert regrets.size == units
    assert (found.regret, found.stderr) == pytest.approx((regrets.mean(), stats.sem(regrets)))
    for values, half_width in [(regrets, found.ci95), (gaps, found.difference_ci95)]:
        assert half_width == pytest.approx(stats.t.ppf(0.975, units - 1) * stats.sem(values))
    assert found.difference == pytest.approx(gaps.mean())
    # With 20 copies of each unit, the worst 5% is a whole number of them.
    assert found.cvar95 == pytest.approx(np.sort(regrets.repeat(20))[-units:].mean())
    assert found.regret_after_first == pytest.approx((regrets - curves[:, 0]).mean())


def test_the_interval_covers_the_true_mean_95_times_in_100():
    # One period at level 0 on a uniform p = P(demand is 1): regret 5·(2p − 1)⁺, with mean 1.25.
    arguments = {"max_demand": 1, "horizon": 1, "distributions": 100, "paths": 4, "workers": 1}
    found = [numbers(["fixed:0"], seed=seed, **arguments)[1]["fixed:0"] for seed in range(200)]
    assert 180 <= sum(abs(each.regret - 1.25) <= each.ci95 for each in found) <= 198


def test_one_path_has_no_interval():
    found = numbers(["sa"], distributions=1, paths=1)[1]["sa"]
    assert found.stderr is found.ci95 is None


def test_the_floor_is_the_learning_regret_of_bayes():
    floor, agents = numbers(["bayes"])
    assert floor == agents["bayes"].learning == numbers(["sa"], demand=" Simplex")[0]


@pytest.mark.parametrize(
    "arguments",
    [
        *({"demand": each} for each in ("mixed", "inseparable:0.5", "poisson:3")),
        *[{"lead_time": 1}, {"fixed_cost": 3}, {"feedback": "sales"}, {"distributions": 1}],
    ],
    ids=str,
)
def test_the_floor_is_shown_nowhere_else(arguments):
    assert numbers(["bayes"], **arguments)[0] is None


@pytest.mark.parametrize("name", ["newsvendor", "random"])
def test_rewards_of_the_env_agree_with_compare(env_id, name):
    envs = gym.make_vec(env_id, 1000, horizon=25)
    agent, (observation, _), total = nvgym.make_agent(name, envs, 0), envs.reset(seed=0), 0
    for _ in range(25):
        observation, reward, *_ = envs.step(agent.predict(observation)[0])
        total -= reward
    arguments = gym.spec(env_id).kwargs | {"horizon": 25, "distributions": 1000, "paths": 1}
    found = nvgym.compare([name], **arguments).agents[name]
    assert total.mean() == pytest.approx(found.regret, abs=4 * 2**0.5 * found.stderr)


def test_memory_does_not_grow_with_the_horizon():
    peaks = []
    for horizon in (1000, 1000, 50_000):
        tracemalloc.start()
        numbers(["newsvendor"], horizon=horizon, paths=1, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("distributions", 0), ("paths", 0), ("paths", 1.5), ("seed", -1), ("seed", None)],
        *[("workers", 0), ("horizon", 10**8), ("reward", "profit"), ("horizen", 5)],
        *[("beta", 1), ("env_id", "CartPole-v1")],
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        numbers(**{name: value})
