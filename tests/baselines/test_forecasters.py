"""`forecast`, `adaptive` and `spreadsheet`. Their pooling is tested with the backtest."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvgym
from nvgym._jit.fingerprint import Reach
from nvgym.policies.forecasting import act, gamma, recording
from nvgym.policies.forecasting.demand import histogram
from nvgym.policies.forecasting.pooled import season as pooled_season
from nvgym.policies.forecasting.pooled import yearly

both = pytest.mark.parametrize("agent", ["forecast", "adaptive"])
CASES = Path(__file__).parents[1] / "planning" / "order_cases"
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


def test_neither_slow_sellers_nor_a_launch_move_the_pooled_level():
    generator = np.random.default_rng(0)
    sales = generator.poisson(0.1, (60, 3000)).astype(float)
    sales[:, :30] = 500 * (np.arange(60) >= 30)[:, None]
    table = pooled_season.pooled_season(sales, np.zeros(61, np.int32), 0, 1)
    levels = table[10:, pooled_season.LEVEL]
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


@pytest.mark.parametrize(("agent", "most"), [("forecast", 84.8992), ("adaptive", 1.1 * 75.8469)])
def test_expiry_is_allowed_for(agent, most):
    """Below the best base-stock policy, and within a tenth of the optimum. Both are published."""
    result = nvgym.compare([agent], env_id="PerishableNewsvendor-v0", paths=50)
    assert result.agents[agent].cost / 1000 < most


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


@pytest.mark.parametrize(("mean", "variance"), [(10, 10), (10, 110), (200, 900)])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_sold_out_period_counts_as_the_mean_of_the_demands_above(mean, variance, share):
    size = mean**2 / (variance - mean + 1e-6)
    demand, units = stats.nbinom(size, size / (size + mean)), np.arange(1000)
    least = demand.ppf(share) + 1
    exact = np.average(units, weights=demand.pmf(units) * (units >= least))
    assert gamma.above(mean, variance, least)[0] == pytest.approx(exact, abs=0.1 * variance**0.5)


def test_the_quantile_of_the_past_is_kaplan_and_meiers():
    generator = np.random.default_rng(0)
    demands, stocks = generator.poisson(8, 300), generator.integers(5, 20, 300)
    rows, hidden = np.zeros((histogram.HISTOGRAM_ROWS, 1)), demands > stocks
    for units, is_hidden in zip(np.minimum(demands, stocks + 1), hidden, strict=True):
        histogram.tally(rows, 0, float(units), is_hidden)
    cdf = stats.ecdf(stats.CensoredData(demands[~hidden], right=stocks[hidden])).cdf
    for share in (0.11, 0.51, 0.91):
        expected = cdf.quantiles[np.argmax(cdf.probabilities >= share)]
        assert round(histogram.past_quantile(rows, 0, share, 1.0)) == expected


def long_run_cost(agent, horizon=2000, paths=48, **arguments):
    """Of a period in the second half."""
    costs = [
        nvgym.compare([agent], horizon=each, paths=paths, **arguments).agents[agent].cost
        for each in (horizon // 2, horizon)
    ]
    return (costs[1] - costs[0]) / (horizon // 2)


@both
@pytest.mark.parametrize(
    ("rules", "optimum"),
    [
        ({"lead_time": 2, "review_period": 4}, 13.4294),
        ({"lead_time": 4, "lost_sales": True}, 6.84),  # Zipkin (2008).
        ({"lead_time": 4, "feedback": "sales"}, 6.84),
        ({"demand": "poisson:10", "fixed_cost": 64}, 35.022),  # Zheng and Federgruen (1991).
        (
            {"demand": "poisson:60", "fixed_cost": 64},
            77.306,
        ),  # By `solve`. A lot lasts two periods.
    ],
)
def test_steady_demand_ends_near_the_known_optimum(agent, rules, optimum):
    cost = long_run_cost(agent, **{"demand": "poisson:5"} | COSTS | rules)
    assert cost == pytest.approx(optimum, rel=0.04)


@pytest.mark.parametrize(("shortage_cost", "fixed_cost"), [(1, 5), (4, 40)])
def test_lots_that_barely_pay_are_not_given_up_for_a_lower_level(shortage_cost, fixed_cost):
    sales = np.random.default_rng(0).geometric(1 / 13, (200, 40)) - 1
    terms = {"lead_time": 4, "lost_sales": True, "holding_cost": 1, "fixed_cost": fixed_cost}
    result = nvgym.backtest(sales, ["forecast", "adaptive"], shortage_cost=shortage_cost, **terms)
    assert result.agents["adaptive"].cost < 1.04 * result.agents["forecast"].cost


@pytest.mark.parametrize("lead_time", [0, 1, 3, 7])
@pytest.mark.parametrize("feedback", ["indicator", "sales"])
def test_a_shop_that_must_stock_to_learn_orders_in_period_1(lead_time, feedback):
    rules = {"max_demand": 40, "lead_time": lead_time, "feedback": feedback, "beta": 0.85}
    env = gym.make("ChangingNewsvendor-v0", **rules)
    assert nvgym.make_agent("adaptive", env).predict(env.reset(seed=0)[0])[0] > 1


def test_a_very_high_service_level_ends_near_the_optimum():
    demand, units = stats.poisson(9 * 9), np.arange(300)
    left = demand.ppf(0.999) - units
    optimum = demand.pmf(units) @ np.maximum(left, -999 * left)
    costs = {"holding_cost": 1, "shortage_cost": 999}
    cost = long_run_cost("adaptive", paths=400, demand="poisson:9", lead_time=8, **costs)
    assert cost < 1.15 * optimum


@both
def test_sales_alone_teach_nearly_as_much_as_demand(agent):
    seen, hidden = (
        nvgym.compare(
            [agent], env_id="ChangingNewsvendor-v0", distributions=100, paths=1, feedback=each
        )
        for each in ("demand", "sales")
    )
    assert hidden.agents[agent].regret < 1.6 * seen.agents[agent].regret


@pytest.mark.parametrize("idle_days", [0, 3, 30, 200])
def test_a_first_sale_does_not_set_off_a_huge_order(idle_days):
    """Nine a day would need 81."""
    sales = daily({"new": [0] * idle_days + [9], "old": [5] * (idle_days + 1)})
    assert nvgym.order(sales, lead_time=8, service_level=0.99).orders["new"] <= 2 * 81


@both
@pytest.mark.parametrize("idle_days", [0, 10, 50])
def test_three_equal_first_sales_are_stocked_for(agent, idle_days):
    sales = daily({"new": [0] * idle_days + [50] * 3, "old": 10})
    assert nvgym.order(sales, agent).orders["new"] == pytest.approx(50, rel=0.1)


@pytest.mark.parametrize("items", [12, 1500])
def test_the_names_of_the_items_change_no_order(items):
    generator = np.random.default_rng(0)
    sales = daily(generator.poisson(generator.lognormal(2, 1, items), (60, items)))
    renamed = sales.set_axis([f"x{each}" for each in generator.permutation(items)], axis=1)
    orders = nvgym.order(sales, **COSTS).orders
    others = nvgym.order(renamed.sort_index(axis=1), **COSTS).orders
    assert [orders[str(item)] for item in sales] == [others[name] for name in renamed]


def test_adaptive_beats_the_baselines_that_read_features():
    agents = ["window", "linear", "adaptive"]
    result = nvgym.compare(agents, env_id="ContextualNewsvendor-v0", distributions=96, paths=1)
    assert result.agents["adaptive"].regret < 0.8 * result.agents["linear"].regret


@both
@pytest.mark.parametrize(
    ("name", "flags", "item", "low", "high"),
    [
        ("promotion-marked", {"features": ["promo"]}, "mug", 115, 150),
        ("christmas", {}, "candle", 520, 700),
        ("christmas", {}, "soap", 115, 150),
        ("bulk-sale", {}, "bulk_recent", 115, 150),
        ("bulk-sale", {}, "bulk_old", 115, 150),
    ],
)
def test_promotions_holidays_and_bulk_sales_stay_out_of_the_level(
    agent, name, flags, item, low, high
):
    """An ordinary day sells 10, so the 11 days need about 130. A day before Christmas sells 50."""
    result = nvgym.order(CASES / f"{name}.csv", agent, lead_time=10, service_level=0.95, **flags)
    assert low <= result.orders[item] <= high


@both
def test_an_item_borrows_the_effect_of_a_promotion_from_the_others(agent):
    generator = np.random.default_rng(0)
    promoted = (generator.random((20, 120)) < 0.15) * (np.arange(20) > 0)[:, None]
    names, days = tuple(map(str, range(20))), pd.date_range("2024-01-01", periods=121).astype(str)
    sales, marks = generator.poisson(50 * 3.0**promoted), promoted[..., None] * 1.0
    history = nvgym.History(
        names, tuple(days[:-1]), sales, features=marks, feature_names=("promo",)
    )
    result = nvgym.order(history, agent, plan=pd.DataFrame({"date": days[-1:], "promo": [1]}))
    assert result.orders["0"] == pytest.approx(150, rel=0.15)


def test_the_compiled_code_can_be_kept_between_runs():
    """It cannot if an attribute shares its name with a global that reaches into a library."""
    assert Reach(act.act).complete and Reach(recording._play).complete


def test_chance_seldom_makes_a_yearly_pattern():
    generator = np.random.default_rng(0)
    steady = generator.poisson(generator.lognormal(0, 1.5, 100), (1095, 100))
    lumpy = generator.geometric(0.1, (1095, 100)) * (generator.random((1095, 100)) < 0.05)
    items, _, _ = yearly.yearly_lifts(nvgym.read_history(daily(np.hstack([steady, lumpy]))), 1)
    assert (items < 100).sum() < 0.001 * 365 * 100 and (items >= 100).sum() < 0.01 * 365 * 100


def test_a_tenfold_promotion_is_stocked_for():
    generator = np.random.default_rng(0)
    promoted = generator.random((20, 120)) < 0.15
    names, days = tuple(map(str, range(20))), pd.date_range("2024-01-01", periods=121).astype(str)
    sales, marks = generator.poisson(50 * 10.0**promoted), promoted[..., None] * 1.0
    history = nvgym.History(names, tuple(days[:-1]), sales, features=marks, feature_names=("on",))
    orders = nvgym.order(history, plan=pd.DataFrame({"date": days[-1:], "on": [1]}), **COSTS).orders
    assert 500 < np.mean([*orders.values()]) < 580  # The best level is 529.
