import dataclasses
import json

import pandas as pd
import pytest

from nvgym.cli import build_parser, main
from nvgym.planning.reading.options import Options

NAMES = ["=1+1", "red\x1b[31m", "a very long name " * 4 + "end", "抹茶"]


@pytest.fixture
def sales(tmp_path):
    frame = pd.DataFrame(
        {name: [4, 1, 6] for name in NAMES}, pd.date_range("2024-01-01", periods=3)
    )
    frame.to_csv(tmp_path / "sales.csv")
    return str(tmp_path / "sales.csv")


def test_json(sales, capsys):
    assert main(["backtest", sales, "--service-level", "0.9", "newsvendor", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [result[key] for key in ("items", "periods", "units", "hindsight_cost")] == [
        4,
        12,
        44,
        28,
    ]
    assert result["agents"]["newsvendor"] == {
        "cost": 228,
        "regret": 200,
        "fill_rate": 5 / 11,
        "mean_stock": 4,
        "next_level": dict.fromkeys(NAMES, 6),
        "order": {},
        "wasted": 0,
        "difference": 0,
        "difference_ci95": 0,
        "in_stock_rate": pytest.approx(1 / 3),
    }


def test_names_stay_text_in_the_terminal_and_the_csv(sales, tmp_path, capsys):
    (tmp_path / "stock.csv").write_text("item,stock\n抹茶,2\n", encoding="utf-8")
    flags = [
        "--beta",
        "0.9",
        "--stock",
        str(tmp_path / "stock.csv"),
        "--out",
        str(tmp_path / "out"),
    ]
    assert main(["backtest", sales, "newsvendor", *flags]) == 0
    text = capsys.readouterr().out
    assert text.startswith("Read ") and "understate demand" in text and "profit margin" in text
    assert "\x1b" not in text
    assert max(len(line) for line in text.splitlines() if not line.startswith("Wrote")) <= 80
    assert [line.split()[:4] for line in text.splitlines() if line.startswith("抹茶")] == [
        ["抹茶", "6", "2", "4"]
    ]
    items = pd.read_csv(tmp_path / "out" / "backtest-items.csv")
    assert items["item"].tolist() == ["'=1+1", *NAMES[1:]]
    assert items["order"].fillna(-1).tolist() == [-1, -1, -1, 4]
    assert pd.read_csv(tmp_path / "out" / "backtest-agents.csv")["cost"].tolist() == [228]


def test_the_sample_needs_no_file_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["backtest", "--sample", "sa", "--period", "month", "--top", "2"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "synthetic" in text and "12 months" in text and "the 2 that sold most of 6" in text
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_written_over(tmp_path, capsys):
    path = tmp_path / "backtest-items.csv"
    path.write_text("3\n4\n")
    assert main(["backtest", str(path), "sa", "--out", str(tmp_path)]) == 2
    assert "write over" in capsys.readouterr().err and path.read_text() == "3\n4\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--sample"),
        (["missing.csv"], "cannot read 'missing.csv'"),
        (["--sample", "sa", "--beta", "0.9", "--service-level", "0.9"], "one of them"),
        (["--sample", "sa", "--stock", "missing.csv"], "stock: cannot read"),
    ],
)
def test_bad_input(words, message, capsys):
    assert main(["backtest", *words]) == 2
    assert message in capsys.readouterr().err


def test_each_option_of_the_reader_has_a_flag():
    args = build_parser("backtest").parse_args(["backtest"])
    names = {field.name for field in dataclasses.fields(Options) if field.name[0] != "_"}
    assert names <= vars(args).keys()
