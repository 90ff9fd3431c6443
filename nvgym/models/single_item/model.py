"""The single item as a model: its period, observation and regret, and what an action means."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from nvgym.inventory.lead_times import longest_lead_time
from nvgym.inventory.problem import Problem, max_order, target_count
from nvgym.models.base import Array, Draws
from nvgym.models.single_item.observation import Memory, empty_memory, observe, remember
from nvgym.models.single_item.oracle import Policy, Truth, follow_pair
from nvgym.models.single_item.period import Outcome, Rules, Stock, period, position
from nvgym.models.single_item.regret import regret_against_average, regret_against_level


class State(NamedTuple):
    """Everything as a period opens, but for the truth."""

    stock: Stock
    memory: Memory
    features: Array  # [periods ahead, k, lane], the coming period first.

    @property
    def elapsed(self) -> Array:
        """The periods played."""
        return self.stock.elapsed


@dataclass(frozen=True)
class SingleItem:
    """One item on one shelf. `nvgym.models.base.Model` says what each method is for."""

    problem: Problem
    benchmark_policy: Policy = follow_pair

    def start(self, lanes: int, xp: ModuleType = np) -> State:
        problem = self.problem
        ages = max(self.rules.shelf_life - 1, 0)
        stock = Stock(
            elapsed=xp.zeros(lanes, int),
            inventory=xp.full(lanes, problem.initial_inventory, int),
            by_age=xp.zeros((ages, lanes), int),
            open_orders=xp.zeros((self.rules.longest_wait, lanes), int),
            lead_times=xp.zeros((self.rules.longest_wait, lanes), int),
        )
        features = xp.zeros((problem.protection_interval, problem.feature_count, lanes), float)
        return State(stock, empty_memory(problem, lanes, xp), features)

    def period(
        self, state: State, action: Array, draws: Draws, xp: ModuleType = np
    ) -> tuple[State, Outcome]:
        lead_time = draws.lead_time
        if lead_time is None:
            lead_time = xp.full_like(draws.demand, self.problem.lead_time)
        features = draws.features
        if features is None:
            features = state.features

        target = self._target(state.stock, action, xp)
        stock, outcome = period(self.rules, state.stock, target, draws.demand, lead_time, xp)
        memory = remember(self.problem, state.memory, outcome, state.elapsed, xp)
        return State(stock, memory, features), outcome

    def observe(self, state: State, xp: ModuleType = np) -> Array:
        return observe(self.problem, state.stock, state.memory, state.features, xp)

    def regret(
        self, truth: Truth, row: Array, state: State, outcome: Outcome, xp: ModuleType = np
    ) -> Array:
        cdf = truth.cdf[row].T
        if self.problem.myopic:
            return regret_against_level(self.rules, outcome.level, truth.order_up_to[row], cdf, xp)
        return regret_against_average(self.rules, outcome, truth.optimal_cost[row], cdf, xp)

    def read_action(self, given: Array, xp: ModuleType = np) -> tuple[Array, Array]:
        if self.problem.action == "continuous":
            return self._nearest_action(given[:, 0], xp)
        is_whole = given % 1 == 0
        allowed = is_whole & (given >= 0) & (given < self.problem.action_count)
        return xp.where(allowed, given, 0).astype(int), allowed

    def best_action(self, truth: Truth, row: Array, state: State, xp: ModuleType = np) -> Array:
        order = self.benchmark_policy(self.problem, truth, row, state.stock, xp)
        if self.problem.action == "order":
            return order.clip(max=max_order(self.problem))
        return position(state.stock) + order

    def _target(self, stock: Stock, action: Array, xp: ModuleType) -> Array:
        """The position that an action orders up to."""
        if self.problem.action == "order":
            return position(stock) + action
        orders_nothing = action > self.problem.max_target  # The last action, with a fixed cost.
        return xp.where(orders_nothing, position(stock), action)

    def _nearest_action(self, given: Array, xp: ModuleType) -> tuple[Array, Array]:
        """The range from -1 to 1 is spread evenly over the targets."""
        allowed = abs(given) <= 1
        share = (xp.where(allowed, given, -1) + 1) / 2
        count = target_count(self.problem)
        action = xp.rint(share * (count - 1)).astype(int)
        if self.problem.fixed_cost:  # The action that orders nothing moves from last to first.
            action = (action - 1) % count
        return action, allowed

    @property
    def rules(self) -> Rules:
        """The problem's settings, as the numbers that `period` takes."""
        problem = self.problem
        longest_wait = problem.lead_time
        if problem.late_deliveries:
            longest_wait = longest_lead_time(problem.lead_time)
        return Rules(
            holding_cost=problem.holding_cost,
            shortage_cost=problem.shortage_cost,
            fixed_cost=problem.fixed_cost,
            waste_cost=problem.waste_cost,
            lost_sales=int(problem.lost_sales),
            review_period=problem.review_period,
            shelf_life=problem.shelf_life or 0,
            lifo=int(problem.issue == "lifo"),
            longest_wait=longest_wait,
        )

    @property
    def info_keys(self) -> tuple[str, ...]:
        keys = ("demand", "order", "level", "inventory", "cost")
        if self.problem.shelf_life:
            return (*keys, "wasted")
        return keys

    @property
    def observation_space(self) -> spaces.Box:
        return self.problem.observation_space

    @property
    def action_space(self) -> spaces.Space[Any]:
        return self.problem.action_space
