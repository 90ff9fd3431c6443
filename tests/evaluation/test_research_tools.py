"""Accounts, wrappers, histories, traces and the ways to show a result."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.evaluation.statistics import cvar

SMALL = {"horizon": 25, "distributions": 6, "paths": 2}


class PurchaseCost(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - 2 * info["order"], terminated, truncated, info


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"lead_time": 2, "fixed_cost": 7},
        {"lead_time": 1, "shelf_life": 2, "waste_cost": 3, "issue": "lifo"},
    ],
)
def test_accounts_against_a_trace(rules):
    table = np.eye(8)[[3, 0, 7, 1, 6]]  # Certain demand, so that every path is the traced one.
    settings = {"demand": table, "horizon": 23, "beta": 0.8} | rules
    rows = nvgym.trace("fixed:6", **settings)
    found = nvgym.compare(["fixed:6"], paths=3, **settings).agents["fixed:6"]
    served = np.minimum(rows["demand"], rows["level"].clip(lower=0))
    assert found.regret == pytest.approx(rows["regret"].sum())
    assert found.cost == pytest.approx(rows["cost"].sum())
    assert found.fill_rate == pytest.approx(served.sum() / rows["demand"].sum())
    assert found.mean_stock == pytest.approx(rows["inventory"].clip(lower=0).mean())
    assert found.wasted == (rows["wasted"].sum() if "shelf_life" in rules else 0)


def test_a_trace_is_the_episode_of_its_seed():
    rows = nvgym.trace("newsvendor", 4, horizon=12)
    assert " ".join(rows) == "period demand target order level inventory cost regret"
    env = gym.make("NonperishableNewsvendor-v0")
    env.reset(seed=4)
    for row in rows.to_dict("records"):
        assert env.step(row["target"])[4].items() <= row.items()


@pytest.mark.parametrize(("size", "beta"), [(1, 0.5), (4, 0.75), (30, 0.9)])
def test_window_is_the_quantile_of_the_last_demands(size, beta):
    rows = nvgym.trace(f"window:{size}", demand="drift", beta=beta, horizon=70)
    for period, target in enumerate(rows["target"]):
        past = sorted(rows["demand"][max(period - size, 0) : period])
        assert target == (past[int(np.ceil(beta * len(past) - 1e-9)) - 1] if past else 0)


@pytest.mark.parametrize(
    "rules", [{}, {"demand": "changing", "lead_time": 1}, {"reward": "realized_regret"}]
)
def test_a_wrapper_that_changes_nothing_gives_the_same_numbers(rules):
    agents = ["newsvendor", "window:3", "oracle"]
    plain, wrapped = (nvgym.compare(agents, wrap=w, **SMALL, **rules) for w in (None, gym.Wrapper))
    columns = ["regret", "cvar95", "regret_after_first", "cost", "fill_rate", "mean_stock"]
    assert wrapped.to_frame()[columns].to_numpy() == pytest.approx(plain.to_frame()[columns])
    assert wrapped.episodes == plain.episodes


def test_regret_under_a_wrapper_is_minus_the_return(tmp_path):
    settings = {"demand": [0, 0, 0, 1.0], "horizon": 10, "paths": 2, "reward": "cost"}
    result = nvgym.compare(["fixed:3", "fixed:2"], wrap=PurchaseCost, out=tmp_path, **settings)
    assert result.agents["fixed:3"].regret == 2 * 30
    assert result.agents["fixed:2"].regret == 2 * 29 + 5 * 10
    assert "minus the return" in str(nvgym.load_result(tmp_path))
    short = nvgym.compare("fixed:2", wrap=lambda env: gym.wrappers.TimeLimit(env, 4), **settings)
    assert short.agents["fixed:2"].regret == short.agents["fixed:2"].cost == 5 * 4


def test_a_stored_run_knows_its_wrapper(tmp_path):
    def scaled(factor):
        return lambda env: gym.wrappers.TransformReward(env, lambda reward: factor * reward)

    nvgym.compare("bayes", wrap=scaled(2), out=tmp_path, **SMALL)
    with pytest.raises(ValueError, match="different run"):
        nvgym.compare("bayes", wrap=scaled(3), out=tmp_path, **SMALL)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (
            lambda env: gym.wrappers.FrameStackObservation(env, 2),
            "keep the env's observation_space",
        ),
        (lambda env: None, "must return a wrapper"),
        (lambda env: gym.wrappers.TransformReward(env, lambda _: np.nan), "finite rewards"),
        ("cost", "must be a function"),
    ],
)
def test_a_bad_wrapper(wrap, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nvgym.compare("bayes", wrap=wrap, **SMALL)


def test_a_history_is_scored_by_cost(nvgym_cli, tmp_path):
    generator = np.random.default_rng(0)
    sales = np.concatenate([generator.poisson(3, 200), generator.poisson(14, 200)])
    (file := tmp_path / "sales.csv").write_text("tea\n" + "\n".join(map(str, sales)))
    words = ["fixed:16", "discounted:0.9", "--history", file, "--distributions", 2]
    agents = nvgym_cli("compare", *words, "--json").json()["agents"]
    assert agents["fixed:16"]["regret"] == agents["fixed:16"]["cost"] == 5 * abs(16 - sales).sum()
    assert agents["discounted:0.9"]["regret"] < 0.6 * agents["fixed:16"]["regret"]
    assert "cost over up to" in nvgym_cli("compare", *words, "--out", tmp_path / "run").out
    assert "true distribution" in nvgym_cli("compare", "oracle", "--history", file).err


def test_results_show_as_tables():
    result = nvgym.compare({"<b>": "sa", "plain": "bayes"}, beta=0.9, **SMALL)
    assert (result.settings["holding_cost"], result.settings["shortage_cost"]) == (1, 9)
    assert result.to_frame().loc["plain", "regret"] == result.agents["plain"].regret
    assert "fill rate" in str(result) and "&lt;b&gt;" in result._repr_html_()


def test_cvar_counts_the_boundary_unit_in_part():
    assert cvar(np.arange(50.0), 0.95) == pytest.approx((49 + 48 + 47 / 2) / 2.5)
    assert cvar(np.arange(10.0), 0.95) == 9
