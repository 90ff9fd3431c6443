"""Stable-Baselines3 models that were trained under `VecNormalize`, and what loading disturbs."""

import random

import gymnasium as gym
import numpy as np
import pytest

import nvgym

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
VecNormalize = sb3.common.vec_env.VecNormalize

SMALL = {"horizon": 12, "distributions": 10, "paths": 2, "max_demand": 6}


def regret(agent):
    return nvgym.compare({"it": agent}, **SMALL).agents["it"].regret


def new_env():
    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, horizon=12)
    return sb3.common.vec_env.DummyVecEnv([lambda: env])


def trained(env):
    return sb3.A2C("MlpPolicy", env, n_steps=32, seed=0, device="cpu").learn(64)


@pytest.fixture(scope="module")
def model():
    model = trained(VecNormalize(new_env()))
    model.get_env().training = False
    return model


def by_hand(model, scale):
    class ByHand:
        def predict(self, observation):
            return model.predict(scale(observation), deterministic=True)

    return regret(ByHand)


@pytest.fixture(scope="module")
def right(model):
    number = by_hand(model, model.get_env().normalize_obs)
    assert number != by_hand(model, lambda observation: observation)
    return number


def test_a_live_model_gets_its_normaliser(model, right):
    assert regret(model) == right
    env = model.get_env()
    agent, scaled = nvgym.make_agent(model, env), env.reset()
    assert agent is model  # This env scales the observations itself.
    outside = nvgym.make_agent(model, env.venv).predict(env.get_original_obs(), deterministic=True)
    assert outside[0] == model.predict(scaled, deterministic=True)[0]


def test_noise_does_not_switch_the_normaliser_off(model, right):
    def noisy(env):
        return gym.wrappers.TransformObservation(env, lambda x: x + 1e-6, env.observation_space)

    found = nvgym.compare({"it": model}, wrap=noisy, **SMALL).agents["it"].regret
    assert found == pytest.approx(right, rel=0.02)


@pytest.mark.parametrize("algorithm", ["A2C", "DQN"])
def test_noise_in_training_is_not_taken_for_a_normaliser(tmp_path, algorithm):
    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, horizon=12)
    env = gym.wrappers.TransformObservation(env, lambda x: x + 1e-6, env.observation_space)
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=0).learn(5)
    model.save(tmp_path / "model.zip")
    result = nvgym.compare({"it": tmp_path / "model.zip"}, **SMALL)
    assert result.agents["it"].regret == by_hand(model, lambda each: each)
    assert "as_agent" in result.notes[0]


@pytest.mark.parametrize(
    ("name", "statistics"),
    [
        ("model.zip", "model_vecnormalize.pkl"),
        ("model.zip", "vec_normalize.pkl"),
        ("rl_model_64_steps.zip", "rl_model_vecnormalize_64_steps.pkl"),
        ("Env-v0.zip", "Env-v0/vecnormalize.pkl"),
        ("best_model.zip", "Env-v0/vecnormalize.pkl"),
    ],
)
def test_a_zip_finds_the_statistics_beside_it(model, right, tmp_path, name, statistics):
    (tmp_path / "Env-v0").mkdir()
    (tmp_path / "Env-v0" / "args.yml").touch()
    model.save(tmp_path / name)
    for agent in (tmp_path / name, sb3.A2C.load(tmp_path / name)):
        with pytest.raises(ValueError, match=r"NAME_vecnormalize\.pkl"):
            regret(agent)
    model.get_env().save(tmp_path / statistics)
    assert regret(tmp_path / name) == right


def test_a_model_of_unscaled_observations_ignores_a_neighbours_statistics(model, tmp_path):
    plain = trained(VecNormalize(new_env(), norm_obs=False))
    plain.save(tmp_path / "plain.zip")
    model.get_env().save(tmp_path / "vecnormalize.pkl")
    assert regret(tmp_path / "plain.zip") == regret(plain) == by_hand(plain, lambda each: each)


def test_loading_leaves_the_global_generators_alone(tmp_path):
    trained(new_env()).save(tmp_path / "model.zip")

    def draws(between):
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(5)
        between()
        return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002

    assert draws(lambda: regret(tmp_path / "model.zip")) == draws(lambda: None)
