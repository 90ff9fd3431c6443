"""On the same demands, the JAX env gives what the Gymnasium env gives."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nvgym
from nvgym.demand.process import Demand
from nvgym.envs.registration import ALL_IDS
from nvgym.inventory.options import ARGUMENTS, VARIATIONS
from nvgym.models.base import Draws
from nvgym.models.single_item.model import SingleItem

jax = pytest.importorskip("jax")

PERIODS = 14
PMF = [0.1, 0.3, 0.2, 0.1, 0.3]
TABLE = [PMF, [0.4, 0.2, 0.2, 0.1, 0.1], [0.1, 0.1, 0.1, 0.3, 0.4]]
LATE = {0: 0.3, 2: 0.4, 3: 0.3}
REWARDS = ["expected_regret", "realized_regret", "cost"]
OPTIONS = {
    "holding_cost": st.integers(1, 5),
    "shortage_cost": st.integers(1, 9),
    "initial_inventory": st.sampled_from([0, 0, 9]),
    "lost_sales": st.booleans(),
    "feedback": st.sampled_from(["demand", "indicator", "sales"]),
    "action": st.sampled_from(["target", "order", "continuous"]),
    "lead_time": st.sampled_from([0, 0, 1, 2]),
    "actual_lead_time": st.sampled_from([None, None, None, LATE]),
    "review_period": st.sampled_from([1, 1, 3]),
    "fixed_cost": st.sampled_from([0, 0, 7]),
    "shelf_life": st.sampled_from([None, None, None, 1, 3]),
    "issue": st.sampled_from(["fifo", "lifo"]),
    "waste_cost": st.integers(0, 8),
    "season": st.sampled_from([None, 3]),
}


def test_every_option_of_the_system_is_drawn():
    assert OPTIONS.keys() >= VARIATIONS & ARGUMENTS.keys()


def allowed(options):
    if options["shelf_life"] is None:
        return options | {"issue": "fifo", "waste_cost": 0}
    return options


def start(env, seed):
    """The first observation, and the lead time of each period's order."""
    problem = env.unwrapped.problem
    env.action_space.seed(seed)
    if not getattr(problem, "late_deliveries", False):
        return env.reset(seed=seed)[0], [None] * PERIODS
    lead_times = np.random.default_rng(seed).choice(list(LATE), PERIODS).tolist()
    return env.reset(seed=seed, options={"lead_times": lead_times})[0], lead_times


def assert_same_episode(env_id, seed, distributions=None, **arguments):
    """JAX draws its own demand, so each step tries many keys, and keeps one that drew the same."""
    arguments["horizon"] = PERIODS
    env = gym.make(env_id, **arguments)
    jax_env, params = nvgym.make_jax(env_id, distributions=distributions, **arguments)
    step_with_each_key = jax.jit(jax.vmap(jax_env.step, in_axes=(0, None, None, None)))
    keys = jax.random.split(jax.random.key(0), 512)

    wanted, lead_times = start(env, seed)
    observation, state = jax_env.reset(keys[0], params)
    assert np.asarray(observation) == pytest.approx(wanted, abs=1e-5)
    for lead_time in lead_times:
        action = env.action_space.sample()
        wanted, wanted_reward, _, truncated, wanted_info = env.step(action)
        tries = jax.device_get(step_with_each_key(keys, state, action, params))
        is_same = tries[4]["demand"] == wanted_info["demand"]
        if lead_time is not None and not truncated:
            is_same &= tries[1].own.stock.lead_times[:, 0, 0] == lead_time
        elif lead_time is not None:  # The state is the next episode's already.
            is_same &= tries[4]["level"] == wanted_info["level"]
        found = np.flatnonzero(is_same)[0]
        _, state, reward, done, info = jax.tree.map(lambda each, at=found: each[at], tries)

        assert done == truncated
        assert info.pop("final_observation") == pytest.approx(wanted, abs=1e-5)
        if lead_time is None or not truncated:
            assert reward == pytest.approx(wanted_reward, rel=1e-5, abs=1e-3)
        assert info.keys() == wanted_info.keys()
        for name, value in wanted_info.items():
            assert info[name] == pytest.approx(value, rel=1e-5, abs=1e-3), name


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries(OPTIONS), st.sampled_from(REWARDS), st.integers(0, 1000))
def test_any_mix_of_options(options, reward, seed):
    options = allowed(options)
    assert_same_episode("NonperishableNewsvendor-v0", seed, demand=PMF, reward=reward, **options)


@pytest.mark.parametrize(
    "arguments",
    [
        {"lost_sales": True, "lead_time": 3},  # Each of these two is played from a table.
        {"shelf_life": 3, "lead_time": 1, "waste_cost": 4},
        {"demand": TABLE, "features": [[1.0], [0.0], [-3.0]], "feedback": "sales"},
    ],
)
def test_each_kind_of_benchmark_is_played_alike(arguments):
    arguments = {"demand": PMF, "reward": "realized_regret"} | arguments
    assert_same_episode("LeadTimeNewsvendor-v0", 0, **{"lead_time": 0} | arguments)


@pytest.mark.parametrize("env_id", [each for each in ALL_IDS if "model" in ALL_IDS[each]])
@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
def test_a_supply_network(env_id, reward):
    assert_same_episode(env_id, 1, demand=PMF, reward=reward)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries(OPTIONS), st.integers(0, 1000))
def test_numpy_runs_the_same_functions(options, seed):
    """With nothing to compile, this can try many more mixes."""
    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, reward="cost", **allowed(options))
    model = SingleItem(env.unwrapped.problem)
    state = model.start(1)
    _, lead_times = start(env, seed)
    for lead_time in lead_times:
        given = env.action_space.sample()
        wanted, reward, _, _, info = env.step(given)
        draws = Draws(demand=np.array([info["demand"]]))
        if lead_time is not None:
            draws = draws._replace(lead_time=np.array([lead_time]))
        action, _ = model.read_action(np.array([given]))
        state, outcome = model.period(state, action, draws)
        assert model.observe(state)[:, 0] == pytest.approx(wanted, abs=1e-6)
        assert outcome.cost[0] == pytest.approx(-reward)


@pytest.mark.parametrize("env_id", ["ChangingNewsvendor-v0", "ContextualNewsvendor-v0"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_named_process(env_id, seed, monkeypatch):
    """Every episode is made to draw the same run of means and features, in both envs."""
    draw = Demand.draw

    def same_run(demand, keys, beta):
        return draw(demand, np.full_like(keys, seed), beta)

    monkeypatch.setattr(Demand, "draw", same_run)
    assert_same_episode(env_id, seed, max_demand=12, distributions=1)
