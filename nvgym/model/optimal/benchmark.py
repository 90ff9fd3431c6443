"""Which policy regret is measured against, and what it costs."""

import numpy as np
from numpy.typing import NDArray

from nvgym.model.costs import best_level, expected_costs
from nvgym.model.optimal.policy import Optima, Policy
from nvgym.model.problem import Problem


def benchmark_name(problem: Problem, fixed_pmf: NDArray[np.float64] | None) -> str:
    """The benchmark in words. `fixed_pmf` is None when each episode has a new distribution."""
    return "optimal policy"


def optima(problem: Problem, pmfs: NDArray[np.float64], *, fixed: bool) -> Optima:
    """The benchmark for each row of `pmfs`. `fixed` is one row that every episode shares."""
    levels = best_level(pmfs, problem.beta)
    costs = expected_costs(pmfs, problem.holding_cost, problem.shortage_cost)
    policy = Policy(levels - 1, levels, np.empty(0, np.int32))
    return Optima(costs[np.arange(len(pmfs)), levels], policy, True)
