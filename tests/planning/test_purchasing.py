"""Times, open orders, the files beside the sales, and what goes to the suppliers.

`spreadsheet` orders exactly the expected sales of steady items, so the right orders are sums.
"""

import errno
import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nvgym import History, backtest, order, read_history, write_report
from nvgym.planning.backtest import fill_rate

DAILY = pd.DataFrame({"tea": 10, "jam": 2}, pd.date_range(end="2025-06-30", periods=91))


def planned(sales=DAILY, **arguments):
    files = {name: io.StringIO(each) for name, each in arguments.items() if "\n" in str(each)}
    return order(sales, "spreadsheet", **arguments | files)


@pytest.mark.parametrize(
    ("period", "given", "periods"),
    [
        ("day", "10d", 10),
        ("day", "2 weeks", 14),
        ("day", "3m", 91),
        ("day", "5 working days", 7),
        ("week", "10d", 2),
        ("week", "3m", 13),
        ("month", "31d", 1),
        ("month", "6w", 2),
    ],
)
def test_a_time_is_converted_on_the_safe_side(period, given, periods):
    by_flag = planned(period=period, lead_time=given)
    by_file = planned(period=period, items=f"item,lead time\ntea,{given}\njam,{given}\n")
    amount, unit = re.split(r"(?<=\d)(?=\D)", given)
    apart = planned(period=period, items=f"item,lead time,lead time unit\ntea,{amount},{unit}\n")
    assert apart.to_frame().loc["tea", "lead_time"] == periods
    assert by_flag.settings["lead_time"] == by_file.settings["lead_time"] == periods


@pytest.mark.parametrize(
    ("name", "last", "given", "today"),
    [
        ("Week starting", "2025-06-22", None, "2025-06-29"),  # A Sunday.
        ("date", "2025-06-22", "first", "2025-06-29"),
        ("Week ending", "2025-06-22", None, "2025-06-23"),
        ("W/E", "2025-06-21", None, "2025-06-22"),
        ("date", "2025-06-22", None, "2025-06-23"),
    ],
)
def test_today_follows_the_last_week_however_it_is_dated(name, last, given, today):
    weekly = pd.DataFrame({"tea": 10}, pd.date_range(end=last, periods=20, freq="7D", name=name))
    due = f"item,qty,due\ntea,4,{pd.Timestamp(today) + pd.Timedelta(days=6):%Y-%m-%d}\n"
    result = planned(weekly, week_dates=given, open_orders=due)
    assert result.to_dict()["today"] == today and result.orders == {"tea": 6}
    assert ("--week-dates" in " ".join(result.notes)) == (name == "date" and not given)


def test_an_error_in_the_in_stock_file_names_a_flag_that_works_on_it():
    flags = "Counted,Printed,tea\n2025-06-29,2025-07-01,yes\n2025-06-30,2025-07-01,no\n"
    with pytest.raises(ValueError, match=r"in_stock: .* --file-option in-stock.date-column="):
        planned(in_stock=flags)
    sales, named = DAILY.rename_axis("Day"), "in-stock.date-column=Counted"
    result = planned(sales, date_column="Day", in_stock=flags, file_option=named)
    assert np.argwhere(result.history.out_of_stock).tolist() == [[0, 90]]


@pytest.mark.parametrize(
    ("last", "given", "periods", "arrives"),
    [
        ("2025-06-30", "4d", 4, "2025-07-07"),  # From a Tuesday to a Saturday, which is closed.
        ("2025-07-03", "3d", 1, "2025-07-07"),
        ("2025-06-30", "3 working days", 3, "2025-07-04"),
    ],
)
def test_a_lead_time_counts_the_weekends_that_are_coming(last, given, periods, arrives):
    weekdays = pd.DataFrame({"tea": 10, "jam": 2}, pd.bdate_range(end=last, periods=60))
    line = planned(weekdays, lead_time=given).to_frame().loc["tea"]
    assert (line["order"], line["arrives"]) == (10 * (periods + 1), arrives)


@pytest.mark.parametrize(
    "lines",
    [
        "Item,Qty,Due,Status\ntea,24,2025-07-02,Approved\ntea,9,2025-06-02,Billed\n"
        "jam,9,2025-07-02,Deleted\n",
        "PO #,ETA,Item,Qty\n1,2025-07-02,tea,24\n2,2025-11-04,tea,5\n2,,jam,6\n",
        "Item,Order Quantity,Still to be delivered (qty),Due\ntea,50,24,2025-07-02\n",
        "Item,Cases,Due\ntea,2,2025-07-02\n",
    ],
)
def test_only_what_is_still_to_come_is_on_its_way(lines):
    result = planned(lead_time=3, open_orders=lines, items={"tea": {"pack_size": 12}})
    assert result.to_frame()["in_transit"].to_dict() == {"tea": 24, "jam": 0}


@pytest.mark.parametrize("name", ["Due", "ETA"])
def test_a_due_date_with_no_year_is_not_taken_for_now(name):
    with pytest.raises(ValueError, match="'4-Dec' is not a date: write it like"):
        planned(open_orders=f"Item,Qty,{name}\ntea,24,4-Dec\n")


def test_the_in_stock_file_may_have_lost_the_leading_zeros():
    result = planned(
        DAILY.set_axis(["007", "008"], axis=1), in_stock="date,sku,in stock\n2025-06-30,8,no\n"
    )
    assert np.argwhere(result.history.out_of_stock).tolist() == [[1, 90]]
    assert "Matched '8' to '008'" in " ".join(result.notes)


def test_a_shelf_life_is_rounded_down_and_each_item_has_its_review_period():
    result = planned(period="week", shelf_life="13d")
    assert result.settings["shelf_life"] == 1 and "rounded down to 1 week" in " ".join(result.notes)
    result = planned(items="item,Review period\ntea,2w\n", review_period=3, lead_time=1)
    assert result.orders == {"tea": 150, "jam": 8}


@pytest.mark.parametrize(
    ("due", "units", "warning"),
    [
        ("2025-06-20", 40, "overdue"),
        ("2025-07-01", 40, None),
        ("2025-07-04", 40, None),  # With today's order.
        ("2025-07-09", 80, None),  # It only serves the last two days.
        ("2025-07-11", 100, "due-later"),
    ],
)
def test_an_open_order_counts_from_when_it_comes(due, units, warning):
    result = planned(lead_time="3d", review_period="1w", open_orders=f"a,b,c\ntea,60,{due}\n")
    assert result.orders["tea"] == units
    assert result.warnings.get("tea") == (warning and [warning])


@pytest.mark.parametrize(
    "text",
    [
        "PO,Order date,SKU,Qty ordered,Qty received,ETA,Amount\n"
        "7,2025-06-01,tea,50,20,2025-07-02,99\n",
        "Item,Qty,Order date,Expected\ntea,30,06/20/2025,07/02/2025\n",
        "Order,Item,Ordered,Outstanding,Due\n7,tea,50,30,2025-07-02\n",
        "Item,Qty,Status,Due\ntea,30,Open,2025-07-02\ntea,9,Cancelled,2025-07-02\n",
        "Item,Cases,Units per case,Due\ntea,5,6,45840\n",
        "Item,Qty,Order date\ntea,30,2025-06-28\ntea,5,2025-07-20\n",
        "Open orders\n\n,Date,Qty\ntea,,\n,2025-07-02,10\n,2025-07-03,20\nTotal for tea,,30\n",
        "tea,20,2025-07-02\ntea,10,2025-07-03\n",
    ],
)
def test_open_orders_as_they_come(text):
    result = planned(lead_time=4, open_orders=text, stock="item,stock,on order\ntea,5,30\n")
    assert result.to_frame().loc["tea", ["order", "in_transit"]].tolist() == [15, 30]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ProductName,UnitsInStock,UnitsOnOrder,ReorderLevel\ntea,7,0,25\n", {}),
        ("SKU,Stock value,Days of stock,Qty on hand\ntea,70,3,7 pcs\n", {}),
        ("SKU,Stock (max),Ordered YTD,Qty\ntea,50,900,7\n", {}),
        ("SKU,Stock,On order,In transit\ntea,4,2,1\n", {}),
        ("SKU,Current Quantity Main St,New Quantity Main St\ntea,7,\n", {}),
        ("SKU,On hand,Available\ntea,9,7\n", {}),
        ("SKU,Available,Reserved\ntea,7,2\n", {}),
        ("SKU,Stock,UOM,Pack size\ntea,1,case,7\n", {}),
        ("SKU,On hand,On order,Due\ntea,7,1,2025-12-01\ntea,7,1,2025-12-09\n", {}),
        (
            "Stock report\n\n,Opening,,Closing,\n"
            "Item,Quantity,Value,Quantity,Value\ntea,1,2,7,14\n",
            {},
        ),
        ("SKU,Stock,Shop,Attic\ntea,1,3,4\n", {"column": ["stock=Shop", "stock=Attic"]}),
        ("SKU,Stock,Reserved\ntea,7,3\n", {"column": {"committed": ""}}),
        ("SKU,Site,Stock\ntea,A,7\ntea,B,50\n", {"file_option": "stock.where=Site=A"}),
    ],
)
def test_stock_files_as_they_come(text, flags):
    assert planned(stock=text, **flags).orders["tea"] == 3


def test_headers_in_two_rows_and_a_list_of_no_orders():
    grouped = "Details,,Values,\nItem,Supplier,Pack size,Unit cost\ntea,A,12,2\n"
    merged = "Item,Supplier,Values,\n,,Pack size,Unit cost\ntea,A,12,2\n"
    for items in (grouped, merged):
        result = planned(items=items, open_orders="Item,Qty,Due\n")
        assert result.to_frame().loc["tea", ["order", "value"]].tolist() == [12, 24]


def test_a_code_matches_loosely_only_where_nothing_else_is_as_near():
    sales = pd.DataFrame(10, DAILY.index, ["007", "07", "A-1", "B-2", "1.5 l", "x 09"])
    result = planned(sales, stock="sku,stock\n7,1\nA-1,2\na1,3\nb 2,4\n15 l,5\nX9,6\n")
    stock = result.to_frame()["stock"]
    assert stock[sales.columns].tolist() == [0, 0, 2, 4, 0, 6]
    assert stock[["7", "a1", "15 l"]].tolist() == [1, 3, 5] and result.warnings["7"] == ["no-sales"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lead_time": "soon"}, "such as 10d"),
        ({"lead_time": "900d"}, "from 0 to 366, got 900 from '900d'"),
        ({"review_period": 0}, "review_period must be"),
        ({"sales": [1, 2], "lead_time": "2d"}, "needs sales with dates"),
        ({"items": "item,lead time\ntea,2-3 weeks\n"}, "items: row 2, column 'lead time'"),
        ({"stock": "item,Stock (cases)\ntea,2\n"}, "--column pack_size=NAME"),
        ({"stock": "item,stock,on hand\ntea,2,3\n"}, "--column .stock=stock"),
        ({"stock": "item,stock\ntea,2,3\njam,1\n"}, "--file-option stock.delimiter"),
        ({"stock": "item,stock\ntea,2\n", "column": "stock=Count"}, "has a column 'Count'"),
        ({"stock": "item,qty,due\ntea,2,2025-08-01\n"}, "--open-orders"),
        ({"column": "stok=Count"}, "such as stock"),
        ({"open_orders": "item,a,b\ntea,2,3\n"}, "--column quantity=NAME"),
        ({"fill_rate": 0.9, "service_level": 0.9}, "without service_level"),
        ({"fill_rate": 95}, "fill_rate must be"),
    ],
)
def test_bad_input_names_a_flag_that_works(arguments, message):
    with pytest.raises(ValueError, match=message):
        planned(**arguments)


def test_the_day_on_which_stock_runs_out():
    arguments = {"lead_time": "3w", "stock": {"tea": 95, "jam": 50}}
    assert planned(**arguments).to_dict()["runs_out"] == {"tea": "2025-07-10"}
    assert planned(DAILY[:-1], period="week", **arguments).to_dict()["runs_out"] == {
        "tea": "2025-07-09"
    }
    fresh = planned(shelf_life=4, waste_cost=1, **arguments)
    assert fresh.to_dict()["runs_out"] == {"tea": "2025-07-04", "jam": "2025-07-04"}


def test_a_shop_with_seven_selling_days_in_75_has_75_days():
    days = np.datetime64("2025-03-03") + np.array([0, 9, 10, 31, 48, 60, 74])
    lines = pd.DataFrame({"date": days.repeat(6), "item": list("abcdef") * 7, "qty": 1})
    assert len(read_history(lines).periods) == 75


ITEMS = "item,supplier,description,pack size,unit cost,min order value\n"


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_a_purchase_order(tmp_path):
    items = ITEMS + "tea,Alder Ltd,=Green,6,1.25,90\njam,ALDER LTD,Plum,1,0.125,\n"
    result = planned(items=items, lead_time="2d", review_period="4d", buyer="@Shop")
    write_report(result, tmp_path)
    assert (tmp_path / "suppliers/alder-ltd.csv").read_text().splitlines() == [
        "code,description,packs,pack_size,units,unit_cost,line_total,delivery_date,supplier_code,"
        "order_number,buyer",
        "tea,'=Green,10,6,60,1.25,75.00,2025-07-03,,PO-20250701-ALDER-LTD,'@Shop",
        "jam,Plum,12,1,12,0.125,1.50,2025-07-03,,PO-20250701-ALDER-LTD,'@Shop",
        "Total,,,,72,,76.50,,,,",
    ]
    assert "13.50 under the minimum of 90.00" in (tmp_path / "suppliers/alder-ltd.html").read_text()
    assert result.warnings == {"tea": ["below-minimum"], "jam": ["below-minimum"]}


def test_a_suppliers_name_never_chooses_a_path(tmp_path):
    names = ["../up", "up!", "NUL", "/", "x" * 300, ""]
    sales = pd.DataFrame(1, DAILY.index, list("abcdef"))
    items = pd.DataFrame({"item": sales.columns, "supplier": names})
    write_report(order(sales, "spreadsheet", items=items), tmp_path / "out")
    stems = {Path(name).stem for name in files_in(tmp_path) if name.startswith("out/suppliers/")}
    assert stems == {"up", "up-2", "nul-2", "supplier", "x" * 50, "no-supplier"}
    assert len(files_in(tmp_path)) == 3 + 2 * len(stems)


@pytest.mark.parametrize(("function", "call"), [("fsync", 3), ("replace", 2), ("replace", 8)])
def test_a_run_replaces_the_last_one_whole_or_not_at_all(tmp_path, monkeypatch, function, call):
    write_report(planned(items=ITEMS + "tea,Old,,,,\njam,Old,,,,\n"), tmp_path)
    (tmp_path / "suppliers/contacts.csv").write_text("mine")
    before, calls, real = files_in(tmp_path), [], getattr(os, function)
    result = planned(items=ITEMS + "tea,New,,,,\njam,New,,,,\n", lead_time=3)

    def fails_once(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, function, fails_once)
    with pytest.raises(OSError, match="No space left"):
        write_report(result, tmp_path)
    assert files_in(tmp_path) == before
    write_report(result, tmp_path)
    assert sorted(files_in(tmp_path / "suppliers")) == ["contacts.csv", "new.csv", "new.html"]


def test_the_sample_shows_suppliers_and_warnings(nvgym_cli):
    result = nvgym_cli("order", "--sample", "spreadsheet", "--review-period", "1w", "--json").json()
    codes = {code for each in result["warnings"].values() for code in each}
    assert codes == {"runs-out", "overdue", "due-later", "below-minimum", "discontinued"}
    assert len(result["suppliers"]) == 3 and result["today"] == "2025-01-01"


def poisson(items=20, periods=400):
    sales = np.random.default_rng(0).poisson(np.linspace(1, 9, items)[:, None], (items, periods))
    return History(tuple(map(str, range(items))), tuple(map(str, range(periods))), sales)


@pytest.mark.parametrize("wanted", [0.8, 0.98])
def test_a_fill_rate_is_chosen_on_the_past_and_met_afterwards(wanted):
    history, rules = poisson(), {"lead_time": 2, "lost_sales": True, "score_from": 200}
    result = backtest(history, "spreadsheet", fill_rate=wanted, **rules)
    assert result.agents["spreadsheet"].fill_rate == pytest.approx(wanted, abs=0.01)
    history.sales[:, 200:] *= 9
    assert backtest(history, "spreadsheet", fill_rate=wanted, **rules).settings == result.settings


@pytest.mark.parametrize(("unsold", "share"), [(0, 0), (2, 2 / 3)])
def test_first_sales_count_for_a_fill_rate_as_far_as_more_can_come(unsold, share):
    sales = np.array([[5] * 12, [0] * 6 + [5] * 6] + [[0] * 12] * unsold)
    task = backtest(sales.T, "spreadsheet", lead_time=1)._task
    weights = fill_rate._launch_weights(task, sales, sales.any(1))
    assert weights[1, 6:].tolist() == pytest.approx([share, min(unsold, 1), 1, 1, 1, 1])


def test_a_fill_rate_is_found_on_a_sample_of_a_short_file_with_gaps(monkeypatch):
    history = poisson(60, 30)
    history.sales[:, 3:12] = -1
    rules = {"lead_time": 10, "review_period": 5, "fill_rate": 0.9}
    ratio = order(history, "spreadsheet", **rules).settings["service_level"]
    monkeypatch.setattr(fill_rate, "_MOST_ITEMS", 40)
    sampled = order(history, "spreadsheet", **rules)
    assert "came nearer" not in " ".join(sampled.notes)
    assert sampled.settings["service_level"] == pytest.approx(ratio, abs=0.1)


def test_a_fill_rate_is_the_one_that_a_regression_expects_with_no_growth():
    growth, served = np.random.default_rng(0).normal([[0.02], [0.9]], 0.1, (2, 30))
    factors = fill_rate._without_drift(growth, np.ones(30), np.ones(30))
    assert np.average(served, weights=factors) == pytest.approx(np.polyfit(growth, served, 1)[1])


def test_hindsight_and_stock_outs_under_a_review_period():
    history, lead_time, review = poisson(2, 40), 2, 3

    def stocks(demands, level):
        stock, coming = 0, [0] * lead_time
        for period, demand in enumerate(demands):
            coming.append((period % review == 0) * max(level - stock - sum(coming), 0))
            stock += coming.pop(0) - demand
            yield stock

    rules = {"lead_time": lead_time, "review_period": review, "service_level": 0.9}
    rows = backtest(history, "fixed:5", **rules).by_item().itertuples()
    for demands, row in zip(history.sales.tolist(), rows, strict=True):
        costs = [sum(max(left, -9 * left) for left in stocks(demands, each)) for each in range(90)]
        assert (row.cost, row.hindsight_cost) == (costs[5], min(costs))
        assert row.in_stock_rate == pytest.approx(np.mean(np.array([*stocks(demands, 5)]) >= 0))
