"""An agent that release 3.0.0 trained with `--algo pathwise`, from `init`, and did not finish."""

import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest

import nvgym
from nvgym.training.checkpoint import load_checkpoint

ENV = {"demand": "poisson:5", "lost_sales": True, "lead_time": 4, "beta": 0.9}
COST_IN_3_0_0 = 1512.375  # `forecast` cost 1598.6.


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).parent / "stored/format-3/pathwise.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def cost_of(agent):
    return nvgym.compare({"old": agent}, horizon=200, paths=48, **ENV).agents["old"].cost


def test_it_opens_and_costs_what_it_did(stored):
    assert cost_of(stored / "unfinished-pathwise") == pytest.approx(COST_IN_3_0_0, rel=0.02)


def test_its_pickle_keeps_its_network(stored):
    with pytest.warns(UserWarning, match="has been revised"):
        agent = pickle.loads((stored / "agent.pickle").read_bytes())
    with pytest.warns(UserWarning, match="is unfinished"):
        from_folder = nvgym.make_agent(stored / "unfinished-pathwise", agent.problem)
    assert np.array_equal(agent.parameters, from_folder.parameters)


def test_its_training_goes_on_from_its_own_weights(stored):
    folder = stored / "unfinished-pathwise"
    before = load_checkpoint(folder).curve
    sizes = {"steps": 4096, "hyperparameters": {"batch_size": 64, "kept_batches": 2}}
    result = nvgym.train(folder, algo="pathwise", init="adaptive", horizon=10, **sizes, **ENV)
    first, second = result.curves[0]
    assert [tuple(first)] == before
    assert second[0] == 4096
    assert second[1] == pytest.approx(first[1], rel=0.1)
    assert cost_of(folder) == pytest.approx(COST_IN_3_0_0, rel=0.02)
