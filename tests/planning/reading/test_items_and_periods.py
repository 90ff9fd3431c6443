"""Which column is the item, which periods are whole, and which encodings are read exactly."""

import io

import pandas as pd
import pytest

from nvgym import order, read_history


def read(text, **options):
    return read_history(io.StringIO(text), **options)


def each_day(header, *rows):
    lines = [f"2025-01-0{day},{row}" for day in (1, 2, 3) for row in rows]
    return "\n".join([f"date,{header}", *lines])


@pytest.mark.parametrize(
    ("text", "items", "words"),
    [
        (each_day("SKU,Product,qty", "1,a,1", "1,b,2"), ("a", "b"), "Named the items by"),
        (each_day("Item,Description,qty", "Food,a,1", "Food,b,2"), ("a", "b"), ""),
        (each_day("SKU,Dish,qty", "7.1E+12,a,1", "7.1E+12,b,2", "8E+12,c,1"), ("a", "b", "c"), ""),
        (
            each_day("SKU,Item,qty", "1,a,1", "1,b,2", "2,c,1"),
            ("1", "2"),
            "--item-columns SKU,Item",
        ),
        (each_day("SKU,Item,qty", "1,a,1", "1,a - VOID,2", "2,c,1"), ("1", "2"), "as voided"),
        (each_day("item,qty", "Void fill,1", "[Cancelled] Tape,2"), ("Void fill",), "as voided"),
        (each_day("tea,tea (voided)", "4,1"), ("tea",), "as voided"),
        (
            each_day("item,qty,Staff meal", "a,1,yes", "a,2,no", "a,2,no"),
            ("a",),
            '--exclude "Staff meal=',
        ),
    ],
)
def test_the_item_column_is_checked(text, items, words):
    history = read(text)
    assert history.items == items and words in " ".join(history.notes)


def test_a_named_column_that_the_sales_lack_is_noted():
    assert 'not use --column "item=Dish"' in read("3\n4\n", column="item=Dish").notes[-1]


def test_names_in_the_sales_describe_their_codes():
    text = each_day("SKU,Item name,qty", "T1,Tea,1", "J1,Jam,2")
    lines = order(io.StringIO(text), "spreadsheet").to_frame()
    assert lines["description"].to_dict() == {"J1": "Jam", "T1": "Tea"}


def saved(frame, form):
    if form == "frame":
        return frame
    if form == "parquet":
        return io.BytesIO(frame.to_parquet())
    if form == "across":
        frame = frame.pivot(index="item", columns="week", values="qty").reset_index()
    return io.StringIO(frame.to_csv(index=False))


@pytest.mark.parametrize("form", ["frame", "csv", "across", "parquet"])
@pytest.mark.parametrize(("frequency", "today"), [("W", "2025-02-03"), ("W-SAT", "2025-02-02")])
def test_pandas_weeks_are_dates(form, frequency, today):
    weeks = pd.period_range("2025-01-06", periods=4, freq=frequency)
    late_item = pd.DataFrame({"week": weeks[2:], "item": "a", "qty": 9})
    frame = pd.concat([late_item, pd.DataFrame({"week": weeks, "item": "b", "qty": [1, 2, 3, 4]})])
    result = order(saved(frame.reset_index(drop=True), form), "spreadsheet")
    assert result.history.sales[1].tolist() == [1, 2, 3, 4]
    assert result.to_dict()["today"] == today


def test_a_range_settles_the_order_of_day_and_month():
    history = read("week,tea\n08/02/2025 - 14/02/2025,2\n01/02/2025 - 07/02/2025,1\n")
    assert history.periods == ("2025-02-01", "2025-02-08")


@pytest.mark.parametrize(
    ("first", "holiday", "months"),
    [("2025-01-31", None, 3), ("2025-01-01", None, 4), ("2025-01-02", "2025-04-18", 4)],
)
def test_an_order_leaves_out_a_first_month_that_began_before_the_file(first, holiday, months):
    days = pd.date_range(first, "2025-04-30").drop(holiday or [])
    result = order(pd.DataFrame({"tea": 10, "jam": 1}, days), "spreadsheet", period="month")
    assert len(result.history.periods) == months


def sales_of(name, encoding):
    text = f"{name};date\n3;2024-01-01\n"
    return read_history(io.BytesIO(text.encode(encoding)))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"],
)
def test_every_form_of_unicode_is_read_exactly(encoding):
    history = sales_of("Thé 抹茶 🍵", encoding)
    assert history.items == ("Thé 抹茶 🍵",) and "--encoding" not in " ".join(history.notes)


@pytest.mark.parametrize("name", ["£5 box", "Größe ½", "Œuf – 6×", "Piñata", "Smørrebrød", "Açaí"])
def test_cp1252_is_read_exactly(name):
    assert sales_of(name, "cp1252").items == (name,)


def test_a_wrong_guess_only_misspells_names_and_says_so():
    history = sales_of("Żółć łyżka", "cp1250")
    assert history.sales.tolist() == [[3]] and "--encoding" in " ".join(history.notes)
