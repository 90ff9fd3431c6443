"""The env under Stable-Baselines3's own tools."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor, VecNormalize

import nvgym

ID = "NonperishableNewsvendor-v0"


def test_spawned_workers_find_the_id_and_play_like_local_envs():
    settings = {"n_envs": 2, "seed": 3, "env_kwargs": {"horizon": 6}}
    spawned = make_vec_env(
        f"nvgym:{ID}",
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
        **settings,
    )
    try:
        scores = [
            [
                evaluate_policy(
                    nvgym.make_agent(name, envs, 0), envs, 4, return_episode_rewards=True
                )
                for name in ("sa", "oracle")
            ]
            for envs in (spawned, make_vec_env(ID, **settings))
        ]
    finally:
        spawned.close()
    assert scores[0] == scores[1]
    assert scores[0][1] == ([0] * 4, [6] * 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda **arguments: make_vec_env(ID, 8, env_kwargs=arguments),
        lambda **arguments: VecMonitor(nvgym.make_sb3_vec_env(8, **arguments)),
    ],
    ids=["make_vec_env", "make_sb3_vec_env"],
)
def test_ppo_learns_under_vec_normalize_with_eval_callback(make, tmp_path):
    settings = {"demand": [0.1, 0.1, 0.8], "horizon": 8}
    envs, judge = VecNormalize(make(**settings)), VecNormalize(make(**settings), training=False)
    callback = EvalCallback(
        judge, n_eval_episodes=8, eval_freq=64, best_model_save_path=str(tmp_path), verbose=0
    )
    model = PPO("MlpPolicy", envs, 3e-3, 32, 128, 4, gamma=0.5, seed=0, device="cpu")
    model.learn(3072, callback)
    random = nvgym.compare(["random"], paths=100, **settings).agents["random"].regret
    assert -callback.best_mean_reward < random / 4
    assert PPO.load(tmp_path / "best_model.zip").observation_space == envs.observation_space

    envs.save(tmp_path / "statistics.pkl")
    reloaded = VecNormalize.load(tmp_path / "statistics.pkl", make(**settings))
    observation = gym.make(ID, **settings).reset()[0]
    assert np.array_equal(reloaded.normalize_obs(observation), envs.normalize_obs(observation))


@pytest.mark.parametrize("shared", [True, False])
def test_options_may_hold_arrays(shared):
    envs = nvgym.make_sb3_vec_env(2)
    each = [{"demands": np.array([3, 4])}, {"demands": np.array([5, 6])}]
    envs.set_options(each[0] if shared else each)
    envs.reset()
    infos = envs.step(np.zeros(2, int))[3]
    assert [info["demand"] for info in infos] == [3, 3 if shared else 5]


def test_episode_returns_reach_the_logger():
    envs = nvgym.make_sb3_vec_env(2, demand=[0, 1], holding_cost=2, horizon=4, reward="cost")
    envs.reset()
    envs.step(np.zeros(2, int))
    envs.reset()  # The period played is forgotten.
    for _ in range(2):
        infos = [envs.step(np.array([1, 0]))[3] for _ in range(4)]
        assert not any("episode" in info for each in infos[:3] for info in each)
        assert [(info["episode"]["r"], info["episode"]["l"]) for info in infos[3]] == [
            (0, 4),
            (-20, 4),
        ]
    model = PPO("MlpPolicy", envs, n_steps=8, batch_size=16, device="cpu").learn(16)
    assert [each["l"] for each in model.ep_info_buffer] == [4] * 4
