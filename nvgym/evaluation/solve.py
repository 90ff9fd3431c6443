"""The best policy for a known distribution, and the paper's bounds for it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from nvgym import checks
from nvgym.arrays import Ints
from nvgym.benchmarks import bounds
from nvgym.benchmarks.choice import OPTIMAL, benchmark_name, best_base_stock, optima
from nvgym.demand.parse import setting
from nvgym.inventory.dynamics import Reals
from nvgym.inventory.problem import Problem
from nvgym.simulation import states
from nvgym.simulation.policy import Policy


@dataclass(frozen=True, eq=False)
class Solution:
    """Costs are long-run averages of one period.

    `optimal_cost` and `policy` belong to the benchmark that `settings["benchmark"]` names, which
    is the optimal policy unless `policy["optimal"]` is False.
    """

    settings: dict[str, Any]
    optimal_cost: float
    base_stock_cost: float
    policy: dict[str, Any]
    bounds: dict[str, Any] | None  # None where the paper's theory does not apply.
    notes: list[str]  # Why a figure is missing or inexact.
    orders: Ints | None = field(repr=False)  # For a table: rows of stock, later deliveries, order.

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym solve --json` prints."""
        return {name: value for name, value in vars(self).items() if name != "orders"}


def solve(demand: Any, *, horizon: int = 1000, **env_arguments: Any) -> Solution:
    """Solve for one fixed distribution, such as `"poisson:6"`.

    `env_arguments` are those of `gym.make`. Only the exact learning regret depends on `horizon`.
    """
    problem, source = setting(demand, **env_arguments)
    horizon, pmf = checks.whole_number("horizon", horizon, 1, checks.MAX_HORIZON), source.fixed
    if pmf is None:
        raise ValueError(
            "demand must be one known distribution, such as poisson:6 or 0.2,0.3,0.5, "
            f"got {checks.shown(source.label)}"
        )
    name, best = benchmark_name(problem, pmf), optima(problem, pmf[None], fixed=True)
    base_stock_cost, level, simulated = best_base_stock(problem, pmf)
    notes = []
    if name != OPTIMAL:
        notes.append(f"The optimum is past the solver's limits, so this is the {name}.")
    if simulated:
        notes.append("The base-stock cost is estimated by simulation.")
    table = best.policy.table
    return Solution(
        settings=asdict(problem) | {"demand": source.label, "horizon": horizon, "benchmark": name},
        optimal_cost=float(best.cost[0]),
        base_stock_cost=base_stock_cost,
        policy=_described(best.policy) | {"optimal": name == OPTIMAL, "base_stock_level": level},
        bounds=_theory(problem, pmf, horizon, notes),
        notes=notes,
        orders=states.listed(table, problem.lead_time) if table.size else None,
    )


def _described(policy: Policy) -> dict[str, Any]:
    if policy.table.size:
        return {"kind": "table", "s": None, "S": None}
    low, high = int(policy.reorder_point[0]), int(policy.order_up_to[0])
    return {"kind": "base-stock" if low == high - 1 else "s-S", "s": low, "S": high}


def _theory(problem: Problem, pmf: Reals, horizon: int, notes: list[str]) -> dict[str, Any] | None:
    """The bounds as JSON. Adds to `notes` the reason for each that is missing."""
    if reason := bounds.why_no_theory(problem):
        notes.append(f"No bound: {reason}.")
        return None
    found = bounds.bounds(problem, pmf)
    if found.no_bound_because:
        notes.append(f"No bound on carry-over regret: {found.no_bound_because}.")
    try:
        exact = bounds.learning_regret(problem, pmf, horizon)
    except ValueError as refusal:  # The rest of the answer is still worth having.
        exact = None
        notes.append(f"No exact learning regret: {refusal}.")
    return {
        "alpha": found.alpha,
        "gamma": found.gamma,
        "separation": found.separation,
        "kappa": found.kappa if math.isfinite(found.kappa) else None,  # JSON has no infinity.
        "tau": found.tau,
        "learning_bound": found.learning,
        "carry_over_bound": found.carry_over,
        "learning_regret": exact,
    }
