"""A global that changes while Python runs, as in a notebook."""

import numba
import pytest

import nvgym

SIZE = {"horizon": 5, "distributions": 4, "paths": 1}
LEVEL = 3


@nvgym.compiled
def our_helper():
    return LEVEL


@numba.njit
def numbas_helper():
    return our_helper() + LEVEL


@numba.vectorize
def frozen(unused):
    return LEVEL


class Twice(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = numbas_helper()


class ByUfunc(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = frozen(lane)


def regret(agent, **arguments):
    return nvgym.compare({"it": agent}, **SIZE, **arguments).agents["it"].regret


def test_the_next_run_sees_the_new_value(monkeypatch, tmp_path):
    assert regret(Twice, out=tmp_path / "old") == regret("fixed:6")
    monkeypatch.setitem(globals(), "LEVEL", 5)
    assert regret(Twice, out=tmp_path / "new") == regret("fixed:10")
    with pytest.raises(ValueError, match="have changed"):
        regret(Twice, out=tmp_path / "old")


def test_what_cannot_be_compiled_again_is_refused(monkeypatch):
    assert regret(ByUfunc) == regret("fixed:3")
    monkeypatch.setitem(globals(), "LEVEL", 5)
    with pytest.raises(ValueError, match="a value that frozen reads has changed"):
        regret(ByUfunc)
