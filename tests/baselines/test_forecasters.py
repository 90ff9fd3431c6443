"""`forecast`, `adaptive` and `spreadsheet`. Their pooling is tested with the backtest."""

import os
import signal
import threading
import time

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from nvgym_baselines.adaptive import Adaptive
from nvgym_baselines.forecasting import fitting, market, network
from nvgym_baselines.forecasting.features import FEATURES
from nvgym_baselines.forecasting.quantiles import KNOTS
from scipy import stats
from threadpoolctl import threadpool_limits

import nvgym
from nvgym import threads
from nvgym._jit.dense import LANES
from nvgym._jit.jit import compiled

both = pytest.mark.parametrize("agent", ["forecast", "adaptive"])
COSTS = {"holding_cost": 1, "shortage_cost": 9}


def daily(sales):
    frame = pd.DataFrame(sales)
    return frame.set_axis(pd.date_range("2024-01-01", periods=len(frame)))


def test_the_spreadsheet_is_its_formula():
    sales = np.random.default_rng(0).poisson(30, 50)
    last = sales[-28:]
    level = 3 * last.mean() + stats.norm.ppf(0.9) * last.std(ddof=1) * 3**0.5
    result = nvgym.order(daily({"tea": sales}), "spreadsheet", lead_time=2, **COSTS)
    assert result.orders == {"tea": round(level)}


@both
@pytest.mark.parametrize("mean", [0.003, 4, 1000, 500_000])
def test_steady_demand_of_any_scale_costs_little_over_its_quantile(agent, mean):
    sales = np.random.default_rng(0).poisson(mean, (400, 20))
    orders = np.array([*nvgym.order(daily(sales), agent, **COSTS).orders.values()])
    demands = stats.poisson.ppf(np.linspace(0, 1, 5001)[1:-1], mean)

    def cost(level):
        return np.maximum(level - demands, 9 * (demands - level)).mean()

    assert np.mean([cost(each) for each in orders]) < 1.1 * cost(np.quantile(demands, 0.9))


@both
def test_the_season_follows_the_calendar_over_gaps_and_stock_outs(agent):
    days = pd.date_range("2024-01-01", "2024-05-31")  # It ends on a Friday.
    sales = pd.DataFrame({"bun": np.where(days.day_of_week == 5, 100, 10)}, days)
    sales.iloc[-9:-2] = 0
    sales = sales[days.day_of_week < 6].drop(days[[17, 52, 53, 100]])
    result = nvgym.order(sales, agent, in_stock=sales > 0, closed_periods="skip")
    assert result.orders["bun"] == pytest.approx(100, abs=10)


def test_neither_slow_sellers_nor_a_launch_move_the_market():
    generator = np.random.default_rng(0)
    sales = generator.poisson(0.1, (60, 3000)).astype(np.int32)
    sales[:, :30] = 500 * (np.arange(60) >= 30)[:, None]
    table = market.market_table(sales, np.zeros(61, np.int32), 0, 1)
    levels = table[10:, market.LEVEL]
    assert levels.max() < 1.6 * levels.min()


@both
@pytest.mark.parametrize("rules", [{"lost_sales": True}, {"shelf_life": 2, "waste_cost": 1}])
def test_the_safety_stock_leaves_out_what_will_be_sold_or_expire(agent, rules):
    """Either way, none of the stock is left when the order comes."""
    sales = daily({"bun": np.random.default_rng(0).poisson(10, 200)})
    stock = {"bun": 40 if "shelf_life" in rules else 2}
    line = nvgym.order(sales, agent, lead_time=1, stock=stock, **rules, **COSTS).to_frame().iloc[0]
    assert line["order"] > 10
    assert line["safety_stock"] == pytest.approx(line["order"] - line["sales_after_arrival"], 0.05)


@both
def test_expiry_is_allowed_for(agent):
    """Within a tenth of the published optimum, which base-stock misses by more."""
    result = nvgym.compare([agent], env_id="PerishableNewsvendor-v0", paths=50)
    assert result.agents[agent].cost / 1000 < 1.1 * 75.8469


def levels(agent, lead_times):
    terms = {"lead_time": 2, "actual_lead_time": {2: 0.3, 4: 0.3}, "lost_sales": True}
    env = gym.make("NonperishableNewsvendor-v0", max_demand=60, reward="cost", **terms, **COSTS)
    options = {"demands": [10] * len(lead_times), "lead_times": lead_times}
    player, observation, state = nvgym.make_agent(agent, env), env.reset(options=options)[0], None
    for _ in lead_times:
        action, state = player.predict(observation, state)
        observation = env.step(action)[0]
        yield nvgym.read_observation(observation, env.unwrapped.problem)["level"]


@both
def test_an_overdue_order_is_not_waited_for_and_a_slow_supplier_is_learned(agent):
    lost = list(levels(agent, [2] * 40 + [None] + [2] * 9))
    assert sum(max(10 - level, 0) for level in lost[40:]) < 15  # Little more than that one order.
    slow = list(levels(agent, [4] * 80))
    assert np.mean(slow[-20:]) == pytest.approx(12, abs=2)


def test_the_compiled_network_is_the_product_of_its_layers():
    generator, lanes = np.random.default_rng(0), LANES + 5
    weights = generator.normal(0, 0.2, (2, network.SIZE)).astype(np.float32)
    stages = generator.integers(2, size=lanes, dtype=np.int32)
    units = generator.normal(size=(network.UNITS, 2 * LANES)).astype(np.float32)
    out = np.zeros((KNOTS + 1, lanes), np.float32)
    _run_stages(*weights.astype(float), stages, np.empty_like(weights[0]), units, out)
    for lane, stage in enumerate(stages):
        values = units[:FEATURES, lane]
        for index, matrix in enumerate(network.layers(weights[stage])):
            values = matrix @ [*(values.clip(0) if index else values), 1]
        assert out[:, lane] == pytest.approx(values, abs=1e-4)


@compiled
def _run_stages(shipped, tuned, stages, weights, units, out):
    network.run_stages(shipped, tuned, stages, weights, units, out)


def test_the_gradient_is_the_slope_of_the_loss():
    generator = np.random.default_rng(0)
    weights = generator.normal(0, 0.1, network.SIZE)
    batch, jitter = generator.normal(size=(200, fitting.COLUMNS)), generator.random(200)
    batch[:, fitting.UNIT], batch[:, fitting.PAST :] = 1, np.nan
    step = generator.normal(0, 1e-7, network.SIZE)
    before, slope = fitting.gradient(weights, batch, jitter)
    after = fitting.gradient(weights + step, batch, jitter)[0]
    assert after - before == pytest.approx(slope @ step, rel=1e-2)


@pytest.mark.skipif(os.name == "nt", reason="it sends a POSIX signal")
def test_ctrl_c_stops_the_tuning(monkeypatch):
    steps, before = [], set(threading.enumerate())

    def step(self, batch, rate):
        steps.append(time.sleep(0.01))
        if len(steps) == 3:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(fitting.Adam, "step", step)
    with pytest.raises(KeyboardInterrupt):
        nvgym.order(daily(np.random.default_rng(0).poisson(5, (100, 200))))
    assert len(steps) < 200 and set(threading.enumerate()) <= before


def test_ctrl_c_stops_the_compiled_pass_over_the_history(monkeypatch):
    sales, once = np.ones((20, 3), np.int32), np.ones(20, np.int64)
    questions = fitting.Questions(0 * once, once, sales > 0)
    arguments = sales, np.zeros(21, np.int32), 0, market.NO_MARKET, questions
    assert len(fitting.examples(*arguments)) == 19 * 3  # The first period has no past.
    monkeypatch.setattr(fitting, "stop_flag", lambda: np.ones(1, np.int32))
    assert len(fitting.examples(*arguments)) == 0


def test_the_tuning_keeps_blas_to_one_thread(monkeypatch):
    def blas_threads():
        return {each["num_threads"] for each in threads._blas().info()}

    during, sales = [], np.random.default_rng(0).poisson(5, (100, 30))
    monkeypatch.setattr(fitting.Adam, "step", lambda *_: during.append(blas_threads()))
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        Adaptive(nvgym.Problem()).pool_items(nvgym.read_history(sales), 1)
        assert during[0] <= {1} and blas_threads() == before
