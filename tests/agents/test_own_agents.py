"""Users' agents of many shapes in `compare`, and how names find them."""

import sys
import types
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "NonperishableNewsvendor-v0"
SMALL = {"horizon": 20, "distributions": 30, "paths": 2, "max_demand": 6}


def regret(agent, **arguments):
    return nvgym.compare({"it": agent}, **SMALL | arguments).agents["it"].regret


def median(past):
    return sorted(past)[(len(past) - 1) // 2] if past else 0


class WithProblem:
    def __init__(self, problem):
        self.problem = problem

    def last_demand(self, observation):
        seen = nvgym.read_observation(observation, self.problem)
        return [int(seen["sales"])] if seen["elapsed"] else []


class Batched(WithProblem):
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        seen = nvgym.read_observation(observation, self.problem)
        assert (episode_start == (seen["elapsed"] == 0)).all()
        return (seen["cdf"] >= 0.5).argmax(1), None


class OneAtATime(WithProblem):
    def predict(self, observation):
        cdf = nvgym.read_observation(observation, self.problem)["cdf"]
        return int(np.argmax(cdf >= 0.5)), None


class HistoryInTheState(WithProblem):
    def predict(self, observation, state=None, **ignored):
        past = [*(state or []), *self.last_demand(observation)]
        return median(past), past


class StateUnderAnotherName(WithProblem):
    def predict(self, obs, past):
        past = [*(past or []), *self.last_demand(obs)]
        return np.array([median(past)]), past


class HistoryOnItself(WithProblem):
    def __init__(self, env, seed):
        self.problem, self.past = env, []

    def predict(self, observation, *args, **kwargs):
        self.past += self.last_demand(observation)
        return float(median(self.past)), None


class Uncompiled(nvgym.Agent):
    def act(self, seen, own, targets):
        targets[:] = (2 * seen.at_most >= seen.elapsed).argmax(0)


class Compiled(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            own.scratch[lane] = (seen.elapsed[lane] + 1) // 2
        nvgym.first_reaching(seen.at_most, own.scratch, targets)


class WithoutStaticmethod(nvgym.Agent):
    act = Compiled.act


PROBLEM = nvgym.Problem(max_demand=6)
MEDIANS = {
    **{each.__name__: each for each in [*WithProblem.__subclasses__(), Uncompiled, Compiled]},
    "without staticmethod": WithoutStaticmethod,
    "an instance with a history": HistoryOnItself(PROBLEM, 0),
    "a compiled instance": Compiled(PROBLEM),
    "a function": lambda problem: OneAtATime(problem),
    "a function of nothing": lambda: OneAtATime(PROBLEM),
}


@pytest.mark.parametrize("shape", MEDIANS)
def test_any_way_to_write_newsvendor_scores_like_it(shape):
    assert regret(MEDIANS[shape]) == regret("newsvendor")


@pytest.mark.parametrize(
    "size", [{"distributions": 1, "paths": 1}, {"distributions": 3, "paths": 1}]
)
@pytest.mark.parametrize("agent", [Batched, OneAtATime, HistoryOnItself])
def test_very_few_lanes(agent, size):
    assert regret(agent, **size) == regret("newsvendor", **size)


@pytest.mark.parametrize("agent", [Batched, HistoryOnItself, Uncompiled, Compiled])
def test_the_same_agents_run_in_a_backtest(agent):
    history = nvgym.History("ab", "uvwxyz", [[3, 0, 6, 2, 2, 5], [-1, 1, 4, 4, 0, -1]])
    costs = {"holding_cost": 5, "shortage_cost": 5, "max_demand": 6}
    found = nvgym.backtest(history, {"it": agent, "ours": "newsvendor"}, **costs).to_dict()[
        "agents"
    ]
    assert found["it"]["cost"] == found["ours"]["cost"]


class Dice:
    def __init__(self, problem, seed=None):
        self.rng, self.count = np.random.default_rng(seed), problem.action_space.n

    def predict(self, observation):
        return self.rng.integers(self.count, size=np.shape(observation)[:-1]), None


class CompiledDice(nvgym.Agent):
    memory_rows = 1

    def __init__(self, problem, seed=None, chance=0.5):
        super().__init__(problem, seed)
        self.parameters = [chance]

    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            own.memory[0, lane] += nvgym.uniform(own.coins, lane) < own.parameters[0]
            targets[lane] = min(own.memory[0, lane], seen.max_demand[lane])


@pytest.mark.parametrize("agent", [Dice, CompiledDice])
def test_a_users_coins_follow_the_seed_alone(agent):
    assert regret(agent, workers=1) == regret(agent, workers=3) != regret(agent, seed=1)


def test_a_compiled_agent_takes_options_and_keeps_memory_in_an_env():
    env = gym.make(ID)
    agent, state = nvgym.make_agent(CompiledDice, env, chance=1), None
    observation, _ = env.reset()
    for period in range(1, 5):
        action, state = agent.predict(observation, state)
        assert action == period
        observation = env.step(action)[0]


def answering(answer):
    return types.SimpleNamespace(predict=lambda observation: answer)


class TooHigh(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        targets[:] = seen.elapsed


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        *((answering((each, None)), "from 0 to 6, got") for each in (2.5, 7, -1, np.nan, None)),
        (answering(3), r"must return \(action, state\)"),
        (TooHigh, "TooHigh's targets must be .* from 0 to 6, got 7"),
        (nvgym.Agent, "must define act"),
        (type("Silent", (), {}), "must have a predict method"),
        (lambda problem, size: None, "'size'"),
        (Compiled(nvgym.Problem()), "does not fit: it was made for"),
        (42, "got 42"),
        ("newsvendr", "Did you mean 'newsvendor'"),
        ("PPO", "Did you mean 'ppo'"),
        ("fixd:3", "Did you mean 'fixed'"),
        ("fixed:7", "level must be an integer from 0 to 6, got 7"),
        ("fixed:2.5", "level must be an integer"),
        ("fixed:", "number after the colon"),
        ("newsvendor:3", "takes no value"),
        ("no_such_module:Agent", "could not be imported"),
        ("math:Agent", "could not be imported"),
        ("agents/mine.py:Mine", "write mine:Mine"),
        ("missing.zip", "does not exist"),
        ("", "unknown agent"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_agent_is_refused_with_the_reason(agent, words):
    with pytest.raises((ValueError, TypeError), match=words):
        regret(agent)


def test_an_agent_is_built_from_a_problem_not_an_env():
    with pytest.raises(TypeError, match=r"env\.unwrapped\.problem"):
        Compiled(gym.make(ID))


def test_a_fault_in_an_agent_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        regret(types.SimpleNamespace(predict=lambda observation: 1 / 0))


def test_results_are_keyed_by_the_name_as_typed():
    agents = ["fixed:03", Batched, OneAtATime(PROBLEM)]
    assert list(nvgym.compare(agents, **SMALL).agents) == ["fixed:03", "Batched", "OneAtATime"]
    assert list(nvgym.compare("sa", **SMALL).agents) == ["sa"]
    for agents in ([], ["sa", "sa"]):
        with pytest.raises(ValueError, match="agents must"):
            nvgym.compare(agents)


def test_module_colon_class_finds_the_working_folder(tmp_path, monkeypatch, nvgym_cli):
    source = "class Four:\n  def predict(self, observation):\n    print('hi')\n    return 4, None"
    (tmp_path / "noisy_agent.py").write_text(source, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    size = ["--horizon", 3, "--distributions", 2, "--json"]
    agents = nvgym_cli("compare", "noisy_agent:Four", "fixed:4", *size).json()["agents"]
    assert agents["noisy_agent:Four"] == agents["fixed:4"]


@pytest.mark.parametrize(
    "algorithm",
    [
        *(f"stable_baselines3.{name}" for name in ("PPO", "A2C", "DQN")),
        *(f"sb3_contrib.{name}" for name in ("RecurrentPPO", "QRDQN", "TRPO", "MaskablePPO")),
    ],
)
def test_a_stable_baselines_zip_plays_like_its_model(algorithm, tmp_path):
    package, name = algorithm.split(".")
    env, path = gym.make(ID, max_demand=6), tmp_path / "model.zip"
    policy = "MlpLstmPolicy" if name == "RecurrentPPO" else "MlpPolicy"
    small = {"buffer_size": 10} if "DQN" in name else {}
    model = getattr(__import__(package), name)(policy, env, seed=0, device="cpu", **small)
    model.save(path)
    assert type(nvgym.make_agent(path, env)) is type(model)
    assert regret(str(path)) == regret(model)
    with pytest.raises(ValueError, match=r"does not fit: .*shape \(21,\).*\(23,\)"):
        regret(path, max_demand=7)


def test_a_file_that_is_no_model_is_refused(tmp_path):
    (tmp_path / "text.zip").write_text("no", encoding="utf-8")
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("data", "[]")
    for name in ("text.zip", "other.zip"):
        with pytest.raises(ValueError, match="not a Stable-Baselines3 model"):
            regret(tmp_path / name)


def test_a_typo_in_a_compiled_agent_gets_one_line():
    class Typo(nvgym.Agent):
        @staticmethod
        @nvgym.compiled
        def act(seen, own, targets):
            targets[:] = seen.demand

    with pytest.raises(TypeError, match=r"Typo.act does not compile: .*'demand'.* line \d+$"):
        nvgym.compare([Typo], horizon=2, distributions=2)
