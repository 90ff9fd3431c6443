"""The solvers and the regrets, against published values, plain lines and simulation."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import nvgym

CHAIN, SUPPLIERS = "SerialNewsvendor-v0", "DualSourcingNewsvendor-v0"
UNIFORM = [0.2] * 5


# Shang and Song (2003), Table 1. Their time is continuous, which adds the mean demand times the
# second stage's holding cost.
@pytest.mark.parametrize(
    ("holding", "shortage", "levels", "published"),
    [
        ((1, 0.75, 0.5, 0.25), 9, [8, 13, 18, 22], 12.688),
        ((5.5, 5.25, 2.75, 0.25), 9, [9, 10, 13, 19], 53.008),
        ((1, 0.75, 0.5, 0.25), 99, [11, 17, 22, 27], 16.206),
        ((5.5, 5.25, 2.75, 0.25), 99, [11, 14, 18, 26], 74.564),
    ],
)
def test_the_chains_published_optima(holding, shortage, levels, published):
    env = gym.make(CHAIN, demand="poisson:4", holding_cost=holding, shortage_cost=shortage)
    assert env.unwrapped.optimal_level == levels
    assert env.unwrapped.optimal_cost + 4 * holding[1] == pytest.approx(published, abs=6e-4)


# The instances of Gijsbrechts et al. (2022), with the costs of a separate value iteration.
@pytest.mark.parametrize(
    ("lead_time", "premium", "cost"),
    [
        (2, 5, 16.7698),
        (2, 10, 19.7333),
        (3, 5, 16.8767),
        (3, 10, 20.3411),
        (4, 5, 16.8931),
        (4, 10, 20.6122),
    ],
)
def test_the_published_optima_of_two_suppliers(lead_time, premium, cost):
    costs = {"holding_cost": 5, "shortage_cost": 495, "premium": premium}
    env = gym.make(SUPPLIERS, demand=UNIFORM, lead_time=lead_time, **costs)
    assert env.unwrapped.optimal_cost == pytest.approx(cost, abs=6e-5)


def plain_value_iteration(pmf, lead_time, premium, holding=1, shortage=9):
    """Over every state and action, with none of the solver's shortcuts."""
    bound = len(pmf) - 1
    limit = (lead_time + 1) * bound
    orders = itertools.product(range(bound + 1), repeat=lead_time - 1)
    states = [(x, *due) for due in orders for x in range(-bound, limit - sum(due) + 1)]
    places = {state: place for place, state in enumerate(states)}
    actions = list(itertools.product(range(bound + 1), repeat=2))
    costs = np.zeros((len(states), len(actions)))
    chances = np.zeros((*costs.shape, len(states)))
    for (x, *due), place in places.items():
        for action, (level, slow) in enumerate(actions):
            y = max(level, x)
            first, *later = *due, min(slow, limit - y - sum(due))
            for demand, chance in enumerate(pmf):
                left = y - demand
                cost = premium * (y - x) + max(holding * left, -shortage * left)
                costs[place, action] += chance * cost
                chances[place, action, places[left + first, *later]] += chance
    values = np.zeros(len(states))
    for _ in range(2000):
        gains = (costs + chances @ values).min(1) - values
        values += gains / 2
    assert np.ptp(gains) < 1e-9
    return gains.mean()


@pytest.mark.parametrize("lead_time", [1, 2, 3])
@pytest.mark.parametrize("pmf", [[0.5, 0.2, 0.3], [0.93, 0.02, 0.05], [0.5, 0, 0.5], [0, 1, 0]])
def test_two_suppliers_agree_with_a_plain_value_iteration(pmf, lead_time):
    env = gym.make(SUPPLIERS, demand=pmf, lead_time=lead_time, premium=2.5)
    expected = plain_value_iteration(pmf, lead_time, 2.5)
    assert env.unwrapped.optimal_cost == pytest.approx(expected, abs=1e-7)


def test_one_stage_with_no_lead_time_is_the_papers_env():
    costs = {"holding_cost": 3, "shortage_cost": 7}
    chain = gym.make(CHAIN, lead_time=0, **costs)
    paper = gym.make("NonperishableNewsvendor-v0", **costs)
    targets = np.random.default_rng(0).integers(0, 21, 100)
    for seed in range(3):
        chain.reset(seed=seed)
        paper.reset(seed=seed)
        assert chain.unwrapped.optimal_level == [paper.unwrapped.optimal_level]
        for target in targets:
            ours = chain.step([target])[-1]
            theirs = paper.step(target)[-1]
            for key in ("demand", "order", "inventory", "cost", "regret"):
                assert ours[key] == pytest.approx(theirs[key], abs=1e-9)


def test_a_chain_moves_its_stock_as_worked_out_by_hand():
    rules = {"holding_cost": (3, 2, 1), "lead_time": (1, 0, 2), "shortage_cost": 10}
    env = gym.make(CHAIN, max_demand=5, reward="cost", **rules)
    env.reset(seed=0, options={"demands": [1, 2, 0, 3]})
    periods = [env.step([3, 5, 9])[-1] for _ in range(4)]
    # The 9 units come in period 3, and 6 of them are at once on their way to stage 1.
    assert [each["order"].tolist() for each in periods] == [
        [0, 0, 9],
        [0, 0, 1],
        [6, 8, 2],
        [0, 0, 0],
    ]
    assert [each["inventory"].tolist() for each in periods] == [
        [-1, 0, 0],
        [-3, 0, 0],
        [-3, 2, 1],
        [0, 2, 2],
    ]
    assert [each["cost"] for each in periods] == [10, 30, 30 + 2 * (6 + 2) + 1, 2 * 2 + 2]


def test_two_suppliers_move_their_stock_as_worked_out_by_hand():
    env = gym.make(SUPPLIERS, max_demand=3, premium=2, reward="cost")
    env.reset(seed=0, options={"demands": [3, 0, 0, 0, 1]})
    periods = [env.step(action)[-1] for action in ([2, 3], [3, 3], [3, 3], [0, 3], [0, 3])]
    # From period 3 on, the position is at its limit of 9, so the slow orders are cut.
    assert [each["order"].tolist() for each in periods] == [[2, 3], [4, 3], [0, 0], [0, 0], [0, 0]]
    assert [each["inventory"] for each in periods] == [-1, 3, 6, 9, 8]
    assert [each["cost"] for each in periods] == [4 + 9, 8 + 3, 6, 9, 8]


def choices(envs):
    return np.tile(envs.single_action_space.nvec, (envs.num_envs, 1))


def at_random(envs, rng):
    return rng.integers(0, choices(envs))


def half_of_the_range(envs, rng):
    return choices(envs) // 2


def nothing(envs, rng):
    return 0 * choices(envs)


def low_at_random(envs, rng):
    return rng.integers(0, choices(envs) // 3 + 2)


@pytest.mark.parametrize("policy", [at_random, half_of_the_range, nothing, low_at_random])
@pytest.mark.parametrize(
    ("env_id", "rules"),
    [
        (CHAIN, {}),
        (CHAIN, {"holding_cost": (2, 2, 0.5), "lead_time": (2, 0, 3)}),
        (SUPPLIERS, {"lead_time": 1}),
        (SUPPLIERS, {"lead_time": 3, "premium": 4}),
    ],
)
def test_the_mean_regret_is_the_gap_in_cost(env_id, rules, policy):
    envs = gym.make_vec(env_id, 400, demand=[0.3, 0.1, 0.2, 0.1, 0.3], horizon=300, **rules)
    envs.reset(seed=0)
    rng = np.random.default_rng(0)
    infos = [envs.step(policy(envs, rng))[-1] for _ in range(300)]
    regrets, costs = (np.array([info[key] for info in infos]) for key in ("regret", "cost"))
    assert regrets.min() >= 0
    gaps = costs[50:].mean(0) - envs.optimal_cost
    errors = gaps - regrets[50:].mean(0)
    assert abs(errors.mean()) < 4 * errors.std() / 20 < 0.1 * gaps.mean()


@pytest.mark.parametrize("env_id", [CHAIN, SUPPLIERS])
@pytest.mark.parametrize("reward", ["expected_regret", "realized_regret"])
def test_the_oracle_has_no_regret_and_pays_the_optimal_cost(env_id, reward):
    envs = gym.make_vec(env_id, 200, demand="mixed", horizon=300, reward=reward)
    oracle = nvgym.make_agent("oracle", envs)
    observations, _ = envs.reset(seed=1)
    costs = []
    for _ in range(300):
        observations, rewards, *_, info = envs.step(oracle.predict(observations)[0])
        assert not rewards.any()
        assert not info["regret"].any()
        costs.append(info["cost"])
    errors = np.mean(costs[50:], axis=0) - envs.optimal_cost
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(200)


def test_the_stated_sizes_are_allowed():
    long = gym.make(CHAIN, holding_cost=range(8, 0, -1), lead_time=[10] * 8, max_demand=200)
    long.reset(seed=0)
    assert long.step(long.unwrapped.optimal_level)[1] == 0
    costs = {"holding_cost": 5, "shortage_cost": 495, "premium": 10}
    slow = gym.make(SUPPLIERS, demand=UNIFORM, lead_time=6, **costs)
    # It costs more than a lead time of 4, and less than the fast supplier alone.
    assert 20.6122 < slow.unwrapped.optimal_cost < 5 * 2 + 10 * 2
