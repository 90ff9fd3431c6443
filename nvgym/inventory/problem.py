"""What an agent is told about its task. Nothing here depends on the true distributions."""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

from gymnasium import spaces

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.inventory.layout import observation_space
from nvgym.inventory.options import OPTIONS, VARIATIONS
from nvgym.pickled import Pickled

TIE = 1e-12  # Probabilities this close to the critical ratio count as equal to it.

Costs = TypeVar("Costs", float, Reals)


@dataclass(frozen=True, kw_only=True)
class Problem(Pickled):
    """The costs, the bound on demand and the rules of ordering.

    Args:
        holding_cost: h, for each unit left after demand.
        shortage_cost: b, for each unit short. Under lost sales, the margin plus any penalty.
        max_demand: D, the largest demand of a period.
        lost_sales: unmet demand is lost, not backlogged. Censoring and a shelf life imply it.
        initial_inventory: the opening stock.
        feedback: what agents see: "demand", "indicator" (sales, and whether any were lost) or
            "sales".
        lead_time: L, the periods until an order arrives, as the supplier promises.
        fixed_cost: K, paid in each period with an order.
        season: the length of demand's cycle in periods, or None.
        changing_demand: whether the distribution of demand differs from period to period.
        action: "target" (the level to order up to), "order" (units) or "continuous".
        shelf_life: the periods in which a unit can be sold, or None.
        issue: whether demand takes the oldest units first, "fifo", or the freshest, "lifo".
        waste_cost: for each unit that expires, in place of its holding cost.
        late_deliveries: whether orders may come early, late or never.
        review_period: R. Orders are placed only in periods 1, R + 1, 2R + 1 and so on.
        feature_count: k, how many numbers each period has that are known in advance.
    """

    holding_cost: float = 5.0
    shortage_cost: float = 5.0
    max_demand: int = 20
    lost_sales: bool = False
    initial_inventory: int = 0
    feedback: str = "demand"
    lead_time: int = 0
    fixed_cost: float = 0.0
    season: int | None = None
    changing_demand: bool = False
    action: str = "target"
    shelf_life: int | None = None
    issue: str = "fifo"
    waste_cost: float = 0.0
    late_deliveries: bool = False
    review_period: int = 1
    feature_count: int = 0

    def __post_init__(self) -> None:
        for name in list(vars(self)):
            if name not in ("holding_cost", "initial_inventory"):  # Their limits depend on others.
                self._check(name)
        if self.max_demand is None:
            raise TypeError("max_demand must be an integer, got None")

        # Something must make stock cost money, and a lot size divides by the holding cost.
        self._check("holding_cost", may_be_zero=self.waste_cost > 0 and self.fixed_cost == 0)
        if self.shelf_life is None and self.waste_cost > 0:
            raise ValueError("waste_cost needs a shelf_life")
        if self.shelf_life is None and self.issue != "fifo":
            raise ValueError("issue needs a shelf_life")

        if self.censored or self.shelf_life is not None:
            object.__setattr__(self, "lost_sales", True)
        if self.lost_sales:
            name = "initial_inventory (lost sales leave no backlog)"
            checks.whole_number(name, self.initial_inventory, 0, checks.MAX_TARGET)
        self._check("initial_inventory")

        if self.max_target > checks.MAX_TARGET:
            raise ValueError(
                f"max_demand {self.max_demand}, lead_time {self.lead_time}, review_period "
                f"{self.review_period} and fixed_cost {self.fixed_cost:g} allow targets up to "
                f"{self.max_target:,}, and the limit is {checks.MAX_TARGET:,}"
            )

    def _check(self, name: str, **limits: bool) -> None:
        """Check a field, and keep it as a plain Python value."""
        checked = OPTIONS[name].checked(getattr(self, name), **limits)
        object.__setattr__(self, name, checked)

    @property
    def beta(self) -> float:
        """The critical ratio, β = b / (h + b), with any waste cost added to h."""
        return critical_ratio(self.holding_cost, self.shortage_cost, self.waste_cost)

    @property
    def censored(self) -> bool:
        """Whether `feedback` hides the demand above the stock."""
        return self.feedback != "demand"

    @property
    def myopic(self) -> bool:
        """Whether orders are placed in every period, come at once at no fixed cost, and keep."""
        return variations(self) <= {"lost_sales", "changing_demand", "feature_count"}

    @property
    def protection_interval(self) -> int:
        """L + R, the periods that an order must cover: until the next one can arrive."""
        return self.lead_time + self.review_period

    @property
    def max_target(self) -> int:
        """The highest level that can be ordered up to: (L + R)·D + ⌈√(2·K·D / h)⌉."""
        return self.protection_interval * self.max_demand + _lot_size(self, self.holding_cost)

    @property
    def action_count(self) -> int:
        """How many different actions there are."""
        if self.action == "order":
            return max_order(self) + 1
        return target_count(self)

    @property
    def action_space(self) -> spaces.Space[Any]:
        """The action space of a single env with this problem."""
        if self.action == "continuous":
            return spaces.Box(-1, 1, (1,))
        return spaces.Discrete(self.action_count)

    @property
    def observation_space(self) -> spaces.Box:
        """The observation space of a single env with this problem."""
        return observation_space(self)


def variations(problem: Problem) -> set[str]:
    """The options in which a problem departs from the paper's."""
    return {name for name in VARIATIONS if getattr(problem, name) != OPTIONS[name].default}


def target_count(problem: Problem) -> int:
    """How many targets there are. With a fixed cost, the last one orders nothing."""
    count = problem.max_target + 1
    if problem.fixed_cost > 0:
        count += 1
    return count


def max_order(problem: Problem) -> int:
    """Enough to reach the highest target from the deepest backlog that a good policy allows."""
    if problem.lost_sales:
        return problem.max_target
    backlog = problem.review_period * problem.max_demand + _lot_size(problem, problem.shortage_cost)
    return problem.max_target + min(backlog, checks.MAX_TARGET)


def _lot_size(problem: Problem, unit_cost: float) -> int:
    """The economic order quantity, if demand were always at its bound."""
    if problem.fixed_cost == 0:
        return 0
    return math.ceil(math.sqrt(2 * problem.fixed_cost * problem.max_demand / unit_cost))


def critical_ratio(holding: Costs, shortage: Costs, waste: Costs | float = 0.0) -> Costs:
    """β, the share of periods that the best level gets through with no shortage."""
    return shortage / (holding + shortage + waste)


def costs_at(beta: float, total: float = 10.0, digits: int = 14) -> dict[str, Any]:
    """The costs that add up to `total` and give this β, rounded so that they print as typed."""
    shares = {"holding_cost": total - total * beta, "shortage_cost": total * beta}
    return {name: float(f"{cost:.{digits}g}") for name, cost in shares.items()}


def check_horizon(problem: Problem, horizon: object, name: str = "horizon") -> int:
    """The checked horizon. One in which stock or backlog could outgrow its 32 bits is refused."""
    periods = checks.whole_number(name, horizon, 1, checks.MAX_HORIZON)

    def check_growth(cause: str, what: str, units: int) -> None:
        if periods * units > checks.MAX_STOCK:
            raise ValueError(
                f"with {cause}, {name} × {what} must be at most {checks.MAX_STOCK:,}, got "
                f"{periods:,} × {units:,}"
            )

    if problem.action == "order":
        check_growth('action="order"', "the largest order", max_order(problem))
    elif problem.fixed_cost > 0 and not problem.lost_sales:
        check_growth("a fixed cost and backlog", "max_demand", problem.max_demand)
    elif problem.late_deliveries and not problem.lost_sales:
        check_growth("late deliveries and backlog", "max_demand", problem.max_demand)
    return periods
