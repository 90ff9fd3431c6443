"""The compiled splitter, against Python's `csv`."""

import csv
import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

from nvgym.planning.reading.fields import plain_fields


def rows_of(fields):
    texts = (fields.texts[index] for index in fields.indices)
    return [list(itertools.islice(texts, width)) for width in fields.widths]


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.text('01é,,""\n\0', max_size=12))
def test_what_it_takes_it_splits_as_csv_does(block):
    fields = plain_fields(block, ",")
    if fields is None:
        assert '"' in block
    else:
        assert rows_of(fields) == [row or [""] for row in csv.reader(block.split("\n"))]
        assert len(set(fields.texts)) == len(fields.texts)


def test_quotes_round_whole_fields_stay_on_the_quick_path():
    assert rows_of(plain_fields('"a;b";1;""\n1;"1"', ";")) == [["a;b", "1", ""], ["1", "1"]]


def test_more_distinct_fields_than_the_first_table_holds():
    texts = [str(number) for number in range(70_000)]
    fields = plain_fields(",".join(texts * 2), ",")
    assert fields.texts == texts
    assert rows_of(fields) == [texts * 2]
