"""What `predict` promises, for every shipped agent."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

import nvgym
from nvgym.agents.registry import registered

ID = "NonperishableNewsvendor-v0"
BASELINES = ["newsvendor", "sa", "up-and-down", "bayes", "discounted", "oracle", "fixed", "random"]
WITH_MEMORY = ["sa", "up-and-down", "discounted"]
WITH_COINS = ["sa", "up-and-down", "random"]


def episode(agent, env, periods=None, **reset):
    """The observations, actions and rewards."""
    (observation, _), state, rows = env.reset(**reset), None, []
    for _ in range(periods or env.unwrapped.horizon):
        action, state = agent.predict(observation, state)
        assert action in env.action_space
        following, reward, *_ = env.step(action)
        rows.append((observation, action, reward))
        observation = following
    return [np.array(each) for each in zip(*rows, strict=True)]


@pytest.mark.parametrize("name", BASELINES)
def test_a_gymnasium_loop_and_evaluate_policy_agree_with_compare(name):
    settings = {"demand": [0.3, 0.1, 0.2, 0.15, 0.25], "shortage_cost": 9, "horizon": 12}
    expected = nvgym.compare([name], paths=50_000, **settings).agents[name].regret
    env, envs = gym.make(ID, **settings), gym.make_vec(ID, 4000, **settings)
    single, vector = nvgym.make_agent(name, env, seed=0), nvgym.make_agent(name, envs, seed=0)
    samples = [
        [episode(single, env, seed=seed)[2].sum() for seed in range(60)],
        episode(vector, envs, seed=0)[2].sum(0),
    ]
    generic = make_vec_env(ID, 16, seed=0, env_kwargs=settings)
    agent = nvgym.make_agent(name, generic, seed=0)
    samples.append(evaluate_policy(agent, generic, 160, return_episode_rewards=True)[0])
    for rewards in samples:
        error = np.std(rewards) / len(rewards) ** 0.5
        assert -np.mean(rewards) == pytest.approx(expected, abs=4 * error + 1e-6)


@pytest.mark.parametrize("name", ["newsvendor", "bayes", "discounted", "oracle"])
@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_lane_plays_like_a_single_env_across_an_autoreset(name, mode):
    envs, env = gym.make_vec(ID, 3, mode, horizon=9), gym.make(ID, horizon=9)
    actions = episode(nvgym.make_agent(name, envs), envs, 19, seed=4)[1]
    agent = nvgym.make_agent(name, env)
    assert (actions[:9, 2] == episode(agent, env, seed=6)[1]).all()
    assert (actions[10:, 2] == episode(agent, env)[1]).all()


@pytest.mark.parametrize("name", WITH_COINS)
def test_the_seed_fixes_the_coins_and_a_copy_flips_the_same(name):
    env = gym.make(ID, max_demand=3)  # With a larger bound, up-and-down's early moves are certain.
    agent = nvgym.make_agent(name, env, seed=1)
    same = [copy.deepcopy(agent), pickle.loads(pickle.dumps(agent)), nvgym.make_agent(name, env, 1)]
    actions = episode(agent, env, seed=0)[1]
    assert all((episode(each, env, seed=0)[1] == actions).all() for each in same)
    assert (episode(nvgym.make_agent(name, env, seed=2), env, seed=0)[1] != actions).any()


@pytest.mark.parametrize("name", WITH_MEMORY)
def test_a_dropped_or_stale_state_is_refused(name):
    env = gym.make(ID)
    agent = nvgym.make_agent(name, env, seed=0)
    _, state = agent.predict(env.reset(seed=0)[0])
    second = env.step(3)[0]
    kept = copy.deepcopy(state)
    agent.predict(second, state)
    assert all((one == other).all() for one, other in zip(state, kept, strict=True))
    for wrong in (None, (), 5, state[:1], state):
        with pytest.raises(
            ValueError, match=r"action, state = agent.predict\(observation, state\)"
        ):
            agent.predict(env.step(3)[0], wrong)


@pytest.mark.parametrize("name", ["newsvendor", "bayes"])
def test_an_agent_without_memory_needs_the_observation_alone(name):
    env = gym.make(ID)
    observations, actions, _ = episode(nvgym.make_agent(name, env), env, seed=0)
    assert (nvgym.make_agent(name, env).predict(observations)[0] == actions).all()


def test_an_observation_from_another_env_is_refused():
    agent = nvgym.make_agent("newsvendor", gym.make(ID))
    others = [gym.make(ID, max_demand=5), gym.make(ID, shortage_cost=9)]
    others.append(gym.wrappers.NormalizeObservation(gym.make(ID)))
    for observation in [*(env.reset(seed=0)[0] for env in others), np.full(49, np.nan), None, []]:
        with pytest.raises(ValueError, match=r"^observation must"):
            agent.predict(observation)


@pytest.mark.parametrize(
    "env", [None, "env", gym.make("CartPole-v1"), gym.make_vec("CartPole-v1", 2, "sync")], ids=type
)
def test_another_kind_of_env_is_refused(env):
    with pytest.raises(TypeError, match="env must be an nvgym environment"):
        nvgym.make_agent("newsvendor", env)


def test_oracle_needs_an_env():
    observation, _ = gym.make(ID).reset()
    with pytest.raises(ValueError, match="true distribution"):
        nvgym.make_agent("oracle", nvgym.Problem()).predict(observation)


@pytest.mark.parametrize("feedback", ["sales", "indicator"])
@pytest.mark.parametrize("rules", [{}, {"lead_time": 1}, {"fixed_cost": 20}], ids=str)
def test_censoring_hides_unmet_demand_from_every_agent(feedback, rules):
    env = gym.make(ID, feedback=feedback, holding_cost=1, shortage_cost=9, **rules)
    env.reset(seed=0)
    demands, tried = np.random.default_rng(0).integers(0, 19, 40), set()
    for name in sorted(registered().keys() - {"oracle"}):
        try:
            agents = [nvgym.make_agent(name, env, seed=0) for _ in range(2)]
        except ValueError as error:
            assert "does not fit" in str(error)
            continue
        observations, actions, rewards = episode(agents[0], env, 40, options={"demands": demands})
        env.reset(options={"demands": demands})
        levels = np.array([env.step(action)[4]["level"] for action in actions])
        hidden = demands >= levels if feedback == "sales" else demands > levels
        other = episode(agents[1], env, 40, options={"demands": np.where(hidden, 20, demands)})
        assert (other[0] == observations).all(), name
        assert (other[1] == actions).all(), name
        if (other[2] != rewards).any():
            tried.add(name)
    assert {"newsvendor", "bayes", "kaplan-meier", "thompson", "random"} <= tried
    assert ("sa" in tried) is (feedback == "indicator")
