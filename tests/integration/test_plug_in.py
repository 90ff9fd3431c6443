"""A separate package, really installed, adds an agent through the entry point."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def compare(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug_in")
    source = shutil.copytree(Path(__file__).with_name("plug_in"), folder / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        folder / "site",
        source,
    ]
    subprocess.run(install, check=True)

    def run(*words):
        return subprocess.run(
            [sys.executable, "-m", "nvgym", "compare", *words, "--json"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(folder / "site")},
            capture_output=True,
            text=True,
        )

    return run


def test_its_agent_runs_by_name_and_cannot_replace_ours(compare):
    done = compare("last-demand", "newsvendor", "--demand", "0.2,0.8", "--horizon", "100")
    assert done.returncode == 0, done.stderr
    agents = json.loads(done.stdout)["agents"]
    # Level 0 costs 3 more than level 1. It is played in period 1, and after demand 0 at level 0.
    expected = sum(3 * 0.2**period for period in range(100))
    found = agents["last-demand"]
    assert found["regret"] == pytest.approx(expected, abs=4 * found["stderr"])
    assert found["learning"] == pytest.approx(3 + 99 * 0.6, rel=0.01)
    assert agents["newsvendor"]["learning"] < 10


def test_its_broken_agent_gets_a_clear_error(compare):
    done = compare("broken")
    assert done.returncode == 2
    assert "'broken' could not be imported from last_demand:Missing" in done.stderr
