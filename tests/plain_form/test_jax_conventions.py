"""What a learner in JAX relies on: the draws, the resets, the transformations and the refusals."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import nvgym

jax = pytest.importorskip("jax")
jnp = jax.numpy

PMF = [0.1, 0.0, 0.6, 0.3]
# A raw key. Making one with JAX would start its threads at collection, and other tests fork.
KEY = np.zeros(2, np.uint32)


def play(env, params, action, lanes, periods):
    """Each period's results for one action, as `[period, lane, ...]`."""

    def episode(key):
        def step(state, key):
            observation, state, reward, done, info = env.step(key, state, action, params)
            return state, info | {"observation": observation, "reward": reward, "done": done}

        keys = jax.random.split(key, periods + 1)
        return jax.lax.scan(step, env.reset(keys[0], params)[1], keys[1:])[1]

    return jax.device_get(jax.jit(jax.vmap(episode, out_axes=1))(jax.random.split(KEY, lanes)))


def test_demand_and_lead_times_have_their_distributions():
    env, params = nvgym.make_jax(
        demand=PMF, lead_time=1, actual_lead_time={0: 0.2, 2: 0.5}, action="order", reward="cost"
    )
    played = play(env, params, 1, lanes=20_000, periods=3)
    counts = np.bincount(played["demand"].ravel())
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], 60_000 * np.array([0.1, 0.6, 0.3])).pvalue > 0.001
    assert abs(np.corrcoef(played["demand"][:2])[0, 1]) < 0.03
    opening = np.vstack([np.zeros(20_000), played["inventory"][:-1]])
    arrived = played["level"] - opening
    assert arrived.mean(1) == pytest.approx([0.2, 0.2, 0.7], abs=0.015)


@pytest.mark.parametrize(
    ("env_id", "action"),
    [
        ("CensoredNewsvendor-v0", 12),
        ("FixedCostNewsvendor-v0", 30),
        ("ChangingNewsvendor-v0", 12),
        ("ContextualNewsvendor-v0", 12),
        ("DualSourcingNewsvendor-v0", [4, 3]),
    ],
)
def test_drawn_episodes_are_like_those_of_the_vector_env(env_id, action):
    lanes, periods = 2000, 12
    env, params = nvgym.make_jax(env_id, horizon=periods, distributions=lanes)
    ours = play(env, params, jnp.array(action), lanes, periods)
    envs = gym.make_vec(env_id, lanes, horizon=periods)
    envs.reset(seed=0)
    steps = [envs.step(np.array([action] * lanes)) for _ in range(periods)]

    def assert_alike(first, second):
        # A pool is a sample too, so each side is thinned to about one lane for each entry.
        samples = [each[::4].astype(float).round(3) for each in (first, second)]
        assert stats.ks_2samp(*samples, method="asymp").pvalue > 1e-4

    for name in ("demand", "cost", "regret"):
        theirs = np.array([info[name] for *_, info in steps])
        assert_alike(ours[name].mean(0), theirs.mean(0))
        assert_alike(ours[name].std(0), theirs.std(0))
    last_observations = steps[-1][0]
    for field in range(last_observations.shape[1]):
        assert_alike(ours["final_observation"][-1, :, field], last_observations[:, field])


def test_the_step_that_ends_an_episode_starts_the_next():
    env, params = nvgym.make_jax(horizon=3, distributions=50)
    played = play(env, params, 10, lanes=4, periods=7)
    assert played["done"][:, 0].tolist() == [False, False, True, False, False, True, False]
    first = gym.make("NonperishableNewsvendor-v0").reset(seed=0)[0]
    assert played["observation"][2, 0] == pytest.approx(first)
    last = nvgym.read_observation(played["final_observation"][2, 0], env.problem)
    assert last["elapsed"] == 3
    assert (played["observation"][0] == played["final_observation"][0]).all()


def test_a_loop_compiles_once():
    env, params = nvgym.make_jax("LeadTimeNewsvendor-v0", horizon=2, distributions=5)
    traces = []

    @jax.jit
    def step(state):
        traces.append(1)
        return env.step(KEY, state, 3, params)[1]

    state = env.reset(KEY, env.default_params)[1]
    for _ in range(5):
        state = step(state)
    assert len(traces) == 1


@pytest.mark.parametrize(
    ("arguments", "bad"),
    [
        ({}, [-1, 4, 1.5, np.nan]),
        ({"action": "continuous"}, [[-1.5], [np.nan]]),
        ({"env_id": "DualSourcingNewsvendor-v0", "reward": "cost"}, [[0, 4], [-1, 0]]),
    ],
)
def test_an_action_out_of_range_is_the_worst_of_all(arguments, bad):
    env, params = nvgym.make_jax(demand=PMF, **arguments)
    _, state = env.reset(KEY, params)
    step = jax.vmap(env.step, in_axes=(None, None, 0, None))
    observations, _, rewards, _, info = step(KEY, state, jnp.array(bad), params)
    assert (rewards == -np.inf).all() and (info["regret"] == np.inf).all()
    assert np.isfinite(observations).all()


@pytest.mark.parametrize("arguments", [{}, {"action": "continuous"}, {"model": "serial"}])
def test_the_spaces_hold_what_they_should(arguments):
    env, params = nvgym.make_jax(demand=PMF, **arguments)
    action = env.action_space(params).sample(KEY)
    assert env.action_space(params).contains(action)
    assert not env.action_space(params).contains(action + 99)
    observation, _, reward, _, _ = env.step(KEY, env.reset(KEY, params)[1], action, params)
    assert env.observation_space(params).contains(observation) and np.isfinite(reward)


def test_an_env_gives_its_settings():
    given = gym.make("LeadTimeNewsvendor-v0", demand=PMF, horizon=7, reward="cost")
    env, params = nvgym.make_jax(given)
    assert env.problem == given.unwrapped.problem
    assert (params.max_steps_in_episode, env.reward) == (7, "cost")


def test_a_clairvoyant_benchmark_leaves_the_cost():
    arguments = {"env_id": "ChangingNewsvendor-v0", "lead_time": 2, "distributions": 4}
    with pytest.raises(ValueError, match=r'lead_time.*reward="cost"'):
        nvgym.make_jax(**arguments)
    env, params = nvgym.make_jax(**arguments, reward="cost")
    info = env.step(KEY, env.reset(KEY, params)[1], 3, params)[4]
    assert "regret" not in info and info["cost"] >= 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"demand": nvgym.read_history(np.ones((30, 2), int))}, "sales history"),
        ({"distributions": 10**7}, "distributions"),
        ({"max_demand": 100_000, "distributions": 10**6}, "lower distributions"),
        ({"demand": "changing", "horizon": 10**6}, "lower distributions"),
        ({"render_mode": "ansi"}, "cannot render"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(arguments, words):
    with pytest.raises(ValueError, match=words):
        nvgym.make_jax(**arguments)


def test_a_batch_of_actions_is_sent_to_vmap():
    env, params = nvgym.make_jax(demand=PMF)
    with pytest.raises(ValueError, match="vmap"):
        env.step(KEY, env.reset(KEY, params)[1], jnp.zeros(8, int), params)


def test_only_make_jax_needs_jax():
    program = (
        "import sys; sys.modules['jax'] = None\n"
        "import gymnasium, nvgym\n"
        "gymnasium.make('SerialNewsvendor-v0')\n"
        "nvgym.make_jax()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "make_jax needs JAX from the jax extra" in done.stderr
