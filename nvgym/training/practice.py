"""The base of the training envs: lanes of the real dynamics, observed as a view's features."""

import time
from abc import abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from nvgym.agents.candidates import (
    HIGHEST,
    LOWEST,
    STEPS,
    STRIDE,
    full_grid,
    grid_levels,
    to_actions,
)
from nvgym.agents.features import VIEWS
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Longs, Reals
from nvgym.benchmarks.choice import choose_benchmark
from nvgym.inventory.state import Seen
from nvgym.setting import Setting, set_truth
from nvgym.simulation.world import restart
from nvgym.training.recipe import Recipe
from nvgym.training.variety import draw_pmfs, draw_problem
from nvgym.training.vec_env import SharedLanes

Mask = NDArray[np.bool_]

COHORTS = 16  # Groups of lanes that share their costs and bound, and start their episodes together.


def feature_spaces(slots: int, view: str) -> tuple[spaces.Box, spaces.Discrete]:
    """An observation is `[step up, feature]`; its last feature is 1 where the step exists."""
    shape = (slots, VIEWS[view].FEATURES + 1)
    return spaces.Box(-np.inf, np.inf, shape, np.float32), spaces.Discrete(slots + 1)


def describe_lanes(seen: Seen, memory: Reals, view: str, grid: Ints, slots: int) -> Singles:
    """The observations of `feature_spaces`, for the levels of a grid."""
    features = np.empty((grid.shape[1], slots, VIEWS[view].FEATURES + 1), np.float32)
    VIEWS[view].describe(seen, memory, grid_levels(grid, slots), features.T)
    features[..., -1] = np.arange(slots) < grid[STEPS, :, None]
    return features


def levels_after(grid: Ints, steps_up: NDArray[Any]) -> NDArray[Any]:
    """The last axis of `steps_up` is the lane."""
    return np.minimum(grid[LOWEST] + steps_up * grid[STRIDE], grid[HIGHEST])


def chosen_targets(seen: Seen, grid: Ints, steps_up: NDArray[Any], targets: Ints) -> None:
    to_actions(seen, levels_after(grid, steps_up).astype(np.int32), targets)


class Practice(SharedLanes):
    """An action is a number of steps up from the lowest candidate level."""

    render_mode = None

    def __init__(self, recipe: Recipe, lanes: int, rng: np.random.Generator) -> None:
        self.holder, self.recipe, self.rng = self, recipe, rng
        self.view = VIEWS[recipe.view]
        setting, totals = Setting(recipe.problem, recipe.demand), ("expected_regret", "cost")
        world = setting.new_world(lanes, totals, rows=np.arange(lanes))
        self.world: Any = world._replace(system=world.system._replace(keeps_counts=True))
        self.memory = np.zeros((self.view.MEMORY_ROWS, lanes))
        self.pmfs = np.zeros((lanes, recipe.problem.max_demand + 1))
        self.optimal_costs = np.zeros(lanes)
        self.seconds = 0.0  # Spent in here, as opposed to in the learner.
        self._no_infos: list[dict[str, Any]] = [{}] * lanes
        super().__init__(lanes, *feature_spaces(recipe.slots, recipe.view))

    @abstractmethod
    def begin(self) -> None:
        """Start an episode in every lane."""

    @abstractmethod
    def play(self) -> tuple[Reals, Mask, list[dict[str, Any]]]:
        """Act on `world.actions`, and restart the lanes that end: rewards, ends and infos."""

    def reset(self) -> Singles:
        self.begin()
        return self.observe()

    def step_wait(self) -> tuple[Singles, Singles, Mask, list[dict[str, Any]]]:
        start = time.perf_counter()
        chosen_targets(self.world.system.seen, self.grid, self.actions, self.world.actions)
        rewards, ended, infos = self.play()
        observations = self.observe()
        self.seconds += time.perf_counter() - start
        return observations, rewards.astype(np.float32), ended, infos

    def observe(self) -> Singles:
        self.grid, recipe = self.candidates(), self.recipe
        return describe_lanes(
            self.world.system.seen, self.memory, recipe.view, self.grid, recipe.slots
        )

    def candidates(self) -> Ints:
        return full_grid(self.world.system.seen)

    def draw_task(self, lanes: Longs, copies: int = 1) -> None:
        """New costs, bound, distributions and demand, shared by each `copies` lanes in a row."""
        problem, seen = draw_problem(self.recipe, self.rng), self.world.system.seen
        seen.holding_cost[lanes] = problem.holding_cost
        seen.shortage_cost[lanes] = problem.shortage_cost
        seen.beta[lanes], seen.max_demand[lanes] = problem.beta, problem.max_demand
        pmfs = draw_pmfs(self.recipe, problem, lanes.size // copies, self.rng).repeat(copies, 0)
        best = choose_benchmark(problem, self.recipe.demand.fixed).solve(pmfs)  # type: ignore[misc]
        set_truth(self.world, lanes, pmfs, best, np.arange(lanes.size))
        self.pmfs[lanes], self.optimal_costs[lanes] = pmfs, best.cost
        self.open(lanes, copies)

    def open(self, lanes: Longs, copies: int) -> None:
        keys = self.rng.integers(2**64, size=lanes.size // copies, dtype=np.uint64).repeat(copies)
        restart(self.world, lanes, keys, self.recipe.problem.initial_inventory)
        self.memory[:, lanes] = 0

    def cost_scale(self) -> Reals:
        """(h + b)·√(β(1 − β)): how much a wrong level costs, whatever the cost ratio."""
        return np.sqrt(self.world.system.seen.holding_cost * self.world.system.seen.shortage_cost)
