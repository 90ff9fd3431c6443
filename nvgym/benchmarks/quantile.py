"""The paper's benchmark: order up to the β-quantile of demand."""

from nvgym.arrays import Reals
from nvgym.benchmarks.base import OPTIMAL, BaseStock, Benchmark, Instance, Optima
from nvgym.inventory.costs import best_level, expected_costs
from nvgym.simulation.policy import Policy


def benchmark(instance: Instance) -> Benchmark:
    """The optimal policy of a myopic problem with steady demand."""
    problem = instance.problem

    def solve(pmfs: Reals) -> Optima:
        levels = best_level(pmfs, problem.beta)
        costs = expected_costs(pmfs, problem.holding_cost, problem.shortage_cost)
        least_costs = costs[range(len(pmfs)), levels]
        return Optima(least_costs, Policy(reorder_point=levels - 1, order_up_to=levels))

    def best_base_stock(pmf: Reals) -> BaseStock:
        cost, policy = solve(pmf[None])
        return BaseStock(float(cost[0]), int(policy.order_up_to[0]))

    return Benchmark(OPTIMAL, solve, best_base_stock, is_optimal_level=True)
