import io
import itertools
import os
import signal
import threading
import time
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nvgym import History, backtest, order, read_observation
from nvgym.planning.backtest import batches, hindsight
from nvgym.planning.reading import SAMPLE, layouts

DATA = Path(__file__).parents[3] / "shared" / "data"
COSTS = {"holding_cost": 1, "shortage_cost": 9}


def history(**series):
    sales = np.array(list(series.values()))
    return History(tuple(series), tuple(map(str, range(sales.shape[1]))), sales)


def random_history(periods=30, means=(0.4, 3, 40)):
    generator = np.random.default_rng(5)
    return history(**{f"mean {mean}": generator.poisson(mean, periods) for mean in means})


def policy_cost(demands, s, level, lead_time=0, fixed_cost=0, lost_sales=False, score_from=0):
    stock, coming, total = 0, [0] * lead_time, 0
    for period, demand in enumerate(demands):
        position = stock + sum(coming)
        order = level - position if position <= s else 0
        coming.append(order)
        stock += coming.pop(0) - demand
        total += (period >= score_from) * (max(stock, -9 * stock) + fixed_cost * (order > 0))
        stock = max(stock, 0) if lost_sales else stock
    return total


# From an independent replay.
@pytest.mark.skipif(not DATA.is_dir(), reason="the real sales histories are not here")
@pytest.mark.parametrize(
    ("file", "size", "h", "b", "best", "newsvendor"),
    [
        ("yaz.csv", (7, 5355, 95429), 1, 9, 86316, 88800),
        ("yaz.csv", (7, 5355, 95429), 5, 5, 156000, 157650),
        ("carparts.csv", (2674, 130252, 66194), 1, 9, 291218, 363555),
        ("carparts.csv", (2674, 130252, 66194), 5, 5, 317600, 358670),
    ],
)
def test_real_sales(file, size, h, b, best, newsvendor):
    result = backtest(DATA / file, ["newsvendor"], holding_cost=h, shortage_cost=b)
    assert (result.items, result.periods, result.units) == size
    assert (result.hindsight_cost, result.agents["newsvendor"].cost) == (best, newsvendor)


def test_a_replay_by_hand():
    result = backtest(history(a=[-1, 4, 1, -1, 6, -1]), "newsvendor", stock={"a": 2}, **COSTS)
    steps = result.by_period("newsvendor", "a")
    assert steps.index.tolist() == ["1", "2", "4"]
    assert steps.to_dict("list") == {
        "demand": [4, 1, 6],
        "level": [0, 4, 4],
        "order": [0, 8, 1],
        "cost": [36, 3, 18],
    }
    outcome = result.agents["newsvendor"]
    assert (result.periods, result.units, result.hindsight_cost) == (3, 11, 7)
    assert (outcome.cost, outcome.regret, outcome.fill_rate, outcome.mean_stock) == (
        57,
        50,
        5 / 11,
        1,
    )
    assert (outcome.next_level, outcome.order) == ({"a": 6}, {"a": 4})
    assert result.by_period("newsvendor")["cost"].tolist() == [0, 36, 3, 0, 18, 0]
    assert result.by_item().loc[0, "last_period"] == "4"


@pytest.mark.parametrize("score_from", [0, 9])
@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("lead_time", "fixed_cost"), [(0, 0), (2, 0), (20, 0), (0, 12), (1, 12)])
def test_hindsight_matches_an_enumeration(lead_time, fixed_cost, lost_sales, score_from):
    sales = random_history(16, (0.1, 0.7, 3))
    rules = {"lead_time": lead_time, "fixed_cost": fixed_cost, "lost_sales": lost_sales}
    rules["score_from"] = score_from
    result = backtest(sales, "fixed:2", **rules, **COSTS)
    for demands, row in zip(sales.sales.tolist(), result.by_item().itertuples(), strict=True):
        top = (lead_time + 1) * max(demands) + int(np.ceil(np.sqrt(2 * fixed_cost * max(demands))))
        pairs = [
            (s, level)
            for level in range(top + 1)
            for s in (range(-20, level) if fixed_cost else [level - 1])
        ]
        assert row.hindsight_cost == min(policy_cost(demands, *pair, **rules) for pair in pairs)
        assert row.cost == policy_cost(demands, 1, 2, **rules)


def test_a_search_on_a_grid_says_so_and_comes_close(monkeypatch):
    arguments = (random_history(100, (40,)), "fixed:2")
    exact = backtest(*arguments, fixed_cost=300, **COSTS)
    monkeypatch.setattr(hindsight, "SEARCH_STEPS", 1)
    rough = backtest(*arguments, fixed_cost=300, **COSTS)
    assert not exact.notes and "on a grid" in rough.notes[0]
    assert exact.hindsight_cost <= rough.hindsight_cost <= 1.03 * exact.hindsight_cost


LINEUPS = [
    (["generalist", "spreadsheet"], {}),
    (["newsvendor", "discounted", "sa", "up-and-down", "bayes", "random", "fixed:9"], {}),
    (["base-stock", "capped-base-stock"], {"lead_time": 2, "lost_sales": True}),
    (["s-S", "base-stock"], {"fixed_cost": 20}),
]


def orders(result, agent, item):
    return result.by_period(agent, item)["order"].tolist()


@pytest.mark.parametrize(("agents", "rules"), LINEUPS)
def test_the_future_never_changes_a_past_order(agents, rules):
    sales = random_history()
    changed = sales.sales.copy()
    changed[:, 20:] = [[900], [0], [5]]
    before, after = (
        backtest(each, agents, **rules, **COSTS)
        for each in (sales, History(sales.items, sales.periods, changed))
    )
    for agent, item in itertools.product(before.agents, sales.items):
        assert orders(before, agent, item)[:21] == orders(after, agent, item)[:21]


@pytest.mark.parametrize(("agents", "rules"), LINEUPS)
def test_an_item_plays_the_same_alone_and_among_others(agents, rules):
    sales = random_history(means=(0.4, 1, 1.5, 40))
    sales.sales[1, 12:] = -1
    costs = {item: (1 + index, 9 - index) for index, item in enumerate(sales.items)}
    together = backtest(sales, agents, costs=costs, workers=2, **rules).by_item()
    alone = [
        backtest(history(**{item: row}), agents, holding_cost=h, shortage_cost=b, **rules).by_item()
        for row, (item, (h, b)) in zip(sales.sales, costs.items(), strict=True)
    ]
    pd.testing.assert_frame_equal(together, pd.concat(alone, ignore_index=True))


def test_a_big_seller_gets_a_batch_of_its_own():
    result = backtest(random_history(means=(1, 10_000, 1.2)), "newsvendor", **COSTS)
    assert [sorted(batch) for batch in batches.split(result._task, [])] == [[1], [0, 2]]
    assert 10_000 < result.agents["newsvendor"].next_level["mean 10000"] < 10_300


def test_scoring_later_periods_keeps_the_play():
    sales = random_history()
    whole, late = (backtest(sales, "sa", score_from=start, **COSTS) for start in (0, 20))
    assert late.agents["sa"].cost == whole.by_period("sa")["cost"].iloc[20:].sum()
    assert late.agents["sa"].next_level == whole.agents["sa"].next_level
    assert (late.periods, late.units) == (30, sales.sales[:, 20:].sum())


class PlainNewsvendor:
    def __init__(self, problem):
        self.problem, self.demands = problem, []

    def predict(self, observation, state=None):
        fields = read_observation(observation, self.problem)
        if fields["elapsed"]:
            self.demands.append(int(fields["sales"]))
        return int(np.quantile(self.demands or [0], self.problem.beta, method="inverted_cdf")), None


def test_a_plain_agent_matches_the_compiled_one():
    arguments = (random_history(), {"plain": PlainNewsvendor, "compiled": "newsvendor"})
    result = backtest(*arguments, max_demand=70, costs={"mean 3": (1, 3)})
    assert result.agents["plain"] == result.agents["compiled"]
    with pytest.raises(ValueError, match="give --max-demand, at least"):
        backtest(*arguments)


def test_a_stable_baselines3_zip(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    env = gymnasium.make("NonperishableNewsvendor-v0", reward="cost")
    model = ppo("MlpPolicy", env, seed=0, device="cpu")
    model.save(tmp_path / "model.zip")
    result = backtest([3, 0, 7], {"zip": tmp_path / "model.zip"}, max_demand=20)
    observation, rewards = env.reset(options={"demands": [3, 0, 7]})[0], []
    for _ in range(3):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        rewards.append(info["cost"])
    assert result.agents["zip"].cost == sum(rewards)


def test_the_real_stock_decides_whether_a_fixed_cost_is_worth_paying():
    sales = history(low=[5] * 30, high=[5] * 30)
    outcome = backtest(sales, "s-S", fixed_cost=50, stock={"low": 0, "high": 15}, **COSTS).agents[
        "s-S"
    ]
    assert outcome.order == {"low": outcome.next_level["low"], "high": 0}
    assert outcome.next_level["low"] > 15 and outcome.next_level["high"] is None


@pytest.mark.parametrize(
    ("arguments", "pair"),
    [
        ({}, (5, 5)),
        ({"service_level": 0.9}, (1, 9)),
        ({"service_level": 0.8, "holding_cost": 0.5}, (0.5, 2)),
        ({"service_level": 0.8, "shortage_cost": 8}, (2, 8)),
        ({"costs": "Name;SKU;Holding cost;Shortage cost\nTea;007;0,50 €;4\nx;7;1;1\n"}, (0.5, 4)),
        ({"costs": "item,service_level\n007,95%\n", "holding_cost": 2}, (2, 38)),
        ({"costs": "item,h,b\n007,,3\n", "holding_cost": 2}, (2, 3)),
    ],
)
def test_ways_to_give_costs(arguments, pair):
    if "costs" in arguments:
        arguments = arguments | {"costs": io.StringIO(arguments["costs"])}
    row = backtest(history(**{"007": [1, 2]}), "newsvendor", **arguments).by_item().loc[0]
    assert (row["holding_cost"], row["shortage_cost"]) == pair


@pytest.mark.parametrize(
    ("text", "order", "note"),
    [
        ("SKU,Qty on hand,Qty on order\ntea,2,3\n", 4, ""),
        ("SKU,Stock,Coming\ntea,2,3\n", 7, "used 'Stock', and left out 'Coming'"),
        ("SKU,Varasto\ntea,2\n", 7, "took 'Varasto' for the stock"),
        ("tea,2\njam,1\n", 7, "'jam'"),
    ],
)
def test_a_stock_file_says_what_it_left_out(text, order, note):
    result = backtest(history(tea=[9]), "newsvendor", stock=io.StringIO(text))
    assert result.agents["newsvendor"].order == {"tea": order}
    assert note in " ".join(result.notes)


def test_a_service_level_holds_beside_each_items_holding_cost_in_every_store():
    sales = history(**{"tea / N": [9], "tea / S": [9], "jam / N": [9]})
    costs = io.StringIO("item,holding_cost\ntea,0.1\njam,20\n")
    table = backtest(sales, "newsvendor", service_level=0.9, costs=costs).by_item()
    assert table["shortage_cost"].tolist() == pytest.approx([0.9, 0.9, 180])


def test_an_item_that_ended_early_is_pointed_out():
    notes = backtest(history(tea=[9, 9], old=[5, -1]), "newsvendor").notes
    assert "may be out of date: 'old'" in notes[-1]


def test_a_stock_file_with_stores_and_open_orders():
    sales = history(**{"tea / N": [9], "tea / S": [9], "jam / N": [9]})
    stock = io.StringIO("store,item,on hand,on order\nN,TEA,2,3\nS,tea,20,\nS,rum,1,1\n")
    result = backtest(sales, "newsvendor", stock=stock)
    assert result.agents["newsvendor"].order == {"tea / N": 4, "tea / S": 0}
    assert "'rum / S'" in result.notes[0] and "'jam / N'" in result.notes[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": "oracle"}, "true distribution"),
        ({"agents": "newsvendr"}, "Did you mean 'newsvendor'"),
        ({"max_demand": 4}, "at least 5, which 'a' sold in '1'"),
        ({"agents": "fixed:9", "max_demand": 5}, "level must be"),
        ({"score_from": 2}, "score_from must be an integer from 0 to 1"),
        ({"service_level": 95}, "service_level must be a number between 0 and 1"),
        ({"service_level": 0.5, **COSTS}, "not both"),
        ({"period": "week"}, "already read"),
        ({"costs": {"a": (0, 1)}}, "costs of 'a': holding_cost must"),
        ({"costs": {"b": (1, 1)}}, "costs: none of 'b' is an item"),
        ({"costs": io.StringIO("item,price\na,1\n")}, "any of holding_cost"),
        ({"stock": io.StringIO("item,Unit price\na,1\n")}, "--column stock=NAME"),
        ({"stock": {"a": 1e9}}, "stock of 'a' must be a whole number"),
        ({"items": io.StringIO("item,moq\na,1\na,2\n")}, "rows 2 and 3 are both for 'a'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        backtest(history(a=[1, 5]), **{"agents": "newsvendor"} | arguments)


def test_the_sample_reads_with_nothing_left_out():
    result = backtest(SAMPLE, "newsvendor")
    assert (result.items, result.periods, len(result.notes)) == (6, 6 * 366, 1)


def test_a_new_layout_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "dozens.py").write_text(
        "from nvgym.planning.reading.layouts import item_columns\n"
        "NAME, RANK = 'dozens', 0\n"
        "def fits(table, options): return table.names == ['dozens']\n"
        "def read(table, options):\n"
        "    records = item_columns.read(table, options)\n"
        "    return records._replace(units=12 * records.units)\n"
    )
    monkeypatch.setattr(layouts, "__path__", [*layouts.__path__, str(tmp_path)])
    assert backtest(io.StringIO("dozens\n1\n2\n"), "newsvendor").units == 36


def test_the_default_agents_fit_the_rules():
    sales = random_history(5)
    lost = backtest(sales, lead_time=1, lost_sales=True)
    added = ["forecast", "adaptive", "spreadsheet"]
    assert list(lost.agents) == ["base-stock", "capped-base-stock", *added]
    assert list(backtest(sales, fixed_cost=5).agents) == ["s-S", "base-stock", *added]
    assert list(backtest(sales).agents) == ["newsvendor", "discounted", "sa", "generalist", *added]


def weekly_pattern(items=40, days=70):
    """Items that share their weekdays, enough of them for `adaptive` to tune itself."""
    generator = np.random.default_rng(1)
    means = np.outer(generator.uniform(1, 30, items), np.resize([1, 1, 1, 1, 2, 3, 0.5], days))
    dates = tuple(map(str, np.datetime64("2024-01-01") + np.arange(days)))
    return History(tuple(f"item {n}" for n in range(items)), dates, generator.poisson(means))


@pytest.mark.parametrize("rules", [{}, {"lead_time": 2, "lost_sales": True}])
def test_pooling_uses_other_items_past_and_no_items_future(rules):
    sales, agents = weekly_pattern(), ["forecast", "adaptive"]
    sales.sales[3, :55] = 0  # It is launched in the future.

    def first_orders(changed):
        result = backtest(History(sales.items, sales.periods, changed), agents, **rules, **COSTS)
        return np.array([[orders(result, a, item)[:51] for item in sales.items] for a in agents])

    future, past = sales.sales.copy(), sales.sales.copy()
    future[:, 50:] = np.random.default_rng(2).poisson(400, (40, 20))
    future[5, 60:] = -1
    past[1:] = np.roll(past[1:], 3, axis=1)
    before = first_orders(sales.sales)
    assert (first_orders(future) == before).all()
    assert (first_orders(past)[:, 0] != before[:, 0]).any(axis=1).all()


def test_workers_and_batches_change_nothing(monkeypatch):
    arguments = (weekly_pattern(), ["forecast", "adaptive", "sa"])
    terms = {"items": {"item 1": {"lead_time": 1, "pack_size": 6}, "item 2": {"shelf_life": 2}}}
    whole = backtest(*arguments, workers=1, **terms, **COSTS)
    monkeypatch.setattr(batches, "LANES", 3)
    pieces = backtest(*arguments, workers=2, **terms, **COSTS)
    pd.testing.assert_frame_equal(whole.by_item(), pieces.by_item(), check_exact=True)


def test_closed_days_and_empty_cells_do_not_shift_the_season():
    days = pd.date_range("2024-01-01", "2024-04-26")  # It ends on a Friday.
    frame = pd.DataFrame({"bun": np.where(days.day_of_week == 5, 100.0, 10.0)}, days)
    frame.iloc[[30, 71]] = np.nan
    result = backtest(frame.drop(days[[17, 52, 53, 100]]), "forecast", closed_periods="skip")
    assert result.settings["season"] == 7
    assert result.agents["forecast"].next_level["bun"] == pytest.approx(100, abs=10)


def test_periods_out_of_stock_are_neither_learned_nor_scored():
    frame = pd.DataFrame({"tea": [5, 0, 0, 0, 5]}, pd.date_range("2024-01-01", periods=5))
    result = backtest(frame, "newsvendor", in_stock=frame > 0)
    outcome = result.agents["newsvendor"]
    assert (result.periods, outcome.cost, outcome.next_level) == (2, 25, {"tea": 5})


def test_the_difference_from_the_best_is_a_paired_t_interval():
    result = backtest(weekly_pattern(8, 20), ["newsvendor", "sa"], **COSTS)
    costs = result.by_item().pivot(index="item", columns="agent", values="cost")
    (other,) = set(costs) - {result.best}
    low, high = stats.ttest_rel(costs[other], costs[result.best]).confidence_interval()
    row = result.to_frame().loc[other]
    assert row["difference"] == pytest.approx(8 * (low + high) / 2)
    assert row["difference_ci95"] == pytest.approx(8 * (high - low) / 2, rel=1e-3)
    assert "paired over the items" in str(result) and "<table" in result._repr_html_()


@pytest.mark.parametrize(("issue", "wasted"), [("fifo", [0, 1, 1, 4]), ("lifo", [0, 2, 0, 5])])
def test_a_shelf_life_by_hand(issue, wasted):
    rules = {"items": {"bun": {"shelf_life": 2}}, "issue": issue, "waste_cost": 3}
    result = backtest(history(bun=[1, 3, 0, 0], tin=[1, 3, 0, 0]), "fixed:5", **rules, **COSTS)
    steps = result.by_period("fixed:5", "bun")
    # Of 5, 4 are left and 1 comes. Demand of 3 leaves 1 old and 1 fresh, or 2 old.
    assert steps["wasted"].tolist() == wasted
    left = 4 + 2 + 5 + 5
    assert result.by_item()["cost"].tolist() == [left + (3 - 1) * sum(wasted), left]
    assert result.agents["fixed:5"].wasted == sum(wasted)


def test_each_item_has_its_own_lead_time_pack_and_minimum():
    sales = history(**dict.fromkeys(["late", "boxed", "bulk"], [4] * 12))
    terms = "item,Lead time,Case size,MOQ\nlate,2,,\nboxed,,6,\nbulk,,,10\n"
    result = backtest(sales, ["fixed:9", "forecast"], items=io.StringIO(terms), **COSTS)
    assert result.by_item().loc[0, "cost"] == policy_cost([4] * 12, 8, 9, lead_time=2)
    for agent in result.agents:
        assert {units % 6 for units in orders(result, agent, "boxed")} == {0}
        assert min(filter(None, orders(result, agent, "bulk"))) >= 10


def test_an_agent_that_ignores_a_rule_says_so():
    terms = {"a": {"lead_time": 1}, "b": {"shelf_life": 2}}
    notes = backtest(history(a=[1, 2], b=[1, 2]), ["newsvendor", "forecast"], items=terms).notes
    assert [note.split(",")[0].split(":")[0] for note in notes] == [
        "newsvendor ignores the lead time",
        "newsvendor ignores expiry",
        "A unit that expires is taken to cost nothing",
    ]


@pytest.mark.skipif(os.name == "nt", reason="it sends a POSIX signal")
@pytest.mark.parametrize("command", [backtest, order])
def test_ctrl_c_ends_the_work_and_its_threads(command):
    played, before = [], set(threading.enumerate())

    class Interrupting(PlainNewsvendor):
        def predict(self, observation, state=None):
            played.append(time.sleep(0.001))
            if len(played) == 100:
                os.kill(os.getpid(), signal.SIGINT)
            return 0, None

    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    with pytest.raises(KeyboardInterrupt):
        command(history(a=[1] * 5000), Interrupting, max_demand=1)
    assert len(played) < 5000 and set(threading.enumerate()) <= before
