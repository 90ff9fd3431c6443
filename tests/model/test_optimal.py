import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from nvgym.benchmarks import lost_sales
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.benchmarks.value_iteration import iterate
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import initial_state
from nvgym.simulation.policy import new_own

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
weights = st.lists(st.integers(0, 5), min_size=2, max_size=4).filter(lambda each: any(each[1:]))
costs = st.sampled_from([1, 2, 5])


def truncated(distribution):
    top = int(distribution.isf(1e-9))
    return np.append(distribution.pmf(np.arange(top)), distribution.sf(top - 1))


POISSON, GEOMETRIC = truncated(stats.poisson(5)), truncated(stats.nbinom(1, 1 / 6))


def posed(pmf, h=1, b=9, **rules):
    return Problem(holding_cost=h, shortage_cost=b, max_demand=len(pmf) - 1, **rules)


def benchmark_name(problem, pmf):
    return choose_benchmark(problem, pmf).name


def optima(problem, pmfs, fixed):
    return choose_benchmark(problem, pmfs[0] if fixed else None).solve(pmfs)


def solved(problem, pmf, fixed=True):
    cost, policy = optima(problem, np.array([pmf], float), fixed=fixed)
    return cost[0], policy.reorder_point[0], policy.order_up_to[0]


def chain_cost(problem, pmf, order_of, opening=0):
    """The long-run cost of a policy, from the full chain of (inventory, open orders)."""
    states = [(opening,) + (0,) * problem.lead_time]
    index, moves, period_costs = {states[0]: 0}, [], []
    for number, (stock, *pipeline) in enumerate(states):
        order = order_of(stock, pipeline)
        arriving, *pipeline = [*pipeline, order]
        cost = problem.fixed_cost * (order > 0)
        for demand in np.flatnonzero(pmf):
            left = int(stock + arriving - demand)
            cost += pmf[demand] * max(problem.holding_cost * left, -problem.shortage_cost * left)
            state = (max(left, 0) if problem.lost_sales else left, *pipeline)
            if state not in index:
                index[state] = len(states)
                states.append(state)
            moves.append((number, index[state], pmf[demand]))
        period_costs.append(cost)
    matrix = np.eye(len(states))
    for source, target, chance in moves:
        matrix[source, target] += chance
    for _ in range(30):
        matrix /= matrix.sum(1, keepdims=True)
        matrix = matrix @ matrix
    return matrix[0] @ period_costs


def pair(s, up_to):
    return lambda stock, pipeline: (up_to - (at := stock + sum(pipeline))) * (at <= s)


def benchmark_orders(problem, pmf):
    benchmark, seen = choose_benchmark(problem, pmf), initial_state(problem, 1)
    own = new_own(np.zeros(1, np.uint64), benchmark=benchmark.solve(pmf[None]).policy)
    nothing = problem.max_target + 1 if problem.fixed_cost else -1

    def order_of(stock, pipeline):
        target = np.zeros(1, np.int32)
        pipeline = np.array(pipeline, np.int32).reshape(-1, 1)
        seen.inventory[:], seen.open_orders[:] = stock, pipeline
        benchmark.act(seen, own, target)
        assert 0 <= target[0] < problem.action_count
        return 0 if target[0] == nothing else max(int(target[0] - stock - pipeline.sum()), 0)

    return order_of


# Zipkin (2008), Operations Research 56(5): h = 1, lead times 1 to 4.
@pytest.mark.parametrize("lead_time", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("pmf", "b", "optimal", "base_stock"),
    [
        (POISSON, 4, [4.04, 4.4, 4.6, 4.73], [4.16, 4.64, 4.98, 5.2]),
        (POISSON, 19, [6.68, 7.66, 8.36, 8.89], [6.73, 7.84, 8.6, 9.23]),
        (GEOMETRIC, 9, [14.51, 15.5, 16.14, 16.58], [14.73, 15.99, 16.87, 17.54]),
    ],
)
def test_lost_sales_match_zipkin(pmf, b, optimal, base_stock, lead_time):
    problem = posed(pmf, b=b, lead_time=lead_time, lost_sales=True)
    assert benchmark_name(problem, pmf) == "optimal policy"
    assert solved(problem, pmf)[0] == pytest.approx(optimal[lead_time - 1], abs=0.01)
    best_base_stock = lost_sales.exact_base_stock(pmf, problem)[0]
    assert best_base_stock == pytest.approx(base_stock[lead_time - 1], abs=0.01)


# Zheng and Federgruen (1991), Operations Research 39(4); the last from a search of all pairs.
@pytest.mark.parametrize(
    ("mean", "h", "b", "expected"),
    [
        (10, 1, 9, (35.022, 6, 40)),
        (21, 1, 9, (50.406, 15, 65)),
        (23, 1, 9, (52.757, 17, 52)),
        (63, 1, 9, (78.287, 54, 73)),
        (6, 5, 5, (44.664, -3, 11)),
    ],
)
def test_pairs_match_the_published_ones(mean, h, b, expected):
    pmf = truncated(stats.poisson(mean))
    assert solved(posed(pmf, h, b, fixed_cost=64), pmf) == pytest.approx(expected, abs=5e-4)


@settings(seeded, max_examples=20)
@given(weights, costs, costs, st.sampled_from([0, 1, 6]), st.integers(0, 1), st.booleans())
def test_no_pair_beats_the_benchmark_even_past_the_top_target(mass, h, b, k, lead_time, lost):
    pmf = np.array(mass) / sum(mass)
    problem = posed(pmf, h, b, fixed_cost=k, lead_time=lead_time, lost_sales=lost)
    cost = solved(problem, pmf)[0]
    assert chain_cost(problem, pmf, benchmark_orders(problem, pmf)) == pytest.approx(cost, abs=1e-6)
    pairs = itertools.combinations(range(-1 if lost else -6, problem.max_target + 3), 2)
    best = min(chain_cost(problem, pmf, pair(*each)) for each in pairs)
    assert cost <= best + 1e-6


@seeded
@given(weights, costs, costs, st.sampled_from([0, 1, 6]), st.integers(1, 3), st.integers(0, 30))
def test_the_table_is_optimal_from_any_opening_stock(mass, h, b, k, lead_time, opening):
    pmf = np.array(mass) / sum(mass)
    problem = posed(pmf, h, b, fixed_cost=k, lead_time=lead_time, lost_sales=True)
    cost = solved(problem, pmf)[0]
    followed = chain_cost(problem, pmf, benchmark_orders(problem, pmf), opening)
    roomier = iterate(problem, pmf, problem.max_target + 3, base_stock=False, max_sweeps=10**5)
    assert [followed, roomier.cost] == pytest.approx([cost, cost], abs=1e-6)


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("lost", [True, False])
@pytest.mark.parametrize("lead_time", [0, 2])
def test_demand_that_is_certain(lead_time, lost, fixed):
    def cost(pmf, k):
        return solved(posed(pmf, lead_time=lead_time, lost_sales=lost, fixed_cost=k), pmf, fixed)[0]

    assert [cost(pmf, k) for pmf in ([1], [1, 0, 0]) for k in (0, 8)] == [0, 0, 0, 0]
    assert cost([0, 0, 0, 1], 0) == 0
    # Six units every second period: one order of 8, and three units held once.
    assert cost([0, 0, 0, 1], 8) == pytest.approx(5.5, abs=1e-3)


def test_a_dear_order_is_never_placed_under_lost_sales():
    for lead_time, fixed in itertools.product([0, 1], [True, False]):
        problem = posed(POISSON, b=2, fixed_cost=500, lost_sales=True, lead_time=lead_time)
        assert solved(problem, POISSON, fixed)[0] == pytest.approx(10)


def test_backlog_with_a_lead_time_is_a_newsvendor_on_the_summed_demand():
    total, units = stats.poisson(15), np.arange(100)
    level = total.ppf(0.9)
    cost = total.pmf(units) @ np.maximum(level - units, 9 * (units - level))
    assert solved(posed(POISSON, lead_time=2), POISSON) == pytest.approx((cost, level - 1, level))


def test_large_demand_is_summed_as_exactly():
    pmf = truncated(stats.poisson(20_000))
    total = summed_demand(pmf[None], 3)[0]
    assert total == pytest.approx(stats.poisson(60_000).pmf(np.arange(total.size)), abs=1e-10)


@pytest.mark.parametrize("rules", [{"lead_time": 2}, {"fixed_cost": 64}])
def test_many_rows_equal_one_at_a_time(rules):
    pmfs = np.random.default_rng(0).dirichlet(np.ones(21), 15_000)
    problem = posed(pmfs[0], **rules)
    together = optima(problem, pmfs, fixed=False).cost
    assert [solved(problem, pmf)[0] for pmf in pmfs[::997]] == list(together[::997])


@seeded
@given(weights, costs, costs, st.integers(1, 2))
def test_a_prior_gets_the_best_base_stock_policy_and_says_so(mass, h, b, lead_time):
    pmf = np.array(mass) / sum(mass)
    problem = posed(pmf, h, b, lead_time=lead_time, lost_sales=True)
    best = min(chain_cost(problem, pmf, pair(level - 1, level)) for level in range(10))
    assert benchmark_name(problem, None) == "best base-stock policy"
    assert solved(problem, pmf, fixed=False)[0] == pytest.approx(best, abs=1e-6)


def test_simulated_benchmarks_are_close_and_say_so():
    problem = posed(POISSON, b=19, lead_time=4, lost_sales=True)
    assert benchmark_name(problem, None) == "best base-stock policy found by simulation"
    assert solved(problem, POISSON, fixed=False)[0] == pytest.approx(9.23, rel=0.01)
    assert "simulation" in benchmark_name(dataclasses.replace(problem, lead_time=30), POISSON)

    pmf = np.array([0.2, 0.1, 0.3, 0.4])
    problem = posed(pmf, lead_time=1, lost_sales=True, fixed_cost=10)
    best = min(chain_cost(problem, pmf, pair(*two)) for two in itertools.combinations(range(14), 2))
    cost, s, up_to = solved(problem, pmf, fixed=False)
    assert benchmark_name(problem, None) == "best (s, S) policy found by simulation"
    assert [cost, chain_cost(problem, pmf, pair(s, up_to))] == pytest.approx([best] * 2, rel=0.01)


def test_problems_past_the_limits_are_refused():
    with pytest.raises(ValueError, match=r"simulated.* to 1,000 times holding_cost"):
        benchmark_name(posed(POISSON, b=5000, lead_time=9, lost_sales=True), None)
    with pytest.raises(ValueError, match="to 1,000,000 times holding_cost"):
        solved(posed(POISSON, b=1e12, lead_time=2, lost_sales=True), POISSON)
    with pytest.raises(ValueError, match=r"fixed_cost 1e\+09 is too large"):
        solved(posed(POISSON, b=1e-9, fixed_cost=1e9), POISSON)
