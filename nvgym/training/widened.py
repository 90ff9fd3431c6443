"""Practice for `widen`: demand that drifts, a bound that is not told, and very many levels."""

from typing import Any

import numpy as np

from nvgym.agents.candidates import HIGHEST, LOWEST, STEPS, STRIDE
from nvgym.agents.features.shape import UNBOUNDED
from nvgym.arrays import Ints, Reals
from nvgym.benchmarks.base import Optima
from nvgym.inventory.costs import best_level, expected_costs
from nvgym.setting import set_truth
from nvgym.simulation.policy import Policy
from nvgym.training.practice import Mask, levels_after
from nvgym.training.recipe import DRIFT_MEMORY
from nvgym.training.snapshots import Snapshots
from nvgym.training.variety import UNBOUNDED_SHARE, Drift


class Widened(Snapshots):
    _drift: Drift | None
    alternatives: Reals  # [action, lane]: the reward that each action of the last step had.

    def begin(self) -> None:
        self._drift = None
        super().begin()

    def candidates(self) -> Ints:
        """Of too many levels, a coarse grid of all, or a finer one around the last choice.

        The saved agent searches likewise. Where the grid lies tells nothing of the truth.
        """
        grid, slots = super().candidates(), self.recipe.slots
        bound = grid[HIGHEST].copy()
        coarsest = np.maximum(np.ceil(bound / slots), 1)
        fineness = np.clip(3 * self.rng.random(self.num_envs) - 1, 0, 1)
        grid[STRIDE] = np.rint(coarsest ** (1 - fineness))
        width = slots * grid[STRIDE]
        grid[LOWEST] = np.maximum(np.minimum(self.world.actions - width // 2, bound - width), 0)
        grid[HIGHEST] = np.minimum(grid[LOWEST] + width, bound)
        grid[STEPS] = -((grid[LOWEST] - grid[HIGHEST]) // grid[STRIDE])
        return grid

    def play(self) -> tuple[Reals, Mask, list[dict[str, Any]]]:
        actions = np.arange(self.recipe.slots + 1)[:, None]
        self.alternatives = self.rewards(levels_after(self.grid, actions))
        return super().play()

    def weights(self) -> Reals:
        """Most of a wide prior's variety shows early, so late periods need more weight."""
        periods = np.full(self.num_envs, self.elapsed + 1.0)
        if self._drift:
            periods[self._drift.lanes] = min(self.elapsed + 1, DRIFT_MEMORY)
            like_sales = np.intersect1d(self._drift.lanes, self._unbounded)
            periods[like_sales] = min(self.elapsed + 1, self.recipe.drift_memory)
        return periods**0.75 / self.grid[STRIDE]

    def skip_to(self, period: int) -> None:
        if self._drift is None:
            share = self.recipe.widen * UNBOUNDED_SHARE
            self._unbounded = np.flatnonzero(self.rng.random(self.num_envs) < share)
            self.memory[UNBOUNDED, self._unbounded] = 1
            self._drift = Drift(self.pmfs, self._unbounded, self.recipe.widen, self.rng)
            self._move_truth(self._drift, 0)
        while self.elapsed < period:
            periods = min(period - self.elapsed, 1 + self.elapsed // 12)
            super().skip_to(self.elapsed + periods)
            self._move_truth(self._drift, periods)
        self.price(self._drift.lanes)
        seen = self.world.system.seen
        seen.max_demand[self._unbounded] = (seen.at_most[:, self._unbounded] < period).sum(0)

    def _move_truth(self, drift: Drift, periods: int) -> None:
        lanes, pmfs, seen = drift.lanes, drift.after(periods), self.world.system.seen
        levels = best_level(pmfs, seen.beta[lanes, None])
        costs = expected_costs(
            pmfs, seen.holding_cost[lanes, None], seen.shortage_cost[lanes, None]
        )
        best = Optima(costs.min(1), Policy(levels - 1, levels))
        set_truth(self.world, lanes, pmfs, best, np.arange(lanes.size))
        self.pmfs[lanes] = pmfs
