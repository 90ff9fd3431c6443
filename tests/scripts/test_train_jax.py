"""The JAX example learns, and ranks its seeds as one row."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("jax")

SCRIPT = Path(__file__).parents[2] / "scripts" / "train_jax.py"


def test_a_short_training_beats_the_papers_policy():
    words = ["--seeds", "2", "--steps", "200000", "--horizon", "20", "--distributions", "200"]
    done = subprocess.run(
        [sys.executable, SCRIPT, *words], capture_output=True, text=True, timeout=600, check=True
    )
    rows = re.findall(r"^(\S+) +([\d.]+) ±", done.stdout, re.MULTILINE)
    regrets = {name: float(regret) for name, regret in rows}
    assert regrets["jax-ppo"] < regrets["newsvendor"]
    assert "jax-ppo is the mean of training seeds" in done.stdout
