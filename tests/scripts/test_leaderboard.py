"""The leaderboard's page says what its table holds, and the script replays single agents."""

import importlib
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import nvgym

ROOT = Path(__file__).parents[2]


def test_it_plays_the_named_agents_and_keeps_the_rest(tmp_path, monkeypatch):
    (tmp_path / "figures").mkdir()
    for name in ("leaderboard.md", "leaderboard.csv"):
        shutil.copy(ROOT / "docs" / name, tmp_path)
    page, before = tmp_path / "leaderboard.md", pd.read_csv(tmp_path / "leaderboard.csv")
    words = ["--out", tmp_path, "--page", page, "--suite", "smoke", "--agents", "bayes"]
    monkeypatch.setattr(sys, "argv", ["leaderboard.py", *map(str, words)])
    monkeypatch.syspath_prepend(ROOT / "scripts/studies")
    importlib.import_module("leaderboard").main()

    after = pd.read_csv(page.with_suffix(".csv"))
    added = after["suite"] == "smoke-v1"
    pd.testing.assert_frame_equal(after[~added].reset_index(drop=True), before)
    regrets = [
        each.agents["bayes"].regret for each in nvgym.compare_suite("smoke", "bayes").values()
    ]
    assert list(after[added & (after["agent"] == "bayes")]["value"]) == pytest.approx(
        regrets, abs=1e-3
    )
    assert page.read_text("utf-8") == (ROOT / "docs/leaderboard.md").read_text("utf-8")
