"""What an agent is told about its task. Nothing here depends on the demand distribution."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from nvgym import checks

if TYPE_CHECKING:
    from gymnasium import spaces

FEEDBACKS = ("demand", "indicator", "sales")
REWARDS = ("expected_regret", "realized_regret", "cost")
TIE = 1e-12  # Probabilities this close to the critical ratio count as equal to it.


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The costs, the bound on demand and the rules of ordering."""

    holding_cost: float = 5.0
    shortage_cost: float = 5.0
    max_demand: int = 20
    lost_sales: bool = False
    initial_inventory: int = 0
    feedback: str = "demand"
    lead_time: int = 0
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        censored = checks.one_of("feedback", self.feedback, FEEDBACKS) != "demand"
        lost_sales = checks.flag("lost_sales", self.lost_sales) or censored
        checked = {
            "holding_cost": checks.cost("holding_cost", self.holding_cost),
            "shortage_cost": checks.cost("shortage_cost", self.shortage_cost),
            "fixed_cost": checks.cost("fixed_cost", self.fixed_cost, may_be_zero=True),
            "max_demand": checks.whole_number("max_demand", self.max_demand, 0, checks.MAX_DEMAND),
            "lead_time": checks.whole_number("lead_time", self.lead_time, 0, checks.MAX_LEAD_TIME),
            "lost_sales": lost_sales,
            "initial_inventory": checks.whole_number(
                "initial_inventory" + " (lost sales leave no backlog)" * lost_sales,
                self.initial_inventory,
                0 if lost_sales else -checks.MAX_TARGET,
                checks.MAX_TARGET,
            ),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.max_target > checks.MAX_TARGET:
            raise ValueError(
                f"max_demand {self.max_demand}, lead_time {self.lead_time} and fixed_cost "
                f"{self.fixed_cost:g} allow targets up to {self.max_target:,}, and the limit is "
                f"{checks.MAX_TARGET:,}"
            )

    @property
    def beta(self) -> float:
        """The critical ratio, β = b / (h + b)."""
        return self.shortage_cost / (self.holding_cost + self.shortage_cost)

    @property
    def censored(self) -> bool:
        return self.feedback != "demand"

    @property
    def myopic(self) -> bool:
        """Whether the best level for one period is the best policy: no lead time or fixed cost."""
        return self.lead_time == 0 and self.fixed_cost == 0

    @property
    def max_target(self) -> int:
        """(L + 1)·D + ⌈√(2·K·D / h)⌉."""
        batch = math.sqrt(2 * self.fixed_cost * self.max_demand / self.holding_cost)
        return (self.lead_time + 1) * self.max_demand + math.ceil(batch)

    @property
    def action_count(self) -> int:
        """The targets and, with a fixed cost, a last action that orders nothing."""
        return self.max_target + 1 + (self.fixed_cost > 0)

    @property
    def action_space(self) -> "spaces.Discrete":
        from gymnasium import spaces

        return spaces.Discrete(self.action_count)

    @property
    def observation_space(self) -> "spaces.Box":
        from nvgym.inventory.observation import observation_space

        return observation_space(self)


def costs_at(beta: float) -> dict[str, Any]:
    """The costs that add up to 10 and give this β, rounded so that they print as typed."""
    shares = {"holding_cost": 10 - 10 * beta, "shortage_cost": 10 * beta}
    return {name: float(f"{cost:.14g}") for name, cost in shares.items()}


def check_horizon(problem: Problem, horizon: object, name: str = "horizon") -> int:
    periods = checks.whole_number(name, horizon, 1, checks.MAX_HORIZON)
    backlog_can_pile_up = problem.fixed_cost > 0 and not problem.lost_sales
    if backlog_can_pile_up and periods * problem.max_demand > checks.MAX_STOCK:
        raise ValueError(
            f"with a fixed cost and backlog, {name} × max_demand must be at most "
            f"{checks.MAX_STOCK:,}, got {periods:,} × {problem.max_demand:,}"
        )
    return periods
