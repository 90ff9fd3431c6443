"""The best policy for a known distribution, and the paper's bounds for it."""

import math
from dataclasses import dataclass, field
from typing import Any

from nvgym import checks
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks import bounds
from nvgym.benchmarks.base import OPTIMAL
from nvgym.envs.arguments import with_shorthands
from nvgym.evaluation.printable import Printable
from nvgym.inventory.problem import Problem
from nvgym.setting import parse_setting
from nvgym.simulation.policy import Policy


@dataclass(frozen=True, eq=False)
class Solution(Printable):
    """The result of `solve`. Costs are long-run averages of one period.

    Attributes:
        settings: the arguments, and the name of the `benchmark`.
        optimal_cost, policy: of that benchmark, which is optimal if `policy["optimal"]` says so.
        base_stock_cost: of the best base-stock policy.
        bounds: the paper's, or None where its theory does not apply.
        notes: why a figure is missing or inexact.
        orders: if the policy is a table, a row for each state, ending in its order.
    """

    settings: dict[str, Any]
    optimal_cost: float
    base_stock_cost: float
    policy: dict[str, Any]
    bounds: dict[str, Any] | None
    notes: list[str]
    orders: Ints | None = field(repr=False)
    _columns: list[str] | None = field(default=None, repr=False)  # Of `orders`.

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym solve --json` prints."""
        return {key: each for key, each in vars(self).items() if key not in ("orders", "_columns")}


def solve(
    demand: Any = None,
    *,
    horizon: int = 1000,
    beta: float | None = None,
    env_id: str | None = None,
    **env_arguments: Any,
) -> Solution:
    """The best policy for one known distribution.

    Args:
        demand: such as `"poisson:6"`, or a list of probabilities. Left out, it is that of `env_id`.
        horizon: only the exact learning regret of `newsvendor` depends on it.
        beta, env_id: as for `compare`.
        env_arguments: those of `gym.make`.
    """
    given = env_arguments | ({} if demand is None else {"demand": demand})
    arguments = with_shorthands(given, beta, env_id)
    setting = parse_setting(**{key: each for key, each in arguments.items() if key != "horizon"})
    horizon = checks.whole_number("horizon", horizon, 1, checks.MAX_HORIZON)
    if (pmf := setting.demand.known_pmf) is None:
        raise ValueError(
            "demand must be one known distribution, such as poisson:6 or 0.2,0.3,0.5, "
            f"got {checks.shown(setting.demand.label)}"
        )
    benchmark, best = setting.benchmark, setting.solve(pmf[None])
    assert benchmark.best_base_stock is not None
    name, base_stock, notes = benchmark.name, benchmark.best_base_stock(pmf), []
    if name != OPTIMAL:
        notes.append(f"The optimum is past the solver's limits, so this is the {name}.")
    if base_stock.simulated:
        notes.append("The base-stock cost is estimated by simulation.")
    columns, orders = benchmark.table() if benchmark.table else (None, None)
    facts = {"optimal": name == OPTIMAL, "base_stock_level": base_stock.level}
    return Solution(
        settings=setting.describe() | {"horizon": horizon, "benchmark": name},
        optimal_cost=float(best.cost[0]),
        base_stock_cost=base_stock.cost,
        policy=_described(best.policy) | facts,
        bounds=_theory(setting.problem, pmf, horizon, notes),
        notes=notes,
        orders=orders,
        _columns=columns,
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
