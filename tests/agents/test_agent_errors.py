"""Ordinary mistakes in a compiled agent give the right number, or an error that names the cause."""

import math

import gymnasium as gym
import numba
import numpy as np
import pytest

import nvgym

SIZE = {"horizon": 60, "distributions": 20, "paths": 2, "max_demand": 6}


def agent_of(act, **attributes):
    return type("Mine", (nvgym.Agent,), {"act": nvgym.compiled(act), **attributes})


def regret(agent, **arguments):
    return nvgym.compare({"it": agent}, **SIZE | arguments).agents["it"].regret


def adds_in_place(seen, own, targets):
    position = seen.inventory
    position += seen.sales
    for lane in range(targets.size):
        targets[lane] = 3


@numba.njit
def clear(values):
    values[0] = 0


def writes_late(seen, own, targets):
    if seen.elapsed[0] == 10**6:
        clear(seen.sales)
    targets[:] = 3


def lane_first(seen, own, targets):
    for lane in range(targets.size):
        own.memory[lane, 0] = 1
        targets[lane] = 3


@nvgym.compiled
def remember(own, row, lane):
    own.memory[row, lane] = 1


def a_row_a_period(seen, own, targets):
    for lane in range(targets.size):
        remember(own, seen.elapsed[lane], lane)
        targets[lane] = 3


def rebinds(seen, own, targets):
    targets = seen.sales  # noqa: F841


def mean_of_nothing(seen, own, targets):
    for lane in range(targets.size):
        total = 0.0
        targets[lane] = round(total / int(seen.elapsed[lane]))


def plays_its_parameter(seen, own, targets):
    for lane in range(targets.size):
        targets[lane] = own.parameters[0] if seen.elapsed[lane] >= own.parameters[1] else 0


def sets_the_last_lane(seen, own, targets):
    for lane in range(targets.size):
        level = 1 + seen.short[lane]
    targets[lane] = level


def sets_some_lanes(seen, own, targets):
    for lane in range(targets.size):
        if seen.inventory[lane] <= 0:
            targets[lane] = 5


Parameter, RowAPeriod = agent_of(plays_its_parameter), agent_of(a_row_a_period)


def variant(agent, **attributes):
    return type("Mine", (agent,), attributes)


MISTAKES = {
    "in place": (agent_of(adds_in_place), "writes to `seen`"),
    "late write": (agent_of(writes_late), "writes to `seen`"),
    "lane first": (agent_of(lane_first, memory_rows=30), "period 1, Mine.act goes past the end"),
    "no rows": (RowAPeriod, r"`memory_rows` = 0 rows.*errors.py\", line 49"),
    "too few rows": (variant(RowAPeriod, memory_rows=59), "in period 60, "),
    "half a row": (variant(RowAPeriod, memory_rows=0.5), "memory_rows must be an integer"),
    "rebinds": (agent_of(rebinds), r"write `targets\[:\] = ...`"),
    "0 / 0": (agent_of(mean_of_nothing), "turns NaN or infinity into an integer"),
    "NaN": (variant(Parameter, parameters=[math.nan, 0]), "sets a target of nan"),
    "fraction": (variant(Parameter, parameters=[4.9, 40]), "period 41, .* a target of 4.9"),
    "no parameters": (Parameter, "goes past the end"),
    "one lane": (agent_of(sets_the_last_lane), "one lane alone"),
    "some lanes": (agent_of(sets_some_lanes), "leaves a lane's target as it was"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named(mistake):
    agent, words = MISTAKES[mistake]
    with pytest.raises(ValueError, match=words):
        regret(agent)


@pytest.mark.parametrize("mistake", ["in place", "no rows", "rebinds", "NaN"])
def test_it_is_named_in_predict_and_in_a_backtest_too(mistake):
    agent, words = MISTAKES[mistake]
    problem = nvgym.Problem(max_demand=6)
    observation = gym.make("NonperishableNewsvendor-v0", max_demand=6).reset(seed=0)[0]
    with pytest.raises(ValueError, match=words):
        agent(problem).predict(observation)
    with pytest.raises(ValueError, match=words):
        nvgym.backtest(nvgym.History("a", "xyz", [[1, 2, 3]]), [agent])


@pytest.mark.parametrize("mistake", ["rebinds", "fraction"])
def test_it_is_named_without_compiling_too(mistake):
    agent, words = MISTAKES[mistake]
    with pytest.raises(ValueError, match=words.rpartition(".*")[2]):
        regret(variant(agent, act=staticmethod(agent.act.py_func)))


def test_what_only_comes_close_to_a_mistake_runs():
    assert regret(variant(RowAPeriod, memory_rows=60)) == regret("fixed:3")
    assert regret(variant(Parameter, parameters=[4, 0])) == regret("fixed:4")


@numba.njit("int64(int32[:], int64)")
def entry(values, index):
    return values[index]


def counts_unannounced(seen, own, targets):
    for lane in range(targets.size):
        unused = math.sqrt(-1.0) + math.log(seen.elapsed[lane])  # noqa: F841
        own.scratch[lane] = (entry(seen.elapsed, lane) + 1) // 2
    nvgym.first_reaching(seen.at_most, own.scratch, targets)


def quantile_unannounced(seen, own, targets):
    nvgym.quantile(seen, own, targets, 0, False)


@pytest.mark.parametrize("act", [counts_unannounced, quantile_unannounced])
@pytest.mark.parametrize("bound", [6, 100])
def test_the_summaries_that_act_reads_are_kept(act, bound):
    agent = agent_of(act, uses_counts=False)
    assert regret(agent, max_demand=bound) == regret("newsvendor", max_demand=bound)


def test_a_target_out_of_range_is_not_wrapped_into_a_continuous_action():
    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, action="continuous")
    agent = nvgym.make_agent(variant(Parameter, parameters=[7, 0]), env)
    with pytest.raises(ValueError, match="from 0 to 6, got 7"):
        agent.predict(env.reset(seed=0)[0])


def test_dry_runs_leave_the_coins_and_the_curve_alone():
    """The same code, as ours (untried) and as a user's."""
    from nvgym_baselines.sa import StochasticApproximation as Ours

    copy = type(adds_in_place)(Ours.act.py_func.__code__, Ours.act.py_func.__globals__)
    copy.__module__ = __name__
    agents = {"ours": Ours, "copy": variant(Ours, act=nvgym.compiled(copy))}
    curves = nvgym.compare(agents, **SIZE).curves
    assert np.array_equal(curves["ours"], curves["copy"])
