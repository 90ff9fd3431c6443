"""Numbers and tables for the terminal."""

import pytest

from nvgym.formats.text import interval, number, printable, spreadsheet_text, table


@pytest.mark.parametrize(
    ("value", "scale", "text"),
    [
        (None, None, "-"),
        (0.0, None, "0.0"),
        (116.64, None, "116.6"),
        (3.5701, None, "3.57"),
        (0.012345, None, "0.0123"),
        (12458.7, None, "12,459"),
        (-0.01, 100, "0.0"),
        (1.5e12, None, "1,500,000,000,000"),
        (1.5e15, None, "1.5e+15"),
        (2e-9, None, "2e-09"),
    ],
)
def test_number(value, scale, text):
    assert number(value, scale) == text


def test_interval():
    assert interval(116.64, 1.57, signed=True) == "+116.6 ± 1.6"
    assert interval(116.64, None) == "116.6"


def test_users_text_stays_text():
    assert printable("é\x1b[2J\n") == "é\\x1b[2J\\n"
    assert [spreadsheet_text(each) for each in ("=1+1", " @a", "a=b")] == ["'=1+1", "' @a", "a=b"]


def test_columns_line_up_under_wide_characters():
    lines = table(["item", "cost"], [["寿司", "1"], ["bread", "200"]]).splitlines()
    assert lines == ["item   cost", "-----  ----", "寿司      1", "bread   200"]


@pytest.mark.parametrize(("name", "columns"), [("x" * 70, 3), ("agent", 12)])
def test_a_table_keeps_every_cell_within_80_columns(name, columns):
    cells = [f"{column}00,000,000" for column in range(columns)]
    text = table(["name", *(f"c{each}" for each in range(columns))], [[name, *cells]])
    assert max(map(len, text.splitlines())) <= 80
    assert {name, *cells} <= set(text.split())
