"""One shelf with two suppliers: a slow one, and a fast one that charges a premium."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Longs, Reals
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.inventory.costs import expected_costs
from nvgym.models.base import Array, Draws
from nvgym.models.supply_network import DemandSeen, SupplyNetwork, checked_pmfs
from nvgym.models.two_suppliers_solver import SupplierTruth, pipelines, solve_two_suppliers

MAX_DEMAND = 200
MAX_STATES = 1_000_000
MAX_STATES_UNDER_A_PRIOR = 100_000  # There, every episode needs a solve of its own.


class SupplierState(NamedTuple):
    elapsed: Array
    inventory: Array  # With this period's slow delivery. Negative is backlog.
    open_orders: Array  # [order, lane]: the L − 1 slow ones that are due later, the next first.
    demand: DemandSeen


class SupplierOutcome(NamedTuple):
    demand: Array
    order: Array  # [supplier, lane]: the fast order, and then the slow one.
    inventory: Array  # After demand.
    cost: Array
    level: Array  # The stock that met demand.


@dataclass(frozen=True, kw_only=True)
class TwoSuppliers(SupplyNetwork):
    """An action is a level, to which the fast supplier fills the shelf at once, and a slow order.

    Args:
        holding_cost: h, for each unit left after demand.
        shortage_cost: b, for each unit of backlog in each period.
        lead_time: L, the periods until a slow order arrives.
        premium: what the fast supplier charges for a unit, beyond the slow one's price.
    """

    holding_cost: float = 1.0
    shortage_cost: float = 9.0
    lead_time: int = 2
    premium: float = 1.0

    name = "two-suppliers"
    title = "two suppliers"
    usual_max_demand = 10
    least_mean_demand = 0.1  # The optimum's values, and the time to find them, grow as 1 / mean.

    def start(self, lanes: int, xp: ModuleType = np) -> SupplierState:
        """An empty shelf, with nothing on order."""
        return SupplierState(
            elapsed=xp.zeros(lanes, int),
            inventory=xp.zeros(lanes, int),
            open_orders=xp.zeros((self.lead_time - 1, lanes), int),
            demand=self._no_demand_seen(lanes, xp),
        )

    def period(
        self, state: SupplierState, action: Array, draws: Draws, xp: ModuleType = np
    ) -> tuple[SupplierState, SupplierOutcome]:
        """Order from both suppliers, meet demand, and take in the next slow delivery."""
        fast_order, slow_order = self._orders(state, action, xp)
        level = state.inventory + fast_order
        inventory = level - draws.demand
        cost = (
            self.premium * fast_order
            + self.holding_cost * xp.maximum(inventory, 0)
            + self.shortage_cost * xp.maximum(-inventory, 0)
        )
        deliveries = xp.concatenate([state.open_orders, slow_order[None]])
        after = SupplierState(
            elapsed=state.elapsed + 1,
            inventory=inventory + deliveries[0],
            open_orders=deliveries[1:],
            demand=self._after_demand(state.demand, draws.demand, xp),
        )
        order = xp.stack([fast_order, slow_order])
        return after, SupplierOutcome(draws.demand, order, inventory, cost, level)

    def _orders(self, state: SupplierState, action: Array, xp: ModuleType) -> tuple[Array, Array]:
        """The fast order, and the slow one as it is cut to keep the position within its limit."""
        wanted_level, wanted_order = action
        level = xp.maximum(wanted_level, state.inventory)
        room = self.max_position - level - state.open_orders.sum(0)
        return level - state.inventory, xp.minimum(wanted_order, room)

    def regret(
        self,
        truth: SupplierTruth,
        row: Array,
        state: SupplierState,
        outcome: SupplierOutcome,
        xp: ModuleType = np,
    ) -> Array:
        """What the orders cost beyond the best ones, if all later orders are optimal."""
        best_orders = self._orders(state, self.best_action(truth, row, state, xp), xp)
        chosen = self._cost_from_now(truth, row, state, outcome.order, xp)
        best = self._cost_from_now(truth, row, state, best_orders, xp)
        return xp.maximum(chosen - best, 0)

    def _cost_from_now(
        self, truth: SupplierTruth, row: Array, state: SupplierState, orders: Array, xp: ModuleType
    ) -> Array:
        fast_order, slow_order = orders
        level = state.inventory + fast_order
        deliveries = xp.concatenate([state.open_orders, slow_order[None]])
        later = truth.later_cost[row, self._pipeline(deliveries[1:], xp), level + deliveries[0]]
        return self.premium * fast_order + truth.level_cost[row, level] + later

    def best_action(
        self, truth: SupplierTruth, row: Array, state: SupplierState, xp: ModuleType = np
    ) -> Array:
        """The optimal level and slow order in each lane's state."""
        place = row, self._pipeline(state.open_orders, xp), state.inventory + self.max_demand
        return xp.stack([truth.best_level[place], truth.best_slow_order[place]]).astype(int)

    def _pipeline(self, open_orders: Array, xp: ModuleType) -> Array:
        """The open orders as the digits of one number, which is their place in the tables."""
        number = xp.zeros(open_orders.shape[1], int)
        for order in open_orders:
            number = number * (self.max_demand + 1) + order
        return number

    def solve(self, pmfs: Reals) -> SupplierTruth:
        """The optimal policy and `optimal_cost` for each row of `pmfs`.

        A mean below `least_mean_demand` is raised to it, by moving some chance from 0 to 1.
        """
        pmfs = checked_pmfs(pmfs, self.max_demand)
        means = (pmfs * np.arange(self.max_demand + 1)).sum(1)
        moved = np.maximum(self.least_mean_demand - means, 0)
        pmfs[:, 0] -= moved
        pmfs[:, 1] += moved
        return solve_two_suppliers(
            pmfs, self.holding_cost, self.shortage_cost, self.premium, self.lead_time
        )

    @property
    def max_position(self) -> int:
        """The limit on the stock and all slow orders together, (L + 1)·D."""
        return (self.lead_time + 1) * self.max_demand

    @property
    def highest_action(self) -> tuple[int, ...]:
        """The highest level and the largest slow order, which are both D."""
        return self.max_demand, self.max_demand

    @property
    def state_count(self) -> int:
        """How many stocks and sets of open orders the solver's tables have."""
        stocks = self.max_demand + self.max_position + 1
        return stocks * (self.max_demand + 1) ** (self.lead_time - 1)

    @property
    def bytes_per_row(self) -> int:
        """The size of what `solve` gives for one distribution."""
        return 10 * self.state_count + 8 * (self.max_position + self.max_demand + 3)

    def _describe_policy(self, truth: SupplierTruth) -> dict[str, Any]:
        return {"kind": "table", "s": None, "S": None}

    def _policy_table(self, truth: SupplierTruth) -> tuple[list[str], Longs]:
        pipeline, place = np.indices(truth.best_level.shape[1:]).reshape(2, -1)
        state = self.start(place.size)._replace(
            inventory=place - self.max_demand,
            open_orders=pipelines(self.max_demand, self.lead_time)[pipeline].T,
        )
        orders = self._orders(state, self.best_action(truth, 0, state), np)
        rows = np.vstack([state.inventory, state.open_orders, *orders]).T
        possible = state.inventory + state.open_orders.sum(0) <= self.max_position
        due = [f"due_in_{periods}" for periods in range(1, self.lead_time)]
        return ["inventory", *due, "fast_order", "slow_order"], rows[possible]

    def _best_base_stock(self, truth: SupplierTruth) -> tuple[float, int, str]:
        mean = truth.pmf[0] @ np.arange(self.max_demand + 1)
        policies = []
        for supplier, lead_time, price in (("fast", 0, self.premium), ("slow", self.lead_time, 0)):
            to_cover = summed_demand(truth.pmf[:1], lead_time + 1)[0]
            costs = expected_costs(to_cover, self.holding_cost, self.shortage_cost)
            note = f"The best base-stock policy with one supplier buys from the {supplier} one."
            policies.append((float(costs.min() + price * mean), int(costs.argmin()), note))
        return min(policies)

    def _line_labels(self) -> list[str]:
        return ["stock", "fast order", "slow order"]

    def _line_units(self, order: Array, inventory: Array) -> list[int]:
        fast_order, slow_order = order
        return [inventory, fast_order, slow_order]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("max_demand for two suppliers", self.max_demand, 1, MAX_DEMAND)
        self._keep("holding_cost", checks.cost("holding_cost", self.holding_cost))
        self._keep("shortage_cost", checks.cost("shortage_cost", self.shortage_cost))
        lead_time = checks.whole_number("lead_time", self.lead_time, 1, checks.MAX_LEAD_TIME)
        self._keep("lead_time", lead_time)
        allowed = f"above 0 and below shortage_cost, which is {self.shortage_cost:g}"
        premium = checks.real_number("premium", self.premium, f"a number {allowed}")
        if not 0 < premium < self.shortage_cost:
            raise ValueError(f"premium must be {allowed}, got {checks.shown(self.premium)}")
        self._keep("premium", premium)
        self._check_states(MAX_STATES, "")

    def _check_many_solves(self) -> None:
        self._check_states(MAX_STATES_UNDER_A_PRIOR, " where demand is not one fixed distribution")

    def _check_states(self, limit: int, when: str) -> None:
        if self.state_count > limit:
            raise ValueError(
                f"lead_time {self.lead_time} and max_demand {self.max_demand} give more than "
                f"{limit:,} states, which is the limit for two suppliers{when}: lower one of them"
            )
