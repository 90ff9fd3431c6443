"""The forecasters on first sales, bulk sales, lumps, dead items, empty shelves and odd prices."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nvgym

pytestmark = pytest.mark.parametrize("agent", ["forecast", "adaptive"])

CASES = Path(__file__).parents[1] / "planning" / "order_cases"
WEEKLY = {"lead_time": 14, "review_period": 7, "service_level": 0.95}


def daily(sales):
    frame = pd.DataFrame(sales)
    return frame.set_axis(pd.date_range("2024-01-01", periods=len(frame)))


def orders(agent, sales, **terms):
    return np.array(list(nvgym.order(daily(sales), agent, **WEEKLY | terms).orders.values()))


def test_an_only_sale_in_a_year_is_not_taken_for_a_rate(agent):
    assert orders(agent, [0] * 364 + [50]) <= 50


@pytest.mark.parametrize("days_before", [0, 200])
def test_a_large_first_order_is_forgotten_once_a_trickle_follows(agent, days_before):
    sales = np.random.default_rng(0).poisson(1, (days_before + 60, 20))
    sales[:days_before] = 0
    sales[days_before] = 300
    assert orders(agent, sales).mean() == pytest.approx(stats.poisson.ppf(0.95, 21), rel=0.2)


@pytest.mark.parametrize("days_ago", [1, 120, 360])
def test_one_bulk_sale_of_a_slow_seller_counts_as_a_good_day(agent, days_ago):
    sales = np.random.default_rng(0).poisson(0.3, (365, 20))
    assert orders(agent, sales).mean() == pytest.approx(stats.poisson.ppf(0.95, 21 * 0.3), abs=1.5)
    sales[-days_ago] = 2
    after_a_good_day = orders(agent, sales).mean()
    sales[-days_ago] = 500
    assert orders(agent, sales).mean() == pytest.approx(after_a_good_day, abs=1.5)


def test_a_lump_that_has_just_sold_raises_the_order_little(agent):
    sales = 40 * (np.random.default_rng(0).random((500, 40)) < 0.02)
    usual = orders(agent, sales)
    sales[-1] = 40
    assert orders(agent, sales).mean() < 1.4 * usual.mean()


def test_a_dead_item_gets_less_than_a_day_of_its_old_sales(agent):
    sales = np.random.default_rng(0).poisson(40, (365, 10))
    sales[-30:] = 0
    assert orders(agent, sales, lead_time=60, review_period=30).max() < 40


def test_a_season_of_a_year_keeps_the_december_peak(agent):
    """The 28 days sell 880 on average."""
    result = nvgym.order(
        CASES / "december-peak.csv", agent, **WEEKLY | {"lead_time": 21}, season=365
    )
    assert 880 <= result.orders["candle"] <= 1100


def stock_levels(agent, demands, **rules):
    env = gym.make(
        "CensoredNewsvendor-v0", demand="poisson:40", max_demand=200, reward="cost", **rules
    )
    player = nvgym.make_agent(agent, env)
    observation, _ = env.reset(seed=0, options={"demands": demands})
    state = None
    levels = []
    for _ in demands:
        action, state = player.predict(observation, state)
        observation = env.step(action)[0]
        levels.append(nvgym.read_observation(observation, env.unwrapped.problem)["level"])
    return np.array(levels)


LATE_START = np.array([0] * 90 + [40] * 275)
PAUSE = np.array([40] * 60 + [0] * 90 + [40] * 215)
ONE_WEEKDAY = np.random.default_rng(0).poisson(40, 365) * (np.arange(365) % 7 == 3)


@pytest.mark.parametrize(
    ("demands", "rules"),
    [
        (LATE_START, {}),
        (LATE_START, {"fixed_cost": 64}),
        (LATE_START, {"season": 7, "lead_time": 2, "review_period": 7}),
        (PAUSE, {"shelf_life": 3, "waste_cost": 2}),
        (ONE_WEEKDAY, {"season": 7}),
    ],
)
def test_no_shelf_stays_empty_for_good(agent, demands, rules):
    sales = np.minimum(stock_levels(agent, demands, **rules), demands)
    assert sales[-100:].sum() >= 0.85 * demands[-100:].sum()


def test_a_shelf_that_is_best_left_empty_is_seldom_tried(agent):
    demands = np.random.default_rng(0).poisson(0.2, 2000)
    assert np.mean(stock_levels(agent, demands, beta=0.3)[1000:] > 0) < 0.05


def test_no_trial_is_made_where_no_demand_could_pay_for_an_order(agent):
    """Lots cost √(2·K·h·d) a period, and that is over b·d for any d under 2·K·h / b² = 320."""
    costs = {"holding_cost": 1, "shortage_cost": 0.5, "fixed_cost": 40}
    assert not stock_levels(agent, np.full(200, 12), **costs).any()


def promoted_year():
    """20 a day at a price of 10, and 60 at 8 in every sixth week."""
    prices = np.where(np.arange(364) // 7 % 6 == 3, 8.0, 10.0)
    return np.random.default_rng(0).poisson(np.where(prices == 8, 60, 20)), prices


def order_at(agent, sales, prices, planned=8):
    days = pd.date_range("2024-01-01", periods=371)
    table = pd.DataFrame({"date": days[:364], "item": "tea", "units": sales, "price": prices})
    plan = pd.DataFrame({"date": days[364:], "price": planned})
    result = nvgym.order(table, agent, features=["price"], plan=plan, **WEEKLY | {"lead_time": 0})
    return result.orders["tea"], [note for note in result.notes if "far outside" in note]


@pytest.mark.parametrize(("day", "price"), [(0, 1000), (23, 0), (200, 100), (363, 0)])
def test_one_odd_price_changes_no_order_and_gets_a_note(agent, day, price):
    sales, prices = promoted_year()
    usual, notes = order_at(agent, sales, prices)
    assert usual == pytest.approx(7 * 60, rel=0.1)
    assert not notes

    prices[day] = price
    order, (note,) = order_at(agent, sales, prices)
    assert order == pytest.approx(usual, rel=0.03)
    assert f"such as {price} for 'tea'" in note


def test_a_price_of_0_on_days_with_no_sale_is_no_price(agent):
    sales, prices = promoted_year()
    sales[::9] = 0
    with_gaps = pd.Series(prices).where(sales > 0)
    order, _ = order_at(agent, sales, with_gaps.fillna(0))
    assert order == order_at(agent, sales, with_gaps.ffill().fillna(10))[0]
    assert order == pytest.approx(order_at(agent, sales, prices)[0], rel=0.1)


def test_a_planned_price_is_followed_a_little_beyond_the_past_and_a_wild_one_not_at_all(agent):
    usual, _ = order_at(agent, *promoted_year())
    a_little_lower, notes = order_at(agent, *promoted_year(), planned=7.7)
    assert a_little_lower == pytest.approx(usual * 3 ** (np.log(7.7 / 8) / np.log(0.8)), rel=0.05)
    assert not notes

    wild, (note,) = order_at(agent, *promoted_year(), planned=0.8)
    assert wild == pytest.approx(usual, rel=0.03)
    assert "The planned 'price'" in note


def test_a_deep_discount_is_believed_once_it_repeats(agent):
    sales, prices = promoted_year()
    order, notes = order_at(agent, sales, np.where(prices == 8, 3.0, 10.0), planned=3)
    assert order == pytest.approx(7 * 60, rel=0.1)
    assert not notes
