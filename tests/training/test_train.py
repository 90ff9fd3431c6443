import json
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.policies.saved import load_network
from nvgym.training import sb3_run
from nvgym.training.checkpoint import load_checkpoint

TORCH_AGENT = Path(__file__).parents[2] / "scripts/speed/benchmarks/torch_agent.py"
to_stable_baselines = runpy.run_path(str(TORCH_AGENT))["to_stable_baselines"]

ENV = "NonperishableNewsvendor-v0"
SMALL = {"horizon": 20, "max_demand": 6}
QUICK = {"steps": 4096, "hyperparameters": {"n_envs": 32, "batch_size": 256}, **SMALL}


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_actions(folder, **env_arguments):
    env = gym.make_vec(ENV, 24, **env_arguments)
    ours = nvgym.make_agent(folder, env)
    theirs = to_stable_baselines(ours.network, env.problem)
    observations, _ = env.reset(seed=5)
    our_state = their_state = None
    chosen = set()
    for _ in range(2 * env.horizon):
        actions, our_state = ours.predict(observations, our_state)
        expected, their_state = theirs.predict(observations, their_state)
        assert actions.tolist() == expected.tolist()
        chosen |= set(actions.tolist())
        observations = env.step(actions)[0]
    assert len(chosen) > 1


@pytest.mark.parametrize(
    ("algo", "steps"),
    [("ppo", 30_000), ("a2c", 20_000), ("dqn", 20_000), ("recurrent-ppo", 15_000)],
)
def test_each_algorithm_learns_and_its_saved_agent_acts_like_pytorch(tmp_path, algo, steps):
    smaller = {"n_envs": 64, "batch_size": 256} if algo != "a2c" else {"n_envs": 32}
    result = nvgym.train(tmp_path, algo=algo, steps=steps, hyperparameters=smaller, **SMALL)
    assert result.regret < 0.8 * result.test.agents["newsvendor"].regret
    assert_same_actions(tmp_path, **SMALL)


@pytest.mark.parametrize(
    ("rules", "baseline"),
    [({"feedback": "sales"}, "kaplan-meier"), ({"lead_time": 2}, "base-stock")],
)
def test_it_learns_under_censoring_and_with_a_lead_time(tmp_path, rules, baseline, only_baseline):
    only_baseline(baseline)
    task = {"beta": 0.9, **SMALL, **rules}
    sizes = {"n_envs": 64, "batch_size": 256}
    result = nvgym.train(tmp_path / "on", steps=30_000, hyperparameters=sizes, **task)
    still = nvgym.train(tmp_path / "off", steps=1, hyperparameters={"learning_rate": 0}, **task)
    assert result.regret < 0.95 * result.test.agents[baseline].regret < still.regret


@pytest.mark.parametrize(
    ("name", "env_arguments"),
    [
        ("ppo", {"holding_cost": 2, "shortage_cost": 3, "max_demand": 50}),
        ("generalist", {"demand": "mixed"}),
        ("ppo", {"feedback": "sales"}),
        ("ppo", {"holding_cost": 1, "shortage_cost": 9, "lead_time": 2}),
        ("ppo", {"holding_cost": 1, "shortage_cost": 9, "fixed_cost": 64}),
    ],
)
def test_shipped_agents_act_like_pytorch(name, env_arguments):
    assert_same_actions(name, horizon=30, **env_arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"feedback": "indicator", "vary": True},
        {"lead_time": 1, "fixed_cost": 3.0},
        {"lead_time": 1, "lost_sales": True, "demand": "poisson:2"},
        {"demand": "mixed", "vary": True, "widen": 1},
        {"reward": "cost"},
    ],
)
def test_every_kind_of_task_trains_and_reloads_to_the_same_score(
    tmp_path, brief_evaluation, arguments
):
    result = nvgym.train(tmp_path, **QUICK, **arguments)
    env = {key: value for key, value in arguments.items() if key not in ("vary", "widen")}
    sizes = {key: result.test.settings[key] for key in ("distributions", "paths")}
    again = nvgym.compare([tmp_path], **sizes, **SMALL, **env)
    assert again.agents[str(tmp_path)].regret == result.regret


def test_a_seed_repeats_and_seeds_report_their_spread(tmp_path):
    several = nvgym.train(tmp_path / "several", seeds=2, **QUICK)
    nvgym.train(tmp_path / "one", seed=1, **QUICK)
    first, second, alone = (
        (tmp_path / each / "weights.safetensors").read_bytes()
        for each in ("several/seed-0", "several/seed-1", "one")
    )
    assert first != second == alone
    regrets = list(several.seeds.values())
    assert several.spread == pytest.approx(abs(regrets[0] - regrets[1]) / np.sqrt(2))
    best = min(several.curves, key=lambda seed: min(at[1] for at in several.curves[seed]))
    assert (tmp_path / "several/weights.safetensors").read_bytes() == (first, second)[best]


def test_a_run_can_start_from_another_agent(tmp_path):
    still = {"n_envs": 32, "learning_rate": 0}
    nvgym.train(tmp_path, init="ppo", steps=1024, hyperparameters=still, **SMALL)
    shipped = nvgym.make_agent("ppo", gym.make(ENV)).network.weights
    for name, weights in load_network(tmp_path).weights.items():
        assert weights.tolist() == shipped[name].tolist()


def test_an_interrupted_run_keeps_an_agent_and_resumes(tmp_path, monkeypatch):
    save, calls = sb3_run.Run.save_agent, []

    def save_then_stop(*arguments):
        save(*arguments)
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(sb3_run.Run, "save_agent", save_then_stop)
    with pytest.raises(KeyboardInterrupt):
        nvgym.train(tmp_path, **QUICK)
    before = load_checkpoint(tmp_path)
    assert before.steps == 2048
    assert load_network(tmp_path).features == "counts"

    curve = nvgym.train(tmp_path, **QUICK).curves[0]
    assert curve[:2] == [list(point) for point in before.curve]
    assert [steps for steps, _ in curve] == [1024, 2048, 3072, 4096]
    assert (
        load_checkpoint(tmp_path).part("optimiser0")["step"]
        == 2 * before.part("optimiser0")["step"]
    )
    kept = json.loads((tmp_path / "agent.json").read_text())["training"]
    assert kept["validation_regret"] == min(regret for _, regret in curve)


def test_a_folder_of_something_else_is_refused_untouched(tmp_path):
    nvgym.train(tmp_path / "run", **QUICK)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/agent.json").write_text("mine")
    before = files(tmp_path)
    with pytest.raises(ValueError, match=r"different run.*holding_cost"):
        nvgym.train(tmp_path / "run", holding_cost=1, **QUICK)
    with pytest.raises(ValueError, match="holds other files"):
        nvgym.train(tmp_path / "notes", **QUICK)
    assert files(tmp_path) == before


def test_the_later_periods_of_a_history_only_test(tmp_path):
    sales = np.random.default_rng(0).poisson([[1], [4], [300]], (3, 30))
    changed = np.hstack([sales[:, :20], sales[:, 20:] + 3])
    results = []
    for name, each in (("first", sales), ("second", changed)):
        history = nvgym.History(tuple("abc"), tuple(map(str, range(30))), each)
        quick = {key: QUICK[key] for key in ("steps", "hyperparameters")}
        results.append(nvgym.train(tmp_path / name, history=history, train_periods=20, **quick))
    assert results[0].test.periods == 30
    assert results[0].test.units == sales[:, 20:].sum()
    assert results[0].regret != results[1].regret
    weights = [
        (tmp_path / each / "weights.safetensors").read_bytes() for each in ("first", "second")
    ]
    assert weights[0] == weights[1]


def test_the_command_writes_its_curve_and_logs(tmp_path, nvgym_cli):
    flags = "--steps 10240 --horizon 10 --tensorboard --json"
    flags += " --set n_envs=32 --set batch_size=128 --set hidden=6,5"
    printed = nvgym_cli("train", "--out", tmp_path, *flags.split()).json()
    assert printed["settings"]["hyperparameters"]["hidden"] == [6, 5]
    assert [len(bias) for _, bias in load_network(tmp_path).layers] == [6, 5, 1]
    assert (tmp_path / "learning-curve.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "learning-curve.csv").read_text().splitlines()) == 11
    assert list((tmp_path / "tensorboard").glob("events.*"))
    assert_same_actions(tmp_path, horizon=10)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--algo td4",
            "algo must be one of ppo, a2c, dqn, recurrent-ppo, sac, pathwise, got 'td4'",
        ),
        ("--algo sac --action order", "sac cannot train with action='order'"),
        ("--algo dqn --action continuous", "dqn cannot train with action='continuous'"),
        ("--policy levels --shelf-life 2", "cannot train with this shelf_life: use 'mlp'"),
        ("--policy mlp --vary", "need the policy 'levels'"),
        ("--steps 0", "steps must be an integer from 1"),
        ("--set learning_rat=1", "Did you mean 'learning_rate'?"),
        ("--set gamma=2", "gamma must be a number from 0 to 1"),
        ("--set gamma", "NAME=VALUE"),
        ("--set gamma=high", "gamma must be a number"),
        ("--algo dqn --steps 2000", "would never update"),
        ("--policy mlp --set use_sde=true", "use_sde needs"),
        ("--set n_envs=7", "multiple of 4"),
        ("--set batch_size=1", "refused the hyperparameters"),
        ("--set n_steps=10000000", "GB of memory"),
        ("--max-demand 5000", "at most 512 actions"),
        ("--vary --lead-time 1", "vary needs"),
        ("--widen 1 --feedback sales", "widen needs"),
        ("--widen 2", "widen must be a number from 0 to 1"),
        ("--init generalist", "for this kind of task"),
        ("--init sa", "init must be a learned agent"),
        ("--init ppo --set hidden=4", "other layers"),
        ("--set first_period_weight=2", "first_period_weight must be a number from 0 to 1"),
        ("--train-periods 3", "needs a history"),
        ("--period week", "--period needs --history"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, nvgym_cli, flags, message):
    outcome = nvgym_cli("train", "--out", tmp_path / "run", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "run").exists()


def test_without_the_extra_it_says_how_to_install(tmp_path, nvgym_cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    outcome = nvgym_cli("train", "--out", tmp_path)
    assert outcome.status == 2
    assert 'pip install ".[train]"' in outcome.err
