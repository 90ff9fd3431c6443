"""`nvgym compare`, and what all commands share."""

import os
import subprocess
import sys

import pytest

import nvgym
from nvgym.cli import COMMANDS

SMALL = ["--horizon", "20", "--distributions", "30"]


def test_json_holds_the_numbers_of_the_python_function(nvgym_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--beta 0.9 --demand 0.2,0.3,0.5 --lost-sales --initial-inventory 4 --seed 3"
    printed = nvgym_cli("compare", "sa", *flags.split(), "bayes", *SMALL, "--json").json()
    settings = {"holding_cost": 1, "shortage_cost": 9, "lost_sales": True, "initial_inventory": 4}
    expected = nvgym.compare(
        ["sa", "bayes"], demand=[0.2, 0.3, 0.5], seed=3, horizon=20, distributions=30, **settings
    ).to_dict()
    assert printed | {"seconds": 0} == expected | {"seconds": 0}
    assert list(tmp_path.iterdir()) == []


def test_the_default_agents_and_horizon(nvgym_cli):
    printed = nvgym_cli("compare", "--distributions", 4, "--json").json()
    released = ["newsvendor", "sa", "up-and-down", "bayes", "ppo"]
    assert list(printed["agents"]) == [*released, "forecast", "adaptive"]
    assert printed["settings"]["horizon"] == 1000


def test_each_preset_ranks_the_agents_that_fit_within_80_columns(nvgym_cli, env_id):
    agents = nvgym_cli("compare", "--env", env_id, *SMALL, "--json").json()["agents"]
    status, text, errors = nvgym_cli("compare", "--env", env_id, *SMALL)
    assert (status, errors) == (0, "")
    assert max(map(len, text.splitlines())) <= 80
    assert "ppo" in agents
    listed = [line.split()[0] for line in text.splitlines() if line.split(" ")[0] in agents]
    assert listed[: len(agents)] == sorted(agents, key=lambda name: agents[name]["regret"])


def test_one_path_prints_valid_json_and_text(nvgym_cli):
    words = ["compare", "sa", "oracle", "--distributions", 1, "--paths", 1]
    assert nvgym_cli(*words, "--json").json()["agents"]["sa"]["stderr"] is None
    assert "nan" not in nvgym_cli(*words).out


def test_out_writes_json_csv_curves_and_a_page(nvgym_cli, tmp_path):
    folder = tmp_path / "new" / "folder"
    assert nvgym_cli("compare", "sa", *SMALL, "--out", folder).status == 0
    assert {".json", ".csv", ".png", ".html"} <= {each.suffix for each in folder.iterdir()}


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("newsvendr", "Did you mean 'newsvendor'?"),
        ("sa sa", "'sa' twice"),
        ("sa --feedback sales", "needs feedback"),
        ("--horizon 0", "horizon must be an integer from 1 to 10,000,000, got 0"),
        ("--horizon 2.5", "--horizon"),
        ("--holding-cost nan", "holding_cost"),
        ("--shortage-cost -1", "shortage_cost"),
        ("--beta 1", "--beta"),
        ("--beta 0.5 --holding-cost 1", "--beta"),
        ("--demand 0.5,0.6", "sum to 1"),
        ("--demand 1.5,-0.5", "not negative"),
        ("--demand normal:3", "poisson:MEAN"),
        ("--max-demand 99999999999", "max_demand"),
        ("--distributions 100000000", "memory"),
        ("--paths 0", "paths"),
        ("--workers 0", "workers"),
        ("--seed -1", "seed"),
        ("--env CartPole-v1", "CensoredNewsvendor-v0"),
        ("--horiz 5", "--horiz"),
        (f"sa --out {os.devnull}/folder", "folder"),
    ],
)
def test_bad_input_exits_with_status_2(nvgym_cli, words, named):
    status, out, errors = nvgym_cli("compare", *words.split(), "--json")
    assert (status, out) == (2, "")
    assert named in errors


@pytest.mark.parametrize("words", [[], ["comprae"], ["--json"]])
def test_a_missing_or_unknown_command(nvgym_cli, words):
    status, out, errors = nvgym_cli(*words)
    assert (status, out) == (2, "")
    assert "COMMAND" in errors


def test_an_error_cannot_drive_the_terminal(nvgym_cli):
    for words in (["\x1b[2J.py:A"], ["--\x1b[2J"], ["sa", "--demand", "\x1b[2J"]):
        status, _, errors = nvgym_cli("compare", *words)
        assert status == 2
        assert "\x1b" not in errors


@pytest.mark.parametrize("command", COMMANDS)
def test_help_gives_an_example_within_80_columns(nvgym_cli, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, text, _ = nvgym_cli(command, "--help")
    assert status == 0
    assert f"example:\n  nvgym {command} " in text
    assert "--json" in text and ("--out" in text or command == "warm-up")
    assert max(map(len, text.splitlines())) <= 80


def python(*words, **options):
    return subprocess.run([sys.executable, *words], capture_output=True, check=True, **options)


def test_python_m_on_an_ascii_console_beside_a_users_baselines_module(tmp_path):
    (tmp_path / "baselines.py").write_text("raise SystemExit('shadowed')", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    text = python("-m", "nvgym", "compare", "sa", *SMALL, cwd=tmp_path, env=environment).stdout
    assert b" +- " in text


@pytest.mark.parametrize(
    ("code", "unneeded"),
    [
        ("pass", "numba"),
        ("nvgym.cli.build_parser()", "numba"),
        ("nvgym.cli.main(['compare', '--horizon', '2'])", "scipy.stats"),
    ],
)
def test_heavy_libraries_load_only_when_used(code, unneeded):
    loaded = python("-c", f"import sys, nvgym.cli; {code}; print(*sys.modules)").stdout.split()
    heavy = {"torch", "pandas", "matplotlib", "dask", "stable_baselines3", "scipy.stats", unneeded}
    assert not heavy & {each.decode("latin-1") for each in loaded}
