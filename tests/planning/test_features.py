import io

import numpy as np
import pandas as pd
import pytest

import nvgym
from nvgym import History, backtest, order, read_history

DAYS = pd.date_range("2025-01-01", periods=60)


def long_table(**columns):
    """Two items. Sales triple in a promotion, which is on for two days in ten."""
    frame = pd.DataFrame({"date": DAYS.repeat(2), "item": ["tea", "jam"] * len(DAYS)})
    frame["promo"] = (frame.index // 2 % 10 > 7).astype(int)
    frame["qty"] = np.random.default_rng(0).poisson(10 + 20 * frame["promo"])
    return frame.assign(**columns)


class Reads(nvgym.Agent):
    """Targets 10 for each period of the protection interval, and 20 more for each promotion."""

    memory_rows = 8

    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            total = 0.0
            for ahead in range(len(seen.features)):
                own.memory[ahead, lane] = 10 + 20 * seen.features[ahead, 0, lane]
                total += own.memory[ahead, lane]
            targets[lane] = int(total)

    def pool_items(self, history, ahead):
        return np.array([ahead])

    def explain_order(self, own):
        demand = own.memory[: self.problem.protection_interval]
        return {"demand": demand, "lift": demand / 10, "safety_stock": 0 * demand[0]}


def test_numbers_truths_and_categories():
    text = (
        "date,item,qty,price,deal,event\n2025-01-01,tea,1,$2.50,yes,\n2025-01-01,jam,1,$4,no,\n"
        "2025-01-02,jam,1,$4,no,Fair\n2025-01-03,tea,1,$3,no,xmas\n2025-01-03,jam,1,$4,YES,Xmas\n"
    )
    history = read_history(io.StringIO(text), features="price,deal,event")
    assert history.feature_names == ("price", "deal", "event=fair", "event=xmas")
    # Tea has no row on the second day: it keeps its own values, and shares the event.
    assert history.features[1].tolist() == [[2.5, 1, 0, 0], [2.5, 1, 1, 0], [3, 0, 0, 1]]


def test_a_week_has_the_mean_of_its_days():
    history = read_history(long_table(), features=["promo"], period="week")
    assert history.features[0, 1, 0] == pytest.approx(2 / 7)


@pytest.mark.parametrize(
    ("plan", "orders"),
    [
        (None, {"jam": 40, "tea": 40}),
        ("date,promo\n2025-03-03,1\n2025-03-06,1\n", {"jam": 60, "tea": 60}),
        ("Day;SKU;Promo\n02.03.2025;TEA;yes\n15.03.2025;jam;yes\n", {"jam": 40, "tea": 60}),
        ("date,promo\n,%\n2025-03-03,1\nSent on Friday\n", {"jam": 60, "tea": 60}),
        ("date,item,promo\n2025-03-02,,1\n2025-03-02,jam,0\n", {"jam": 40, "tea": 60}),
    ],
)
def test_the_plan_gives_the_coming_values_and_the_rest_are_usual(plan, orders):
    plan = plan and io.StringIO(plan)
    result = order(long_table(), Reads, features=["promo"], plan=plan, lead_time=1, review_period=3)
    assert result.orders == orders and "usual value of 'promo'" in " ".join(result.notes)


def test_the_page_shows_the_planned_periods_and_their_lift(tmp_path):
    plan = pd.DataFrame({"date": ["2025-03-03", "2025-03-04"], "item": "tea", "promo": 1})
    result = order(long_table(), Reads, features=["promo"], plan=plan, lead_time=3)
    page = nvgym.write_report(result, tmp_path)[1].read_text()
    assert "<td>2025-03-03 to 2025-03-04</td>" in page and "<td>60</td><td>+200%</td>" in page


@pytest.mark.parametrize("agent", [Reads, "forecast", "adaptive"])
def test_no_order_depends_on_later_sales_or_on_features_past_its_interval(agent):
    rules, history = (
        {"lead_time": 1, "review_period": 3},
        read_history(long_table(), features="promo"),
    )
    history.sales[0, 12] = history.sales[
        1, 20
    ] = -1  # The reviews fall on periods 40, 43 and so on.

    def placed(sales, features):
        changed = History(history.items, history.periods, sales, features=features)
        result = backtest(changed, {"a": agent}, service_level=0.9, **rules)
        return [
            result.by_period("a", item)["order"][:"2025-02-10"].tolist() for item in history.items
        ]

    sales, beyond, within = history.sales.copy(), history.features.copy(), history.features.copy()
    sales[:, 40:], beyond[:, 44:], within[:, 43] = 500, 7, 1
    before = placed(history.sales, history.features)
    assert placed(sales, beyond) == before
    if agent is Reads:
        assert placed(history.sales, within) != before


def test_a_column_that_looks_useful_is_pointed_out():
    assert "give --features promo." in read_history(long_table()).notes[-1]
    assert "--features" not in " ".join(read_history(long_table(), features="promo").notes)


@pytest.mark.parametrize(
    ("column", "plan", "message"),
    [
        (lambda f: f["promo"].mask(f.index == 5), None, "row 7, column 'x': '' is empty or NaN"),
        (lambda f: np.where(f.index == 5, np.inf, 2.5), None, "'inf' is not a number"),
        (lambda f: "kind " + f.index.astype(str), None, "120 categories, and the limit is 12"),
        (lambda f: f["qty"] * (3 - f["promo"] / 2), None, "'x' gives away the sales"),
        (lambda f: f["promo"], "date,x\n2024-01-01,1\n", "none of its dates"),
        (lambda f: f["promo"], "date,item,x\n2025-03-02,rum,1\n", "none of 'rum' is an item"),
        (lambda f: f["promo"], "date,y\n2025-03-02,1\n", "is one of the features"),
        (lambda f: f["promo"], "date,x\n2025-03-02,often\n", "must hold numbers"),
        (lambda f: f["item"] + "s", "date,x\n2025-03-02,rums\n", "never had 'rums'"),
    ],
)
def test_bad_features_and_plans(column, plan, message):
    with pytest.raises(ValueError, match=message):
        order(long_table(x=column), "newsvendor", features="x", plan=plan and io.StringIO(plan))


def test_other_refusals():
    with pytest.raises(ValueError, match="'Revenue' gives away the sales"):
        read_history(long_table(Revenue=1), features="Revenue")
    with pytest.raises(ValueError, match="name those with --features"):
        order(long_table(), "newsvendor", plan=long_table())
    many = {f"x{n}": 0.5 for n in range(33)}
    with pytest.raises(ValueError, match="33 features"):
        read_history(long_table(**many), features=list(many))
    with pytest.raises(ValueError, match=r"shape \[item, period, k\]"):
        History(("a",), ("1", "2"), np.ones((1, 2), int), features=np.ones((1, 3, 1)))


def planned_promotion(sales, plan, **options):
    result = order(sales, Reads, features="promo", plan=io.StringIO(plan), lead_time=1, **options)
    return result._task.plan.features[0, :, 0].tolist(), " ".join(result.notes)


@pytest.mark.parametrize(
    ("plan", "shares"),
    [
        ("date,promo\n2025-03-03,1\n", [1 / 6, 0]),
        ("date,promo\n2025-03-05,1\n2025-03-06,1\n2025-03-16,1\n", [2 / 6, 0]),
        ("date,item,promo\n2025-03-05,,1\n2025-03-06,tea,1\n", [2 / 6, 0]),
        ("date,promo\n2025-03-03,1\n2025-03-10,0\n", [1, 0]),
        ("Week starting,promo\n2025-03-03,1\n", [1, 0]),
    ],
)
def test_a_day_in_the_plan_is_part_of_a_summed_week(plan, shares):
    days = pd.date_range("2024-12-02", "2025-03-01")
    days = days[days.day_of_week < 6]  # The shop closes on Sundays.
    sales = pd.DataFrame({"date": days, "item": "tea", "qty": 5, "promo": days == days[9]})
    assert planned_promotion(sales, plan, period="week")[0] == pytest.approx(shares)


def test_a_daily_plan_beside_weekly_sales_keeps_its_promotion():
    weeks = pd.date_range(end="2025-02-24", periods=20, freq="7D")
    sales = pd.DataFrame({"date": weeks, "item": "tea", "qty": 5, "promo": weeks == weeks[9]})
    plan = pd.DataFrame({"date": pd.date_range("2025-03-03", periods=14), "promo": 0})
    plan.loc[2, "promo"] = 1
    shares, notes = planned_promotion(sales, plan.to_csv(index=False))
    assert shares == [1, 0] and "A yes on any day counts for its whole week" in notes


def test_two_rows_of_a_plan_for_one_date_must_agree():
    plan = "date,item,promo\n2025-03-02,jam,1\n2025-03-02,jam,{}\n"
    assert planned_promotion(long_table(), plan.format(1))[0] == [1, 0]
    with pytest.raises(ValueError, match="rows 2 and 3 give one item different values"):
        planned_promotion(long_table(), plan.format(0))
