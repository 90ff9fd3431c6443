"""`train --algo pathwise`, and the network that it shares with `adaptive`."""

import json
import subprocess
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from nvgym_baselines.adaptive import SHIPPED

import nvgym
from nvgym.policies.forecasting import recording
from nvgym.policies.forecasting.correction import inputs, network
from nvgym.policies.forecasting.correction.conditions import InForce, Told, term_shares
from nvgym.policies.forecasting.pooled.pool import pool
from nvgym.policies.saved import load_network
from nvgym.setting import parse_setting
from nvgym.training import pathwise
from nvgym.training.episodes import draw_episodes
from nvgym.training.run import Run

SMALL = {"batch_size": 64, "kept_batches": 2}
EVERYTHING = {"demand": "promotions", "feedback": "sales", "shelf_life": 4, "waste_cost": 2}
EVERYTHING |= {"lead_time": 2, "actual_lead_time": {1: 0.3, 3: 0.6}, "review_period": 2}


@pytest.mark.parametrize("arguments", [{}, EVERYTHING])
def test_pytorch_names_the_targets_that_the_compiled_agent_played(arguments):
    setting, generator = parse_setting(**arguments), np.random.default_rng(0)
    shipped = nvgym.make_agent("adaptive", setting.problem).network
    decisions, shares, windows = recording.record(
        draw_episodes(setting, 64, 30, generator), shipped
    )
    levels = pathwise.Policy(shipped)(torch.tensor(decisions), torch.tensor(shares[None]))[0]
    levels = levels.detach().numpy().T
    played = windows.targets[: recording.DECISIONS]
    free = (played > 1) & (played < decisions[..., network.HIGHEST].T)
    assert free.mean() > 0.2 and abs(levels - played)[free].max() < 0.501


def test_a_replay_costs_what_the_episode_did():
    """Its second window starts from the stock that the compiled system had."""
    # On sales alone the agent also keeps one unit to learn from, which is not the network's doing.
    setting = parse_setting(**EVERYTHING | {"feedback": "indicator"})
    generator = np.random.default_rng(0)
    start = network.untrained(generator)
    recorded = recording.record(draw_episodes(setting, 64, 1, generator), start)
    windows = recorded.windows
    env = gym.make(
        "NonperishableNewsvendor-v0",
        reward="cost",
        **EVERYTHING | {"demand": "changing", "max_demand": 100},
    )

    def whole(table):
        return np.append(table[: recording.DECISIONS, 0], table[:, 1]).astype(int)

    lead_times = [each if each <= 8 else None for each in whole(windows.lead_times).tolist()]
    env.reset(options={"demands": whole(windows.demands), "lead_times": lead_times})
    costs = [-env.step(target)[1] for target in whole(windows.targets)]
    batches = (pathwise.sample(deque([recorded]), 1, generator)[0] for _ in range(50))
    batch = next(each for each in batches if each.windows.stock.elapsed)
    replayed = pathwise.simulated_cost(pathwise.Policy(start), batch, torch.Generator())
    assert replayed.item() * recording.DECISIONS == pytest.approx(
        sum(costs[recording.DECISIONS :]), 0.01
    )


def test_stock_that_never_sells_is_charged_until_the_episode_ends():
    setting, generator = parse_setting(demand="poisson:5"), np.random.default_rng(0)
    episodes = draw_episodes(setting, 128, 4, generator)  # With its tail, 160 periods.
    episodes.demands[20:, :2], episodes.demands[:, 2:] = 0, 5
    windows = recording.record(episodes, network.untrained(generator)).windows
    assert windows.waits[:4].tolist() == [160 - 64, 160 - 64, 0, 0]

    episodes = draw_episodes(setting, 128, 4, generator)._replace(goes_on=True)
    episodes.demands[:] = 5
    episodes.demands[20:, :2] = 0
    windows = recording.record(episodes, network.untrained(generator)).windows
    assert windows.waits[:4].tolist() == [160 - 64 + 140, 160 - 64 + 140, 0, 0]


def test_nothing_is_ordered_or_learned_while_the_agent_only_watches():
    setting, generator = parse_setting(demand="poisson:5"), np.random.default_rng(0)
    episodes = draw_episodes(setting, 32, 2, generator)._replace(watched=np.array([0, 6]))
    decisions, _, windows = recording.record(episodes, network.untrained(generator))
    assert (windows.targets[:, :2] > 0).argmax(0).tolist() == [0, 6]
    assert (decisions[:2, :, network.STAKE] > 0).argmax(1).tolist() == [0, 6]


def test_a_level_far_below_zero_is_brought_back():
    """Nothing is ordered there, so the cost itself has no slope."""
    setting, generator = parse_setting(demand="poisson:5"), np.random.default_rng(0)
    start = network.untrained(generator)
    recorded = recording.record(draw_episodes(setting, 32, 8, generator), start)
    recorded.decisions[..., network.CLASSICAL] = -50
    policy, minibatch = pathwise.Policy(start), pathwise.sample(deque([recorded]), 8, generator)[0]
    pathwise.simulated_cost(policy, minibatch, torch.Generator()).backward()
    assert policy.layers[-1].grad[0, 0, -1] < 0  # The shared bias for adding a spread.


def test_training_leaves_the_terms_of_other_conditions_alone():
    setting, generator = parse_setting(demand="changing", lead_time=1), np.random.default_rng(0)
    start = nvgym.make_agent("adaptive", setting.problem).network
    policy, recorded = (
        pathwise.Policy(start),
        recording.record(draw_episodes(setting, 32, 8, generator), start),
    )
    minibatch, _ = pathwise.sample(deque([recorded]), 8, generator)
    pathwise.simulated_cost(policy, minibatch, torch.Generator()).backward()
    names = product(("shared", *Told._fields), ("shared", *InForce._fields))
    terms = zip(names, policy.layers[0].grad, strict=True)
    moved = [name for name, slope in terms if slope.any()]
    assert moved == list(product(("shared", "changing"), ("shared", "lead_time")))


def test_it_learns_what_the_classical_rule_cannot_and_plays_without_pytorch(tmp_path):
    perishable = {"env_id": "PerishableNewsvendor-v0", "lead_time": 0, "horizon": 200}
    result = nvgym.train(
        tmp_path, algo="pathwise", steps=300_000, hyperparameters=SMALL, **perishable
    )
    classical = nvgym.compare(["forecast"], paths=200, **perishable).agents["forecast"].regret
    assert result.regret < 0.8 * classical
    program = (
        "import sys, nvgym; sys.modules['torch'] = None; "
        f"nvgym.compare([{str(tmp_path)!r}], horizon=5, distributions=2, fixed_cost=3)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_it_starts_from_adaptive_and_resumes(tmp_path, monkeypatch):
    def train():
        small = {"hyperparameters": SMALL | {"learning_rate": 1e-5}, "horizon": 10}
        return nvgym.train(tmp_path, algo="pathwise", init="adaptive", steps=4096, **small)

    save = Run.save_agent

    def save_then_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Run, "save_agent", save_then_stop)
        train()
    assert [steps for steps, _ in train().curves[0]] == [2048, 4096]
    ours, shipped = (nvgym.make_agent(each, nvgym.Problem()) for each in (tmp_path, "adaptive"))
    assert 0 < abs(ours.parameters - shipped.parameters).max() < 1e-4


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"fixed_cost": 5}, "whether to order has no gradient"),
        ({"wrap": gym.Wrapper}, "your own env or wrap"),
        ({"history": np.ones((30, 2), int)}, "simulated demand"),
        ({"lead_time": 300}, "at most 200 periods"),
        ({"policy": "mlp"}, "only with each other"),
        ({"init": "ppo"}, "init must be an agent for this kind of task"),
        ({"hyperparameters": {"gamma": 0.9}}, "learning_rate"),
    ],
)
def test_what_it_cannot_train_is_refused_with_the_reason(tmp_path, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        nvgym.train(tmp_path / "run", algo="pathwise", **arguments)
    assert not (tmp_path / "run").exists()


@pytest.fixture
def train_adaptive(monkeypatch):
    """The script. It runs on threads, since each new process would spend seconds on its imports."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts/adaptive")
    import train_adaptive as script

    def on_threads(train, shared, count):
        with ThreadPoolExecutor(count) as threads:
            list(threads.map(lambda rank: train(rank, *shared), range(count)))

    monkeypatch.setattr(torch.multiprocessing, "spawn", on_threads)
    monkeypatch.setitem(script.HYPERPARAMETERS, "kept_batches", 10)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["", *map(str, arguments)])
        script.main()

    return run


def test_the_script_for_the_shipped_weights_runs_and_resumes(tmp_path, train_adaptive):
    weights = []
    for updates in (1, 1, 2):
        train_adaptive("--out", tmp_path, "--updates", updates)
        weights.append(nvgym.make_agent(tmp_path, nvgym.Problem()).parameters.tolist())
    first, again, later = weights
    assert first == again != later
    with pytest.raises(SystemExit, match="a training from other weights"):
        train_adaptive("--out", tmp_path, "--files-only")


def test_training_for_files_changes_no_weight_that_an_env_uses(tmp_path, train_adaptive):
    train_adaptive("--out", tmp_path, "--files-only", "--updates", 2)
    trained = load_network(tmp_path)
    shipped = load_network(SHIPPED)
    problem = nvgym.Problem(lead_time=2, lost_sales=True)

    def weights(of, in_backtest):
        return network.summed_weights(of, term_shares(problem, in_backtest)).tolist()

    assert weights(trained, in_backtest=False) == weights(shipped, in_backtest=False)
    assert weights(trained, in_backtest=True) != weights(shipped, in_backtest=True)
    # The shipped weights record the same start, so this is the command that made them.
    made = json.loads((tmp_path / "agent.json").read_text())["training"]
    recorded = json.loads((SHIPPED / "agent.json").read_text())["training"]
    assert made["start"] == recorded["start"]


def test_the_network_is_shown_the_lift_in_an_env_and_not_in_a_file():
    setting = parse_setting(demand="promotions")
    shown = []
    for in_file in (False, True):
        generator = np.random.default_rng(0)
        episodes = draw_episodes(setting, 64, 4, generator)
        if in_file:
            sales = episodes.demands.T
            history = nvgym.History(
                items=tuple("abcd"),
                periods=tuple(map(str, range(sales.shape[1]))),
                sales=sales,
                features=episodes.features[: sales.shape[1]].transpose(2, 0, 1),
                feature_names=tuple(map(str, range(setting.problem.feature_count))),
            )
            episodes = episodes._replace(pooled=pool(history, 1))
        decisions = recording.record(episodes, network.untrained(generator)).decisions
        shown.append(decisions[..., inputs.NAMES.index("lift")].any())
    assert shown == [True, False]
