"""Files as planners' systems export them. Those in `cases/` are synthetic, with their answers."""

import io
import json
import re
import shlex
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from nvgym import read_history
from nvgym.cli import build_parser
from nvgym.cli.history_options import history_arguments

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text())


def read(source, flags=""):
    args = build_parser().parse_args(["backtest", "-", *shlex.split(flags)])
    source = io.StringIO(source.replace("|", "\n")) if isinstance(source, str) else source
    return read_history(source, **history_arguments(args))


def sales(history):
    return dict(zip(history.items, history.sales.tolist(), strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_reads_as_expected(name):
    case = EXPECTED[name]
    history = read(CASES / name, case.get("flags", ""))
    assert len(history.periods) == case["periods"]
    units = {item: history.series(n).sum() for n, item in enumerate(history.items)}
    assert units == case["units"]
    assert case.get("sales", {}).items() <= sales(history).items()
    if case.get("without_them", "").startswith("stop"):
        with pytest.raises(ValueError, match=re.escape(case["flags"])):
            read(CASES / name)
    elif "without_them" in case:
        assert sales(read(CASES / name)) == sales(history)


def moves(column, *rows):
    return f"date,item,{column},qty|" + "|".join(
        f"2024-03-1{n},a,{row}" for n, row in enumerate(rows)
    )


@pytest.mark.parametrize(
    ("text", "flags", "units"),
    [
        (moves("Kind", "OUT,2", "IN,50", "OUT,3"), '--where "Kind=OUT"', 5),
        (
            moves("Entry", "Sale,-2", "Purchase,50", "Transfer,9"),
            '--where "Entry=Sale" --negate',
            2,
        ),
        (
            moves("Entry", "Sale,-2", "Sale,-1", "Scrap,-4", "Purchase,9"),
            '--where "Entry=Sale" --negate',
            3,
        ),
        (moves("Art", "Abgang,2", "Wareneingang,50", "Abgang,1"), '--where "Art=Abgang"', 3),
        (moves("Code", "7,-2", "7,-1", "7,-1", "3,50"), '--where "Code=7" --negate', 4),
        (moves("notes", ",-2", ",-1", ",-1", ",50"), "--negate --returns ignore", 4),
        (
            moves("state", "done,2", "wc-canceled,9", "VOID,1"),
            '--exclude "state=wc-canceled,VOID"',
            2,
        ),
        (moves("is_cancelled", "0,2", "1,9", "0,1"), '--where "is_cancelled=0"', 3),
        (moves("Cancelled at", ",2", "2024-04-01,9", ",1"), '--where "Cancelled at="', 3),
        (moves("type", "Sale,2", "Return,1", "Sale,4"), '--exclude "type=Return"', 6),
        ("time,item,status|2024-03-11,a,ok|2024-03-11,a,voided", '--exclude "status=voided"', 1),
    ],
)
def test_rows_that_are_not_demand_stop_the_file_with_flags_that_mend_it(text, flags, units):
    with pytest.raises(ValueError, match=re.escape(flags)):
        read(text)
    assert read(text, flags).sales.sum() == units


def test_a_ledger_is_never_added_up():
    for flags in ("--returns ignore", "--returns net", "--negate"):
        with pytest.raises(ValueError, match='--where "Movement Type='):
            read(CASES / "sap_negative_issues.csv", flags)
    with pytest.raises(ValueError, match=r"'Issue' \(1 row, total 2\), 'Receipt' \(1 row, total 9"):
        read(moves("t", "Issue,2", "Receipt,9", "Scrap,1"), "--exclude t=Scrap")
    with pytest.raises(ValueError, match=r"'R' .*--where .Direction=VALUE"):
        read(moves("Direction", "I,2", "R,9"))


@pytest.mark.parametrize(
    "text",
    [
        moves("paid by", "cash,1", "transfer,2", "cash,3"),
        moves("service", "Delivery,1", "Pickup,2", "Take out,3"),
        moves("Type", "Invoice,1", "Sales Receipt,2", "Invoice,3"),
        moves("notes", "restocked today,1", "rain,2", ",3"),
        moves("status", "paid,6", "cancelled,0"),
    ],
)
def test_other_words_do_not_stop_a_file(text):
    assert read(text).sales.sum() == 6


def test_rows_are_chosen_by_value():
    text = 'date,store,item,qty|2024-03-11,N,"a,b",1|2024-03-11,S,c,2|2024-03-11,E,c,4'
    assert sales(read(text, "--where STORE=n,s --exclude item=a,b")) == {"c": [2]}
    assert read(text, "--where store=N --where store=E").sales.sum() == 5
    frame = pd.read_csv(io.StringIO(text.replace("|", "\n")))
    assert read_history(frame, where={"store": ["S", "E"]}).sales.sum() == 6
    for flags, message in {
        "--where store=W": "no row has 'W' in 'store', which holds 'N', 'S', 'E'",
        "--where store": "must be written",
        "--where shop=N": "must name one of the columns",
        "--exclude store=N,S,E": "leave no rows",
        "--timezone Mars": "timezone must be",
    }.items():
        with pytest.raises(ValueError, match=message):
            read(text, flags)


def dated(*runs, start=date(2024, 1, 1)):
    """Rows for two items, from runs of (count, days apart, units)."""
    rows = []
    for count, step, units in runs:
        for _ in range(count):
            rows += [f"{start},a,{units}", f"{start},b,{units}"]
            start += timedelta(step)
    return "|".join(["date,item,qty", *rows])


def test_totals_beside_shorter_periods_stop_the_file():
    weeks_then_days = dated((4, 7, 70), (14, 1, 10))
    for text in (weeks_then_days, dated((14, 1, 10), (4, 7, 70))):
        with pytest.raises(ValueError, match=r"weekly totals .*--period week"):
            read(text)
    assert sales(read(weeks_then_days, "--period week"))["a"] == [70] * 6
    assert read(dated((4, 7, 10), (14, 1, 10))).sales.max() == 10  # It used to open once a week.
    mixed = "date,a|2024-01,30|2024-02,28|2024-03-01,1|2024-03-02,2"
    assert sales(read(mixed, "--period month")) == {"a": [30, 28, 3]}


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("FY,Month,a|FY24,Nov,1|FY24,Dec,2|FY24,Jan,3", "2024-11", "2025-01"),
        ("Year,Month,a|2023,12,1|2023,1,2|2023,2,3", "2023-12", "2024-02"),
        ("Fiscal Year,Month,a|2023/24,Jan,2|2023/24,Feb,3|2023/24,Dec,1", "2023-12", "2024-02"),
        ("Year,Month,a|2024,Mar,3|2024,Jan,1|2024,Feb,2", "2024-01", "2024-03"),
        ("Year,Week,a|2023,51,1|2023,52,2|2023,1,3", "2023-12-18", "2024-01-01"),
        ("item,2023-51,2023-52,2024-01|a,1,2,3", "2023-12-18", "2024-01-01"),
        ("Week,a|01/2024,1|02/2024,2|03/2024,3", "2024-01-01", "2024-01-15"),
        ("date,a|2023-12-31,1|2024-01-28,2|2024-02-25,3|2024-03-31,4", "2023-12", None),
        ("date,a|2024-01-13,1|2024-02-17,2|2024-03-16,3", "2024-01-13", "2024-03-16"),
        ("date,a|31 Dec,1|1 Jan,1|1 Jan,1|2 Jan,3", "31 Dec", "2 Jan"),
        ("day,a|7/30,1|8/1,3|7/31,1|7/31,1", "7/30", "8/1"),
        ("Month,Day,item,qty|Jan,1,a,2|Dec,1,a,1|Feb,1,a,3", "1-Dec", "1-Feb"),
    ],
)
def test_periods_come_in_their_order(text, first, last):
    history = read(text)
    assert sales(history) == {"a": list(range(1, len(history.periods) + 1))}
    assert history.periods[0].startswith(first)
    assert last in (None, history.periods[-1])


def test_a_calendar_year_sorted_by_item_is_not_fiscal():
    rows = [f"2024,{n},a,{n}" for n in range(4, 13)] + [f"2024,{n},b,{n}" for n in range(1, 13)]
    assert sales(read("|".join(["year,month,item,qty", *rows])))["b"] == list(range(1, 13))


def test_quiet_days_are_zeros_and_closed_days_are_not():
    days = [date(2024, 1, 1) + timedelta(n) for n in range(201) if n % 7 != 6]
    orders = [f"{day},{'ab'[n % 2]},1" for n, day in enumerate(days) if n % 5 in (0, 2, 3)]
    quiet = read("|".join(["date,item,qty", *orders]))
    assert quiet.periods == tuple(map(str, days))
    holidays = read(dated((20, 1, 5), (1, 150, 5), (20, 1, 5)))
    assert len(holidays.periods) == 41


def test_stamps_move_to_the_named_zone():
    text = "date,a|2024-10-26T23:00:00Z,1|2024-10-28T00:00:00Z,2|2024-10-29T00:00:00Z,3"
    with pytest.raises(ValueError, match="--timezone"):
        read(text)
    assert read(text, "--timezone Europe/London").periods[0] == "2024-10-27"
    west = "date,a|1/13/2024 11:30 PM -0500,1|1/14/2024 9:00 AM -0500,2"
    assert sales(read(west, "--timezone UTC")) == {"a": [3]}
    stamps = pd.date_range("2024-03-29", periods=5, tz="Europe/London").tz_convert("UTC")
    frame = pd.DataFrame({"date": stamps, "a": range(5)})
    assert sales(read_history(frame, timezone="Europe/London")) == {"a": [0, 1, 2, 3, 4]}


A, B = "2024-03-13", "2024-03-14"


@pytest.mark.parametrize(
    "text",
    [
        f"Item,Date,Qty|tea,,|,{A},1|,{B},2|Total for tea,,3|jam,,|,{A},4|Total jam,,4|TOTAL,,7",
        f"Date,Qty|tea,|{A},1|{B},2|,3|jam,|{A},4|,4",
        f"Row Labels,Qty|tea,3|{A},1|{B},2|jam,4|{A},4|Grand Total,7",
        f"Row Labels,Qty|{A},5|tea,1|jam,4|{B},2|tea,2|Grand Total,7",
        f"Item,Qty|Date: {A},|tea,1|jam,4|Day total,5|Date: {B},|tea,2|Day total,2",
        f"Date,Item,Qty|{A},,|,tea,1|,jam,4|,Subtotal,5|{B},,|,tea,2|,Subtotal,2",
        f"Date,Item,Qty|{A},tea,1|,jam,4|{B},tea,1|,tea,1",
        f"Date,Item,Qty|{A},tea,1|,jam,4|{A} Total,,5|{B},tea,1|,tea,1|{B} Total,,2",
        f"Item,Date,Qty|tea,{A},1|,{B},2|jam,{A},3|,{A},1",
        f"Date,Item,Qty|Drinks,,|{A},tea,1|{B},tea,2|Food,,|{A},jam,4",
        f"Date,Item,Qty|March 2024,,|{A},tea,1|{A},jam,4|{B},tea,2",
        f"Date,Item,Qty|{A},tea,1|{A},jam,4|,,5|{B},tea,2|,,2",
        f"Item,Qty,Amount|{A},,|Drinks,,|tea,1,$2.00|Food,,|jam,4,$9.00|{B},,|Drinks,,|tea,2,$4.00",
        f"Item,{A},{B},Total|tea,1,2,3|jam,4,,4",
        f"date,tea,jam|{A},1,|{A},,4|{B},1,|{B},1,",
    ],
)
def test_grouped_reports_and_pivot_tables(text):
    assert sales(read(text)) == {"tea": [1, 2], "jam": [4, 0]}


def test_headings_that_may_be_customers_are_not_taken_for_items():
    text = f"Date,Memo,Qty|Ann,,|{A},tea,1|{B},jam,2|Bob,,|{A},tea,4"
    with pytest.raises(ValueError, match="'Memo' could name the item: give --item-columns"):
        read(text)
    assert sales(read(text, "--item-columns heading")) == {"Ann": [1, 2], "Bob": [4, 0]}


def test_columns_are_told_by_what_they_hold():
    days = [f"2024-03-1{n}" for n in range(5)]
    stock = pd.DataFrame({"date": days, "myynti": [4, 7, 3, 9, 2], "varasto": [96, 89, 86, 77, 75]})
    assert read_history(stock).items == ("myynti",)
    till = pd.DataFrame({"date": days, "sale": range(70, 75), "item": "tea"})
    assert sales(read_history(till)) == {"tea": [1] * 5}
    feasts = f"store,date,feast,sales|1,{A},no,1|2,{A},no,2|1,{B},yes,3|2,{B},yes,4"
    assert sales(read(feasts)) == {"1": [1, 3], "2": [2, 4]}


@pytest.mark.parametrize(
    "flags",
    [
        f"date,tea,jam|{A},True,True|{B},False,True|2024-03-15,False,False",
        f"item,{A},{B}|JAM,1,|tea,1,0",
        f"date,item,in_stock|{B},tea,no|{B},jam,yes",
        f"date,item,out of stock|{B},tea,Y|{B},jam,N",
    ],
)
def test_periods_out_of_stock_are_unknown(flags):
    text = f"date,tea,jam\n{A},1,2\n{B},3,4"
    history = read_history(io.StringIO(text), in_stock=io.StringIO(flags.replace("|", "\n")))
    assert sales(history) == {"tea": [1, -1], "jam": [2, 4]}
    assert history.out_of_stock.tolist() == [[False, True], [False, False]]


def test_flags_that_do_not_fit_the_sales_are_refused():
    frame = pd.DataFrame({"date": [A, B], "tea": 2, "jam": 3})
    for flags, message in (
        (frame, "must hold true or false"),
        (pd.DataFrame({"date": [A, B], "bun": True}), "its items, 'bun', are not"),
        (pd.DataFrame({"date": ["2020-01-01"], "tea": True}), "its periods"),
    ):
        with pytest.raises(ValueError, match=f"in_stock: .*{message}"):
            read_history(frame, in_stock=flags)
    counted = read(f"date,item,qty,in stock|{A},a,1,0|{B},a,2,17")
    assert counted.out_of_stock is None


def test_the_column_that_chose_the_rows_names_no_item():
    text = f"date,kind,goods,qty|{A},Sale,tea,1|{A},Receipt,tea,9|{A},Shipment,tea,2|{A},Sale,jam,4"
    assert sales(read(text, "--exclude kind=Receipt")) == {"jam": [4], "tea": [3]}


def test_a_day_that_its_month_lacks_is_refused():
    with pytest.raises(ValueError, match=r"row 3.*'31' is not a day of its month"):
        read("Day,Month,a|30,6,1|31,6,2")
