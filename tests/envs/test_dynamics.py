"""The env against a model in plain Python, for every combination of the rules."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import nvgym

ID = "NonperishableNewsvendor-v0"
PMF, H, B = [0.3, 0.1, 0.2, 0.15, 0.25], 3, 7
RULES = [
    {"feedback": feedback, "lost_sales": lost, "lead_time": lead, "fixed_cost": fixed}
    for (feedback, lost), lead, fixed in itertools.product(
        [("demand", False), ("demand", True), ("indicator", False), ("sales", False)],
        [0, 1, 2],
        [0, 12],
    )
]
every_rule = pytest.mark.parametrize("rules", RULES, ids=lambda r: "-".join(map(str, r.values())))


def make(**arguments):
    return gym.make(ID, demand=PMF, holding_cost=H, shortage_cost=B, **arguments)


def cost(level, demand):
    return H * max(level - demand, 0) + B * max(demand - level, 0)


def expected_cost(level):
    return sum(mass * cost(level, demand) for demand, mass in enumerate(PMF))


def play(env, actions, seed=3):
    env.reset(seed=seed)
    return [env.step(action) for action in actions]


def some_actions(env, count=80):
    # The last action comes often, so that with a fixed cost a backlog builds up.
    rng, last = np.random.default_rng(0), env.action_space.n - 1
    return np.where(rng.random(count) < 0.3, last, rng.integers(0, last + 1, count))


@every_rule
def test_each_period_follows_the_model(rules):
    env = make(initial_inventory=6, **rules)
    feedback, lead_time, fixed = rules["feedback"], rules["lead_time"], rules["fixed_cost"]
    lost = rules["lost_sales"] or feedback != "demand"
    targets = (lead_time + 1) * 4 + int(np.ceil(np.sqrt(2 * fixed * 4 / H))) + 1
    assert env.action_space == gym.spaces.Discrete(targets + (fixed > 0))

    stock, pipeline, sales, hidden = 6, [0] * lead_time, [], []
    actions = some_actions(env)
    for action, (observation, _, _, _, info) in zip(actions, play(env, actions), strict=True):
        order = 0 if action == targets else max(action - stock - sum(pipeline), 0)
        pipeline.append(order)
        level, demand = stock + pipeline.pop(0), info["demand"]
        stock = max(level - demand, 0) if lost else level - demand
        paid = fixed * (order > 0)
        regret = expected_cost(level) + paid - env.unwrapped.optimal_cost
        assert info == {
            "demand": demand,
            "order": order,
            "level": level,
            "inventory": stock,
            "cost": cost(level, demand) + paid,
            "regret": pytest.approx(regret, abs=1e-9),
        }

        sales.append(demand if feedback == "demand" else min(demand, level))
        hidden.append(demand >= level if feedback == "sales" else demand > level)
        seen = nvgym.read_observation(observation, env)
        assert (seen["elapsed"], seen["inventory"], seen["level"]) == (len(sales), stock, level)
        assert (seen["sales"], seen["short"]) == (sales[-1], demand > level and feedback != "sales")
        assert seen["open_orders"].tolist() == pipeline
        assert seen["beta"] == pytest.approx(0.7)
        assert seen["uncertainty"] == pytest.approx((len(sales) + 1) ** -0.5)
        at_most = (np.array(sales)[:, None] <= np.arange(5)).sum(0)
        assert seen["cdf"] == pytest.approx(at_most / len(sales))
        if feedback == "demand":
            z = (at_most - 0.7 * len(sales)) / np.sqrt((len(sales) + 1) * 0.7 * 0.3)
            assert seen["score"] == pytest.approx(z / (1 + abs(z)), abs=1e-5)
            assert seen["sold_out"].size == 0
        else:
            assert seen["sold_out"] == pytest.approx(np.bincount(sales, hidden, 5) / len(sales))


@every_rule
def test_the_three_rewards(rules):
    actions = some_actions(make(**rules))
    steps = {
        reward: play(make(reward=reward, **rules), actions)
        for reward in ("expected_regret", "realized_regret", "cost")
    }
    rewards = {name: np.array([step[1] for step in each]) for name, each in steps.items()}
    infos = [step[4] for step in steps["cost"]]
    assert all([step[4] for step in each] == infos for each in steps.values())

    env = make(**rules)
    oracle, (observation, _), oracle_costs = nvgym.make_agent("oracle", env), env.reset(seed=3), []
    for _ in actions:
        observation, *_, info = env.step(oracle.predict(observation)[0])
        oracle_costs.append(info["cost"])
    costs = np.array([info["cost"] for info in infos])
    assert (rewards["cost"] == -costs).all()
    assert (rewards["expected_regret"] == [-info["regret"] for info in infos]).all()
    assert rewards["realized_regret"] == pytest.approx(oracle_costs - costs)


@every_rule
@pytest.mark.parametrize("policy", ["lowest", "highest", "last"])
def test_observations_stay_in_their_space_under_extreme_policies(rules, policy):
    env = make(horizon=300, **rules)
    action = {"lowest": 0, "highest": env.unwrapped.problem.max_target}
    for observation, reward, *_ in play(env, [action.get(policy, env.action_space.n - 1)] * 300):
        assert observation in env.observation_space
        assert np.isfinite(reward)


@pytest.mark.parametrize("opening", [-(10**7), -9, 0, 3, 9, 10**7])
def test_any_opening_stock(opening):
    env = make(initial_inventory=opening)
    assert env.reset(seed=0)[0] in env.observation_space
    observation, reward, *_, info = env.step(2)
    level = max(2, opening)
    assert (info["order"], info["level"]) == (level - opening, level)
    assert reward == pytest.approx(expected_cost(3) - expected_cost(level))
    assert observation in env.observation_space


def test_backlog_and_lost_sales_give_the_same_levels_and_costs():
    actions = some_actions(make())
    backlog, lost = (
        [step[4] for step in play(make(lost_sales=flag), actions)] for flag in (False, True)
    )
    for key, same in {"level": True, "cost": True, "order": False, "inventory": False}.items():
        assert ([each[key] for each in backlog] == [each[key] for each in lost]) is same


def test_demand_follows_the_distribution():
    envs = gym.make_vec(ID, 2000, demand=[0.3, 0, 0.2, 0.5, 0], horizon=50)
    envs.reset(seed=0)
    demands = np.array([envs.step(np.zeros(2000, int))[4]["demand"] for _ in range(50)])
    assert np.bincount(demands.ravel()) / demands.size == pytest.approx([0.3, 0, 0.2, 0.5], 0.02)
    for one, other in [(demands[1:], demands[:-1]), (demands[:, 1:], demands[:, :-1])]:
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 4 / demands.size**0.5


# Snyder and Shen, Fundamentals of Supply Chain Theory. The two ties follow from the definition.
@pytest.mark.parametrize(
    ("demand", "h", "b", "level", "costs"),
    [
        ("poisson:6", 1, 4, 8, {8: 3.570106946, 5: 6.590296025}),
        ([0, 0.25, 0.05, 0.1, 0.2, 0.15, 0.1, 0.1, 0.05], 5e5, 1e6, 5, {5: 1225000, 3: 1725000}),
        ([0.1] * 10, 2, 8, 7, {}),
        ([0.5, 0, 0, 0.5], 5, 5, 0, {}),
    ],
)
def test_known_distributions(demand, h, b, level, costs):
    env = gym.make(ID, demand=demand, holding_cost=h, shortage_cost=b)
    assert env.unwrapped.optimal_level == level
    for target, expected in costs.items():
        reward = play(env, [target])[0][1]
        assert env.unwrapped.optimal_cost - reward == pytest.approx(expected, rel=0, abs=1e-7)


@pytest.mark.parametrize(
    ("rules", "has_level"),
    [({"lead_time": 2}, True), ({"fixed_cost": 5}, False), (RULES[8], False)],
)
def test_optimal_level_is_none_unless_a_base_stock_policy_is_optimal(rules, has_level):
    assert (make(**rules).unwrapped.optimal_level is not None) is has_level


def test_the_observation_holds_nothing_of_the_distribution():
    paths = []
    for demand in (PMF, PMF[::-1], "simplex"):
        env = gym.make(ID, demand=demand, max_demand=4)
        first, _ = env.reset(options={"demands": [3, 0, 4]})
        paths.append([first, *(env.step(2)[0] for _ in range(3))])
    assert (np.array(paths) == paths[0]).all()


@pytest.mark.parametrize("demand", [[1.0], [0, 1], "poisson:0"])
def test_demand_that_never_varies(demand):
    env = gym.make(ID, demand=demand)
    observation, reward, *_ = play(env, [env.unwrapped.optimal_level])[0]
    assert observation in env.observation_space
    assert reward == 0
