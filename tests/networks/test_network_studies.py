"""`compare`, `trace`, `solve` and `train` take the supply networks as they take any id."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from nvgym_baselines.networks.bayes import NetworkBayes
from nvgym_baselines.networks.capped_dual_index import best_rule

import nvgym

CHAIN = "SerialNewsvendor-v0"
SUPPLIERS = "DualSourcingNewsvendor-v0"
SMALL = {"max_demand": 4, "horizon": 12, "distributions": 20}
both = pytest.mark.parametrize("env_id", [CHAIN, SUPPLIERS])


class Middle:
    """A user's plain agent, which takes one observation at a time."""

    def __init__(self, problem):
        self.action = problem.action_space.nvec // 2

    def predict(self, observation):
        return self.action, None


@both
def test_compare_gives_what_the_env_gives(env_id):
    """With demand that is certain, one episode by hand must give the same regret and cost."""
    env = gym.make(env_id, demand=[0, 0, 0, 1, 0], horizon=9)
    agent = Middle(env.unwrapped.problem)
    env.reset(seed=0)
    infos = [env.step(agent.action)[4] for _ in range(9)]
    row = nvgym.compare([Middle], env_id=env, paths=3).agents["Middle"]
    assert row.regret == pytest.approx(sum(info["regret"] for info in infos))
    assert row.cost == pytest.approx(sum(info["cost"] for info in infos))
    assert row.regret > 0


@both
def test_agents_meet_the_same_demands_and_seeds_make_one_row(env_id, tmp_path):
    agents = {"bayes": "bayes", "again": "bayes", "oracle": "oracle", "seeds": [Middle, "bayes"]}
    result = nvgym.compare(agents, env_id=env_id, out=tmp_path, **SMALL)
    np.testing.assert_equal(result.curves["bayes"], result.curves["again"])
    assert result.agents["oracle"].regret == pytest.approx(0, abs=1e-9)
    assert result.agents["seeds"].seeds[1] == result.agents["bayes"].regret
    nvgym.write_report(result, tmp_path)
    assert (tmp_path / "report.html").is_file() and (tmp_path / "curves.png").is_file()
    assert nvgym.load_result(tmp_path).to_dict() == result.to_dict()


def test_a_run_resumes_with_what_is_missing(tmp_path):
    first = nvgym.compare(["bayes", "newsvendor"], env_id=CHAIN, out=tmp_path, **SMALL)
    kept, *lost = sorted(path for path in (tmp_path / "blocks").rglob("*") if path.is_file())
    written = kept.stat().st_mtime_ns
    for path in [*lost, tmp_path / "result.json"]:
        path.unlink()
    again = nvgym.compare(["bayes", "newsvendor"], env_id=CHAIN, out=tmp_path, **SMALL)
    assert lost and again.agents == first.agents and kept.stat().st_mtime_ns == written


@both
def test_the_default_sizes_and_agents(env_id, nvgym_cli):
    result = nvgym_cli("compare", "--env", env_id, "--max-demand", 1, "--json").json()
    sizes = [result["settings"][name] for name in ("distributions", "paths", "horizon")]
    assert sizes == [200, 1, 100]
    assert {"newsvendor", "bayes"} <= result["agents"].keys()
    assert ("capped-dual-index" in result["agents"]) == (env_id == SUPPLIERS)


@pytest.mark.parametrize(
    ("agent", "env_id", "words"),
    [
        ("sa", CHAIN, "single item"),
        ("adaptive", SUPPLIERS, "single item"),
        ("capped-dual-index", CHAIN, "needs two suppliers"),
        ("capped-dual-index", "NonperishableNewsvendor-v0", "needs two suppliers"),
    ],
)
def test_an_agent_for_another_model_is_refused_with_the_reason(agent, env_id, words):
    with pytest.raises(ValueError, match=words):
        nvgym.compare([agent], env_id=env_id, **SMALL)


def test_solve_takes_lists_with_commas(nvgym_cli):
    flags = ["--holding-cost", "1,0.75,0.5,0.25", "--lead-time", "0,1,1,1", "--json"]
    solved = nvgym_cli("solve", "--env", CHAIN, "--demand", "poisson:4", *flags).json()
    assert solved["policy"]["S"] == [8, 13, 18, 22]  # Shang and Song (2003), case 1.


@both
def test_a_trace_is_the_envs_episode(env_id):
    env = gym.make(env_id, max_demand=4, horizon=12)
    agent = nvgym.make_agent("bayes", env)
    observation, _ = env.reset(seed=3)
    for row in nvgym.trace("bayes", seed=3, env_id=env).itertuples():
        observation, reward, _, truncated, info = env.step(agent.predict(observation)[0])
        np.testing.assert_equal([row.order, row.regret], [info["order"], abs(reward)])
    assert truncated


@pytest.mark.parametrize(("env_id", "max_demand"), [(CHAIN, 20), (SUPPLIERS, 4)])
def test_solving_less_often_adds_little_regret(env_id, max_demand):
    agents = {"usual": "bayes", "always": lambda problem: NetworkBayes(problem, 10**6)}
    rows = nvgym.compare(agents, env_id=env_id, max_demand=max_demand, distributions=100).agents
    assert rows["usual"].regret < 1.05 * rows["always"].regret


def test_the_best_capped_dual_index_costs_what_it_does_in_the_env():
    costs = {"holding_cost": 5, "shortage_cost": 495, "premium": 10, "lead_time": 3}
    envs = gym.make_vec(SUPPLIERS, 200, demand=[0.2] * 5, horizon=300, **costs)
    cost, fast_level, gap, cap = best_rule(envs.problem, np.full(5, 0.2))
    observations, _ = envs.reset(seed=0)
    paid = []
    for _ in range(300):
        seen = nvgym.read_observation(observations, envs.problem)
        position = np.maximum(seen["inventory"], fast_level) + seen["open_orders"].sum(1)
        slow_order = np.clip(fast_level + gap - position, 0, cap)
        observations, *_, info = envs.step(np.column_stack([[fast_level] * 200, slow_order]))
        paid.append(info["cost"])
    assert np.mean(paid[20:]) == pytest.approx(cost, rel=0.01)
    assert 1 <= cost / envs.optimal_cost[0] < 1.01


@pytest.mark.parametrize(("env_id", "reward"), [(CHAIN, "cost"), (SUPPLIERS, "expected_regret")])
def test_a_trained_mlp_learns_and_plays_without_pytorch(env_id, reward, tmp_path):
    pytest.importorskip("stable_baselines3")
    arguments = {"env_id": env_id, "demand": [0.5, 0.5], "horizon": 50}
    training = nvgym.train(tmp_path, steps=60_000, reward=reward, **arguments)
    nvgym.write_report(training, tmp_path)
    (curve,) = training.curves.values()
    assert min(regret for _, regret in curve) < curve[0][1]
    program = (
        "import sys; sys.modules['torch'] = None; import nvgym\n"
        f"result = nvgym.compare({{'a': {str(tmp_path)!r}}}, distributions=500, paths=1, "
        f"**{arguments})\n"
        "print(result.agents['a'].regret)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(training.test.agents["trained"].regret), done.stderr
