"""The compiled env does what `models/single_item/period.py` says, under any mix of options."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nvgym.inventory.options import ARGUMENTS, VARIATIONS
from nvgym.models.single_item.period import Rules, Stock, period

PERIODS, NEVER = 30, 99
OPTIONS = {
    "holding_cost": st.integers(1, 5),
    "shortage_cost": st.integers(1, 9),
    "initial_inventory": st.integers(0, 12),
    "lost_sales": st.booleans(),
    "feedback": st.sampled_from(["demand", "indicator", "sales"]),
    "action": st.sampled_from(["target", "order"]),
    "lead_time": st.integers(0, 3),
    "actual_lead_time": st.sampled_from([None, {1: 1.0}]),
    "review_period": st.integers(1, 3),
    "fixed_cost": st.sampled_from([0, 7]),
    "shelf_life": st.sampled_from([None, None, 1, 2, 4]),
    "issue": st.sampled_from(["fifo", "lifo"]),
    "waste_cost": st.integers(0, 8),
}


def test_every_option_of_the_system_is_drawn():
    assert OPTIONS.keys() >= VARIATIONS & ARGUMENTS.keys()


def plain_start(problem):
    life, promised = problem.shelf_life or 0, problem.lead_time
    longest = 2 * promised + 4 if problem.late_deliveries else promised
    told = vars(problem) | {"shelf_life": life, "lifo": problem.issue == "lifo"}
    rules = Rules(**{name: np.array([told.get(name, longest)], float) for name in Rules._fields})
    ages, orders = np.zeros((max(life - 1, 0), 1)), np.zeros((longest, 1))
    return rules, Stock(np.zeros(1), np.full(1, problem.initial_inventory), ages, orders, orders)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries(OPTIONS), st.integers(0, 1000))
def test_the_env_follows_the_plain_period(options, seed):
    if options["shelf_life"] is None:
        options |= {"issue": "fifo", "waste_cost": 0}
    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, reward="cost", **options).unwrapped
    problem, generator = env.problem, np.random.default_rng(seed)
    replay = {"demands": generator.integers(7, size=PERIODS)}
    lead_times = [problem.lead_time] * PERIODS
    if problem.late_deliveries:
        lead_times = generator.choice([*range(2 * problem.lead_time + 5), NEVER], PERIODS).tolist()
        replay["lead_times"] = [None if each == NEVER else each for each in lead_times]
    env.reset(options=replay)
    rules, stock = plain_start(problem)
    for demand, lead_time in zip(replay["demands"], lead_times, strict=True):
        action = target = generator.integers(min(problem.action_count, problem.max_target + 2))
        if problem.action == "order":
            target = action + stock.inventory + stock.open_orders.sum(0)
        elif action > problem.max_target:
            target = -np.inf
        info = env.step(action)[4]
        stock, outcome = period(rules, stock, target, demand, np.array([lead_time]))
        for name, value in (outcome._asdict() | {"inventory": stock.inventory}).items():
            assert info.get(name, 0) == pytest.approx(value[0]), name


@pytest.mark.parametrize("lifo", [0, 1])
def test_pytorch_gives_the_slope_of_what_numpy_gives(lifo):
    torch = pytest.importorskip("torch")
    generator = np.random.default_rng(0)
    targets, demands = generator.uniform(4, 14, (2, 12, 1)) * [[[1]], [[0.4]]]
    env = gym.make("PerishableNewsvendor-v0", issue=["fifo", "lifo"][lifo], holding_cost=3)

    def total_cost(targets, xp):
        rules, stock = (
            type(each)(*map(xp.asarray, each)) for each in plain_start(env.unwrapped.problem)
        )
        total = 0
        for target, demand in zip(targets, xp.asarray(demands), strict=True):
            stock, outcome = period(rules, stock, target, demand, xp.ones(1), xp)
            total = total + outcome.cost.sum()
        return total

    tensor = torch.tensor(targets, requires_grad=True)
    total_cost(tensor, torch).backward()
    nudges = 1e-6 * np.eye(len(targets))[..., None]
    slopes = [(total_cost(targets + each, np) - total_cost(targets, np)) / 1e-6 for each in nudges]
    assert tensor.grad.numpy().ravel() == pytest.approx(slopes, abs=1e-3) and any(slopes)
