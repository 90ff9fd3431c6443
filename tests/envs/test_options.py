"""The table of options holds everywhere: in the signatures, the flags and every simulator."""

import inspect

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import nvgym
from nvgym.benchmarks import rules
from nvgym.cli import build_parser
from nvgym.envs.registration import ENV_IDS
from nvgym.envs.single import NewsvendorEnv
from nvgym.inventory.lead_times import lead_time_thresholds
from nvgym.inventory.options import ARGUMENTS, OPTIONS, VARIATIONS
from nvgym.inventory.system import initial_state
from nvgym.setting import parse_setting

ID = "NonperishableNewsvendor-v0"

# For each option: what it needs to have an effect, and a value off its default.
EXAMPLES = {
    "holding_cost": ({}, 2.0),
    "shortage_cost": ({}, 11.0),
    "lost_sales": ({"lead_time": 1}, True),
    "lead_time": ({}, 2),
    "actual_lead_time": ({"lead_time": 1}, {3: 1.0}),
    "review_period": ({}, 3),
    "fixed_cost": ({}, 7.0),
    "shelf_life": ({}, 2),
    "issue": ({"shelf_life": 3}, "lifo"),
    "waste_cost": ({"shelf_life": 2}, 3.0),
}


def defaults(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def test_the_public_signatures_spell_the_table_out():
    declared = {name: option.default for name, option in OPTIONS.items()}
    arguments = {name: declared[name] for name in ARGUMENTS}
    assert defaults(NewsvendorEnv) == arguments | {"render_mode": None, "reset_info": False}
    told = defaults(nvgym.Problem)
    assert told == {name: declared[name] for name in told} | {"max_demand": 20}
    assert told.keys() >= VARIATIONS
    for function in (nvgym.backtest, nvgym.order):
        wanted = {name for name, option in OPTIONS.items() if option.on_sales}
        assert defaults(function).keys() >= wanted - {"season"}  # That one is for the reader.


def test_each_argument_is_a_flag():
    flagged = {name for name, option in ARGUMENTS.items() if option.type}
    assert vars(build_parser().parse_args(["compare"])).keys() >= flagged


def test_every_option_of_the_system_has_an_example():
    assert EXAMPLES.keys() >= VARIATIONS & ARGUMENTS.keys()


def three_costs(arguments, level=8):
    """Of one base-stock level on one path: in an env, a benchmark's simulation and a backtest."""
    arguments = arguments | {"max_demand": 12}
    path = np.random.default_rng(0).integers(0, 10, 96).astype(np.int32)
    setting = parse_setting(**arguments)
    warm_up = rules.warm_up_periods(initial_state(setting.problem, 1), path.size)
    demands = np.concatenate([path[-warm_up:], path])

    env = gym.make(ID, reward="cost", **arguments)
    env.reset(options={"demands": demands})
    in_env = sum([env.step(level)[4]["cost"] for _ in demands][warm_up:])

    thresholds = lead_time_thresholds(setting.lead_times)
    trial = rules.Trial(initial_state(setting.problem, 1), 0, 1, path, thresholds, 0)
    rule = np.array([[level], [0], [rules.UNCAPPED]], np.int32)
    simulated = rules.rule_costs(rule, trial)[0] * path.size

    history = nvgym.History(("item",), tuple(map(str, range(demands.size))), demands[None])
    costs = {"holding_cost": 5.0, "shortage_cost": 5.0}
    result = nvgym.backtest(history, [f"fixed:{level}"], score_from=warm_up, **costs | arguments)
    return in_env, simulated, result.agents[f"fixed:{level}"].cost


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_env_a_benchmark_and_a_backtest_charge_the_same(name):
    needed, value = EXAMPLES[name]
    in_env, simulated, backtested = three_costs(needed | {name: value})
    assert simulated == pytest.approx(in_env) and backtested == pytest.approx(in_env)
    assert in_env != three_costs(needed)[0]


@pytest.mark.parametrize("env_id", [ID, "CensoredNewsvendor-v0"])
def test_beta_replaces_the_costs_of_an_id(env_id):
    for env in (gym.make(env_id, beta=0.8), gym.make_vec(env_id, 2, beta=0.8)):
        problem = env.unwrapped.problem
        assert (problem.holding_cost, problem.shortage_cost) == (2, 8)
    with pytest.raises(ValueError, match="beta sets both costs"):
        gym.make(env_id, beta=0.8, holding_cost=3)
    with pytest.raises(ValueError, match="beta must be a number between 0 and 1"):
        gym.make(env_id, beta=1)


@pytest.mark.parametrize(
    "arguments",
    [
        *(needed | {name: value} for name, (needed, value) in EXAMPLES.items()),
        ENV_IDS["CensoredNewsvendor-v0"] | {"beta": 0.7, "action": "order", "season": 3},
        {"demand": (0.25, 0.75), "initial_inventory": 3, "reward": "realized_regret"},
        {"demand": [[0.5, 0.5], [0.1, 0.9]], "features": [[1.5], [-2]]},
    ],
    ids=lambda arguments: list(arguments)[-1],
)
def test_the_arguments_survive_the_json_of_a_spec(arguments):
    env = gym.make(ID, **arguments)
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    courses = []
    for each in (env, rebuilt):
        each.reset(seed=0)
        courses.append([(step[0].tolist(), *step[1:]) for step in map(each.step, [1] * 6)])
    assert courses[0] == courses[1]
