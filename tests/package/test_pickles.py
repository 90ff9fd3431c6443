"""Pickles of every release load whole. Never regenerate the archives: add one for a new release."""

import copy
import importlib.util
import json
import pickle
import pickletools
import warnings
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.pickled import Pickled
from nvgym.pickles import kinds

STORED = Path(__file__).parent / "stored"
ARCHIVES = {path.stem: zipfile.ZipFile(path) for path in sorted(STORED.glob("pickles-*.zip"))}
CASES = [
    (release, name.removesuffix(".pickle"))
    for release, archive in ARCHIVES.items()
    for name in archive.namelist()
    if name.endswith(".pickle")
]
FORECASTERS = ("agent-adaptive", "agent-forecast")
REVISED = [(release, name) for release, name in CASES if name in FORECASTERS]
UNREVISED = [each for each in CASES if each not in REVISED]

spec = importlib.util.spec_from_file_location("make_pickles", STORED / "make_pickles.py")
spec.loader.exec_module(maker := importlib.util.module_from_spec(spec))


def assert_holds(new, old, place=""):
    if isinstance(old, dict):
        for key in old.keys() - {"format_version"}:
            assert_holds(new[key], old[key], f"{place}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for ours, theirs in zip(new, old, strict=True):
            assert_holds(ours, theirs, place)
    else:
        assert new == (pytest.approx(old, abs=1e-9) if isinstance(old, float) else old), place


def private_names(content):
    words = (word for _, word, _ in pickletools.genops(content) if isinstance(word, str | bytes))
    return [each for each in map(str, words) if "nvgym." in each or "nvgym_baselines" in each]


@pytest.mark.parametrize(("release", "name"), UNREVISED)
def test_it_loads_whole_and_then_pickles_as_plain_data(release, name, tmp_path):
    thing = pickle.loads(ARCHIVES[release].read(f"{name}.pickle"))
    content = pickle.dumps(thing)
    assert private_names(content) == []
    for each in (pickle.loads(content), copy.deepcopy(thing), thing):
        observed = json.loads(json.dumps(maker.observed(each)))
        assert_holds(observed, json.loads(ARCHIVES[release].read(f"{name}.json")))
    assert str(thing)
    if name in ("backtest", "order", "compare"):
        assert nvgym.write_report(thing, tmp_path)


@pytest.mark.parametrize(("release", "name"), REVISED)
def test_a_revised_agent_loads_as_the_new_one_with_a_note(release, name):
    kind = type(nvgym.make_agent(name[6:], nvgym.Problem()))
    with pytest.warns(UserWarning, match=f"{name[6:]} has been revised"):
        agent = pickle.loads(ARCHIVES[release].read(f"{name}.pickle"))["agent"]
    with warnings.catch_warnings(action="error"):
        again = pickle.loads(content := pickle.dumps(agent))
    assert private_names(content) == []
    assert type(again) is kind and np.array_equal(again.parameters, kind(agent.problem).parameters)


class Counting(nvgym.NewsvendorEnv):
    resets = 0

    def reset(self, **arguments):
        self.resets += 1
        return super().reset(**arguments)


def test_a_users_subclass_with_todays_options_goes_on_as_it_would(monkeypatch):
    monkeypatch.setattr(Counting, "__module__", "__main__")
    monkeypatch.setattr("__main__.Counting", Counting, raising=False)
    env = Counting(demand="promotions", max_demand=10, lead_time=1, review_period=3, horizon=12)
    env.reset(seed=0)
    env.step(5)
    twin = pickle.loads(content := pickle.dumps(env))
    assert private_names(content) == [] and (type(twin), twin.resets) == (Counting, 1)
    assert maker.observed(twin) == maker.observed(env)


def test_an_id_names_only_public_classes():
    assert private_names(pickle.dumps(gym.spec("NonperishableNewsvendor-v0"))) == []


def test_each_stored_kind_has_one_entry():
    for name in kinds.RECORDS:
        assert kinds.record_name(kinds.record_class(name)) == name
    for name in kinds.OBJECTS:
        assert kinds.object_name(kinds.object_class(name)) == name
    waiting = Pickled.__subclasses__()
    while waiting:
        kind = waiting.pop()
        waiting += kind.__subclasses__()
        if kind.__module__.startswith("nvgym.") and not kind.__subclasses__():
            assert kinds.object_name(kind), f"{kind} needs an entry in kinds.py"


def test_a_newer_pickle_is_refused():
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        nvgym.restore("Problem", 99)
