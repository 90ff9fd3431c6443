"""What a release wrote must open in every later one. Never regenerate these files: add new ones."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import safetensors.numpy

import nvgym
from nvgym.evaluation.plan import Block
from nvgym.storage.folder import RunFolder
from nvgym.training.checkpoint import load_checkpoint

COMPARISON = {"horizon": 9, "distributions": 4, "paths": 2}
TASK = {"horizon": 20, "max_demand": 6}
TRAINING = {"steps": 4096, "hyperparameters": {"n_envs": 32, "batch_size": 128}, **TASK}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "stored/format-1", tmp_path / "stored"))


def test_results_open(stored):
    comparison = nvgym.load_result(stored / "compare")
    assert comparison.agents["sa"].regret == pytest.approx(103.427654)
    assert comparison.curves["sa"][:, -1].mean() == pytest.approx(103.427654)
    assert nvgym.load_result(stored / "worst-case").to_dict()["regret"] == pytest.approx(11.521466)
    paper = nvgym.load_result(stored / "reproduce")
    assert [claim.verdict for claim in paper.claims] == ["holds", "undecided"]
    assert all(path.exists() for path in nvgym.write_report(paper, stored / "report"))


def test_an_unfinished_comparison_resumes_under_another_version(stored, monkeypatch):
    folder, played, run = stored / "unfinished-compare", set(), Block.run
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | {"version": "0.0.1"}))

    def watched(block):
        if block.study.periods[-1] > 1:
            played.add(type(block.maker(block.study.setting.problem, 0)).__name__)
        return run(block)

    monkeypatch.setattr(Block, "run", watched)
    result = nvgym.compare(["newsvendor", "sa"], out=folder, **COMPARISON)
    assert played == {"StochasticApproximation"}
    assert result.agents["sa"].regret == pytest.approx(103.427654)


def test_a_comparison_of_format_2_opens_and_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored/format-2/compare", tmp_path / "run")
    stored = nvgym.load_result(folder)
    (folder / "result.json").unlink()
    (folder / "blocks/1-0-4.bin").unlink()
    resumed = nvgym.compare(["newsvendor", "sa"], demand="changing", out=folder, **COMPARISON)
    for name, each in stored.agents.items():
        assert vars(resumed.agents[name]) == pytest.approx(vars(each))
    assert resumed.episodes == stored.episodes


@pytest.fixture
def revised(tmp_path):
    """A finished run of release 2, with `adaptive` and a trained mlp."""
    kept = Path(__file__).parent / "stored/format-2"
    agents = {"sa": "sa", "adaptive": "adaptive", "mlp": kept / "unfinished-train"}
    folder = shutil.copytree(kept / "revised", tmp_path / "run")
    return folder, agents, {"distributions": 4, "paths": 2, **TASK}


def test_a_result_keeps_the_numbers_of_an_agent_that_was_revised(revised):
    folder, agents, sizes = revised
    before = (folder / "result.json").read_bytes()
    result = nvgym.compare(agents, out=folder, **sizes)
    assert result.agents["adaptive"].regret == json.loads(before)["agents"]["adaptive"]["regret"]
    assert "adaptive has been revised" in result.notes[-1] and "old numbers" in result.notes[-1]
    assert nvgym.write_report(result, folder) and (folder / "result.json").read_bytes() == before


def test_an_unfinished_run_plays_only_the_revised_agent_again(revised, monkeypatch):
    folder, agents, sizes = revised
    (folder / "result.json").unlink()
    blocks = {path: path.read_bytes() for path in folder.glob("blocks/*")}
    with pytest.raises(ValueError, match="weights of 'mlp' have changed"):
        nvgym.compare(agents | {"mlp": "fixed:2"}, out=folder, **sizes)
    result = nvgym.compare(agents, out=folder, **sizes)
    assert [path.name[0] for path in blocks if path.read_bytes() != blocks[path]] == ["1"]
    assert result.agents["adaptive"] == nvgym.compare(agents, **sizes).agents["adaptive"]
    assert "played all its blocks again" in result.notes[-1]
    monkeypatch.setattr(RunFolder, "save", None)  # The new blocks count from now on.
    assert nvgym.compare(agents, out=folder, **sizes).agents == result.agents


def test_an_agent_scores_as_it_did(stored):
    result = nvgym.compare({"old": stored / "unfinished-train"}, distributions=50, **TASK)
    assert result.agents["old"].regret == pytest.approx(12.036378)


def test_an_unfinished_training_resumes(stored):
    folder = stored / "unfinished-train"
    before = load_checkpoint(folder)
    curve = nvgym.train(folder, **TRAINING).curves[0]
    assert [steps for steps, _ in curve] == [1024, 2048, 3072, 4096]
    assert curve[:3] == [list(point) for point in before.curve]
    updates = [each.part("optimiser0")["step"] for each in (before, load_checkpoint(folder))]
    assert 3 * updates[1] == 4 * updates[0]


def test_a_finished_training_scores_as_it_did_and_is_not_trained_again(stored):
    folder, task = stored / "train", TASK | {"lead_time": 1}
    result = nvgym.compare({"old": folder}, distributions=50, **task)
    assert result.agents["old"].regret == pytest.approx(27.589293)
    weights = {path: path.read_bytes() for path in folder.rglob("*.safetensors")}
    old = json.loads((folder / "result.json").read_text())
    sizes = {"n_envs": 32, "batch_size": 128, "hidden": [4]}
    new = nvgym.train(folder, seeds=2, steps=4096, hyperparameters=sizes, **task).to_dict()
    assert {path: path.read_bytes() for path in weights} == weights
    assert new["regret"] == pytest.approx(old["regret"])
    assert holds(new, {key: old[key] for key in ("settings", "seconds")})


def test_a_training_of_format_2_scores_as_it_did_and_resumes(tmp_path):
    kept = Path(__file__).parent / "stored/format-2/unfinished-train"
    folder = shutil.copytree(kept, tmp_path / "run")
    result = nvgym.compare({"old": folder}, distributions=50, **TASK)
    assert result.agents["old"].regret == pytest.approx(32.746240)
    sizes = {"steps": 4096, "hyperparameters": {"n_envs": 64, "hidden": [8], "ent_coef": 0.03}}
    curve = nvgym.train(folder, policy="mlp", **sizes, **TASK).curves[0]
    assert [steps for steps, _ in curve] == [1024, 2048, 3072, 4096]
    assert curve[1][1] == pytest.approx(32.757392)


def test_a_newer_or_damaged_checkpoint_is_refused(stored):
    path = stored / "unfinished-train/checkpoint.safetensors"
    content = path.read_bytes()
    path.write_bytes(content[:-4] + b"????")
    with pytest.raises(ValueError, match="is damaged"):
        nvgym.train(path.parent, **TRAINING)
    path.write_bytes(
        safetensors.numpy.save(safetensors.numpy.load(content), {"format_version": "99"})
    )
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        nvgym.train(path.parent, **TRAINING)


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize(("command", "agents"), [("backtest", "newsvendor sa"), ("order", "sa")])
def test_the_files_of_a_sales_command_keep_their_keys_and_columns(
    stored, tmp_path, nvgym_cli, command, agents
):
    inputs = [stored / "backtest/sales.csv", "--stock", stored / "backtest/stock.csv"]
    flags = ["--beta", "0.9", "--json", "--out", tmp_path / "new"]
    new = nvgym_cli(command, *inputs, *agents.split(), *flags).json()
    old = json.loads((stored / command / f"{command}.json").read_text())
    assert holds(new, {key: old[key] for key in old.keys() - {"notes", "advice", "format_version"}})
    tables = list((stored / command).glob(f"{command}*.csv"))
    for path in tables:
        before, after = pd.read_csv(path), pd.read_csv(tmp_path / "new" / path.name)
        kept = [name for name in before if name != "warnings"]  # There are new ones.
        assert list(after)[: before.shape[1]] == list(before)
        pd.testing.assert_frame_equal(after[kept], before[kept])
    assert tables
