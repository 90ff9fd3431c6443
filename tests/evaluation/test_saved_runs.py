"""Long runs lose nothing, and a folder never mixes two runs."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import nvgym
from nvgym.evaluation import runner
from nvgym.evaluation.plan import Block, split
from nvgym.paper.design import FULL, Run
from nvgym.storage import files
from nvgym.storage.lock import locked

AGENTS = ["newsvendor", "sa"]
SIZE = {"horizon": 20, "distributions": 3000, "paths": 3, "workers": 1}  # Five blocks a job.


def numbers(result):
    return result.to_dict() | {"seconds": 0, "curves": [c.tolist() for c in result.curves.values()]}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def saved_blocks(folder):
    return sorted((folder / "blocks").glob("*.bin"))


@pytest.fixture(scope="module")
def expected():
    return numbers(nvgym.compare(AGENTS, **SIZE))


@pytest.fixture
def ran(monkeypatch):
    """The blocks of the study that were simulated."""
    blocks, run = [], Block.run

    def counted(block):
        blocks.extend([block] * (block.study.periods[-1] > 1))
        return run(block)

    monkeypatch.setattr(Block, "run", counted)
    return blocks


def test_a_saved_result_loads_back_and_a_repeat_simulates_nothing(tmp_path, expected, ran):
    assert numbers(nvgym.compare(AGENTS, **SIZE, out=tmp_path)) == expected
    assert numbers(nvgym.load_result(tmp_path)) == expected
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["format_version"], record["nvgym_version"]) == (3, nvgym.__version__)
    assert record["settings"]["seed"] == 0
    ran.clear()
    assert numbers(nvgym.compare(AGENTS, **SIZE | {"workers": 2}, out=str(tmp_path))) == expected
    assert ran == []


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_interrupted_write_keeps_the_rest(tmp_path, expected, ran, monkeypatch, failure):
    def fsync(descriptor):
        if len(saved_blocks(tmp_path)) == 4:
            raise failure

    with monkeypatch.context() as patch, pytest.raises(type(failure)):
        patch.setattr(files.os, "fsync", fsync)
        nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "blocks").iterdir()}
    assert len(kept) == 4
    with pytest.raises(ValueError, match="unfinished"):
        nvgym.load_result(tmp_path)
    assert numbers(nvgym.compare(AGENTS, **SIZE, out=tmp_path)) == expected
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_blocks_of_another_size_are_not_recomputed(tmp_path, expected, ran, monkeypatch):
    nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    ran.clear()
    monkeypatch.setattr("nvgym.evaluation.plan.COMPILED_LANES", 100)
    assert numbers(nvgym.compare(AGENTS, **SIZE, out=tmp_path)) == expected
    assert not ran


def test_only_damaged_blocks_are_recomputed(tmp_path, expected, ran):
    nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    flipped, cut, empty, missing, other, *rest = saved_blocks(tmp_path)
    content = bytearray(flipped.read_bytes())
    content[100] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-8])
    empty.write_bytes(b"")
    missing.unlink()
    other.write_bytes(rest[0].read_bytes())
    ran.clear()
    assert numbers(nvgym.compare(AGENTS, **SIZE, out=tmp_path)) == expected
    assert len(ran) == 5


STALLING = """
import os, time
import numpy as np
from nvgym.evaluation.plan import PLAIN_LANES

class Stalling:
    def __init__(self, seed):
        self.coins = np.random.default_rng(seed)

    def predict(self, observation, state=None):
        if os.path.exists("stall") and 100 < len(observation) < PLAIN_LANES:  # The last block.
            time.sleep(600)
        return self.coins.integers(21, size=len(observation)), None
"""


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_killed_process_is_resumed(tmp_path, monkeypatch, nvgym_cli, how):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / f"{how}.py").write_text(STALLING)
    (tmp_path / "stall").touch()
    words = f"compare {how}:Stalling --demand 0.5,0.5 --max-demand 20 --horizon 5 --paths 4000"
    words = [*words.split(), "--json", "--workers", "1"]
    process = subprocess.Popen(
        [sys.executable, "-m", "nvgym", *words, "--out", "run"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A runner may ignore it.
    )
    try:
        while not saved_blocks(tmp_path / "run"):
            assert process.poll() is None
            time.sleep(0.02)
        refused = nvgym_cli(*words, "--out", "run")
        assert refused.status == 2
        assert "another process" in refused.err
        process.send_signal(getattr(signal, how))
        assert process.wait(60) == (130 if how == "SIGINT" else -9)
    finally:
        process.kill()
    (tmp_path / "stall").unlink()
    resumed = nvgym_cli(*words, "--out", "run").json()
    assert resumed["agents"] == nvgym_cli(*words).json()["agents"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 1}, "seed 0 there, 1 here"),
        ({"horizon": 21}, "horizon 20 there, 21 here"),
        ({"lost_sales": True}, "lost_sales False there"),
        ({"agents": ["newsvendor"]}, "other agents"),
        ({"agents": {"newsvendor": "newsvendor", "sa": "bayes"}}, "'sa' have changed"),
    ],
)
def test_a_different_run_is_refused_untouched(tmp_path, change, reason):
    nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"different run.*{reason}"):
        nvgym.compare(**{"agents": AGENTS} | SIZE | change, out=tmp_path)
    assert contents(tmp_path) == before


def test_another_demand_function_of_the_same_name_is_refused(tmp_path):
    def demand(rare):
        return lambda generator: [0.5, 0.5] if generator.random() > rare else [0, 1]

    nvgym.compare("sa", **SIZE, demand=demand(1e-5), out=tmp_path)
    nvgym.compare("sa", **SIZE, demand=demand(1e-5), out=tmp_path)
    with pytest.raises(ValueError, match="its demand"):
        nvgym.compare("sa", **SIZE, demand=demand(2e-5), out=tmp_path)


def test_a_table_of_demand_resumes_and_another_is_refused(tmp_path, ran):
    table, size = [[0.5, 0.5], [0.1, 0.9]], {"horizon": 5, "paths": 4, "out": tmp_path}
    first = numbers(nvgym.compare(["sa"], demand=table, **size))
    ran.clear()
    assert numbers(nvgym.compare(["sa"], demand=table, **size)) == first
    assert not ran
    with pytest.raises(ValueError, match="its demand"):
        nvgym.compare(["sa"], demand=table[::-1], **size)


def test_a_run_with_no_agents_named_keeps_its_own_line_up(tmp_path):
    first_release = ["newsvendor", "sa", "up-and-down", "bayes", "ppo"]
    size = {"horizon": 3, "distributions": 2, "out": tmp_path}
    nvgym.compare(first_release, **size)
    assert list(nvgym.compare(**size).agents) == first_release


def test_weights_that_an_agent_reads_for_itself_count(tmp_path):
    weights = tmp_path / "level.npy"

    class Reader:
        def __init__(self):
            self.level, self.unseeded = np.load(weights), np.random.default_rng()

        def predict(self, observation):
            return np.full(len(observation), self.level), None

    np.save(weights, 7)
    for _ in range(2):
        nvgym.compare(Reader, **SIZE, out=tmp_path)
    np.save(weights, 8)
    with pytest.raises(ValueError, match="weights of 'Reader' have changed"):
        nvgym.compare(Reader, **SIZE, out=tmp_path)


def test_only_files_in_the_way_are_refused(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(ValueError, match=r"holds 'report\.html'"):
        nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    assert contents(tmp_path) == {tmp_path / "report.html": b"mine"}
    (tmp_path / "report.html").rename(tmp_path / "notes.html")
    nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    assert (tmp_path / "notes.html").read_text() == "mine"
    with pytest.raises(ValueError, match="out must be a folder"):
        nvgym.compare(AGENTS, **SIZE, out=tmp_path / "notes.html")


def test_a_locked_folder_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(ValueError, match="another process"):
        nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    assert not saved_blocks(tmp_path)


def test_a_run_that_saved_nothing_does_not_bar_its_correction(tmp_path):
    with pytest.raises(ValueError, match="memory"):
        nvgym.compare(AGENTS, distributions=10**8, paths=1, out=tmp_path)
    assert nvgym.compare(AGENTS, **SIZE, out=tmp_path).agents.keys() == set(AGENTS)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("result.json", lambda text: text.replace(b'_version": 3', b'_version": 9'), "upgrade"),
        ("result.json", lambda text: text[:200], "damaged"),
        ("result.json", lambda text: b"[]", "damaged"),
        ("result.json", lambda text: text.replace(b'"cvar95"', b'"other"'), "damaged"),
        ("curves.npz", lambda data: data[:500] + b"x" + data[501:], "damaged"),
    ],
)
def test_a_newer_or_damaged_result_gets_a_clear_error(tmp_path, name, edit, message):
    nvgym.compare(AGENTS, **SIZE, out=tmp_path)
    (tmp_path / name).write_bytes(edit((tmp_path / name).read_bytes()))
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        nvgym.load_result(tmp_path)


def test_blocks_that_share_a_file_resume_too(tmp_path, expected, monkeypatch, ran):
    monkeypatch.setattr(runner, "FILES_PER_JOB", 2)
    assert numbers(nvgym.compare(AGENTS, **SIZE | {"workers": 3}, out=tmp_path)) == expected
    assert len(saved_blocks(tmp_path)) == 6 < len(ran)  # The floor is a job too.
    saved_blocks(tmp_path)[1].unlink()
    assert numbers(nvgym.compare(AGENTS, **SIZE, out=tmp_path)) == expected


def test_figure_4_needs_few_files():
    from nvgym_baselines.newsvendor import Newsvendor

    blocks = split(Run("newsvendor", long=True).study(FULL, 0), Newsvendor)
    groups = runner._groups(blocks)
    assert len(groups) < 50
    assert [block for group in groups for block in group] == blocks
