"""Runs that the first release began with users' own agents."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest

import nvgym

STORED = Path(__file__).parent / "stored/format-1/own-agents"
# As the first release printed them.
REGRETS = {
    "plain": [47.228714, 53.160772, 45.805810, 45.805810, 28.113824],
    "compiled": [29.444468, 29.444468],
    "trained": [10.709020],
    "zip": [23.171506],
}
same_bytecode = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="stored by Python 3.11")


@pytest.fixture
def agents(monkeypatch):
    monkeypatch.syspath_prepend(STORED)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return importlib.import_module("stored_agents")


def resumed(agents, run, folder):
    out = shutil.copytree(STORED / run, folder / run)
    return list(nvgym.compare(agents.RUNS[run], out=out, **agents.SIZE).agents.values())


@same_bytecode
@pytest.mark.parametrize("run", REGRETS)
def test_it_resumes_from_its_blocks(agents, run, tmp_path):
    scores = resumed(agents, run, tmp_path)
    assert [each.regret for each in scores] == pytest.approx(REGRETS[run])
    assert all(each.cost is None for each in scores)  # Blocks played anew would have one.


@pytest.mark.parametrize("run", REGRETS)
def test_the_same_agents_score_as_they_did(agents, run):
    scores = nvgym.compare(agents.RUNS[run], **agents.SIZE).agents.values()
    assert [each.regret for each in scores] == pytest.approx(REGRETS[run])


@same_bytecode
def test_blocks_of_paths_that_shared_a_history_are_played_anew(agents, tmp_path):
    (score,) = resumed(agents, "broadcasts", tmp_path)
    right = nvgym.compare(agents.RUNS["broadcasts"], **agents.SIZE).agents["class"].regret
    assert score.regret == right != pytest.approx(30.815783)
