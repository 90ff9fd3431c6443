"""The envs under Gymnasium's wrappers, `AsyncVectorEnv` and Minari."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence

import nvgym

ID = "NonperishableNewsvendor-v0"


def steps(env, action, count):
    env.reset(seed=0)
    return [env.step(action) for _ in range(count)]


def test_episode_statistics(env_id):
    played = steps(wrappers.RecordEpisodeStatistics(gym.make(env_id, horizon=5)), 9, 5)
    episode = played[-1][4]["episode"]
    assert (episode["r"], episode["l"]) == pytest.approx((sum(each[1] for each in played), 5))


def test_vector_episode_statistics(env_id):
    envs = wrappers.vector.RecordEpisodeStatistics(gym.make_vec(env_id, 3, horizon=5))
    played = steps(envs, [9, 2, 15], 11)
    for episode in (played[:5], played[6:]):
        assert episode[-1][4]["episode"]["r"] == pytest.approx(sum(each[1] for each in episode))
        assert episode[-1][4]["episode"]["l"].tolist() == [5] * 3


def test_normalising(env_id):
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(gym.make(env_id)))
    raw = [gym.make(env_id).reset(seed=0)[0], *(each[0] for each in steps(gym.make(env_id), 9, 30))]
    assert all(np.isfinite([*each[0], each[1]]).all() for each in steps(env, 9, 30))
    assert env.get_wrapper_attr("obs_rms").mean == pytest.approx(np.mean(raw, 0), abs=1e-4)


@pytest.mark.parametrize(
    "name", ["NormalizeObservation", "NormalizeReward", "DictInfoToList", "FlattenObservation"]
)
def test_a_vector_wrapper_gives_the_same_over_the_native_env_and_sync(name):
    played = [
        steps(getattr(wrappers.vector, name)(gym.make_vec(ID, 3, mode, horizon=4)), [9, 2, 15], 11)
        for mode in ("vector_entry_point", "sync")
    ]
    assert data_equivalence(*played)


def test_frame_stacking():
    def stack(env):
        return wrappers.FrameStackObservation(env, 3)

    raw = [each[0] for each in steps(gym.make(ID), 9, 5)]
    assert (steps(stack(gym.make(ID)), 9, 5)[-1][0] == raw[-3:]).all()
    envs = gym.make_vec(ID, 2, "sync", wrappers=[stack])
    assert (steps(envs, [9, 0], 5)[-1][0][0] == raw[-3:]).all()


@pytest.mark.parametrize("vector", [False, True])
def test_video(vector, tmp_path):
    from moviepy import VideoFileClip

    if vector and not hasattr(wrappers.vector, "RecordVideo"):
        pytest.skip("this Gymnasium release has no vector RecordVideo")
    settings, folder = {"horizon": 3, "render_mode": "rgb_array"}, tmp_path / "videos"
    if vector:
        env = wrappers.vector.RecordVideo(gym.make_vec(ID, 2, **settings), str(folder))
    else:
        env = wrappers.RecordVideo(gym.make(ID, **settings), str(folder))
    steps(env, [9, 2] if vector else 9, 3)
    env.close()
    (video,) = folder.glob("*.mp4")
    with VideoFileClip(video) as clip:
        assert clip.size[0] * clip.size[1] == 640 * 480 * (1 + vector)
        assert clip.duration == pytest.approx(0.4)


def test_async_vector_env_in_spawned_processes_equals_the_native_env():
    spawned = gym.make_vec(ID, 2, "async", {"context": "spawn"}, horizon=3)
    try:
        native = gym.make_vec(ID, 2, horizon=3)
        assert data_equivalence(steps(spawned, [9, 2], 9), steps(native, [9, 2], 9), exact=True)
        actions, _ = nvgym.make_agent("oracle", spawned).predict(spawned.reset(seed=1)[0])
        assert not spawned.step(actions)[1].any()
    finally:
        spawned.close()


@pytest.mark.filterwarnings("ignore:.* is set to None")
@pytest.mark.parametrize("demand", ["simplex", [0.2, 0.3, 0.5]], ids=str)
def test_minari_records_and_reloads_a_data_set(demand, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(ID, horizon=6, demand=demand, shortage_cost=9))
    agent = nvgym.make_agent("bayes", env)
    for seed in (4, 5):
        observation, _ = env.reset(seed=seed)
        for _ in range(6):
            observation = env.step(agent.predict(observation)[0])[0]
    env.create_dataset("newsvendor/bayes-v0", algorithm_name="bayes")
    env.close()

    data = minari.load_dataset("newsvendor/bayes-v0")
    assert (data.total_episodes, data.total_steps) == (2, 12)
    recovered = data.recover_environment()
    for seed, episode in zip((4, 5), data.iterate_episodes(), strict=True):
        recovered.reset(seed=seed)
        replayed = [recovered.step(action) for action in episode.actions]
        assert (episode.observations[1:] == [each[0] for each in replayed]).all()
        assert episode.rewards.tolist() == [each[1] for each in replayed]
        assert episode.truncations.tolist() == [False] * 5 + [True]


def test_minari_records_the_infos_and_rebuilds_late_deliveries(tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    late = {"lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.5}, "shelf_life": 2}
    env = gym.make(ID, horizon=6, demand="poisson:1", reset_info=True, **late)
    env = minari.DataCollector(env, record_infos=True)
    costs = [step[4]["cost"] for step in steps(env, 3, 6)]
    about = dict.fromkeys(["algorithm_name", "author", "author_email", "description"], "test")
    env.create_dataset("newsvendor/late-v0", code_permalink="test", **about)
    data = minari.load_dataset("newsvendor/late-v0")
    assert data[0].infos["cost"].tolist() == [0, *costs]
    assert [step[4]["cost"] for step in steps(data.recover_environment(), 3, 6)] == costs
