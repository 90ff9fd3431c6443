import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import nvgym
from nvgym.paper import design

TINY = design.Sizes(distributions=40, root=6, long_distributions=60, long_root=8, paths=3)


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    monkeypatch.setattr(design, "QUICK", TINY)


def regrets(agent, distributions, horizon, **env):
    sizes = {"distributions": distributions, "paths": 3, "horizon": horizon}
    return nvgym.compare(agent, reward="realized_regret", **sizes, **env).curves[agent][:, -1]


def test_the_full_size_is_the_papers_and_shares_its_simulations():
    runs = design.needed_runs(design.FIGURES, [])
    studies = [run.study(design.FULL, 0) for run in runs]
    periods = [each.distributions * each.paths * each.periods[-1] for each in studies]
    assert periods == [10**9] * (3 * 3 + 2 * 6) + [16 * 10**10] * 2
    assert all(each.realized and each.setting.problem.max_demand == 20 for each in studies)
    costs = {
        (each.setting.problem.holding_cost, each.setting.problem.shortage_cost) for each in studies
    }
    assert costs == {(9, 1), (5, 5), (1, 9)}


def test_the_figures_hold_what_compare_measures():
    figures = nvgym.reproduce(quick=True, agents=["bayes"]).figures
    assert figures[3].points == [1, 4, 9, 16, 25, 36]
    ranked = np.sort(regrets("sa", 40, 16, holding_cost=1, shortage_cost=9))
    found = [curve[3] for curve in figures[3].values["sa"]]
    assert found == pytest.approx([ranked.mean(), ranked[-2:].mean(), ranked[-1]])
    assert figures[4].values["bayes"][3][-1] == pytest.approx(regrets("bayes", 60, 64).max())
    pulled = regrets("newsvendor", 40, 36, demand="inseparable:0.9")
    assert figures[6].values["newsvendor"][0][2] == pytest.approx(pulled.mean())
    assert figures[6].values["sa"][1][0] == pytest.approx(figures[2].values["sa"][1][-1])

    pmfs = design.Run("sa", long=True).study(TINY, 0).pmfs(np.arange(60))
    separations = abs(pmfs.cumsum(1) - 0.5).min(1)
    worst = np.argsort(regrets("sa", 60, 64))[-3:]
    assert figures[5].values["sa"][0] == pytest.approx([separations.mean()] * 8)
    assert figures[5].values["sa"][1][-1] == pytest.approx(separations[worst].mean())


def test_the_command_writes_every_figure_and_its_numbers(nvgym_cli, tmp_path):
    outcome = nvgym_cli("reproduce", "--quick", "--out", tmp_path)
    assert outcome.status == 0, outcome.err
    assert max(len(line) for line in outcome.out.splitlines()[:-1]) <= 80
    result = nvgym.load_result(tmp_path)
    assert len(result.claims) == 11
    for number, data in result.figures.items():
        assert (tmp_path / f"figure-{number}.png").read_bytes().startswith(b"\x89PNG")
        with (tmp_path / f"figure-{number}.csv").open() as file:
            saved = [float(row[data.quantity]) for row in csv.DictReader(file)]
        assert saved == np.ravel(list(data.values.values())).tolist()
    assert (tmp_path / "report.html").read_text("utf-8").count("data:image/png") == 6
    again = nvgym.reproduce(quick=True, out=tmp_path)
    assert (again.claims, again.figures) == (result.claims, result.figures)
    assert nvgym_cli("reproduce", "--quick", "--seed", 1, "--out", tmp_path).status == 2


def test_one_figure_gives_its_own_claims_and_the_same_numbers(nvgym_cli, tmp_path):
    claims = nvgym_cli("reproduce", "--quick", "--figure", 6, "--json", "--out", tmp_path).json()
    assert [each["figures"] for each in claims["claims"]] == [[6], [6]]
    assert [path.name for path in tmp_path.glob("*.png")] == ["figure-6.png"]
    assert nvgym.load_result(tmp_path).claims == nvgym.reproduce([2, 6], quick=True).claims[-2:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"figures": 7}, "figure must be an integer from 1 to 6, got 7"),
        ({"figures": []}, "at least one"),
        ({"agents": ["bayse"]}, "Did you mean 'bayes'"),
        ({"agents": {"sa": "bayes"}}, "name of a policy"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        nvgym.reproduce(**arguments, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("script", "words", "printed"),
    [
        ("reproduce_paper.py", "--quick --figure 6", "sa-improves-with-g"),
        ("compare.py", "sa bayes --horizon 5 --distributions 9", "bayes"),
    ],
)
def test_the_scripts(monkeypatch, tmp_path, capsys, script, words, printed):
    monkeypatch.setattr(sys, "argv", [script, *words.split(), "--out", str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[2] / "scripts" / script), run_name="__main__")
    assert capsys.readouterr().out.startswith(printed)
    assert (tmp_path / "report.html").exists()
