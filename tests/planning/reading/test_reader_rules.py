import io
from decimal import Decimal

import pandas as pd
import pytest

from nvgym import read_history

GAPS = "date,item,qty\n2024-01-01,a,1\n2024-01-01,a,2\n2024-01-02,b,4\n2024-01-04,a,5\n"
HOLES = "date,a,b\n2024-01-01,,1\n2024-01-02,2,\n2024-01-03,3,4\n"
RETURNS = "date,item,qty\n2024-01-01,a,5\n2024-01-01,a,-2\n2024-01-02,a,(1)\n"
KILOS = "date,item,qty\n2024-01-01,a,0.4\n2024-01-01,a,0.3\n2024-01-02,a,2.1\n"
ONE_ITEM = "date,qty\n2024-01-28,1\n2024-01-29,2\n2024-02-01,4\n"
EITHER_ORDER = "date,a,b\n01/02/2024,1,1\n02/01/2024,2,2\n"


def read(text, **options):
    return read_history(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        (GAPS, {}, [[3, 0, 5], [0, 4, 0]], "no row in a period 3 times: it sold 0"),
        (GAPS, {}, [[3, 0, 5], [0, 4, 0]], "Skipped 1 day with no rows as closed"),
        (GAPS, {}, [[3, 0, 5], [0, 4, 0]], "Added up rows with the same item and period: 1 repeat"),
        (GAPS, {"absent_items": "skip"}, [[3, -1, 5], [-1, 4, -1]], "3 times: skipped"),
        (GAPS, {"closed_periods": "zero"}, [[3, 0, 0, 5], [0, 4, 0, 0]], "Counted 1 day"),
        (GAPS, {"repeated_rows": "last"}, [[2, 0, 5], [0, 4, 0]], "Kept the last"),
        (GAPS, {"start_at_first_sale": True}, [[3, 0, 5], [-1, 4, 0]], "1 zero before"),
        (GAPS, {"period": "week"}, [[8], [4]], "only part of the last"),
        (ONE_ITEM, {}, [[1, 2, 0, 0, 4]], "Counted 2 days with no rows as selling 0"),
        (ONE_ITEM, {"closed_periods": "skip"}, [[1, 2, 4]], "Skipped 2 days"),
        (ONE_ITEM, {"period": "week"}, [[1, 6]], "Summed days into weeks, from Monday"),
        (ONE_ITEM, {"period": "month"}, [[3, 4]], "'2024-01' to '2024-02'"),
        (HOLES, {}, [[-1, 2, 3], [1, -1, 4]], "Skipped 1 empty cell inside a series"),
        (HOLES, {"empty_cells": "zero"}, [[-1, 2, 3], [1, 0, 4]], "Skipped 1 empty cell at the"),
        (HOLES, {"empty_cells": "all-zero"}, [[0, 2, 3], [1, 0, 4]], "Counted as 0 1 empty"),
        (HOLES, {"period": "month"}, [[5], [5]], "Empty cells added nothing to 2 sums"),
        (HOLES, {"ignore_columns": "A"}, [[1, -1, 4]], "Left out as asked: 'a'"),
        ("3,9,5\n", {"layout": "rows"}, [[3, 9, 5]], "one row per item"),
        ("3\n\n4\n", {}, [[3, 4]], "Skipped 1 empty row"),
        ("3\n\n4\n", {"empty_cells": "zero"}, [[3, 0, 4]], "Counted as 0"),
        (RETURNS, {"returns": "ignore"}, [[5, 0]], "2 negative figures"),
        (RETURNS, {"returns": "net"}, [[3, 0]], "2 negative figures"),
        (KILOS, {"fractions": "round"}, [[1, 2]], "Rounded 2 fractional figures"),
        (KILOS, {"fractions": "up"}, [[1, 3]], "Rounded 2"),
        (KILOS, {"fractions": "down"}, [[0, 2]], "Rounded 2"),
        (EITHER_ORDER, {"date_order": "dmy"}, [[2, 1], [2, 1]], "'2024-01-02' to"),
        (EITHER_ORDER + "02/13/2024,3,3", {}, [[1, 2, 3]] * 2, "'2024-02-13'"),
        ("a;b\n1.000;2\n", {"decimal": "point"}, [[1], [2]], "Read"),
        ("a;b\n1.000;2\n", {"decimal": "comma"}, [[1000], [2]], "Read"),
        ("a;price\n1.000;2,50\n", {}, [[1000]], "Read '1.000' as 1000"),
        ("a;b\n1.200E+03;2\n", {}, [[1200], [2]], "Read"),
        ("a\n1.000\n0.000\n", {}, [[1, 0]], "Read '1.000' as 1,"),
        ("date,item\n2024-01-01,a\n2024-01-01,A\n", {"match_case": True}, [[1], [1]], "till log"),
        ("date,a,b\n2024-01-01,1,\n", {}, [[1]], "'b'"),
        ("year,price\n2024,3\n", {"quantity_columns": ["price"]}, [[3]], "Read"),
        ("9001,9002\n1,2\n", {"header_row": 1}, [[1], [2]], "2 items"),
        ("date,item,x,z\n2024-01-01,a,1,2\n", {"quantity_columns": "z"}, [[2]], "Left out 'x'"),
        ("date,item,x\n2024-01-01,a,7\n", {"layout": "log"}, [[1]], "Left out 'x'"),
        (
            "date,store,item,qty\n2024-01-01,N,a,1\n2024-01-01,S,a,2\n",
            {"item_columns": "item"},
            [[3]],
            "Left out 'store'",
        ),
    ],
)
def test_each_rule_is_applied_and_counted(text, options, expected, note):
    history = read(text, **options)
    assert history.sales.tolist() == expected
    assert note in "\n".join(history.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EITHER_ORDER, r"row 2, column 'date': '01/02/2024'.*--date-order dmy for 2024-02-01"),
        ("date,a\n24/01/13,1\n24/01/14,1\n", "--date-order ymd for 2024-01-13"),
        ("date,a\n13/01/2024,1\n01/14/2024,1\n", "row 3.*'01/14/2024' does not fit"),
        ("date,a\n2024-02-28,1\n2024-02-30,1\n", "row 3.*'2024-02-30' is not a date"),
        ("date,a\n2024-02-28,1\n,1\n", "row 3.*has no date"),
        ("item,2024-02-28,2024-02-30\na,1,2\n", "'2024-02-30' is not a date"),
        ("a;b\n2;3\n1.000;2\n", r"row 3, column 'a': '1\.000'.*--decimal"),
        (RETURNS, "row 3, column 'qty': '-2' is negative.*--returns"),
        (KILOS, r"row 2, column 'qty': '0\.4'.*--fractions"),
        ("a,b\n1,2\n3,two\n", "row 3, column 'b': 'two' is not a number"),
        ("a,b\n1,2 pcs\n3,4 pcs\n", "row 2, column 'b': '2 pcs' is not a number"),
        ("a\n1\n1e7\n", "row 3.*over the limit of 1,000,000"),
        ("date,a\n2024-01-01,600000\n2024-01-01,600000\n", "'a' sold 1,200,000 in '2024-01-01'"),
        ("date,a\n2024-01-01,2\n2024-01-02,1,200\n", "row 3 has 3 fields and the header has 2"),
        ("date,a,b\n2024-01-01,2,3\n2024-01-02,1,200,\n2024-01-03,1,200,4\n", "has 4 fields"),
        ('date,item,qty\n2024-01-01,"a,1\n2024-01-02,b,1\n', "row 2 opens a quote"),
        ('date,item,qty\n2024-01-01,"a,1\n2024-01-02,"b,1\n', "row 2 opens a quote"),
        ("date,item,qty\n2024-01-01,a,1\n2024-01-01,,1\n", "row 3.*names no item"),
        ("date,item,x,z\n2024-01-01,a,1,2\n", "--quantity-columns"),
        ("time,item,amount\n2024-01-01 10:00,a,300\n", "--layout log"),
        ("date,item,amount\n2024-01-01,a,3.00\n", "--layout log"),
        ("date,item,price,amount\n2024-01-01,a,3,3\n2024-01-01,b,2,4\n", "--layout log"),
        (
            "name,date,goods,qty\n" + "".join(f"#{n},2024-01-01,a,1\n" for n in range(30)),
            "'name', 'goods' could name the item",
        ),
        ("date,sales,visitors\n2024-01-01,1,2\n", "--layout columns"),
        ("ordered,sent,a\n2024-01-01,2024-01-03,2\n", "--date-column"),
        ("item,qty\na,1\nb,2\n", "--date-column"),
        ("9001,9002\n1,2\n3,4\n", "--header-row 1"),
        ("code,1001,1002\nx,1,2\nz,3,4\n", "--layout rows|--header-row"),
        ("item,year,Jan,Feb\na,2023,1,2\na,2024,3,4\n", "a row for each 'year'"),
        ("date,tea,007\n", "no rows of data"),
        (
            "date,fruit,qty\n2024-01-01,a,1\n2024-01-02,b,1\n",
            "--item-columns fruit or --ignore-columns fruit",
        ),
        ("date,item,total\n2024-01-01,a,7\n", "could be in 'total'.*--layout log"),
        ("week,day,item,qty\n1,1,a,1\n1,2,a,1\n2,1,a,1\n", "repeats within"),
        ("date,a,\n2024-01-01,2,\n2024-01-02,1,200,\n", "row 3 has 4 fields"),
        ("3,9,5\n", "--layout rows"),
        ("", "empty"),
    ],
)
def test_no_silent_guess(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["month,a\n2024-01,1\n2024-02,1\n", "1\n2\n"])
def test_periods_cannot_be_split(text):
    with pytest.raises(ValueError, match="--period week"):
        read(text, period="week")


def test_a_typed_decimal_is_never_ambiguous():
    frame = pd.DataFrame({"a": [Decimal("1.000"), Decimal("2.000")]})
    assert read_history(frame, decimal="comma").sales.tolist() == [[1, 2]]


def test_a_long_decimal_item_code_keeps_every_digit():
    codes = ["123456789012345678", "123456789012345679"]
    frame = pd.DataFrame({"date": "2024-01-01", "sku": list(map(Decimal, codes)), "qty": [1, 2]})
    assert read_history(frame).items == tuple(codes)
