"""`compare` scores the policy and the problem that were meant, or says that it does not."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import nvgym

PAPER = "NonperishableNewsvendor-v0"
SIZE = {"distributions": 6, "paths": 1}
CERTAIN = {"demand": [0, 0, 0, 1], "horizon": 5, "paths": 2}  # Always 3.


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")


def notes_of(result):
    return " ".join(result.notes)


def level(number):
    return lambda observation: number


@pytest.mark.parametrize("as_given", [lambda env: env, lambda env: env.spec])
@pytest.mark.parametrize("make", [gym.make, lambda env_id, **more: gym.make_vec(env_id, 2, **more)])
def test_an_env_gives_all_its_settings(make, as_given):
    arguments = {"holding_cost": 1, "shortage_cost": 9, "demand": "poisson:3", "lead_time": 1}
    given = as_given(make(PAPER, horizon=7, **arguments))
    result = nvgym.compare(["base-stock"], env_id=given, **SIZE)
    spelt_out = nvgym.compare(["base-stock"], horizon=7, **SIZE | arguments)
    assert (result.settings, result.agents) == (spelt_out.settings, spelt_out.agents)
    assert len(nvgym.trace("base-stock", env_id=given)) == 7
    assert nvgym.solve(env_id=given).optimal_cost == nvgym.solve(**arguments).optimal_cost


def test_a_model_from_another_problem_gets_a_note(sb3, tmp_path):
    env = gym.make(PAPER, holding_cost=1, shortage_cost=9, horizon=8)
    model = sb3.PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1).learn(8)
    assert not nvgym.compare([model], env_id=env, **SIZE).notes
    notes = notes_of(nvgym.compare([model], horizon=3, **SIZE))
    assert "shortage_cost=9.0 (here 5.0)" in notes and "horizon=8 (here 3)" in notes
    model.save(tmp_path / "model.zip")
    notes = notes_of(nvgym.compare([tmp_path / "model.zip"], horizon=3, **SIZE))
    assert "beta=0.9 (here 0.5)" in notes


def test_setting_a_cost_warns_and_does_not_read_back(sb3):
    env = gym.make(PAPER).unwrapped
    with pytest.warns(UserWarning, match="changes nothing.*Make a new env"):
        env.holding_cost = 100
    assert env.holding_cost == 5
    for envs in (gym.make_vec(PAPER, 2, vectorization_mode="sync"), nvgym.make_sb3_vec_env(2)):
        with pytest.warns(UserWarning, match="changes nothing"):
            envs.set_attr("shortage_cost", 45)
        assert list(envs.get_attr("shortage_cost")) == [5, 5]


def test_under_a_wrapper_the_benchmark_is_not_called_optimal():
    def at_most_two(env):
        return gym.wrappers.TransformAction(env, lambda action: min(action, 2), env.action_space)

    result = nvgym.compare(["oracle"], wrap=at_most_two, **CERTAIN)
    assert result.settings["benchmark"] != "optimal policy"
    assert "no optimum here" in notes_of(result)


def test_the_table_says_why_oracle_has_regret():
    result = nvgym.compare(["oracle"], lead_time=2, **CERTAIN)
    assert result.agents["oracle"].regret == 5 * 3 + 5 * 6
    assert "nothing arrives before period 3" in " ".join(str(result).split())


class ShowsReward(gym.Wrapper):
    """Appends the last reward to the observation, as meta-RL does."""

    def __init__(self, env):
        super().__init__(env)
        (size,) = env.observation_space.shape
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (size + 1,))

    def reset(self, **keywords):
        observation, info = self.env.reset(**keywords)
        return np.append(observation, np.float32(0)), info

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return np.append(observation, np.float32(reward)), reward, *rest


def stocks_after_a_loss(observation):
    return 3 * int(observation[-1] < 0)


def test_a_wrapper_that_shows_the_reward_gets_the_true_cost_or_is_refused():
    with pytest.raises(ValueError, match=r'puts the reward.*reward="cost"'):
        nvgym.compare([nvgym.as_agent(stocks_after_a_loss, wrap=ShowsReward)], **CERTAIN)
    agent = nvgym.as_agent(stocks_after_a_loss, wrap=ShowsReward, reward="cost")
    with pytest.raises(ValueError, match="give away the demand"):
        nvgym.compare([agent], feedback="sales", **CERTAIN)

    env = ShowsReward(gym.make(PAPER, demand=CERTAIN["demand"], reward="cost"))
    observation, _ = env.reset(seed=0)
    cost = 0
    for _ in range(5):
        observation, reward, *_ = env.step(stocks_after_a_loss(observation))
        cost -= reward
    assert nvgym.compare({"a": agent}, **CERTAIN).agents["a"].cost == cost == 45


def test_a_maskable_model_gets_its_masks(sb3):
    from sb3_contrib import MaskablePPO
    from sb3_contrib.common.wrappers import ActionMasker

    def only_eight(env):
        return ActionMasker(env, lambda _: np.arange(21) == 8)

    model = MaskablePPO("MlpPolicy", only_eight(gym.make(PAPER)), seed=0)
    agents = {"masked": nvgym.as_agent(model, wrap=only_eight), "eight": "fixed:8", "bare": model}
    result = nvgym.compare(agents, horizon=100, **SIZE)
    assert result.agents["masked"].regret == result.agents["eight"].regret
    assert "bare was trained with masks" in notes_of(result)
    assert "masked was trained with masks" not in notes_of(result)
    under_wrap = nvgym.compare({"a": model, "eight": "fixed:8"}, wrap=only_eight, horizon=4, **SIZE)
    assert under_wrap.agents["a"].regret == under_wrap.agents["eight"].regret


def test_a_model_that_was_normalised_and_then_stacked(sb3, tmp_path):
    from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

    def stacked(env):
        return VecFrameStack(env, 3)

    arguments = {"demand": [0, 0, 0, 1, 0, 0, 0, 0], "horizon": 10}
    normaliser = VecNormalize(nvgym.make_sb3_vec_env(1, **arguments))
    env = stacked(normaliser)
    model = sb3.PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=1).learn(32)
    model.save(tmp_path / "model.zip")
    normaliser.save(tmp_path / "model_vecnormalize.pkl")

    normaliser.training = False
    observations = env.reset()
    levels = []
    for _ in range(10):
        observations, _, _, (info,) = env.step(model.predict(observations, deterministic=True)[0])
        levels.append(info["level"])
    assert len(set(levels)) > 1
    for given in (model, tmp_path / "model.zip"):
        table = nvgym.trace(nvgym.as_agent(given, wrap=stacked), **arguments)
        assert table["level"].tolist() == levels


class SharesABudget:
    def predict(self, observation):
        wanted = 20 * nvgym.read_observation(observation, self.problem)["cdf"][..., 10]
        return (wanted * min(1, 20 / max(np.sum(wanted), 1))).astype(int), None

    def __init__(self, problem):
        self.problem = problem


def test_splitting_an_agent_is_noted():
    assert "an agent of its own" in notes_of(nvgym.compare([SharesABudget], horizon=9, **SIZE))
    whole = nvgym.as_agent(SharesABudget, batched=True)
    assert not nvgym.compare([whole], horizon=9, **SIZE).notes


@pytest.mark.parametrize(("batched", "calls"), [(True, 10), (False, 60)])
def test_an_agent_that_declares_its_batching_is_asked_only_for_decisions(batched, calls):
    asked = []

    def logs(observation):
        asked.append(observation.ndim)
        return np.full(observation.shape[:-1], 7)

    nvgym.compare([nvgym.as_agent(logs, batched=batched)], horizon=10, workers=1, **SIZE)
    assert asked == [1 + batched] * calls


def test_a_function_and_a_module_play_through_as_agent():
    torch = pytest.importorskip("torch")

    class Seven(torch.nn.Module):
        def forward(self, observations):
            return torch.full(observations.shape[:-1], 7)

    for given in (level(7), Seven()):
        agents = {"ours": nvgym.as_agent(given), "fixed": "fixed:7"}
        rows = nvgym.compare(agents, horizon=5, **SIZE).agents
        assert rows["ours"].regret == rows["fixed"].regret
        with pytest.raises((TypeError, ValueError), match="as_agent"):
            nvgym.compare([given], horizon=5, **SIZE)


def test_a_training_that_was_cut_off_says_so(sb3, tmp_path, monkeypatch):
    from nvgym.training.run import Run

    save = Run.validate_and_save

    def save_and_die(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Run, "validate_and_save", save_and_die)
    with pytest.raises(KeyboardInterrupt):
        nvgym.train(tmp_path, policy="mlp", steps=40_960)
    record = json.loads((tmp_path / "agent.json").read_text())["training"]
    assert (record["steps_done"], record["finished"]) == (4096, False)
    result = nvgym.compare({"seeds": [tmp_path, "bayes"]}, horizon=100, **SIZE)
    assert "stopped after 4,096 of 40,960 steps" in notes_of(result)


@pytest.mark.parametrize("env_id", [PAPER, "SerialNewsvendor-v0"])
def test_our_vec_env_answers_as_a_dummy_vec_env(sb3, env_id):
    from stable_baselines3.common.vec_env import DummyVecEnv

    ours = nvgym.make_sb3_vec_env(3, env_id, horizon=3)
    theirs = DummyVecEnv([lambda: gym.make(env_id, horizon=3).unwrapped] * 3)
    for name in ("observation_space", "action_space", "render_mode", "horizon"):
        assert ours.get_attr(name, [0, 2]) == theirs.get_attr(name, [0, 2])
    assert [spec.id for spec in ours.get_attr("spec")] == [env_id] * 3

    ours.action_space.seed(0)
    actions = np.array([ours.action_space.sample() for _ in range(3)])
    played = []
    for env in (ours, theirs):
        env.seed(4)
        env.set_options([{"demands": [1, 2]}, {}, {"demands": [5]}])
        steps = [env.reset()]
        for _ in range(7):
            *results, infos = env.step(actions)
            steps.append([results, [{**info, "episode": None} for info in infos]])
        played.append([steps, env.get_attr("pmf")])
    np.testing.assert_equal(*played)


def test_the_native_vector_env_takes_disable_env_checker():
    assert gym.make_vec(PAPER, 2, disable_env_checker=True).reset(seed=0)[0].shape[0] == 2


def test_a_vector_env_resets_where_integers_have_32_bits(monkeypatch):
    """As they have by default in NumPy 1.26 on Windows."""
    wanted = gym.make_vec(PAPER, 3).reset(seed=0)[0]
    arange = np.arange

    def narrow_arange(*arguments, **keywords):
        values = arange(*arguments, **keywords)
        if values.dtype == np.int64 and "dtype" not in keywords:
            return values.astype(np.int32)
        return values

    monkeypatch.setattr(np, "arange", narrow_arange)
    np.testing.assert_equal(gym.make_vec(PAPER, 3).reset(seed=0)[0], wanted)


def test_the_scripts_take_the_problem_and_name_the_policy(sb3, tmp_path):
    def run(script, *words):
        path = Path(__file__).parents[2] / "scripts" / script
        problem = ["--env", "LeadTimeNewsvendor-v0", "--horizon", "11", "--beta", "0.8"]
        command = [sys.executable, path, *words, *problem]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "not plain RL" in run("train.py", "--out", tmp_path, "--steps", "100")
    settings = json.loads((tmp_path / "result.json").read_text())["settings"]
    assert [settings[name] for name in ("horizon", "shortage_cost", "lead_time")] == [11, 8, 2]
    printed = run("compare.py", tmp_path, "--distributions", "5")
    assert "over 11 periods" in printed and "was trained with" not in printed


@pytest.mark.parametrize("env_id", [PAPER, "SerialNewsvendor-v0"])
def test_gymnasiums_class_is_a_direct_base(env_id):
    """That is how skrl's `wrap_env` tells what kind of env it has."""
    assert gym.Env in type(gym.make(env_id).unwrapped).__bases__
    assert gym.vector.VectorEnv in type(gym.make_vec(env_id, 2)).__bases__
