import gzip
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from nvgym import History, read_history
from nvgym.planning.reading import limits

SALES = {"007": [1, 0, 2], "NA": [3, 1200, 4]}
DAYS = ("2024-01-13", "2024-01-14", "2024-01-15")
WIDE = "date,007,NA\n2024-01-13,1,3\n2024-01-14,0,1200\n2024-01-15,2,4\n"
LONG = (
    "date,item,quantity\n2024-01-13,007,1\n2024-01-13,NA,3\n2024-01-14,NA,1200\n"
    "2024-01-15,007,2\n2024-01-15,NA,4\n"
)
ROWS = "item,2024-01-13,2024-01-14,2024-01-15\n007,1,0,2\nNA,3,1200,4\n"


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_history(io.BytesIO(data), **options)


def sales(history):
    return dict(zip(history.items, history.sales.tolist(), strict=True))


def each_line(text, change):
    return "".join(change(index, line) + "\n" for index, line in enumerate(text.splitlines()))


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


MESSES = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-le"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "old mac": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";").replace("1200", "1.200,0"),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "thousands": lambda text: text.replace("1200", '"1,200"'),
    "thousands space": lambda text: text.replace("1200", "1\u202f200"),
    "points": lambda text: text.replace("1200", "1200.0"),
    "spaces": lambda text: text.replace(",", " , ").upper(),
    "quotes": lambda text: each_line(text, lambda _, line: '"' + line.replace(",", '","') + '"'),
    "empty rows and columns": lambda text: each_line(text, lambda _, line: f",{line},,\n"),
    "title": lambda text: "Sales, January\nDate:,2024-02-01\n\n" + text,
    "totals": lambda text: text + "Total" + ",9" * text.split()[0].count(",") + "\nPrinted today",
    "index": lambda text: each_line(text, lambda n, line: f"{n - 1 if n else ''},{line}"),
    "R index": lambda text: each_line(text, lambda n, line: f"{n}," * (n > 0) + line),
    "joined exports": lambda text: text + text.split()[0],
    "out of order": reversed_rows,
}


@pytest.mark.parametrize("mess", MESSES)
@pytest.mark.parametrize("text", [WIDE, LONG, ROWS], ids=["wide", "long", "rows"])
def test_messy_files_read_as_the_clean_one(text, mess):
    history = read(MESSES[mess](text))
    assert sales(history) == SALES
    assert history.periods == DAYS


@pytest.mark.parametrize(
    "form",
    [
        "{}/01/2024",
        "1/{}/24",
        "{}.1.2024",
        "2024/01/{}",
        "202401{}",
        "{} Jan 2024",
        "{}-JAN-24",
        '"January {}th, 2024"',
        "{}. Januar 2024",
        "2024年1月{}日",
        "2024-01-{}T23:30:00-05:00",
        "1/{}/2024 9:05 PM",
    ],
)
@pytest.mark.parametrize("text", [WIDE, LONG, ROWS], ids=["wide", "long", "rows"])
def test_date_spellings(text, form):
    for day in DAYS:
        text = text.replace(day, form.format(day[-2:]))
    assert (sales(read(text)), read(text).periods) == (SALES, DAYS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3\n0\n7\n", {"column 1": [3, 0, 7]}),
        ("5", {"column 1": [5]}),
        ("Sales, January\n\ndemand\n3\n4\n5\nTotal,12\n", {"demand": [3, 4, 5]}),
        ("date,a,b\n2024-01-01,1,2\n2024-01-02,3,0\n,4,2\n", {"a": [1, 3], "b": [2, 0]}),
        ("item,2024-01,2024-02\nx,1,2\ny,3,4\n,4,6\n", {"x": [1, 2], "y": [3, 4]}),
        ("date,item,qty\n2024-01-01,x,2\n2024-01-02,x,4\n,,6\n", {"x": [2, 4]}),
        ("a,b\n1,2\n3,4\n5,1\n2,2\n11,9\n", {"a": [1, 3, 5, 2], "b": [2, 4, 1, 2]}),
        ("a,b\n1,2\n3,4\n5,1\n2,2\n11,8\n", {"a": [1, 3, 5, 2, 11], "b": [2, 4, 1, 2, 8]}),
        ("a\n1\n2\n3\n", {"a": [1, 2, 3]}),
        *(
            (f"Item,Jan,Feb\na,1,2\nb,4,5\n{label},5,7\n", {"a": [1, 2], "b": [4, 5]})
            for label in ("Total Units", "Total 2024", "Gesamtsumme", "Overall Result", "All")
        ),
        ("Item,Jan,Feb\na,1,2\nAll bran,4,5\n", {"a": [1, 2], "All bran": [4, 5]}),
        (
            "Item,Jan,Feb\na,1,2\nb,4,5\nDrinks Total,5,7\nc,0,0\nFood Total,0,0\nd,1,1\n"
            "Other Total,1,1\nReport Total,6,8\n",
            {"a": [1, 2], "b": [4, 5], "c": [0, 0], "d": [1, 1]},
        ),
        ("Date,Daily Total,a,b\n2024-01-01,3,1,2\n", {"a": [1], "b": [2]}),
        ("a,b,razem\n" + "1,2,3\n" * 8, {"a": [1] * 8, "b": [2] * 8}),
        ("a,b\n" + "2,2\n" * 8, {"a": [2] * 8, "b": [2] * 8}),
        *(
            (text.format(label), {"a": [1, 2, 3, 4]})
            for label in ("Q1", "Q1 Total", "2024-Q1", "Total Q1")
            for text in (
                "SKU,Jan-24,Feb-24,Mar-24,{},Apr-24\na,1,2,3,6,4\n",
                "Month,a\nJan,1\nFeb,2\nMar,3\n{},6\nApr,4\n",
                "Month,a\n2024-01,1\n2024-02,2\n2024-03,3\n{},6\n2024-04,4\n",
            )
        ),
        ("Quarter,a\n2024-Q1,1\n2024-Q2,2\n2024-Q3,0\n", {"a": [1, 2, 0]}),
        (
            "Name,Created at,Lineitem quantity,Lineitem name,Lineitem sku\n"
            "#1,2024-01-01,2,Tea,T1\n#2,2024-01-01,1,Tea,T1\n",
            {"T1": [3]},
        ),
        ("Date,Item,SKU,Qty\n2024-01-01,a,,1\n2024-01-01,b,7x,2\n", {"a": [1], "b": [2]}),
        ("date,Snap peas,snap_CA\n2024-01-01,4,1\n", {"Snap peas": [4]}),
        ("date,Total\n2024-01-01,4\n", {"Total": [4]}),
        ("45292,3\n45293,4\n45294,0\n45295,1\n", {"column 2": [3, 4, 0, 1]}),
        ("NA\n0\n7\n", {"column 1": [-1, 0, 7]}),
        ("demand\n3,0\n0,0\n7,0\n", {"demand": [3, 0, 7]}),
        ("a,b\n1,2\n2,2\n3,2\n", {"a": [1, 2, 3], "b": [2, 2, 2]}),
        ("x,y\n1,2\n5,2\n", {"x": [1, 5], "y": [2, 2]}),
        ("4,2\n5,2\n", {"column 1": [4, 5], "column 2": [2, 2]}),
        ("001,002\n4,2\n5,2\n", {"001": [4, 5], "002": [2, 2]}),
        ("tea,tea\n1,2\n", {"tea": [1], "tea (2)": [2]}),
        ("NA,null\n1,2\n3,4\n", {"NA": [1, 3], "null": [2, 4]}),
        ("date,NA\n2024-01-01,2\n", {"NA": [2]}),
        ("P1,P2\n1,2\n4,3\n", {"P1": [1, 4], "P2": [2, 3]}),
        ("week,1,2\n2,5,6\n1,3,4\n", {"1": [3, 5], "2": [4, 6]}),
        ("week,a\n51,1\n52,2\n1,3\n2,4\n", {"a": [1, 2, 3, 4]}),
        ("week,a\n202501,3\n202452,2\n", {"a": [2, 3]}),
        ("day,a\nMon,1\nTue,2\nMon,3\n", {"a": [1, 2, 3]}),
        ("year,month,a\n2024,1,3\n2023,12,2\n2023,11,1\n", {"a": [1, 2, 3]}),
        ("month,a\nFeb-24,3\nJan-24,2\nDec-23,1\n", {"a": [1, 2, 3]}),
        ("date,a\n45294,3\n45293,2\n", {"a": [2, 3]}),
        ("date,a\n2024-01-07,1\n2024-01-14,2\n2024-01-28,3\n", {"a": [1, 2, 0, 3]}),
        ("date,a\n2024-01-31,1\n2024-02-29,2\n2024-04-30,3\n", {"a": [1, 2, 0, 3]}),
        ("date,a\n2024-01-01,1\n2024-04-01,2\n2024-07-01,3\n", {"a": [1, 2, 3]}),
        (
            "date,Year,weekday,Unit Price,is_holiday,notes,Day cream,May,Total\n"
            "2024-01-01,2024,1,2.5,1,wet,3,4,7\n2024-01-02,2024,2,2.5,0,,5,6,11\n",
            {"Day cream": [3, 5], "May": [4, 6]},
        ),
        (
            "date,store,a,b\n2024-01-01,1,3,4\n2024-01-01,2,5,6\n",
            {"a / 1": [3], "b / 1": [4], "a / 2": [5], "b / 2": [6]},
        ),
        (
            "id,item_id,dept_id,store_id,d_1,d_2\nA_CA,A,F,CA,1,2\nA_TX,A,F,TX,3,4\n",
            {"A_CA": [1, 2], "A_TX": [3, 4]},
        ),
        (
            "sku,store,price,1,2,3\n01,N,2.5,1,2,3\n01,S,2,4,5,6\n",
            {"01 / N": [1, 2, 3], "01 / S": [4, 5, 6]},
        ),
        (
            "Product,Nov,Dec,Jan,Total\nTotal Yogurt,1,2,3,6\nTotal,1,2,3,6\n",
            {"Total Yogurt": [1, 2, 3]},
        ),
        (",2024-01,2024-02\n1001,1,2\n1002,3,4\n", {"1001": [1, 2], "1002": [3, 4]}),
        ("tea,1,0,3\njam,4,5,6\n", {"tea": [1, 0, 3], "jam": [4, 5, 6]}),
        (
            "date,store,item,sales\n2024-01-01,1,10,3\n2024-01-01,2,10,4\n2024-01-01,1,9,5\n",
            {"9 / 1": [5], "10 / 1": [3], "10 / 2": [4]},
        ),
        (
            "date,hub,item,qty\n2024-01-01,N,a,3\n2024-01-01,S,a,4\n",
            {"a / N": [3], "a / S": [4]},
        ),
        ("unique_id,ds,y\na,2024-01-01,3\nb,2024-01-01,4\n", {"a": [3], "b": [4]}),
        ("den;zboží;počet\n2024-01-01;a;3\n2024-01-01;b;4\n", {"a": [3], "b": [4]}),
        ("2024-01-01,a,3\n2024-01-01,b,4\n2024-01-02,a,1\n", {"a": [3, 1], "b": [4, 0]}),
        ("2024-01-01,a,3\n2024-01-02,b,4\n2024-01-03,a,1\n", {"a": [3, 0, 1], "b": [0, 4, 0]}),
        ("date,item,qty\n2024-01-01,Total,3\n2024-01-01,b,4\n", {"b": [4], "Total": [3]}),
        (
            "date,item,qty\n2024-01-01,a,3\n2024-01-01,b,4\n2024-01-01,Total,7\n",
            {"a": [3], "b": [4]},
        ),
        (
            "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country\n"
            "5361,85A,LAMP,6,12/13/2010 8:26,2.55,178,UK\n"
            "5362,85A,Lamp red,2,12/13/2010 9:00,2.5,9,FR\n",
            {"85A": [8]},
        ),
        (
            "Date,Time,Transaction,Item\n2024-01-01,09:58:11,1,Tea\n2024-01-01,10:05:34,2,TEA\n"
            "2024-01-01,10:05:34,2,Tea\n2024-01-02,10:07:57,3,Jam\n",
            {"Jam": [0, 1], "Tea": [3, 0]},
        ),
        (
            "Transaction,Item,date_time,period_day,weekday_weekend\n"
            "1,Tea,30-10-2016 09:58,morning,weekend\n"
            "2,Tea,30-10-2016 15:58,afternoon,weekend\n",
            {"Tea": [2]},
        ),
        ("date,sku,price\n2024-01-01,11,2\n2024-01-01,11,2\n", {"11": [2]}),
        ('date,"12"" pipe","two\nlines"\n2024-01-01,1,2\n', {'12" pipe': [1], "two\nlines": [2]}),
    ],
)
def test_layouts_are_recognised(text, expected):
    assert sales(read(text)) == expected


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Café crème", "cp1252"), ("Хлеб пшеничный нарезной", "cp1251"), ("緑茶とおにぎり", "cp932")],
)
def test_code_pages_are_guessed_aloud(name, encoding):
    history = read(f"date;{name}\n2024-01-01;3\n".encode(encoding))
    assert history.items == (name,)
    assert "--encoding" in " ".join(history.notes)
    assert read("čaj\n3\n".encode("cp1250"), encoding="cp1250").items == ("čaj",)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Sales")
    for row in (["Report"], [], [None, "Date", "007", "NA"]):
        sheet.append(row)
    for day, *units in zip(pd.to_datetime(DAYS), *SALES.values(), strict=True):
        sheet.append([None, day, *units])
    book.save(tmp_path / "sales.xlsx")
    assert sales(read_history(tmp_path / "sales.xlsx")) == SALES

    book.copy_worksheet(sheet)["C4"] = 1.234
    book.save(tmp_path / "sales.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        read_history(tmp_path / "sales.xlsx")
    with pytest.raises(ValueError, match=r"row 4, column '007': '1\.2340' is not a whole"):
        read_history(tmp_path / "sales.xlsx", sheet="sales copy")


def test_frames_arrays_and_standard_input(monkeypatch):
    frame = pd.DataFrame(SALES, pd.to_datetime(DAYS))
    long = frame.rename_axis(index="date", columns="item").stack().rename("units")
    for source in (frame, frame.T, frame.astype(float), frame.to_period("D"), long):
        assert sales(read_history(source)) == SALES
    assert sales(read_history(frame.reset_index(drop=True))) == SALES
    assert read_history([1, 2, np.nan, 4]).sales.tolist() == [[1, 2, -1, 4]]
    assert read_history(np.array([[0, 5], [1, 6], [2, 7]])).sales.tolist() == [[0, 1, 2], [5, 6, 7]]
    assert read_history(pd.DataFrame([[0, 5], [1, 6]])).items == ("0", "1")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(WIDE.encode("utf-16"))))
    assert sales(read_history("-")) == SALES


def test_quotes_may_span_the_blocks_of_a_large_file(monkeypatch):
    monkeypatch.setattr("nvgym.planning.reading.formats.delimited._BLOCK_BYTES", 32)
    text = 'date,item,qty\n2024-01-01,"a\nb",1\n2024-01-01,c,2\n2024-01-02,"a\nb",3\n'
    assert sales(read(text, delimiter=",")) == {"a\nb": [1, 3], "c": [2, 0]}


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_FILE_BYTES", WIDE, "the input is over the limit"),
        (
            "MAX_UNPACKED_BYTES",
            gzip.compress(WIDE.encode(), mtime=0),
            "unpacked file is over the limit",
        ),
        ("MAX_CELLS", WIDE, "4 × 3, and the limit is 10 cells"),
    ],
)
def test_limits(monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(ValueError, match=message):
        read(content)


def saved_book(book, dimension):
    whole, changed = io.BytesIO(), io.BytesIO()
    book.save(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part if dimension else re.sub(rb"<dimension[^>]*>", b"", part))
    return changed.getvalue()


@pytest.mark.parametrize("dimension", [True, False])
def test_only_a_far_value_in_a_sheet_to_be_read_is_refused(dimension):
    book = openpyxl.Workbook()
    for row in (["tea"], [3], [4]):
        book.active.append(row)
    other = book.create_sheet("Other")
    book.active["XFD100000"].number_format = other["XFD100000"].number_format = "0.00"
    assert sales(read(saved_book(book, dimension))) == {"tea": [3, 4]}
    other["A1"] = other["XFD100000"] = 1
    with pytest.raises(ValueError, match="'Other' spans 100,000 × 16,384"):
        read(saved_book(book, dimension))
    assert sales(read(saved_book(book, dimension), sheet="Sheet")) == {"tea": [3, 4]}


def test_a_null_does_not_merge_long_item_codes(tmp_path):
    codes = [2**60 + 1, 2**60 + 2]
    table = pa.table({"date": ["2024-01-01"] * 3, "sku": [*codes, None], "qty": [1, 2, 3]})
    parquet.write_table(table, tmp_path / "sales.parquet")
    for source in (table, tmp_path / "sales.parquet"):
        history = read_history(source, exclude="sku=")
        assert sales(history) == {str(codes[0]): [1], str(codes[1]): [2]}


def test_an_unnamed_index_of_integers_is_used_or_noted():
    months = pd.DataFrame({"2024-01": [1, 2], "2024-02": [3, 4]}, [2001, 2002])
    assert sales(read_history(months)) == {"2001": [1, 3], "2002": [2, 4]}
    years = read_history(pd.DataFrame({"tea": [5, 3]}, [2023, 2022]))
    assert (years.periods, sales(years)) == (("2022", "2023"), {"tea": [3, 5]})
    filtered = read_history(pd.DataFrame({"tea": [5, 3]}, [7, 4]))
    assert sales(filtered) == {"tea": [5, 3]}
    assert "Left out the unnamed index (7, 4)" in filtered.notes[1]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (Path("no such file.csv"), {}, "cannot read 'no such file.csv'"),
        (3, {}, "source must be"),
        (np.zeros((2, 2, 2)), {}, r"\[period, item\]"),
        ([], {}, "empty|no rows"),
        ([1], {"perod": "week"}, "did you mean 'period'"),
        ([1], {"period": "year"}, "period must be one of day, week, month"),
        ([1], {"layout": "wide"}, "layout must be one of rows, log, long, columns"),
        ([1], {"encoding": "hex"}, "encoding must"),
        ([1], {"date_column": "when"}, "--date-column must name one of"),
    ],
)
def test_bad_arguments(source, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_history(source, **options)


@pytest.mark.parametrize(
    ("items", "values"),
    [("a", [[1]]), ("a", [[1.0, 2.0]]), ("a", [[1, -2]]), ("a", [[-1, -1]]), ("aa", [[1, 2]] * 2)],
)
def test_a_history_checks_itself(items, values):
    with pytest.raises((ValueError, TypeError), match="must"):
        History(tuple(items), ("1", "2"), np.array(values))
