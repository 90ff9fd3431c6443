"""Nothing in a file is ignored in silence, and a flag that a note suggests gives the right order.

The files are synthetic. In sales.csv, A100, B200 and C300 each sell 5 a day up to 2025-03-30. With
a lead time of 14 days and a weekly review each needs 105, which `spreadsheet` orders exactly.
"""

import io
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from nvgym import backtest, order, write_report

EXPORTS = Path(__file__).parent / "order_cases" / "exports"
TIMES = "--lead-time 14d --review-period 1w"


@pytest.fixture
def run(nvgym_cli, monkeypatch):
    monkeypatch.chdir(EXPORTS)

    def run(flags):
        return nvgym_cli("order", *shlex.split(flags), "spreadsheet", "--json").json()

    return run


def planned(**arguments):
    for name in ("stock", "items", "open_orders"):
        if isinstance(arguments.get(name), str):
            arguments[name] = io.StringIO(arguments[name])
    times = {"lead_time": "14d", "review_period": "1w"}
    return order(EXPORTS / "sales.csv", "spreadsheet", **times | arguments)


def orders_of(result):
    return list(result.orders.values())


def with_code(warnings, code):
    return [item for item, codes in warnings.items() if code in codes]


@pytest.mark.parametrize(
    ("flags", "orders", "words"),
    [
        ("--open-orders po-status-long-name.csv", [65, 105, 105], "'Draft', 'Cancelled'"),
        ("--open-orders po-billed-cancelled-qty.csv", [65, 45, 85], "not use 'QuantityBilled'"),
        ("--open-orders po-sap-spanish.csv", [105, 45, 85], "lead time after 'Fecha documento'"),
        (
            "--open-orders po-sap-spanish.csv --column 'quantity=Por entregar (cantidad)'",
            [105, 45, 85],
            "lead time after 'Fecha documento'",
        ),
        ("--open-orders po-abbreviated.csv", [95, 45, 75], ""),
        ("--open-orders po-abbreviated.csv --column 'quantity=Qty Ord'", [95, 45, 75], ""),
        ("--open-orders po-abbreviated.csv --column 'quantity=Qty Bal'", [95, 45, 75], ""),
        ("--open-orders po-two-dates.csv", [105, 45, 65], "due after"),
        ("--open-orders po-two-dates.csv --column 'due=Promised Receipt Date'", [105, 45, 65], ""),
        ("--open-orders po-years-overdue.csv", [0, 45, 105], "2022-02-07, 1,148 days ago"),
        ("--open-orders po-years-overdue.csv --drop-overdue 6m", [105, 45, 105], "of 155 units"),
        ("--open-orders po-years-overdue.csv --drop-overdue 100w", [20, 45, 105], "2023-05-15"),
        ("--open-orders po-first.csv --open-orders po-second.csv", [5, 5, 105], ""),
        ("--open-orders po-first.csv --open-orders ./po-first.csv", [5, 105, 105], "given twice"),
        ("--open-orders last-week-order.csv", [0, 0, 0], "3 lines of an earlier order"),
        ("--open-orders po-closed-short.csv", [105, 105, 65], "not a known status"),
        ("--open-orders po-in-packs.csv", [100, 100, 105], '"pack_size=Pack quantity"'),
        ("--open-orders po-in-packs.csv --column 'pack_size=Pack quantity'", [55, 100, 105], ""),
        ("--open-orders po-far-date.csv", [105, 55, 105], "due after"),
        ("--items items-blocked.csv", [105, 0, 105], "'Yes' in 'Blocked'"),
        ("--items items-blocked.csv --column status=Blocked", [105, 0, 105], ""),
        ("--items items-blocked.csv --column status=", [105, 105, 105], "not use 'Blocked'"),
        ("--items items-two-statuses.csv", [0, 105, 105], ""),
        ("--items items-archived.csv", [0, 105, 105], ""),
        ("--stock stock-sap-spanish.csv", [15, 85, 105], "'Inspecc.de calidad'"),
        ("--stock stock-sap-portuguese.csv", [15, 85, 105], "'Bloqueado'"),
    ],
)
def test_the_other_files_give_the_right_order(run, flags, orders, words):
    result = run(f"sales.csv {TIMES} {flags}")
    assert list(result["orders"].values()) == orders
    assert words in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("flags", "orders"),
    [
        (f"id-ruined-by-excel.csv {TIMES}", {"Bean wrap": 84, "Iced mint": 21, "Slaw": 42}),
        (f"voided-in-name.csv {TIMES}", {"Bean wrap": 84, "Slaw": 42}),
        (
            "closed-sunday.csv --lead-time 3d --review-period 1w --today 2025-03-31",
            {"A100": 90, "B200": 36},
        ),
    ],
)
def test_the_sales_give_the_right_order(run, flags, orders):
    assert run(flags)["orders"] == orders


def test_bars_in_quoted_names_do_not_separate_cells():
    result = backtest(EXPORTS / "pipe-in-names.csv", "spreadsheet")
    assert (result.items, len(result.history.periods), result.units) == (3, 30, 45)


def test_costs_and_the_suppliers_own_codes(tmp_path):
    costs = planned(items=EXPORTS / "items-default-cost.csv").to_frame()
    assert costs["value"].sum() == 813.75
    write_report(planned(items=EXPORTS / "items-supplier-code.csv"), tmp_path)
    lines = pd.read_csv(tmp_path / "suppliers/elm.csv")
    assert lines["supplier_code"][:3].tolist() == ["EL-77", "EL-78", "EL-79"]

    shared = planned(items="item,Supplier code\nA100,V7\nB200,V7\nC300,V8\n").to_frame()
    assert shared["supplier"].tolist() == ["V7", "V7", "V8"] and not shared["supplier_code"].any()


@pytest.mark.parametrize(
    ("kind", "text", "suggestion", "orders"),
    [
        ("items", "item,Vendor,Dormant\nA100,E,yes\nB200,E,no\n", 0, [0, 105, 105]),
        ("items", "item,Vendor,Buyable\nA100,E,yes\nB200,E,no\n", 1, [105, 0, 105]),
        ("items", "item,Status\nA100,1\nB200,0\n", 1, [105, 0, 105]),
        ("items", "item,Status,Range\nA100,Obsolete,Core\nB200,Active,EOL\n", 0, [0, 0, 105]),
        ("stock", "item,Stock,Don't $ell\nA100,5,x\nB200,5,\n", 0, [0, 100, 105]),
        ("stock", "item,Site,Stock\nA100,Shop,5\nA100,Returns,50\n", 0, [100, 105, 105]),
        ("open-orders", "item,qty,Frozen\nA100,5,Y\nB200,5,N\n", 0, [105, 100, 105]),
        ("open-orders", "item,qty,Step\nA100,5,Draft\nB200,5,Sent\n", 0, [105, 100, 105]),
        ("open-orders", "item,qty,Status\nA100,5,Parked here\n", 0, [105, 105, 105]),
        ("open-orders", "item,qty,Booked in\nA100,50,20\n", 0, [75, 105, 105]),
        ("open-orders", "item,qty,Raised\nA100,50,2025-05-01\n", 0, [105, 105, 105]),
        (
            "open-orders",
            "item,qty,Order date,Dock\nA100,50,2025-03-20,2025-09-01\n",
            0,
            [105, 105, 105],
        ),
    ],
)
def test_following_a_suggested_flag(run, tmp_path, kind, text, suggestion, orders):
    path = tmp_path / "file.csv"
    path.write_text(text)
    flags = f"sales.csv {TIMES} --{kind} {path}"
    notes = " ".join(run(flags)["notes"])
    suggested = re.findall(
        r"""--(?:column|file-option) (?:[\w.=-]*"[^"]*"|(?:'[^']*'|"'")+)""", notes
    )
    assert list(run(f"{flags} {suggested[suggestion]}")["orders"].values()) == orders


def test_a_renamed_item_is_pointed_out_with_the_flag_that_joins_it(run):
    notes = " ".join(run("renamed-listing.csv")["notes"])
    assert "'500111' has several names in 'Item Name': 'Fern card', 'Fern card A6'" in notes
    flag = re.search(r'--item-columns "[^"]*"', notes)[0]
    assert run(f"renamed-listing.csv {TIMES} {flag}")["orders"] == {"500111": 63, "500222": 42}


def test_every_column_has_a_role_or_is_listed(tmp_path):
    sales = pd.read_csv(EXPORTS / "sales.csv").assign(Till="one", Memo=None, Price=2, Site="x")
    result = order(
        sales,
        "spreadsheet",
        ignore_columns="Site",
        features="Price",
        stock=io.StringIO("item,Stock,Bin,Status\nA100,1,b7,OK\n"),
        items=io.StringIO("item,Vendor,Weight,<i>\nA100,Elm,2,\n"),
        open_orders=[
            io.StringIO("PO,item,qty\nP1,A100,1\n"),
            io.StringIO("item,qty,By\nB200,1,Al\n"),
        ],
        plan=io.StringIO("date,Price,Budget\n2025-03-31,2,9\n"),
    )
    assert result.to_dict()["unused_columns"] == {
        "sales": ["Till", "Memo", "Site"],
        "stock": ["Bin"],
        "items": ["Weight", "<i>"],
        "open_orders": ["PO", "By"],
        "plan": ["Budget"],
    }
    page = write_report(result, tmp_path)[1].read_text()
    assert "<bdi>Memo</bdi>" in page and "<bdi>&lt;i&gt;</bdi>" in page
    plain = backtest([1, 2], "spreadsheet").to_dict()["unused_columns"]
    assert plain == {kind: [] for kind in ("sales", "stock", "items", "open_orders", "plan")}


@pytest.mark.parametrize(
    ("status", "coming", "is_known"),
    [
        ("Partially Received", True, True),
        ("Not received", True, True),
        ("20 - Released", True, True),
        ("CLOSED_SHORT", False, True),
        ("Cancelled by supplier", False, True),
        ("Cancellation requested", True, False),
        ("Closed for Invoicing", True, False),
        ("C", True, False),
        ("#REF!", True, False),
    ],
)
def test_a_status_is_open_or_closed_or_warned_of(status, coming, is_known):
    result = planned(open_orders=f"item,qty,Line status\nA100,5,{status}\nB200,5,Open\n")
    assert (result.orders["A100"] == 100) == coming
    assert (with_code(result.warnings, "unknown-status") == []) == is_known


@pytest.mark.parametrize(
    "lines",
    [
        "item,qty,PO status,Line status\nA100,5,Open,Closed\nB200,5,Open,Open\n",
        "item,qty,Status,Cancelled\nA100,5,Odd,Yes\nB200,5,Open,No\n",
        "item,qty,Cancelled\nA100,5,1\nB200,5,0\n",
        "item,qty,Closed on\nA100,5,2025-03-01\nB200,5,\n",
        "item,qty,Status,Payment status,State\nA100,5,Void,Due,TX\nB200,5,Sent,Completed,CA\n",
        "item,Ordered,Outstanding,Qty cancelled\nA100,9,9,9\nB200,9,5,4\n",
    ],
)
def test_every_column_that_closes_a_line_counts(lines):
    result = planned(open_orders=lines)
    assert orders_of(result) == [105, 100, 105] and not with_code(result.warnings, "unknown-status")


def test_an_items_status_in_either_file():
    result = planned(
        items="item,Status\nA100,Active\nB200,Run-off\nC300,Active\n",
        stock="item,Stock,Status\nA100,0,Inactive\nB200,0,Low\nC300,0,Blocked\nC300,0,OK\n",
    )
    assert orders_of(result) == [0, 105, 105]
    assert with_code(result.warnings, "unknown-status") == ["B200", "C300"]


def test_a_number_under_blocked_in_the_stock_is_a_count():
    result = planned(stock="item,Stock,Blocked\nA100,5,1\nB200,5,0\n")
    assert orders_of(result) == [100, 100, 105] and result.unused_columns["stock"] == ["Blocked"]


@pytest.mark.parametrize("cell", ["#REF!", None, "=Z9"])
def test_the_empty_cells_of_a_quantity_are_named(cell):
    book = openpyxl.Workbook()
    for row in (["Item", "On hand", "Committed"], ["A100", 9, 2], ["B200", 9, cell]):
        book.active.append(row)
    file = io.BytesIO()
    book.save(file)
    file.seek(0)
    assert "'Committed' is empty for 'B200', from row 3" in " ".join(planned(stock=file).notes)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stock po-first.csv --stock po-second.csv", "--stock was given twice"),
        ("--lead-time 3d --lead-time 4d", "--lead-time was given twice"),
        ("--items items-blocked.csv --column supplier=No. --column supplier=Blocked", "takes one"),
        ("--column date=date --column date=item", "give it once"),
        ("--date-column date --column date=item", "another flag has set that role"),
        (
            "--stock po-first.csv --file-option stock.sheet=a --file-option stock.sheet=b",
            "given twice",
        ),
    ],
)
def test_a_flag_that_is_given_twice_is_not_dropped(nvgym_cli, monkeypatch, flags, message):
    monkeypatch.chdir(EXPORTS)
    status, _, error = nvgym_cli("order", "sales.csv", *shlex.split(flags))
    assert status == 2 and message in error


def test_an_option_for_the_open_orders_applies_to_the_files_that_have_its_column():
    lists = [EXPORTS / "po-closed-short.csv", EXPORTS / "po-second.csv"]
    result = planned(open_orders=lists, file_option="open_orders.exclude=Status=Awaiting carrier")
    assert orders_of(result) == [105, 5, 105]
