"""What release 3.0.0 wrote, with the figures that it printed. Never regenerate these files."""

import importlib
import json
import shutil
import sys
from pathlib import Path

import pytest

import nvgym
from nvgym.storage.folder import RunFolder

STORED = Path(__file__).parent / "stored"
TASK = {"horizon": 20, "max_demand": 6}
# policy -> its hyperparameters, its regret when it was stopped, and its validation regret till then
TRAININGS = {
    "mlp": ({"n_envs": 64, "hidden": [8]}, 36.433608, [38.432578, 32.738854]),
    "levels": ({"n_envs": 32, "batch_size": 128, "hidden": [4]}, 166.140159, [148.41826, 16.50265]),
}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="agents are known by their bytecode")
def test_a_comparison_opens_and_resumes_from_its_blocks(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(STORED / "format-1/own-agents")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    own = importlib.import_module("stored_agents")
    agents = {"sa": "sa", "window": "window:5", "generalist": "generalist", **own.RUNS["plain"]}
    agents["compiled"] = own.Compiled
    agents["folder"] = STORED / "format-2/unfinished-train"
    agents["file"] = own.HERE / "model.zip"
    folder = shutil.copytree(STORED / "format-3/compare", tmp_path / "run")
    printed = json.loads((folder / "result.json").read_text())["agents"]
    opened = nvgym.load_result(folder)

    (folder / "result.json").unlink()
    monkeypatch.setattr(RunFolder, "save", None)  # So no block can be played again.
    resumed = nvgym.compare(agents, out=folder, **own.SIZE)
    for name in agents:
        assert opened.agents[name].regret == printed[name]["regret"]
        assert resumed.agents[name].regret == pytest.approx(printed[name]["regret"])


@pytest.mark.parametrize("policy", TRAININGS)
def test_an_unfinished_training_scores_as_it_did_and_resumes(policy, tmp_path):
    hyperparameters, regret, validated = TRAININGS[policy]
    folder = shutil.copytree(STORED / f"format-3/unfinished-{policy}", tmp_path / "run")
    result = nvgym.compare({"old": folder}, distributions=50, **TASK)
    assert result.agents["old"].regret == pytest.approx(regret)

    trained = nvgym.train(
        folder, policy=policy, steps=4096, hyperparameters=hyperparameters, **TASK
    )
    assert [steps for steps, _ in trained.curves[0]] == [1024, 2048, 3072, 4096]
    assert [regret for _, regret in trained.curves[0][:2]] == pytest.approx(validated)
