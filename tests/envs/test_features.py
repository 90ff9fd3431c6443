"""Demand with features: where they come from, what agents see of them, and what is refused."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.demand import changing, promotions
from nvgym.streams import Use, derive, seed_keys

ID, CONTEXTUAL = "NonperishableNewsvendor-v0", "ContextualNewsvendor-v0"
TABLE = np.eye(8)[[3, 1, 7, 0, 5]]  # The demand of each period is certain.
FEATURES = np.array([[3, 1e9], [1, -1234.5], [7, 2.49], [0, 0], [5, 1e-9]])
SEEN = FEATURES.astype(np.float32)
EVERY_OPTION = {
    **{"lead_time": 1, "review_period": 2, "actual_lead_time": {1: 0.5, 2: 0.4}},
    **{"shelf_life": 3, "feedback": "sales", "fixed_cost": 2.0, "season": 5},
}


def history(features=FEATURES):
    sales = np.array([[3, 1, -1, 0, 5]])
    return nvgym.History(("a",), tuple("vwxyz"), sales, features=features[None])


def windows(env, steps, **reset):
    observations = [env.reset(**reset)[0], *(env.step(2)[0] for _ in range(steps))]
    assert all(each in env.observation_space for each in observations)
    return np.array([nvgym.read_observation(each, env)["features"] for each in observations])


def repeated(periods, ahead):
    return SEEN[(np.array(periods)[:, None] + np.arange(ahead)) % len(SEEN)]


class FirstFeature(nvgym.Agent):
    """Targets the first feature of the whole protection interval."""

    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = 0
            for ahead in range(nvgym.protection_interval(seen)):
                targets[lane] += int(seen.features[ahead, 0, lane])


@pytest.mark.parametrize(
    "source",
    [{"demand": TABLE, "features": FEATURES.tolist()}, {"demand": lambda rng: (TABLE, FEATURES)}],
)
@pytest.mark.parametrize(("arguments", "ahead"), [({}, 1), (EVERY_OPTION, 3)])
def test_the_observation_has_the_protection_interval(source, arguments, ahead):
    env = gym.make(ID, **source, **arguments)
    assert env.unwrapped.problem.feature_count == 2
    assert np.array_equal(windows(env, 7, seed=0), repeated(range(8), ahead))


def test_features_leave_the_other_fields_alone():
    fields = []
    for features in (None, FEATURES):
        env = gym.make(ID, demand=TABLE, features=features, **EVERY_OPTION)
        env.reset(seed=0)
        fields.append(nvgym.read_observation([env.step(9)[0] for _ in range(9)], env))
    assert all(np.array_equal(each, fields[1][name]) for name, each in fields[0].items())


def test_an_agent_that_reads_them_loses_nothing():
    arguments = {"demand": TABLE, "features": FEATURES, "lead_time": 2, "horizon": 20}
    result = nvgym.compare([FirstFeature, "spreadsheet"], paths=2, **arguments)
    assert [each.regret > 0 for each in result.agents.values()] == [False, True]
    assert nvgym.trace(FirstFeature, **arguments).cost[2:].sum() == 0  # This goes by `predict`.


def test_a_replay_in_some_lanes_and_then_none():
    envs = gym.make_vec(ID, 2, demand=TABLE, features=np.ones((5, 2)), lead_time=1)
    envs.reset(seed=0)
    options = {"demands": [1] * 5, "features": FEATURES, "reset_mask": np.array([False, True])}
    observations = [envs.reset(options=options)[0], *(envs.step([2, 2])[0] for _ in range(6))]
    shown = np.array([nvgym.read_observation(each, envs)["features"] for each in observations])
    assert np.array_equal(shown[:6, 1], repeated(range(6), 2))
    assert (shown[:, 0] == 1).all() and (shown[6] == 1).all()


def test_a_history_shows_those_of_its_own_periods():
    env = gym.make(ID, demand=history(), lead_time=1, reward="cost")
    assert np.array_equal(windows(env, 4, seed=0), repeated([0, 1, 3, 4, 5], 2))
    assert np.array_equal(windows(copy.deepcopy(env), 1), repeated([0, 1], 2))
    replay = {"demands": [1, 1], "features": FEATURES[:4]}
    assert np.array_equal(windows(env, 2, options=replay), repeated(range(3), 2))
    result = nvgym.compare([FirstFeature], demand=history(), lost_sales=True, distributions=3)
    assert result.agents["FirstFeature"].regret == 0


def test_a_saved_run_knows_its_features(tmp_path):
    for index, (first, second) in enumerate(
        [
            ({"demand": history()}, {"demand": history(FEATURES + 1)}),
            ({"demand": TABLE, "features": FEATURES}, {"demand": TABLE, "features": FEATURES + 1}),
        ]
    ):
        sizes = {"horizon": 4, "distributions": 2, "paths": 1, "out": tmp_path / str(index)}
        nvgym.compare(["spreadsheet"], **first, **sizes)
        with pytest.raises(ValueError, match="different run"):
            nvgym.compare(["spreadsheet"], **second, **sizes)


def test_promotions_follow_their_definition():
    lanes, periods = 400, 250
    envs = gym.make_vec(CONTEXTUAL, lanes, max_demand=300, horizon=periods)
    observation, features, means = envs.reset(seed=0)[0], [], []
    for _ in range(periods):
        features.append(nvgym.read_observation(observation, envs)["features"][:, 0])
        means.append(envs.unwrapped.pmf @ np.arange(301))
        observation = envs.step(np.zeros(lanes, int))[0]
    on, price, noise = np.moveaxis(features, -1, 0)
    assert set(on.flat) == {0, 1} and not price[on == 0].any()
    assert (price[on == 1].min(), price[on == 1].max()) == pytest.approx((-0.4, -0.1), abs=0.01)
    assert not np.diff(price, axis=0)[on[1:] + on[:-1] == 2].any()
    assert (noise.mean(), noise.std()) == pytest.approx((0, 3**-0.5), abs=0.01)

    keys = derive(derive(seed_keys(list(range(lanes)), Use.ENV), 0), Use.PRIOR)
    rows = promotions.draw_episodes(7, keys, 300, 0.9)
    own, rest = rows[:, : promotions.CHANGING], rows[:, promotions.CHANGING :]
    assert (rest[:, changing.MEAN].min(), rest[:, changing.MEAN].max()) == pytest.approx(
        (0.5, 30), rel=0.1
    )
    ranges = [[0, 0.5, 0.05, 1], [0.8, 2.5, 0.25, 7]]
    assert np.array([own[:, :4].min(0), own[:, :4].max(0)]) == pytest.approx(
        np.array(ranges), abs=0.05
    )
    shares, spells = own[:, promotions.SHARE], own[:, promotions.MEAN_SPELL]
    assert on.mean() == pytest.approx(shares.mean(), abs=0.01)
    assert (np.diff(on, axis=0) > 0).mean() == pytest.approx((shares / spells).mean(), rel=0.05)
    only_seasons = ~rest[:, [changing.SPREAD, changing.SHIFT_RATE, changing.RISE]].any(1)
    x = rest[:, changing.EFFECTS + np.arange(periods) % 7].T / 2
    x += own[:, promotions.LIFT] * on - own[:, promotions.ELASTICITY] * price
    expected = rest[:, changing.MEAN] * np.exp(x)
    compared = only_seasons & (expected.max(0) < 12)  # Far from the bound.
    assert compared.sum() > 20
    assert np.array(means)[:, compared] == pytest.approx(expected[:, compared], rel=1e-6)


def test_promotions_show_the_future_as_it_comes_and_alike_in_every_env():
    now = windows(gym.make(CONTEXTUAL), 30, seed=4)[:, 0]
    ahead = windows(gym.make(CONTEXTUAL, lead_time=2, review_period=2), 27, seed=4)
    assert all(np.array_equal(each, now[start : start + 4]) for start, each in enumerate(ahead))
    envs = gym.make_vec(CONTEXTUAL, 2)
    envs.reset(seed=3)
    assert np.array_equal(
        nvgym.read_observation(envs.step([5, 9])[0], envs)["features"][1, 0], now[1]
    )


def changes_its_mind(rng, calls=[]):  # noqa: B006
    calls.append(1)
    return TABLE, np.ones((5, len(calls)))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"features": FEATURES[:4]}, None, "a row for each of 5 periods, got 4"),
        ({"features": FEATURES * [1, np.nan]}, None, r"finite .* got nan at \[0, 1\]"),
        ({"features": FEATURES - [np.inf, 0]}, None, "finite .* got -inf"),
        ({"features": np.ones((5, 33))}, None, "from 1 to 32, got 33"),
        ({"features": [["a"]] * 5}, None, "table of numbers"),
        ({"features": "price"}, None, "table of numbers"),
        ({"demand": "promotions", "features": FEATURES}, None, "beside a demand that is a table"),
        ({"demand": "promotions", "max_demand": 9}, None, "at least 10"),
        ({"demand": changes_its_mind}, None, "the env's 1 columns, got 2"),
        ({}, {"demands": [1], "features": [[1]]}, "needs an env with features"),
        ({"features": FEATURES}, {"features": FEATURES}, "needs the demands"),
        ({"features": FEATURES}, {"demands": [1], "features": [[1]]}, "the env's 2 columns"),
        ({"features": FEATURES}, {"demands": [1] * 6, "features": FEATURES}, "6 to 7 periods"),
        ({"demand": history()}, {"demands": [1]}, "needs features too"),
    ],
)
def test_bad_features(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gym.make(ID, **{"demand": TABLE} | arguments).reset(options=options)
