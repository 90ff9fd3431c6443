"""What counts as the same agent when a run is resumed."""

import importlib
import os
import subprocess
import sys
from importlib.resources import files

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.agents.identity import Identity
from nvgym.agents.registry import find_maker
from nvgym.policies.saved import agent_files, load_network

AGENT = """
import functools
import numpy as np
import identity_helper

WEIGHTS = np.array([1.0, 2.0])

@functools.cache
def offset():
    return 3

class Base:
    margin = 4

    @property
    def slack(self):
        return 5

class Mine(Base):
    def predict(self, observation, kind="a"):  # A comment.
        level = WEIGHTS.sum() + offset() + self.margin + identity_helper.extra()
        return int(level) - self.slack - (kind in {"a", "b", "c", "d"}), None
"""
HELPER = "def extra():\n    return 6\n"


@pytest.fixture
def digest(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def of(old="", new=""):
        for name, text in (("identity_agent", AGENT), ("identity_helper", HELPER)):
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return Identity(find_maker("identity_agent:Mine")).digest

    return of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0", "2.5"),
        ("n 3", "n 0"),
        ("= 4", "= 0"),
        ("n 5", "n 0"),
        ("n 6", "n 0"),
        ("- s", "+ s"),
    ],
)
def test_any_change_of_code_or_data_shows(digest, old, new):
    assert digest(old, new) != digest()


def test_comments_and_the_process_do_not_count(digest, tmp_path):
    here = digest("A comment.", "Another.")
    assert digest() == here
    code = (
        "from nvgym.agents.registry import find_maker; from nvgym.agents.identity import Identity;"
        "print(Identity(find_maker('identity_agent:Mine')).digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    there = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert there.decode().strip() == here


def test_changed_weights_in_a_trained_folder_are_a_different_run(tmp_path):
    network = load_network(files("nvgym_baselines") / "weights" / "ppo")

    def save_and_compare():
        for name, content in agent_files(network, {}).items():
            (tmp_path / name).write_bytes(content)
        nvgym.compare(tmp_path, horizon=2, distributions=4, out=tmp_path / "run")

    save_and_compare()
    save_and_compare()
    network.weights["layers.0.bias"] = network.weights["layers.0.bias"] + np.float32(1e-3)
    with pytest.raises(ValueError, match="have changed"):
        save_and_compare()


def test_a_changed_zip_or_model_is_a_different_run(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    size, file = {"horizon": 2, "distributions": 4, "paths": 1}, tmp_path / "model.zip"
    model = sb3.PPO("MlpPolicy", gym.make("NonperishableNewsvendor-v0"), seed=0, device="cpu")
    model.save(file)
    agents = {"zip": file, "object": model}
    for name, agent in [*agents.items()] * 2:
        nvgym.compare(agent, **size, out=tmp_path / name)
    model.policy.action_net.bias.data[0] += np.float32(1e-3)
    model.save(file)
    for name, agent in agents.items():
        with pytest.raises(ValueError, match="have changed"):
            nvgym.compare(agent, **size, out=tmp_path / name)
