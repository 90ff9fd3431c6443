import hashlib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import nvgym
from nvgym.evaluation import published, suites
from nvgym.report.leaderboard import suite_dict, suite_text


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


def test_the_published_suite_measures_as_its_sources_do(monkeypatch):
    """With a lead time of 1, ordering 3 units in every period has costs that a few lines give."""
    names = ["zipkin-poisson-b4-L1", "online-poisson-b5-L1"]
    cells = {name: replace(suites.SUITES["published-v1"][name], units=60) for name in names}
    monkeypatch.setitem(suites.SUITES, "published-v1", cells)

    class Steady(nvgym.Agent):
        @staticmethod
        @nvgym.compiled
        def act(seen, own, targets):
            for lane in range(targets.size):
                targets[lane] = nvgym.position(seen, lane) + 3

    def mean_cost(mean, shortage, first, last):
        demands = stats.poisson(mean).rvs((last, 2000), random_state=0)
        stock, costs = 0, []
        for period, demand in enumerate(demands):
            left = stock + 3 * (period > 0) - demand
            stock = left.clip(0)
            costs.append(np.mean(stock + shortage * (stock - left)))
        return np.mean(costs[first:])

    results = nvgym.compare_suite("published", Steady)
    found = suite_dict("published", results)
    gap, _ = found["zipkin"]["means"]["Steady"]["gap"]
    assert gap == pytest.approx(100 * (mean_cost(5, 4, 500, 1000) / 4.04 - 1), rel=0.01)
    profit, _ = found["online"]["means"]["Steady"]["profit_200"]
    assert profit == pytest.approx(5 * 10 - mean_cost(10, 5, 0, 200), abs=0.1)
    text = suite_text("published", results)
    assert "52.95" in text and "41.90" in text and "Zipkin (2008)" in text


def test_the_published_means_are_those_of_the_cases():
    means = np.mean(list(published.ONLINE_PROFITS.values()), axis=0)
    stated = [published.ONLINE_MEANS[method] for method in published.ONLINE_METHODS]
    assert means == pytest.approx(np.array(stated), abs=0.01)


def test_released_suites_never_change():
    described = repr((suites.SEED, suites.SUITES["standard-v1"], suites.SUITES["smoke-v1"]))
    assert hashlib.sha256(described.encode()).hexdigest()[:12] == "220da438f517"
    described = repr((suites.SUITES["changing-v1"], suites.SUITES["supply-v1"]))
    assert hashlib.sha256(described.encode()).hexdigest()[:12] == "b69702dd5566"
