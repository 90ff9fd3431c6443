"""Orders that come early, late or never."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "nvgym:LeadTimeNewsvendor-v0"
LATE = {"lead_time": 1, "actual_lead_time": {1: 0.5, 3: 0.25}, "action": "order", "reward": "cost"}


def test_crossing_and_lost_orders_by_hand():
    env = gym.make(ID, lost_sales=True, **LATE)
    env.reset(seed=0, options={"demands": [1] * 9, "lead_times": [3, 1, None, 0, 1, 1, 1, 1, 1]})
    steps = [env.step(order) for order in (10, 4, 7, 2, 0, 0, 0, 0, 0)]
    fields = [nvgym.read_observation(each[0], env) for each in steps]
    # The 4 overtake the 10, which come with the 2. The 7 stay open for five periods past their day.
    assert [each["arrived"] for each in fields] == [0, 0, 4, 12, 0, 0, 0, 0, 0]
    assert [each[4]["level"] for each in steps] == [0, 0, 4, 15, 14, 13, 12, 11, 10]
    assert [each[4]["cost"] for each in steps[:4]] == [9, 9, 3, 14]
    assert [each["overdue"].tolist() for each in fields[1:]] == [
        [10, 0, 0, 0, 0],
        [0, 10, 0, 0, 0],
        *(7 * np.eye(5, dtype=int)).tolist(),
        [0, 0, 0, 0, 0],
    ]


def test_a_late_order_looks_like_a_lost_one_until_it_comes():
    seen = []
    for lead_time in (4, None):
        env = gym.make(ID, **LATE)
        env.reset(seed=0, options={"lead_times": [lead_time]})
        seen.append(np.array([env.step(order)[0] for order in (5, 0, 0, 0, 0)]))
    assert (seen[0] == seen[1]).all(1).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("rules", [{}, {"lost_sales": True}, {"shelf_life": 2, "waste_cost": 1}])
def test_a_reliable_supplier_gives_the_plain_model(rules):
    settings = {"demand": "poisson:4", "lead_time": 2, "horizon": 50} | rules
    plain = nvgym.trace("fixed:13", **settings)
    drawn = nvgym.trace("fixed:13", actual_lead_time={2: 1}, **settings)
    assert plain.drop(columns="regret").equals(drawn.drop(columns="regret"))


def test_lead_times_can_be_replayed_in_a_plain_env():
    env = gym.make(ID, action="order", reward="cost")
    env.reset(seed=0, options={"demands": [0] * 5, "lead_times": [3, None, 0]})
    assert [env.step(order)[4]["level"] for order in (1, 2, 4, 8, 0)] == [0, 0, 4, 5, 5]
    env.reset(seed=0, options={"demands": [0] * 3})
    assert [env.step(order)[4]["level"] for order in (1, 2, 4)] == [0, 0, 1]


def test_lead_times_follow_their_chances_whatever_the_order():
    def arrivals(order):
        env = gym.make_vec(ID, 4000, demand=[1.0, 0.0, 0.0], **LATE)
        env.reset(seed=0)
        return np.array([env.step(np.full(4000, order * (t == 0)))[4]["level"] for t in range(8)])

    assert arrivals(1).mean(1) == pytest.approx([0, 0.5, 0.5] + [0.75] * 5, abs=0.03)
    assert (arrivals(3) == 3 * arrivals(1)).all()


def test_the_benchmark_is_the_best_base_stock_level():
    rules = {"demand": "poisson:3", "lead_time": 1, "actual_lead_time": "1:0.5,3:0.5", "beta": 0.9}
    solution = nvgym.solve(**rules)
    assert solution.settings["benchmark"] == "best base-stock policy found by simulation"
    # The order of 1 or 2 periods ago is each still out with chance 1/2, and equals a past demand.
    one = np.array([np.exp(-3) * 3**d / np.prod(np.arange(1.0, d + 1)) for d in range(25)])
    perhaps = (one + np.eye(25)[0]) / 2
    short = np.convolve(np.convolve(one, one), np.convolve(perhaps, perhaps))
    gaps = np.arange(30)[:, None] - np.arange(short.size)
    costs = np.maximum(gaps, -9 * gaps) @ short
    assert solution.policy["S"] == costs.argmin()
    assert solution.optimal_cost == pytest.approx(costs.min(), rel=0.01)


@pytest.mark.parametrize(
    ("chances", "message"),
    [
        ({1: 0.7, 2: 0.7}, "at most 1"),
        ({}, "more than 0"),
        ({40: 1}, "a lead time in actual_lead_time must be"),
        ({1: -0.1}, "from 0 to 1"),
        ("1:0.5,1:0.5", "once"),
        ("soon", "such as"),
    ],
)
def test_bad_input(chances, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, actual_lead_time=chances)
