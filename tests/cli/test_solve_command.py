import json

import pytest

from nvgym.cli import main

LOST_SALES = "--demand poisson:5 --holding-cost 1 --shortage-cost 4 --lost-sales"


def output(capsys, flags, *more):
    assert main(["solve", *flags.split(), *more]) == 0
    return capsys.readouterr().out


def test_json_and_the_saved_files(capsys, tmp_path):
    result = json.loads(output(capsys, f"{LOST_SALES} --lead-time 2 --json --out", str(tmp_path)))
    costs = [result["optimal_cost"], result["base_stock_cost"]]
    assert costs == pytest.approx([4.40, 4.64], abs=0.01)  # Zipkin (2008).
    assert (result["policy"]["kind"], result["bounds"]) == ("table", None)
    assert json.loads((tmp_path / "solution.json").read_text()) == {"format_version": 1} | result
    assert (tmp_path / "policy.csv").read_text().startswith("stock,due_in_1,order\n0,0,")


def test_a_point_mass_gives_strict_json(capsys):
    bounds = json.loads(output(capsys, "--demand 0,1,0 --json"))["bounds"]
    assert (bounds["kappa"], bounds["carry_over_bound"], bounds["learning_regret"]) == (
        None,
        None,
        5,
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--demand poisson:6 --beta 0.8", "The optimal policy orders up to 8."),
        ("--demand 0.5,0.5,0", "no bound"),
        ("--demand poisson:6 --fixed-cost 64", "S = 11 when the position is at most s = -3"),
        (f"{LOST_SALES} --lead-time 2", "The optimal policy is a table"),
        (f"{LOST_SALES} --lead-time 1 --fixed-cost 900", "never orders"),
        (f"{LOST_SALES} --lead-time 12", "this is the best base-stock policy found by simulation"),
    ],
)
def test_the_text_names_the_policy(capsys, flags, words):
    text = output(capsys, flags)
    assert words in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 80


def test_a_prior_is_refused(capsys):
    assert main(["solve", "--demand", "simplex"]) == 2
    assert "demand must be one known distribution" in capsys.readouterr().err
