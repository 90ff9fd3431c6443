"""The baselines for censored demand, lead times and fixed costs."""

import dataclasses
import itertools
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from nvgym_baselines.base_stock import BaseStock
from nvgym_baselines.capped_base_stock import CappedBaseStock
from nvgym_baselines.kaplan_meier import KaplanMeier
from nvgym_baselines.reorder_point import ReorderPoint
from nvgym_baselines.thompson import Thompson
from scipy import stats

from nvgym.agents.base import own_of
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.inventory.dynamics import step
from nvgym.inventory.options import FEEDBACKS
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import max_target
from nvgym.inventory.system import initial_state, new_system

ALL = [KaplanMeier, Thompson, BaseStock, CappedBaseStock, ReorderPoint]


def optimal_cost(problem, pmf):
    return choose_benchmark(problem, pmf).solve(pmf[None]).cost[0]


def play(seen, targets, demands, orders):
    system = new_system(Problem(), targets.size)
    step(system._replace(seen=seen, orders=orders, keeps_counts=True), targets, demands)


def posed(**settings):
    return Problem(**{"holding_cost": 1, "shortage_cost": 9} | settings)


def played(kind, problem, demands, seen=None):
    """The targets, levels and orders as [period, lane], and the agent's memory at the end."""
    lanes = demands.shape[1]
    agent, seen = kind(problem, 0), seen or initial_state(problem, lanes)
    own = own_of(agent, np.zeros(lanes, np.uint64))
    targets, levels, orders = np.zeros((3, *demands.shape), np.int32)
    for period, demand in enumerate(demands.astype(np.int32)):
        agent.act(seen, own, targets[period])
        play(seen, targets[period], demand, orders[period])
        levels[period] = seen.level
    return targets, levels, orders, own.memory


def draw(top, *shape):
    return np.random.default_rng(0).integers(0, top + 1, shape)


def poisson(mean, *shape):
    return np.random.default_rng(0).poisson(mean, shape)


def smoothed(past, top):
    return (np.bincount(past, minlength=top + 1) + 1 / (top + 1)) / (len(past) + 1)


def test_kaplan_meier_is_the_product_limit_quantile_or_twice_the_largest_sale():
    demands = draw(14, 40, 30)
    problem = posed(holding_cost=7, shortage_cost=3, feedback="indicator")
    targets, levels, *_ = played(KaplanMeier, problem, demands)
    doubled = 0
    for lane, period in itertools.product(range(30), range(1, 40)):
        pairs = zip(demands[:period, lane], levels[:period, lane], strict=True)
        ordered = sorted((min(d, y), d > y) for d, y in pairs)
        survival, expected = Fraction(1), min(max(2 * ordered[-1][0], 1), 20)
        for rank, (sales, censored) in enumerate(ordered):
            survival *= 1 if censored else Fraction(period - rank - 1, period - rank)
            if survival <= Fraction(7, 10):
                expected = sales
                break
        doubled += survival > Fraction(7, 10)
        assert targets[period, lane] == expected
    assert doubled > 10


@pytest.mark.parametrize("kind", [KaplanMeier, Thompson, BaseStock])
@pytest.mark.parametrize("feedback", ["indicator", "sales"])
def test_an_unlucky_start_does_not_trap_a_censored_agent(kind, feedback):
    demands = poisson(6, 3000, 16)
    demands[:5] = 0
    targets = played(kind, posed(feedback=feedback, shortage_cost=2), demands)[0]
    misses = abs(np.median(targets[-200:], axis=0) - stats.poisson(6).ppf(2 / 3))
    assert misses.max() <= 1  # √t probes leave a lane in doubt between neighbours now and then.
    assert misses.mean() < 0.2


@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_thompson_draws_from_the_posterior(feedback):
    problem, lanes = posed(max_demand=4, shortage_cost=1.5, feedback=feedback), 40_000
    seen, (targets, orders) = initial_state(problem, lanes), np.zeros((2, lanes), np.int32)
    # The posterior by importance sampling: draws from the prior, weighted by their likelihood.
    pmfs = np.random.default_rng(0).dirichlet(np.ones(5), 400_000)
    likelihood = np.ones(len(pmfs))
    for level, demand in [(2, 3), (2, 2), (3, 1), (2, 1), (3, 4)]:
        play(seen, targets + level, targets + demand, orders)
        first_hidden = {"demand": 5, "indicator": level + 1, "sales": level}[feedback]
        likelihood *= pmfs[:, demand] if demand < first_hidden else pmfs[:, first_hidden:].sum(1)
    expected = np.bincount((pmfs.cumsum(1) < 0.6).sum(1), likelihood) / likelihood.sum()
    agent = Thompson(problem, 0)
    agent.act(seen, own_of(agent, np.arange(lanes, dtype=np.uint64)), targets)
    assert np.bincount(targets) / lanes == pytest.approx(expected, abs=0.01)


def test_base_stock_is_the_quantile_of_the_estimated_lead_time_demand():
    demands = draw(12, 33, 5)
    targets = played(BaseStock, posed(lead_time=2), demands)[0]
    for lane, period in itertools.product(range(5), range(33)):
        total = reduce(np.convolve, [smoothed(demands[:period, lane], 20)] * 3)
        assert targets[period, lane] == np.argmax(total.cumsum() >= 0.9)


@pytest.mark.parametrize(
    "rules", [{}, {"lead_time": 2}, {"lost_sales": True}, {"shortage_cost": 1}]
)
def test_reorder_point_follows_the_best_pair_for_its_estimate(rules):
    problem, demands = posed(fixed_cost=16, **rules), draw(12, 17, 5)
    targets, _, orders, _ = played(ReorderPoint, problem, demands)
    for lane in range(5):
        position = 0
        for period in range(17):
            pmf = smoothed(demands[:period, lane], 20)
            (s,), (up_to,), *_ = choose_benchmark(problem).solve(pmf[None]).policy
            assert targets[period, lane] == (up_to if position <= s else problem.max_target + 1)
            position += orders[period, lane] - demands[period, lane]
            position = max(position, 0) if problem.lost_sales else position


def mean_cost(kind, problem, demands):
    _, levels, orders, _ = played(kind, problem, demands)
    left = levels - demands
    costs = np.maximum(problem.holding_cost * left, -problem.shortage_cost * left)
    return (costs + problem.fixed_cost * (orders > 0))[len(demands) // 4 :].mean()


def test_capped_base_stock_caps_its_orders_and_nears_the_optimum():
    problem = posed(shortage_cost=4, lead_time=4, lost_sales=True, max_demand=25)
    demands = poisson(5, 4000, 24)
    _, _, orders, (level, cap, _) = played(CappedBaseStock, problem, demands)
    assert (orders[-400:].max(0) == cap).all()
    assert (cap < level / 3).all()
    # Zipkin (2008): the optimum costs 4.73, and the best base-stock policy 5.20.
    assert 4.68 < mean_cost(CappedBaseStock, problem, demands) < 4.73 * 1.04


@pytest.mark.parametrize("feedback", ["demand", "sales"])
def test_reorder_point_nears_the_lost_sales_optimum(feedback):
    problem = posed(lead_time=1, lost_sales=True, fixed_cost=30, feedback=feedback)
    best = optimal_cost(problem, stats.poisson(5).pmf(np.arange(21)))
    assert mean_cost(ReorderPoint, problem, poisson(5, 2000, 16)) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize(("kind", "fixed_cost"), [(BaseStock, 0), (ReorderPoint, 20_000)])
def test_large_demand_loses_little_to_packs(kind, fixed_cost):
    problem = posed(max_demand=10_000, lead_time=1, fixed_cost=fixed_cost)
    demands = poisson(5000, 1500, 1) + draw(2000, 1500, 1)
    pmf = np.bincount(demands[:, 0], minlength=10_001) / 1500
    best = optimal_cost(problem, pmf)
    assert mean_cost(kind, problem, demands) == pytest.approx(best, rel=0.04)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("feedback", FEEDBACKS)
@pytest.mark.parametrize(("lead_time", "fixed_cost"), [(0, 0), (2, 0), (0, 9), (2, 9)])
def test_each_lane_keeps_to_its_own_costs_and_bound(kind, feedback, lead_time, fixed_cost):
    wide = posed(
        lost_sales=True,
        feedback=feedback,
        lead_time=lead_time,
        fixed_cost=fixed_cost,
        max_demand=700,
    )
    lanes = [(1, 9, 700), (4, 1, 6), (2, 30, 1), (3, 3, 0)]
    demands = np.hstack([draw(top, 30, 1) for *_, top in lanes])
    seen = initial_state(wide, len(lanes))
    seen.holding_cost[:], seen.shortage_cost[:], seen.max_demand[:] = np.transpose(lanes)
    seen.beta[:] = seen.shortage_cost / (seen.holding_cost + seen.shortage_cost)
    targets, _, orders, _ = played(kind, wide, demands, seen)
    for lane, (h, b, top) in enumerate(lanes):
        alone = dataclasses.replace(wide, holding_cost=h, shortage_cost=b, max_demand=top)
        assert (orders[:, lane] == played(kind, alone, demands[:, [lane]])[2][:, 0]).all()
        named = targets[:, lane][targets[:, lane] != seen.order_nothing]
        assert ((named >= 0) & (named <= max_target(seen, lane))).all()


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="needs lost_sales=True"):
        CappedBaseStock(posed(lead_time=2))
    with pytest.raises(ValueError, match="prior_periods must be a number between 0"):
        BaseStock(posed(), prior_periods=0)
