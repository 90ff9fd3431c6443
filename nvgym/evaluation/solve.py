"""The best policy for a known distribution, and the paper's bounds for it."""

import math
from dataclasses import dataclass, field
from typing import Any

from nvgym import checks
from nvgym.arrays import Ints, Longs, Reals
from nvgym.benchmarks import bounds
from nvgym.benchmarks.base import OPTIMAL
from nvgym.envs.choice import choose_env
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.solution_text import solution_text
from nvgym.inventory.problem import Problem
from nvgym.models.setting import NetworkSetting
from nvgym.setting import Setting
from nvgym.simulation.policy import Policy

USUAL_HORIZON = 1000


@dataclass(frozen=True, eq=False)
class Solution(Printable):
    """The result of `solve`. Costs are long-run averages of one period.

    Attributes:
        settings: the arguments, and the name of the `benchmark`.
        optimal_cost, policy: of that benchmark, which is optimal if `policy["optimal"]` says so.
        base_stock_cost: of the best base-stock policy. With two suppliers, it uses only one.
        bounds: the paper's, or None where its theory does not apply.
        notes: why a figure is missing or inexact.
        orders: if the policy is a table, a row for each state, ending in its orders.
    """

    settings: dict[str, Any]
    optimal_cost: float
    base_stock_cost: float
    policy: dict[str, Any]
    bounds: dict[str, Any] | None
    notes: list[str]
    orders: Ints | Longs | None = field(repr=False)
    _columns: list[str] | None = field(default=None, repr=False)  # Of `orders`.

    def __str__(self) -> str:
        return solution_text(self)

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym solve --json` prints."""
        return {key: each for key, each in vars(self).items() if key not in ("orders", "_columns")}


def solve(
    demand: Any = None,
    *,
    horizon: int | None = None,
    beta: float | None = None,
    env_id: Any = None,
    **env_arguments: Any,
) -> Solution:
    """The best policy for one known distribution.

    Args:
        demand: such as `"poisson:6"`, or a list of probabilities. Left out, it is that of `env_id`.
        horizon: only the exact learning regret of `newsvendor` depends on it. Left out, it is
            1,000, or that of an env or a spec that is given as `env_id`.
        beta, env_id: as for `compare`, but with no code of your own.
        env_arguments: those of `gym.make`.
    """
    if demand is not None:
        env_arguments["demand"] = demand
    if horizon is None and isinstance(env_id, str | None):
        horizon = USUAL_HORIZON
    env = choose_env(env_id, env_arguments | {"horizon": horizon}, beta)
    env.refuse_custom("solve")
    setting = env.setting()
    horizon = checks.whole_number("horizon", env.horizon, 1, checks.MAX_HORIZON)
    pmf = setting.demand.known_pmf
    if pmf is None:
        raise ValueError(
            "demand must be one known distribution, such as poisson:6 or 0.2,0.3,0.5, "
            f"got {checks.shown(setting.demand.label)}"
        )
    settings = setting.describe() | {"horizon": horizon, "benchmark": setting.benchmark_name}
    if isinstance(setting, NetworkSetting):
        return _solve_network(setting, settings)
    return _solve_single_item(setting, pmf, settings)


def _solve_network(setting: NetworkSetting, settings: dict[str, Any]) -> Solution:
    problem = setting.problem
    truth = setting.fixed_truth
    base_stock_cost, level, note = problem._best_base_stock(truth)
    columns, orders = problem._policy_table(truth) or (None, None)
    return Solution(
        settings=settings,
        optimal_cost=float(truth.optimal_cost[0]),
        base_stock_cost=base_stock_cost,
        policy=problem._describe_policy(truth) | {"optimal": True, "base_stock_level": level},
        bounds=None,
        notes=[note],
        orders=orders,
        _columns=columns,
    )


def _solve_single_item(setting: Setting, pmf: Reals, settings: dict[str, Any]) -> Solution:
    benchmark = setting.benchmark
    assert benchmark.best_base_stock is not None
    best = setting.solve(pmf[None])
    base_stock = benchmark.best_base_stock(pmf)
    is_optimal = benchmark.name == OPTIMAL
    notes = []
    if not is_optimal:
        notes.append(f"The optimum is past the solver's limits, so this is the {benchmark.name}.")
    if base_stock.simulated:
        notes.append("The base-stock cost is estimated by simulation.")
    columns = None
    orders = None
    if benchmark.table:
        columns, orders = benchmark.table()
    facts = {"optimal": is_optimal, "base_stock_level": base_stock.level}
    return Solution(
        settings=settings,
        optimal_cost=float(best.cost[0]),
        base_stock_cost=base_stock.cost,
        policy=_described(best.policy) | facts,
        bounds=_theory(setting.problem, pmf, settings["horizon"], notes),
        notes=notes,
        orders=orders,
        _columns=columns,
    )


def _described(policy: Policy) -> dict[str, Any]:
    if policy.table.size:
        return {"kind": "table", "s": None, "S": None}
    reorder_point = int(policy.reorder_point[0])
    level = int(policy.order_up_to[0])
    kind = "s-S"
    if reorder_point == level - 1:
        kind = "base-stock"
    return {"kind": kind, "s": reorder_point, "S": level}


def _theory(problem: Problem, pmf: Reals, horizon: int, notes: list[str]) -> dict[str, Any] | None:
    """The bounds as JSON. Adds to `notes` the reason for each that is missing."""
    reason = bounds.why_no_theory(problem)
    if reason:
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
    kappa = None  # JSON has no infinity.
    if math.isfinite(found.kappa):
        kappa = found.kappa
    return {
        "alpha": found.alpha,
        "gamma": found.gamma,
        "separation": found.separation,
        "kappa": kappa,
        "tau": found.tau,
        "learning_bound": found.learning,
        "carry_over_bound": found.carry_over,
        "learning_regret": exact,
    }
