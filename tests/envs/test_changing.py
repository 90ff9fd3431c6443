"""Demand that changes, against plain sums and the statistics of its specification."""

import copy
import itertools
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym

ID, NAMES = "nvgym:ChangingNewsvendor-v0", ["seasonal", "drift", "shifts", "trend", "changing"]
TABLE = [[0.5, 0.5, 0, 0], [0, 0.1, 0.2, 0.7], [0.25, 0.25, 0.25, 0.25]]


def draw_table(generator):
    return generator.dirichlet(np.ones(6), generator.integers(2, 5))


def expected_cost(pmf, level, h=1, b=9):
    return sum(p * (h * max(level - d, 0) + b * max(d - level, 0)) for d, p in enumerate(pmf))


def means(name, lanes=1500, periods=60):
    """`[period, lane]`, with a bound so high that next to no mass is moved onto it."""
    env = gym.make_vec(ID, lanes, demand=name, max_demand=200)
    env.reset(seed=0)
    rows = []
    for _ in range(periods):
        rows.append(env.unwrapped.pmf @ np.arange(201))
        env.step(np.zeros(lanes, int))
    return np.array(rows)


@pytest.mark.parametrize("demand", [*NAMES, TABLE, draw_table])
@pytest.mark.parametrize("rules", [{}, {"feedback": "sales"}])
def test_dynamic_regret_is_a_plain_sum(demand, rules):
    env = gym.make(ID, demand=demand, max_demand=12, **rules).unwrapped
    env.reset(seed=3)
    for action in np.random.default_rng(0).integers(13, size=25):
        costs = [expected_cost(env.pmf, level) for level in range(13)]
        assert costs[env.optimal_level] == pytest.approx(min(costs))
        assert env.optimal_cost == pytest.approx(min(costs))
        _, reward, _, _, info = env.step(action)
        assert -reward == info["regret"] == pytest.approx(costs[info["level"]] - min(costs))


@pytest.mark.parametrize(
    "rules",
    [
        {"lead_time": 2},
        {"lead_time": 2, "lost_sales": True},
        {"fixed_cost": 20},
        {"lead_time": 1, "actual_lead_time": {0: 0.3, 2: 0.5}},
    ],
)
def test_other_systems_are_measured_against_the_oracle_on_the_same_demands(rules):
    ours, theirs = (gym.make(ID, max_demand=15, **rules).unwrapped for _ in range(2))
    oracle = nvgym.make_agent("oracle", theirs)
    ours.reset(seed=1)
    observation, _ = theirs.reset(seed=1)
    assert "clairvoyant" in ours.benchmark and ours.optimal_level is None
    for _ in range(40):
        pmf, info = ours.pmf, ours.step(9)[4]
        observation, reward, _, _, best = theirs.step(oracle.predict(observation)[0])
        paid = [
            expected_cost(pmf, each["level"]) + rules.get("fixed_cost", 0) * (each["order"] > 0)
            for each in (info, best)
        ]
        assert info["regret"] == pytest.approx(paid[0] - paid[1], abs=1e-9)
        assert reward == pytest.approx(0, abs=1e-9)


def test_the_clairvoyant_covers_the_coming_periods():
    levels = nvgym.trace("oracle", demand=TABLE, lead_time=1, beta=0.8, horizon=6)["target"]
    sums = [np.convolve(TABLE[t % 3], TABLE[(t + 1) % 3]).cumsum() for t in range(6)]
    assert levels.tolist() == [int((cdf >= 0.8 - 1e-12).argmax()) for cdf in sums]


def test_the_projected_stock_is_what_the_env_leaves_on_every_path():
    """The rule works on distributions. Here the env's own stages play each path instead."""
    rules = {"demand": TABLE, "max_demand": 3, "lead_time": 2, "lost_sales": True}
    paths = list(itertools.product(range(4), repeat=3))
    chances = [np.prod(np.array(TABLE)[range(3), path]) for path in paths]
    for opening in (1, 3, 5):
        env = gym.make(ID, initial_inventory=opening, action="order", reward="cost", **rules)

        def meets_demand(order, path, env=env):
            env.reset(options={"demands": path})
            return [env.step(each)[4] for each in (order, 0, 0)][-1]["level"] >= path[-1]

        served = [np.dot(chances, [meets_demand(n, path) for path in paths]) for n in range(4)]
        order = nvgym.make_agent("oracle", env).predict(env.reset(seed=0)[0])[0]
        assert order == np.argmax(np.array(served) >= 0.9)


def test_a_table_repeats_and_demand_follows_it():
    env = gym.make_vec(ID, 4000, demand=TABLE, max_demand=3)
    env.reset(seed=0)
    for period in range(7):
        demands = env.step(np.zeros(4000, int))[4]["demand"]
        assert np.bincount(demands, minlength=4) / 4000 == pytest.approx(
            TABLE[period % 3], abs=0.03
        )


def test_each_period_is_poisson_or_negative_binomial():
    env = gym.make_vec(ID, 300, demand="seasonal", max_demand=50)
    env.reset(seed=0)
    poisson = 0
    for pmf in env.unwrapped.pmf:
        a, slope = pmf[1] / pmf[0], 2 * pmf[2] / pmf[1] - pmf[1] / pmf[0]
        family = stats.poisson(a) if slope < 1e-9 else stats.nbinom(a / slope, 1 - slope)
        poisson += slope < 1e-9
        assert slope < 1e-9 or 1 <= a / slope <= 30
        assert pmf == pytest.approx([*family.pmf(range(50)), family.sf(49)], abs=1e-9)
    assert 120 < poisson < 180


def test_a_season_repeats_around_a_log_uniform_mean():
    logs = np.log(means("seasonal", periods=14))
    assert logs[:7] == pytest.approx(logs[7:])
    assert stats.kstest(logs[:7].mean(0), stats.uniform(np.log(0.5), np.log(80)).cdf).pvalue > 0.01
    assert logs[:7].var(0, ddof=1).mean() == pytest.approx(0.35**2 + 0.5**2 / 12, rel=0.08)


def test_drift_shifts_and_trend_move_as_specified():
    def mean_rate(low, high):  # Of 1 / τ, for a log-uniform τ.
        return (1 / low - 1 / high) / np.log(high / low)

    steps = {name: np.diff(np.log(means(name)), axis=0) for name in NAMES[1:]}
    assert steps["drift"].var() == pytest.approx(2 * 0.28 * mean_rate(10, 300), rel=0.1)
    jumps = steps["shifts"][steps["shifts"] != 0]
    assert jumps.size / steps["shifts"].size == pytest.approx(mean_rate(20, 300), rel=0.1)
    assert jumps.std() == pytest.approx(0.7 * 2**0.5, rel=0.08)
    rising, falling = (steps["trend"] > -1e-12).all(0), (steps["trend"] < 1e-12).all(0)
    assert (rising | falling).all() and rising.mean() == pytest.approx(0.5, abs=0.05)
    assert 0.05 < np.abs(steps["trend"]).max() <= 1.5 / 20
    # With no season, drift or trend, and no shift yet, it stands still.
    assert (steps["changing"][0] == 0).mean() == pytest.approx(1 / 8, abs=0.03)


def test_demand_depends_on_the_seed_alone():
    def demands(agent, **arguments):
        return nvgym.trace(agent, 5, env_id=ID[6:], **arguments)["demand"].tolist()

    plain = demands("window", horizon=40)
    assert plain == demands("fixed:3", horizon=90, lead_time=2, lost_sales=True)[:40]
    vector = gym.make_vec(ID, 3)
    vector.reset(seed=3)
    assert [vector.step([1, 2, 3])[4]["demand"][2] for _ in plain] == plain


def test_the_observation_follows_from_the_demands_alone():
    demands, seen = [3, 0, 7, 2, 9, 1, 4, 4, 6], []
    for seed in (0, 1):
        env = gym.make(ID, reward="cost")
        env.reset(seed=seed, options={"demands": demands})
        seen.append([env.step(5)[0] for _ in demands])
    assert np.array_equal(*seen) and env.observation_space.contains(seen[0][-1])
    fields = nvgym.read_observation(seen[0][-1], env)
    assert fields["phase"] == 9 % 7
    assert fields["recent"].tolist() == demands[::-1] + [0] * 5
    assert fields["smoothed"][-1] == pytest.approx(np.mean(demands), rel=1e-5)


def test_a_copy_plays_on_as_the_original_does():
    env = gym.make(ID, lead_time=1)
    env.reset(seed=0)
    env.step(4)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    first, *others = ([each.step(6)[4] for _ in range(9)] for each in copies)
    assert others == [first, first]


def test_memory_does_not_grow_with_the_horizon():
    gym.make(ID).reset(seed=0)
    tracemalloc.start()
    gym.make(ID, horizon=10**7).reset(seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"demand": [[0.5, 0.5], [0.5, 0.4]]}, "row 1.*sum"),
        ({"demand": [[0.5, 0.5], [1.0]]}, "rows of one length"),
        ({"demand": [[0.5, 0.5], [np.nan, 1]]}, "row 1"),
        ({"season": 1}, "season must be"),
        ({"season": 10**9}, "season must be"),
        ({"max_demand": 2}, "at least 3"),
        ({"max_demand": 10**5, "lead_time": 2}, "lower max_demand"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **arguments)
