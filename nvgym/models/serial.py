"""A serial chain, after Clark and Scarf (1960). Stage 1, at index 0, meets the customers."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.models.base import Array, Draws
from nvgym.models.serial_solver import ChainTruth, solve_chain
from nvgym.models.supply_network import DemandSeen, SupplyNetwork, checked_pmfs

MAX_STAGES = 20
MAX_TARGET = 50_000  # A solve takes up to its square in multiplications.


class ChainState(NamedTuple):
    elapsed: Array
    inventory: Array  # [stage, lane]. Negative is backlog, which only stage 1 can have.
    position: Array  # [stage, lane]: all stock at or bound for stages 1 to this, less the backlog.
    open_orders: Array  # [shipment, lane]: stage 1's, then stage 2's, each with the next due first.
    demand: DemandSeen


class ChainOutcome(NamedTuple):
    demand: Array
    order: Array  # [stage, lane]
    inventory: Array  # [stage, lane], after demand.
    cost: Array
    level: Array  # The stock that met demand.
    reach: Array  # [stage, lane]: the highest position that the stock upstream allowed.


@dataclass(frozen=True, kw_only=True)
class SerialChain(SupplyNetwork):
    """Each stage buys from the next, and the last from a source that never runs out.

    An action is a target for each stage's position. Each list starts at the customers.

    Args:
        holding_cost: for each unit at a stage, or on its way from there. It may not rise upstream.
        lead_time: the periods that a shipment takes to reach each stage.
        shortage_cost: for each unit of the customers' backlog, in each period.
    """

    holding_cost: tuple[float, ...] = (1.0, 0.75, 0.5, 0.25)
    lead_time: tuple[int, ...] = (0, 1, 1, 1)
    shortage_cost: float = 9.0

    name = "serial"
    title = "a chain of stages"
    usual_max_demand = 20

    def start(self, lanes: int, xp: ModuleType = np) -> ChainState:
        """An empty chain."""
        return ChainState(
            elapsed=xp.zeros(lanes, int),
            inventory=xp.zeros((self.stages, lanes), int),
            position=xp.zeros((self.stages, lanes), int),
            open_orders=xp.zeros((sum(self.lead_time), lanes), int),
            demand=self._no_demand_seen(lanes, xp),
        )

    def period(
        self, state: ChainState, action: Array, draws: Draws, xp: ModuleType = np
    ) -> tuple[ChainState, ChainOutcome]:
        """Order and ship from the top of the chain down, and then meet demand."""
        stock = list(state.inventory)
        order = list(xp.maximum(action - state.position, 0))
        reach = [xp.full_like(state.elapsed, highest) for highest in self.highest_action]
        on_the_way = xp.split(state.open_orders, list(accumulate(self.lead_time[:-1])))
        cost = xp.zeros(state.elapsed.shape, float)

        for stage in reversed(range(self.stages)):
            supplier = stage + 1
            if supplier < self.stages:
                reach[stage] = state.position[stage] + stock[supplier]
                order[stage] = xp.minimum(order[stage], stock[supplier])
                stock[supplier] = stock[supplier] - order[stage]
            shipments = xp.concatenate([on_the_way[stage], order[stage][None]])
            stock[stage] = stock[stage] + shipments[0]
            on_the_way[stage] = shipments[1:]
            if supplier < self.stages:
                held = stock[supplier] + on_the_way[stage].sum(0)
                cost = cost + self.holding_cost[supplier] * held

        level = stock[0]
        stock[0] = level - draws.demand
        cost = cost + self.holding_cost[0] * xp.maximum(stock[0], 0)
        cost = cost + self.shortage_cost * xp.maximum(-stock[0], 0)

        orders = xp.stack(order)
        after = ChainState(
            elapsed=state.elapsed + 1,
            inventory=xp.stack(stock),
            position=state.position + orders - draws.demand,
            open_orders=xp.concatenate(on_the_way),
            demand=self._after_demand(state.demand, draws.demand, xp),
        )
        outcome = ChainOutcome(draws.demand, orders, after.inventory, cost, level, xp.stack(reach))
        return after, outcome

    def regret(
        self,
        truth: ChainTruth,
        row: Array,
        state: ChainState,
        outcome: ChainOutcome,
        xp: ModuleType = np,
    ) -> Array:
        """What each stage's position costs beyond the best one within its reach."""
        # A position is below 0 only if the stage took all that it could, and then both are equal.
        chosen = xp.maximum(state.position + outcome.order, 0)
        best = xp.maximum(xp.minimum(self.best_action(truth, row, state, xp), outcome.reach), 0)
        # One index into the flat table takes a third of the time of three.
        starts = (row * self.stages + xp.arange(self.stages)[:, None]) * truth.excess.shape[-1]
        gaps = truth.excess.take(starts + chosen) - truth.excess.take(starts + best)
        return sum(xp.maximum(gaps, 0))  # Row by row, so a lane's digits never depend on the batch.

    def best_action(
        self, truth: ChainTruth, row: Array, state: ChainState, xp: ModuleType = np
    ) -> Array:
        """The optimal targets, which are the same in every state."""
        return truth.optimal_level.T.take(row, axis=1)

    def solve(self, pmfs: Reals) -> ChainTruth:
        """The `optimal_level` of each stage and the `optimal_cost`, for each row of `pmfs`."""
        pmfs = checked_pmfs(pmfs, self.max_demand)
        return solve_chain(
            pmfs, self.holding_cost, self.shortage_cost, self.lead_time, self.highest_action
        )

    @property
    def stages(self) -> int:
        """How many stages the chain has."""
        return len(self.lead_time)

    @property
    def highest_action(self) -> tuple[int, ...]:
        """Each stage's highest target, (L_1 + … + L_j + 1)·D."""
        return tuple((total + 1) * self.max_demand for total in accumulate(self.lead_time))

    @property
    def bytes_per_row(self) -> int:
        """The size of what `solve` gives for one distribution."""
        return 8 * (self.stages * (self.highest_action[-1] + 2) + self.max_demand + 2)

    def _describe_policy(self, truth: ChainTruth) -> dict[str, Any]:
        return {"kind": "echelon base-stock", "s": None, "S": truth.optimal_level[0].tolist()}

    def _best_base_stock(self, truth: ChainTruth) -> tuple[float, list[int], str]:
        note = "Each level is for a stage's position: all stock at or below it, less the backlog."
        return float(truth.optimal_cost[0]), truth.optimal_level[0].tolist(), note

    def _line_labels(self) -> list[str]:
        return [f"stage {stage}" for stage in range(1, self.stages + 1)]

    def _line_units(self, order: Array, inventory: Array) -> list[int]:
        return list(inventory)

    def __post_init__(self) -> None:
        super().__post_init__()
        costs = _for_each_stage("holding_cost", self.holding_cost)
        lead_times = _for_each_stage("lead_time", self.lead_time)
        if len(costs) != len(lead_times):
            raise ValueError(
                "holding_cost and lead_time must each have one number for each stage, got "
                f"{len(costs)} and {len(lead_times)}"
            )
        costs = [checks.cost("each holding_cost", cost) for cost in costs]
        if any(upstream > downstream for downstream, upstream in pairwise(costs)):
            raise ValueError(
                "holding_cost starts at the customers and must not rise upstream, got "
                f"{checks.shown(costs)}"
            )
        lead_times = [
            checks.whole_number("each lead_time", periods, 0, checks.MAX_LEAD_TIME)
            for periods in lead_times
        ]
        self._keep("holding_cost", tuple(costs))
        self._keep("lead_time", tuple(lead_times))
        self._keep("shortage_cost", checks.cost("shortage_cost", self.shortage_cost))
        if self.highest_action[-1] > MAX_TARGET:
            raise ValueError(
                f"max_demand {self.max_demand:,} and lead times that add up to {sum(lead_times):,} "
                f"allow targets up to {self.highest_action[-1]:,}, and the limit for a chain is "
                f"{MAX_TARGET:,}"
            )


def _for_each_stage(name: str, given: Any) -> list[Any]:
    """A lone number is a chain of one stage."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple | range):
        return [given]
    if not 1 <= len(given) <= MAX_STAGES:
        raise ValueError(f"{name} must list from 1 to {MAX_STAGES} stages, got {len(given):,}")
    return list(given)
