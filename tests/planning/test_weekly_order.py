"""`order` as a buyer runs it each week: today, last week's order, minimums, and the folder.

`spreadsheet` orders exactly the expected sales of steady items, so the right orders are sums.
"""

import io
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nvgym import backtest, order, write_report

TIMES = {"lead_time": "10d", "review_period": "1w"}


def sales_until(last, **rates):
    rates = rates or {"tea": 10, "=jam": 2}
    return pd.DataFrame(rates, pd.date_range(end=last, periods=70))


def planned(sales=None, **arguments):
    if sales is None:
        sales = sales_until("2025-06-29")
    if isinstance(arguments.get("items"), str):
        arguments["items"] = io.StringIO(arguments["items"])
    return order(sales, "spreadsheet", **TIMES | arguments)


def test_each_week_takes_the_earlier_folders_as_open_orders(tmp_path):
    stock = {"tea": 100, "=jam": 20}
    folders = []
    for monday in pd.date_range("2025-06-30", periods=4, freq="7D"):
        sales = sales_until(monday - pd.Timedelta(days=2))
        result = planned(sales, today=monday, stock=stock, open_orders=folders)
        assert result.orders == {"tea": 70, "=jam": 14}
        assert ("as received" in " ".join(result.notes)) == (len(folders) > 1)

        folders.append(tmp_path / f"{monday:%m-%d}")
        write_report(result, folders[-1])
        stock = {"tea": 30, "=jam": 6}  # From now on, a week's sales come in each week.


def test_a_missing_earlier_run_is_pointed_out(tmp_path):
    first = planned(lead_time="20d", open_orders={"tea": (70, "2025-07-13")})
    write_report(first, tmp_path)
    second = planned(sales_until("2025-07-06"), lead_time="20d", open_orders=tmp_path)
    assert "more of 'tea' was on its way" in " ".join(second.notes)


def test_a_list_that_was_changed_and_saved_again_and_a_suppliers_file(tmp_path):
    write_report(planned(items={"tea": {"supplier": "Elm"}}), tmp_path)
    lines = pd.read_csv(tmp_path / "order.csv").assign(order=[50, 0], arrives=["13.07.2025", ""])
    changed = io.StringIO(lines.to_csv(sep=";", index=False))
    assert planned(open_orders=changed).to_frame()["in_transit"].tolist() == [50, 0]
    marked = lines.assign(
        order=50, arrives="2025-07-03", Received=[20, 0], Status=["", "Cancelled"]
    )
    assert planned(open_orders=marked).to_frame()["in_transit"].tolist() == [30, 0]
    one_supplier = planned(open_orders=tmp_path / "suppliers/elm.csv")
    assert one_supplier.orders == {"tea": 0, "=jam": 34}


def test_a_list_of_version_1_is_read_and_then_replaced(tmp_path):
    stored = Path(__file__).parents[1] / "package/stored/format-1"
    ordered = pd.read_csv(stored / "order/order.csv")["order"].tolist()
    result = order(stored / "backtest/sales.csv", "spreadsheet", open_orders=stored / "order")
    assert result.to_frame()["in_transit"].tolist() == ordered and any(ordered)
    shutil.copytree(stored / "order", tmp_path, dirs_exist_ok=True)
    assert "top_up" in write_report(result, tmp_path)[0].read_text()


def test_an_earlier_order_without_dates(tmp_path):
    write_report(order([5] * 20, "spreadsheet", lead_time=2), tmp_path)
    for periods, coming in ((21, 15), (22, 15), (23, 0)):
        result = order([5] * periods, "spreadsheet", lead_time=2, open_orders=tmp_path)
        assert result.to_frame()["in_transit"].tolist() == [coming]


@pytest.mark.parametrize("agent", ["spreadsheet", "adaptive"])
def test_the_days_before_today_are_unknown_and_keep_the_weekdays(agent):
    days = pd.date_range(end="2025-06-29", periods=140)
    sales = pd.DataFrame({"tea": np.where(days.day_of_week == 5, 100, 10)}, days)
    saturday = order(sales, agent, today="2025-07-12")
    assert saturday.history.periods[-1] == "2025-06-29" and "tea" not in saturday.warnings
    assert saturday.orders["tea"] == pytest.approx(
        {"spreadsheet": 23, "adaptive": 100}[agent], abs=5
    )
    assert backtest(sales, agent, today="2025-07-12").units == sales["tea"].sum()


@pytest.mark.parametrize(
    ("today", "message"),
    [("2025-06-01", "--today 2025-06-30 or later"), ("1/7/2025", "could be"), ("soon", "a date")],
)
def test_a_today_that_cannot_be(today, message):
    with pytest.raises(ValueError, match=message):
        planned(today=today)


SHOP = sales_until("2025-06-29", fast=10, slow=1, full=5, milk=10, old=10)
SHOP_ITEMS = (
    "item,supplier,unit cost,pack size,shelf life,status,min order value\n"
    "fast,Elm,1,10,,,{minimum}\nslow,Elm,1,1,,,\nfull,Elm,1,1,,,\nmilk,Elm,1,1,7d,,\n"
    "old,Elm,1,1,,discontinued,\n"
)
SHOP_STOCK = {"fast": 100, "slow": 10, "full": 500, "milk": 70, "old": 0}


def shop_order(minimum, **arguments):
    items = SHOP_ITEMS.format(minimum=minimum)
    return planned(SHOP, items=items, stock=SHOP_STOCK, waste_cost=1, **arguments)


def test_a_top_up_adds_what_is_needed_soonest():
    plain = shop_order(0)
    total = sum(plain.orders.values())
    result = shop_order(total + 110, top_up=True)
    added = {item: units - plain.orders[item] for item, units in result.orders.items()}
    assert added == {"fast": 100, "slow": 10, "full": 0, "milk": 0, "old": 0}

    supplier = result.to_dict()["suppliers"][0]
    assert supplier["top_up"] == {"units": 110, "value": 110, "days": pytest.approx(110 / 26, 0.02)}
    assert not supplier["below_minimum"] and "about 4 days" in " ".join(str(result).split())
    assert [item for item in SHOP if "topped-up" in result.warnings.get(item, ())] == [
        "fast",
        "slow",
    ]
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_top_up_that_would_expire_is_not_made():
    items = {"milk": {"supplier": "Elm", "unit_cost": 1, "shelf_life": 9, "min_order_value": 999}}
    plain = planned(SHOP[["milk"]], items=items)
    result = planned(SHOP[["milk"]], items=items, top_up=True)
    assert result.orders == plain.orders and "not topped up" in " ".join(str(result).split())


def test_an_order_under_the_minimum_is_warned_of_once_with_how_long_it_could_wait():
    terms = {"supplier": "Elm", "unit_cost": 1, "min_order_value": 500}
    result = planned(items={"tea": terms, "=jam": terms}, stock={"tea": 130, "=jam": 30})
    assert result.warnings == {"tea": ["below-minimum"], "=jam": ["below-minimum"]}
    assert result.to_dict()["suppliers"][0]["can_wait_days"] == 3
    text = " ".join(str(result).split())
    assert text.count("under the minimum") == 1 and "below-minimum" not in text


def from_supplier(name):
    return planned(items={"tea": {"supplier": name}, "=jam": {"supplier": name}})


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("name", ["order.csv", "order.json", "suppliers/elm.csv"])
def test_a_users_own_file_is_not_written_over(tmp_path, name):
    (tmp_path / "suppliers").mkdir()
    (tmp_path / name).write_text("item,order\ntea,3\n")
    with pytest.raises(ValueError, match="would be overwritten"):
        write_report(from_supplier("Elm"), tmp_path)
    assert (tmp_path / name).read_text() == "item,order\ntea,3\n"


def test_a_list_with_changed_quantities_is_not_written_over(tmp_path):
    path = write_report(planned(), tmp_path)[0]
    path.write_bytes(path.read_bytes().replace(b"tea,170", b"tea,200"))
    with pytest.raises(ValueError, match="would be overwritten"):
        write_report(planned(), tmp_path)


def test_last_weeks_folder_is_not_both_read_and_replaced(tmp_path, nvgym_cli):
    write_report(planned(), tmp_path)
    status, _, error = nvgym_cli("order", "--sample", "--open-orders", tmp_path, "--out", tmp_path)
    assert status == 2 and "write over the input" in error


def test_old_purchase_orders_go_without_their_record(tmp_path):
    write_report(from_supplier("Old"), tmp_path)
    (tmp_path / "order.json").unlink()
    (tmp_path / "suppliers/sent.csv").write_bytes((tmp_path / "suppliers/old.csv").read_bytes())
    write_report(from_supplier("New"), tmp_path)
    assert names_in(tmp_path / "suppliers") == ["new.csv", "new.html", "sent.csv"]


def test_a_kill_at_any_move_leaves_no_old_purchase_order_beside_a_new_one(tmp_path, monkeypatch):
    folder = tmp_path / "out"
    write_report(from_supplier("Old"), folder)
    real_replace = os.replace
    snapshots = []

    def replace_and_look(source, target):
        real_replace(source, target)
        snapshots.append(shutil.copytree(folder, tmp_path / str(len(snapshots))))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_and_look)
        write_report(from_supplier("Killed"), folder)

    assert len(snapshots) == 10
    next_run = from_supplier("New")
    for snapshot in snapshots:
        assert len({path.stem for path in (snapshot / "suppliers").iterdir()}) <= 1
        write_report(next_run, snapshot)
        assert names_in(snapshot / "suppliers") == ["new.csv", "new.html"]
