import json
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import nvgym_baselines
import pytest
from scipy import stats

import nvgym
from nvgym.policies.levels.agent import LearnedAgent
from nvgym.policies.network import Network
from nvgym.policies.saved import agent_files, load_network

ENV = "NonperishableNewsvendor-v0"
WEIGHTS = Path(nvgym_baselines.__file__).parent / "weights"
PRESET = {"holding_cost": 1, "shortage_cost": 9, "horizon": 200}


def regrets(*agents, distributions=400, **arguments):
    result = nvgym.compare(agents, distributions=distributions, paths=1, seed=3, **arguments)
    return [each.regret for each in result.agents.values()]


@pytest.mark.parametrize(("holding", "bound"), [(1, 20), (5, 20), (9, 20), (3, 2), (3, 400)])
def test_ppo_is_near_the_floor_at_any_costs_and_bound(holding, bound):
    costs = {"holding_cost": holding, "shortage_cost": 10 - holding}
    ours, bayes = regrets("ppo", "bayes", horizon=300, max_demand=bound, **costs)
    assert ours < 1.05 * bayes


def test_the_generalist_beats_the_baselines_on_the_broad_prior():
    ours, *others = regrets("generalist", "newsvendor", "bayes", demand="mixed", horizon=200)
    assert ours < 0.9 * min(others)


@pytest.mark.parametrize("holding", [5, 9.5])
def test_the_generalist_keeps_up_on_steady_demand_far_from_0(holding):
    costs = {"holding_cost": holding, "shortage_cost": 10 - holding}
    sizes = {"horizon": 100, "paths": 300, "max_demand": 200}
    result = nvgym.compare(
        ["generalist", "newsvendor"], demand=stats.binom(200, 0.8), **sizes, **costs
    )
    ours, theirs = (each.regret_after_first for each in result.agents.values())
    assert ours < 1.1 * theirs


@pytest.mark.parametrize(
    ("baseline", "rules"),
    [
        ("bayes", {"feedback": "sales"}),
        ("base-stock", {"lead_time": 2}),
        ("s-S", {"fixed_cost": 64}),
    ],
)
def test_ppo_beats_the_best_baseline_on_each_preset(baseline, rules):
    ours, theirs = regrets("ppo", baseline, distributions=1000, **PRESET, **rules)
    assert ours < theirs


def test_the_coarse_search_finds_the_peak_of_a_wide_range():
    # One linear layer: go higher while the level's count is below its due. That is newsvendor.
    weights = {"layers.0.weight": np.float32([[-1, 0, 0, 0]]), "layers.0.bias": np.float32([0])}
    env = gym.make(ENV, max_demand=30_000, holding_cost=3, shortage_cost=np.pi)
    ours = LearnedAgent(env.problem, network=Network("counts", weights, {}))
    newsvendor = nvgym.make_agent("newsvendor", env)
    observation, _ = env.reset(seed=0)
    for _ in range(30):
        assert ours.predict(observation)[0] == newsvendor.predict(observation)[0]
        observation = env.step(0)[0]


@pytest.mark.parametrize(
    ("name", "rules", "reason"),
    [
        ("generalist", {"feedback": "sales"}, "trained with feedback='demand'"),
        ("ppo", {"lead_time": 1}, "trained with lead_time=2"),
        ("ppo", {"fixed_cost": 64}, "trained with holding_cost=1.0"),
    ],
)
def test_an_agent_is_refused_outside_what_it_learned(name, rules, reason):
    with pytest.raises(ValueError, match=reason):
        nvgym.make_agent(name, gym.make(ENV, **rules))


def test_shipped_agents_are_small_and_need_no_pytorch():
    for folder in WEIGHTS.iterdir():
        assert sum(each.stat().st_size for each in folder.iterdir()) < 2**20
    program = (
        "import sys, nvgym; nvgym.compare(['ppo', 'generalist'], horizon=3, distributions=2);"
        "nvgym.compare(['ppo'], env_id='PerishableNewsvendor-v0', horizon=3, paths=2);"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(WEIGHTS / "ppo", tmp_path / "agent"))


def test_a_newer_format_is_refused(folder):
    settings = json.loads((folder / "agent.json").read_text())
    (folder / "agent.json").write_text(json.dumps(settings | {"format_version": 99}))
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        load_network(folder)


@pytest.mark.parametrize("name", ["agent.json", "weights.safetensors"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:-2] + b"??", lambda data: b"[]"],
)
def test_a_damaged_file_is_refused(folder, name, damage):
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(ValueError, match="damaged"):
        load_network(folder)


def test_weights_of_the_wrong_shape_never_reach_compiled_code(folder):
    network = load_network(folder)
    for name, content in agent_files(
        Network("shape", network.weights, network.trained_on), {}
    ).items():
        (folder / name).write_bytes(content)
    with pytest.raises(ValueError, match="wrong shapes"):
        load_network(folder)
