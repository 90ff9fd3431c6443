"""`train --policy mlp`."""

import json

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.vec_env import VecFrameStack

import nvgym
from nvgym.evaluation import progress
from nvgym.training import evaluation, mlp, sb3_run
from nvgym.training.checkpoint import load_checkpoint

ENV = "NonperishableNewsvendor-v0"
SMALL = {"horizon": 20, "max_demand": 6}
LATE = {"lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.4}}
QUICK = {"policy": "mlp", "steps": 4096, "hyperparameters": {"n_envs": 64}, **SMALL}


@pytest.fixture
def models(monkeypatch):
    """Those that `train` builds."""
    built, build = [], sb3_run.build_model

    def recorded(*arguments):
        built.append(build(*arguments))
        return built[-1]

    monkeypatch.setattr(sb3_run, "build_model", recorded)
    return built


def test_it_learns_on_the_registered_env(tmp_path, models, only_baseline):
    only_baseline("newsvendor")
    sizes = {"n_envs": 64, "batch_size": 256}
    result = nvgym.train(tmp_path, policy="mlp", steps=40_000, hyperparameters=sizes, **SMALL)
    assert result.regret < 1.2 * result.test.floor
    assert type(models[0].policy) is PPO.policy_aliases["MlpPolicy"]
    assert type(models[0].env.unwrapped.holder) is type(gym.make_vec(ENV, 1))


def test_it_learns_what_a_wrapper_pays_for(tmp_path, only_baseline, monkeypatch):
    only_baseline("newsvendor")
    monkeypatch.setattr(evaluation, "CUSTOM_SHARE", 0.01)

    class PaysForFive(gym.Wrapper):
        def step(self, action):
            observation, _, *rest = self.env.step(action)
            return observation, -abs(action - 5), *rest

    sizes = {"n_envs": 32, "batch_size": 128}
    result = nvgym.train(tmp_path, wrap=PaysForFive, steps=6000, hyperparameters=sizes, **SMALL)
    assert result.regret < 0.1 * result.test.agents["newsvendor"].regret
    with pytest.raises(ValueError, match="different run"):
        nvgym.train(tmp_path, policy="mlp", steps=6000, hyperparameters=sizes, **SMALL)


def test_the_file_to_copy_takes_a_single_wrapped_env():
    env = gym.wrappers.FrameStackObservation(gym.make(ENV, **SMALL), 2)
    values = mlp.tuned("ppo", env.get_wrapper_attr("problem")) | {"batch_size": 16}
    assert mlp.tuned_model(PPO, env, **values).learn(48, mlp.FallingEntropy()).num_timesteps == 48


def test_dqn_starts_only_from_a_network_like_its_own(tmp_path, models, brief_evaluation):
    first = nvgym.train(tmp_path / "ppo", **QUICK)
    still = {"n_envs": 8, "learning_starts": 0, "learning_rate": 0}
    task = {"algo": "dqn", "policy": "mlp", "init": tmp_path / "ppo", "steps": 8, **SMALL}
    with pytest.raises(ValueError, match="--set activation=tanh"):
        nvgym.train(tmp_path / "dqn", hyperparameters=still, **task)
    second = nvgym.train(tmp_path / "dqn", hyperparameters=still | {"activation": "tanh"}, **task)
    assert second.regret == first.regret


def test_it_learns_to_follow_changing_demand(tmp_path):
    table = np.repeat([[0.8, 0.2, 0, 0, 0], [0, 0, 0, 0.2, 0.8]], 10, axis=0)
    sizes = {"n_envs": 64, "batch_size": 256}
    result = nvgym.train(tmp_path, demand=table, horizon=20, steps=20_000, hyperparameters=sizes)
    assert result.settings["policy"] == "mlp"
    assert result.regret < 0.3 * result.test.agents["newsvendor"].regret


@pytest.mark.parametrize(
    ("algo", "policy", "rules"),
    [
        ("ppo", "mlp-untuned", {"feedback": "sales"}),
        ("ppo", "mlp", {"action": "continuous", "demand": "changing"}),
        ("a2c", "mlp", {"lead_time": 1, "fixed_cost": 3.0, "action": "order"}),
        ("dqn", "mlp", {"shelf_life": 2, "waste_cost": 1.0, "demand": "poisson:2"}),
        ("recurrent-ppo", "mlp", {"season": 3}),
        ("sac", "mlp", {"action": "continuous", "demand": "poisson:2", **LATE}),
    ],
)
def test_the_saved_agent_acts_like_pytorch(tmp_path, models, brief_evaluation, algo, policy, rules):
    sizes = {"n_envs": 8} | ({"n_steps": 8, "batch_size": 64} if "ppo" in algo else {})
    if algo == "dqn":  # Untrained, its biases alone choose the action.
        sizes |= {"learning_starts": 0, "train_freq": 50, "gradient_steps": 200}
    if algo == "sac":
        sizes |= {"learning_starts": 0, "gradient_steps": -1, "use_sde": True, "hidden": [300]}
    nvgym.train(
        tmp_path, algo=algo, policy=policy, steps=1, hyperparameters=sizes, **SMALL, **rules
    )
    env = gym.make_vec(ENV, 24, **SMALL, **rules)
    ours, observations = nvgym.make_agent(tmp_path, env), env.reset(seed=5)[0]
    our_state = their_state = None
    chosen, _ = set(), env.action_space.seed(0)
    for period in range(30):
        starting = np.full(24, period % 21 == 0)
        actions, our_state = ours.predict(observations, our_state)
        normaliser = models[0].get_vec_normalize_env()
        scaled = normaliser.normalize_obs(observations) if normaliser else observations
        expected, their_state = models[0].predict(scaled, their_state, starting, True)
        assert actions == pytest.approx(expected, abs=1e-3)
        chosen |= set(actions.ravel().tolist())
        observations = env.step(env.action_space.sample())[0]
    assert len(chosen) > 1


def test_an_interrupted_run_resumes_with_its_optimiser_and_schedules(tmp_path, monkeypatch, models):
    save = sb3_run.Run.save_agent

    def save_then_stop(*arguments):
        save(*arguments)
        if load_checkpoint(tmp_path).steps == 2048:
            raise KeyboardInterrupt

    monkeypatch.setattr(sb3_run.Run, "save_agent", save_then_stop)
    with pytest.raises(KeyboardInterrupt):
        nvgym.train(tmp_path, **QUICK)
    before = load_checkpoint(tmp_path)
    result = nvgym.train(tmp_path, **QUICK)
    assert [model.ent_coef for model in models] == pytest.approx([0.3 / 30**0.5, 0.01])
    after = load_checkpoint(tmp_path)
    assert [steps for steps, _ in result.curves[0]] == [1024, 2048, 3072, 4096]
    for part, count in (("optimiser0", "step"), ("returns", "count"), ("observations", "count")):
        assert after.part(part)[count] == pytest.approx(2 * before.part(part)[count], rel=0.02)

    sizes = {key: result.test.settings[key] for key in ("distributions", "paths")}
    assert nvgym.compare({"": tmp_path}, **sizes, **SMALL).agents[""].regret == result.regret
    notes = nvgym.compare([tmp_path], holding_cost=1, demand="mixed", **sizes, **SMALL).notes
    assert "holding_cost=5.0 (here 1.0)" in notes[0] and "'simplex' (here 'mixed')" in notes[1]
    with pytest.raises(ValueError, match=r"trained with lead_time=0.*laid out otherwise"):
        nvgym.compare([tmp_path], lead_time=1, **SMALL)
    settings = json.loads((tmp_path / "agent.json").read_text())
    (tmp_path / "agent.json").write_text(json.dumps(settings | {"activations": ["tanh"]}))
    with pytest.raises(ValueError, match="damaged"):
        nvgym.compare([tmp_path], **SMALL)


@pytest.mark.parametrize("algorithm", [SAC, TD3])
def test_continuous_actions_train_with_no_wrapper(tmp_path, algorithm):
    task = {"demand": "0,0,0,0,0,1,0", "horizon": 20, "action": "continuous"}
    sizes = {"batch_size": 32, "policy_kwargs": {"net_arch": [16]}, "learning_rate": 0.01}
    model = algorithm("MlpPolicy", gym.make(ENV, **task), gamma=0, seed=0, **sizes).learn(500)
    model.save(tmp_path / "model.zip")
    agents = {"model": model, "saved": tmp_path / "model.zip", "middle": "fixed:3"}
    ranked = nvgym.compare(agents, paths=4, **task).agents
    assert ranked["model"].regret == ranked["saved"].regret < 0.6 * ranked["middle"].regret


def test_continuous_actions_narrow_faster_without_a_bonus(tmp_path, models, brief_evaluation):
    task = {"policy": "mlp", "action": "continuous", "steps": 16_384, **SMALL}
    nvgym.train(tmp_path / "default", hyperparameters={"n_envs": 64}, **task)
    nvgym.train(tmp_path / "bonus", hyperparameters={"n_envs": 64, "ent_coef": 0.3}, **task)
    default, with_bonus = (model.policy.log_std.item() for model in models)
    assert default < with_bonus < 0


def test_sac_learns_and_then_plays_every_kind_of_action(tmp_path):
    sizes = {"n_envs": 32, "batch_size": 64, "learning_starts": 512}
    result = nvgym.train(
        tmp_path, algo="sac", steps=12_000, hyperparameters=sizes, beta=0.9, **SMALL
    )
    assert result.regret < 0.6 * result.test.agents["newsvendor"].regret
    regrets = {
        nvgym.compare({"": tmp_path}, distributions=20, beta=0.9, action=action, **SMALL)
        .agents[""]
        .regret
        for action in ("continuous", "target", "order")
    }
    assert max(regrets) == pytest.approx(min(regrets))


def test_several_seeds_say_how_long_and_how_sure(tmp_path, brief_evaluation, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_SECONDS", 0)
    monkeypatch.setattr(progress, "LONG_SECONDS", 0)
    result = nvgym.train(tmp_path, seeds=2, **QUICK)
    assert capsys.readouterr().err.startswith("12% done, about ")

    sizes = {key: result.test.settings[key] for key in ("distributions", "paths")}
    ranked = nvgym.compare({"best": tmp_path, "all": f"{tmp_path}/seed-*"}, **sizes, **SMALL)
    assert ranked.agents["all"].seeds == list(result.seeds.values())
    assert ranked.agents["all"].ci95 == pytest.approx(result.ci95)
    assert [note[:24] for note in ranked.notes] == ["best is the best of 2 tr"]


@pytest.mark.parametrize("wrap", [None, gym.Wrapper])
def test_only_the_first_episodes_are_cut_short(wrap):
    env = mlp.staggered(VecFrameStack(nvgym.make_sb3_vec_env(8, horizon=16, wrap=wrap), 2))
    env.reset()
    ends = np.array([env.step(np.zeros(8, int))[2] for _ in range(32)])
    assert [(np.flatnonzero(lane) + 1).tolist() for lane in ends.T[:3]] == [
        [16, 32],
        [2, 18],
        [4, 20],
    ]


def test_it_trains_on_a_history_by_cost(tmp_path):
    sales = np.random.default_rng(0).poisson([[1], [4]], (2, 30))
    history = nvgym.History(("a", "b"), tuple(map(str, range(30))), sales)
    quick = {key: QUICK[key] for key in ("policy", "steps", "hyperparameters")}
    result = nvgym.train(tmp_path, history=history, train_periods=20, lead_time=1, **quick)
    assert result.settings["reward"] == "cost"
    assert result.test.units == sales[:, 20:].sum()
