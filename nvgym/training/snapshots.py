"""Practice for observed demand with no lead time or fixed cost, where orders teach nothing.

An episode asks for a level at a few times only, evenly spread on a log scale, as regret is. The
periods in between are simulated without the learner, so a long horizon costs little more.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from nvgym.agent.views import VIEWS
from nvgym.compiler.jit import compiled
from nvgym.model.costs import best_level, expected_costs
from nvgym.model.dynamics import Reals
from nvgym.model.optimal.policy import Optima, Policy
from nvgym.model.world import World, advance, set_truth
from nvgym.training.lookahead import position_values
from nvgym.training.practice import COHORTS, Mask, Practice
from nvgym.training.variety import UNBOUNDED_SHARE, Drift

DECISIONS = 32
SHORTEST_HORIZON = 100  # With `vary`.
DRIFT_MEMORY = 50  # Under drift, errors stop shrinking after about this many periods.


@cache
def _skipper(view: str) -> Callable[[World, Reals, int], None]:
    remember = VIEWS[view].remember

    def skip(world: World, memory: Reals, periods: int) -> None:
        for _ in range(periods):
            advance(world, True)
            remember(world.seen, memory)

    skip.__qualname__ = f"skip_{view}"  # Compiled code is linked by name.
    return compiled(skip)


class Snapshots(Practice):
    def begin(self) -> None:
        cohorts = min(COHORTS, self.num_envs) if self.recipe.vary else 1
        for lanes in np.array_split(np.arange(self.num_envs), cohorts):
            self.draw_task(lanes)
        horizon = self.recipe.horizon
        if self.recipe.vary and horizon > SHORTEST_HORIZON:
            horizon = int(horizon * (SHORTEST_HORIZON / horizon) ** self.rng.random() ** 2)
        shares = (np.arange(DECISIONS) + self.rng.random()) / DECISIONS
        self._times = (3 * (horizon / 3 + 1) ** shares - 3).astype(int).tolist()
        self._horizon, self._elapsed = horizon, 0
        self._unbounded, self._drift = np.zeros(0, np.int64), None
        if self.recipe.widen:
            share = self.recipe.widen * UNBOUNDED_SHARE
            self._unbounded = np.flatnonzero(self.rng.random(self.num_envs) < share)
            self._drift = Drift(self.pmfs, self._unbounded, self.recipe.widen, self.rng)
        self._move_truth(0)
        self._values = self._position_values()
        self._skip_to(self._times.pop(0))

    def play(self) -> tuple[Reals, Mask, list[dict[str, Any]]]:
        chosen, elapsed = (np.arange(self.num_envs), self.world.targets), self._elapsed
        regret = self.world.excess[chosen]
        # Beliefs move slowly, so a level is held for a while, and is left over only once.
        carry_over = (self._values[chosen] - regret) / (1 + elapsed / 2)
        if elapsed == 0:
            regret *= self.recipe.first_period_weight
        # Errors shrink as 1/√t, and this keeps late ones from vanishing beside early ones.
        weight = np.full(self.num_envs, np.sqrt(elapsed + 1))
        if self._drift:
            weight[self._drift.lanes] = np.sqrt(min(elapsed + 1, DRIFT_MEMORY))
        rewards = -(regret + carry_over) * weight / self.cost_scale()
        ended = not self._times
        if ended:
            self.begin()
        else:
            self._skip_to(self._times.pop(0))
        return rewards / 4, np.full(self.num_envs, ended), self._no_infos

    def _skip_to(self, period: int) -> None:
        while self._elapsed < period:
            periods = period - self._elapsed
            if self._drift:
                periods = min(periods, 1 + self._elapsed // 12)
            _skipper(self.recipe.view)(self.world, self.memory, periods)
            self._elapsed += periods
            self._move_truth(periods)
        if self._drift:
            self._values, seen = self._position_values(), self.world.seen
            largest = (seen.at_most[:, self._unbounded] < self._elapsed).sum(0)
            seen.max_demand[self._unbounded] = largest

    def _move_truth(self, periods: int) -> None:
        if not self._drift:
            return
        lanes, pmfs, seen = self._drift.lanes, self._drift.after(periods), self.world.seen
        levels = best_level(pmfs, seen.beta[lanes, None])
        costs = expected_costs(
            pmfs, seen.holding_cost[lanes, None], seen.shortage_cost[lanes, None]
        )
        best = Optima(costs.min(1), Policy(levels - 1, levels, np.empty(0, np.int32)), True)
        set_truth(self.world, lanes, pmfs, best)
        self.pmfs[lanes] = pmfs

    def _position_values(self) -> Reals:
        best = self.world.benchmark.order_up_to
        return position_values(self.pmfs, self.world.excess, best, self._horizon)
