import hashlib

import pytest

import nvgym
from nvgym.evaluation import suites


def test_a_cell_is_the_comparison_that_it_names(nvgym_cli):
    printed = nvgym_cli("compare", "sa", "ppo", "--suite", "smoke", "--json").json()
    assert printed["suite"] == "smoke-v1"
    observed, censored = printed["cells"].values()
    assert list(censored["agents"]) == ["bayes", "ppo"]
    direct = nvgym.compare(
        ["bayes", "sa"], horizon=100, distributions=200, paths=1, seed=suites.SEED
    )
    assert observed["best_baseline"] == "bayes"
    assert observed["agents"]["sa"]["regret"] == direct.agents["sa"].regret
    assert observed["agents"]["sa"]["less_best_ci95"] == direct.agents["sa"].difference_ci95


def test_each_cell_is_saved(nvgym_cli, tmp_path):
    outcome = nvgym_cli("compare", "sa", "--suite", "smoke-v1", "--out", tmp_path)
    assert max(map(len, outcome.out.replace(str(tmp_path), "").splitlines())) <= 80
    assert "sa" in nvgym.load_result(tmp_path / "simplex-b0.5-T100").agents
    assert (tmp_path / "suite.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suite big", "suite must be one of standard"),
        ("--suite smoke --horizon 5", "leave out --horizon"),
        ("--suite smoke --seed 0", "leave out --seed"),
        ("--suite smoke fixed:500", "fits no cell"),
    ],
)
def test_bad_input(nvgym_cli, flags, message):
    outcome = nvgym_cli("compare", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err


def test_released_suites_never_change():
    described = repr((suites.SEED, suites.SUITES["standard-v1"], suites.SUITES["smoke-v1"]))
    assert hashlib.sha256(described.encode()).hexdigest()[:12] == "220da438f517"
    described = repr((suites.SUITES["changing-v1"], suites.SUITES["supply-v1"]))
    assert hashlib.sha256(described.encode()).hexdigest()[:12] == "b69702dd5566"
