import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nvgym import History, backtest, order, read_history
from nvgym.planning.reading import SAMPLE

CASES = Path(__file__).parent / "reading" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
VN2 = Path(__file__).parents[3] / "shared" / "data" / "vn2"
WARNED = {
    "steady.csv": {"tea": ["runs-out"]},
    "discontinued.csv": {"old jam": ["stopped"]},
    "new_item.csv": {"new jam": ["new"]},
    "stockout.csv": {"tea": ["out-of-stock"]},
}


def daily(**series):
    frame = pd.DataFrame(series)
    return frame.set_axis(pd.date_range("2024-01-01", periods=len(frame)))


STEADY = daily(tea=[10] * 40)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_gives_an_order(name, nvgym_cli, monkeypatch):
    monkeypatch.chdir(CASES)
    case = EXPECTED[name]
    result = nvgym_cli("order", name, *shlex.split(case.get("flags", "")), "--json").json()
    assert result["agent"] == "adaptive" and result["orders"].keys() == case["units"].keys()
    for item, units in (case.get("next_level") or case.get("order", {})).items():
        assert result["orders"][item] == pytest.approx(units, rel=0.1, abs=1)
    assert result["warnings"] == WARNED.get(name, {})


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ((CASES / "stock_vn2.csv").read_text(), ()),
        ("Item,In Transit 2,On Hand,In Transit 1\ntea,5,3,4\n", ()),
        ("Item,C,A,B\ntea,5,3,4\n", "A,B,C"),
    ],
)
def test_stock_files_as_they_come(text, columns):
    stock = io.StringIO(text)
    result = order(STEADY, "forecast", lead_time=2, stock=stock, stock_columns=columns)
    assert result.to_frame().loc["tea"].tolist()[:6] == pytest.approx([18, 3, 9, 2, 20, 10], 0.01)


def test_under_lost_sales_it_matters_when_open_orders_arrive():
    early, late = (
        order(STEADY, lead_time=2, lost_sales=True, stock={"tea": stock}).orders["tea"]
        for stock in [(0, 24, 0), (0, 0, 24)]
    )
    assert (early, late) == (pytest.approx(6, abs=1), 0)


@pytest.mark.skipif(not VN2.is_dir(), reason="the VN2 files are not here")
def test_the_files_of_vn2_need_no_editing():
    state = VN2 / "Week 0 - 2024-04-08 - Initial State.csv"
    lines = order(
        VN2 / "Week 0 - 2024-04-08 - Sales.csv",
        "forecast",
        stock=state,
        in_stock=VN2 / "Week 0 - In Stock.csv",
        lead_time=2,
    ).to_frame()
    table = pd.read_csv(state)
    lines = lines.loc[table["Product"].astype(str) + " / " + table["Store"].astype(str)]
    assert lines["stock"].tolist() == table["End Inventory"].tolist()
    assert lines["in_transit"].tolist() == table.filter(like="In Transit").sum(axis=1).tolist()


@pytest.mark.parametrize("agent", ["adaptive", "sa"])
@pytest.mark.parametrize(
    "rules", [{"lead_time": 1, "shelf_life": 3}, {"fixed_cost": 50}, {"actual_lead_time": {1: 0.9}}]
)
def test_the_order_is_the_one_that_a_backtest_ends_with(agent, rules):
    whole = read_history(SAMPLE)
    sales = whole.sales[:, :90].copy()
    sales[1, [40, 89]] = -1
    history = History(whole.items, whole.periods[:90], sales)
    rules = rules | {"service_level": 0.9, "stock": dict.fromkeys(whole.items, (4, 2))}
    expected = backtest(history, agent, **rules).agents[agent].order
    assert order(history, agent, **rules).orders == expected


@pytest.mark.parametrize(
    ("terms", "stock", "units"),
    [
        ({"pack_size": 12}, 0, 12),
        ({"pack_size": 100}, 9, 0),  # One unit short costs 9, and 99 left over cost 99.
        ({"min_order": 15, "pack_size": 0}, 0, 15),
        ({"min_order": 200}, 5, 0),
        ({"min_order": 13, "pack_size": 6}, 0, 18),
    ],
)
@pytest.mark.parametrize("agent", ["adaptive", "newsvendor"])
def test_a_pack_is_ordered_only_if_that_is_cheaper_than_waiting(agent, terms, stock, units):
    result = order(STEADY, agent, items={"tea": terms}, stock={"tea": stock}, service_level=0.9)
    assert result.orders == {"tea": units}


def test_stock_that_will_have_expired_is_not_counted_on():
    sales, stock = daily(bun=[10] * 40, tin=[10] * 40), {"bun": 25, "tin": 25}
    result = order(sales, lead_time=1, items={"bun": {"shelf_life": 2}}, stock=stock, waste_cost=5)
    assert result.orders == {"bun": pytest.approx(10, abs=1), "tin": 0}


def test_warnings():
    sales = daily(
        steady=[5] * 120,
        slow=([1] + [0] * 39) * 3,
        stopped=[5] * 100 + [0] * 20,
        ended=[5] * 80 + [np.nan] * 40,
        new=[0] * 110 + [5] * 10,
        heaped=[5] * 120,
    )
    result = order(sales, stock={"steady": 20, "slow": 1, "heaped": 300}, empty_cells="skip")
    assert result.warnings == {
        "stopped": ["no-stock-row", "stopped"],
        "ended": ["no-stock-row", "stopped"],
        "new": ["no-stock-row", "new"],
        "heaped": ["overstocked"],
    }
    assert result.orders["ended"] == 0 and "stock of 3 items as 0" in result.notes[-1]


def test_advice():
    def advice(sales, agent=None, **rules):
        return " ".join(order(sales, agent, **rules).advice)

    assert "--period week" in advice(daily(a=[0, 0, 0, 0, 0, 1, 0, 0, 0] * 9))
    assert "--service-level" in advice(STEADY)
    assert "newsvendor ignores the lead time" in advice(STEADY, "newsvendor", lead_time=2)
    assert not advice(STEADY, lead_time=2, service_level=0.5)


def test_one_item_past_a_limit_does_not_block_the_file():
    sales = daily(tea=[3] * 5, sand=[2_000_000] * 5, rice=[900_000] * 5, jam=[1] * 5)
    result = order(sales, "newsvendor", items={"rice": {"lead_time": 50}}, stock={"jam": 0.5})
    assert result.orders == {"tea": 3, "jam": 1, "sand": 0, "rice": 0}
    assert result.warnings["sand"] == result.warnings["rice"] == ["left-out"]
    assert all(f"Left out {item!r}" in " ".join(result.notes) for item in ("sand", "rice"))
    with pytest.raises(ValueError, match="stock of 'tea' must be a whole number"):
        order(STEADY, stock={"tea": 1e9})


def test_a_week_that_is_not_over_is_not_taken_for_a_slump():
    assert order(daily(tea=[10] * 57), period="week").orders["tea"] == pytest.approx(70, abs=2)


def test_the_command_writes_a_list_in_which_names_stay_text(nvgym_cli, tmp_path):
    daily(**{"=1+1": [4] * 9, "red\x1b[31m": [0] * 9}).to_csv(tmp_path / "sales.csv")
    status, text, _ = nvgym_cli("order", tmp_path / "sales.csv", "--out", tmp_path)
    assert status == 0 and "Order 1 of 2 items, 4 units in all" in text and "\x1b" not in text
    lines = pd.read_csv(tmp_path / "order.csv")
    assert lines[["item", "order"]].to_numpy().tolist() == [["'=1+1", 4], ["red\x1b[31m", 0]]
    assert "one agent" in nvgym_cli("order", "--sample", "sa", "forecast").err
