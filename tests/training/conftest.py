import pytest

from nvgym.training import evaluation


@pytest.fixture
def brief_evaluation(monkeypatch):
    """For tests that read no score. Each baseline would compile anew for each kind of env."""
    monkeypatch.setattr(evaluation, "fitting_baselines", lambda problem: [])
    monkeypatch.setattr(evaluation, "has_floor", lambda study: False)
    monkeypatch.setattr(evaluation, "VALIDATION_PERIODS", 0)
    monkeypatch.setattr(evaluation, "TEST_PERIODS", 0)


@pytest.fixture
def only_baseline(monkeypatch):
    """For tests that read one baseline's score."""
    return lambda name: monkeypatch.setattr(evaluation, "fitting_baselines", lambda problem: [name])
