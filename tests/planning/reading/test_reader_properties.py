import gzip
import io
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from nvgym import read_history
from nvgym.planning.reading import SAMPLE

NAMES = [
    "007",
    "7",
    "1001",
    "NA",
    "null",
    "Café",
    "抹茶",
    "=1+1",
    "a, b",
    'c;"d"',
    "May",
    "P1",
    "1e3",
]
# Shrinking a failure takes minutes.
QUICK = settings(
    derandomize=True, deadline=None, max_examples=120, database=None, phases=[Phase.generate]
)


@st.composite
def histories(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    start = pd.Timestamp("2023-12-01") + pd.Timedelta(days=draw(st.integers(0, 400)))
    spacing = draw(st.sampled_from(["D", "7D", "MS"]))
    dates = pd.date_range(start, periods=draw(st.integers(1, 8)), freq=spacing, name="date")
    units = st.one_of(st.integers(0, 3), st.integers(0, 1_000_000))
    column = st.lists(units, min_size=len(dates), max_size=len(dates))
    return pd.DataFrame({name: draw(column) for name in names}, dates)


def laid_out(history, layout, seed):
    """The table, and the history that it holds."""
    if layout == "bare":
        return history.iloc[:, :1], history.iloc[:, :1]
    if layout == "rows":
        table = history.T.rename(columns=lambda day: f"{day:%Y-%m-%d}").rename_axis("item")
        return table.reset_index().rename_axis(columns=None), history
    if layout == "log":  # A log cannot hold a period, or an item, with no sales.
        history = history % 3 + np.eye(*history.shape, dtype=int)
        history.iloc[0] += 1
        history.iloc[:, 0] += 1
        history.index = pd.date_range(history.index[0], periods=len(history), name="date")
    table = history.reset_index()
    if layout != "columns":
        table = table.melt("date", var_name="item", value_name="quantity")
    if layout == "log":
        table = table.loc[table.index.repeat(table.pop("quantity"))]
    return table.sample(frac=1, random_state=seed), history


def saved(table, form):
    buffer = io.BytesIO()
    if form == "xlsx":
        with pd.ExcelWriter(buffer, engine="openpyxl") as book:
            table.to_excel(book, index=False)
            for row in book.book.active.iter_rows():
                for cell in row:
                    cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    elif form == "parquet":
        table.to_parquet(buffer)
    else:
        separator, encoding = {"tsv": ("\t", "utf-16"), "ssv": (";", "utf-8-sig")}.get(
            form, (",", None)
        )
        table.to_csv(buffer, index=False, sep=separator, encoding=encoding)
    return gzip.compress(buffer.getvalue(), mtime=0) if form == "gzip" else buffer.getvalue()


LAYOUTS = st.sampled_from(["columns", "rows", "long", "log", "bare"])
FORMS = st.sampled_from(["csv", "tsv", "ssv", "gzip", "xlsx", "parquet"])


@QUICK
@given(histories(), LAYOUTS, FORMS | st.just("frame"), st.integers(0, 9))
def test_a_history_reads_back_equal(history, layout, form, seed):
    table, expected = laid_out(history, layout, seed)
    if layout == "bare":
        table = expected = table.reset_index(drop=True).set_axis(["demand"], axis=1)
    read = read_history(table if form == "frame" else io.BytesIO(saved(table, form)))
    assert dict(zip(read.items, read.sales.tolist(), strict=True)) == expected.to_dict("list")


SCRAPS = [b"", b",", b";", b'"', b"\n", b"\0", b"\xff", b"-", b".", b"9" * 30, b"e999", b"Total"]
DAMAGE = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 10**6]), st.sampled_from(SCRAPS))


@QUICK
@given(histories(), LAYOUTS, FORMS | st.just("csv"), st.lists(DAMAGE, min_size=1, max_size=3))
def test_a_damaged_file_gives_a_result_or_a_clear_error(history, layout, form, damage):
    data = saved(laid_out(history, layout, 0)[0], form)
    for place, length, scrap in damage:
        start = int(place * len(data))
        data = data[:start] + scrap + data[start + length :]
    read_or_refuse(data)


CELLS = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "1.000",
    "NA",
    "a",
    "date",
    "item",
    "qty",
    "year",
    "month",
    "week",
]
CELLS += ["store", "Total", "2024", "2024-01-01", "2024-02", "1/2/24", "d_1", "Jan", "²", "id"]


@settings(QUICK, max_examples=250)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5))
def test_any_table_gives_a_result_or_a_clear_error(rows):
    read_or_refuse("\n".join(map(",".join, rows)).encode())


def read_or_refuse(data):
    try:
        history = read_history(io.BytesIO(data))
    except ValueError as error:
        # A clear error is one that the reader raises itself, and not one that escapes a library.
        origin = traceback.extract_tb(error.__traceback__)[-1]
        assert Path(origin.filename).is_relative_to(SAMPLE.parents[1]) and origin.line.startswith(
            "raise"
        ), error
    else:
        assert history.notes[0].startswith("Read")
