"""Practice for observed demand with no lead time or fixed cost, where orders teach nothing.

An episode asks for a level at a few times only, evenly spread on a log scale, as regret is. The
periods in between are simulated without the learner, so a long horizon costs little more.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.agents.features import VIEWS
from nvgym.arrays import Ints, Longs, Reals
from nvgym.simulation.world import World, advance
from nvgym.training.lookahead import position_values
from nvgym.training.practice import COHORTS, Mask, Practice

DECISIONS = 32
SHORTEST_HORIZON = 100  # With `vary`.


@cache
def _skipper(view: str) -> Callable[[World, Reals, int], None]:
    remember = VIEWS[view].remember

    def skip(world: World, memory: Reals, periods: int) -> None:
        for _ in range(periods):
            advance(world)
            remember(world.system.seen, memory)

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
        self._horizon, self.elapsed = horizon, 0
        self._values = np.empty_like(self.world.truth.excess)
        self.price(np.arange(self.num_envs))
        self.skip_to(self._times.pop(0))

    def play(self) -> tuple[Reals, Mask, list[dict[str, Any]]]:
        rewards, ended = self.rewards(self.world.actions), not self._times
        if ended:
            self.begin()
        else:
            self.skip_to(self._times.pop(0))
        return rewards, np.full(self.num_envs, ended), self._no_infos

    def rewards(self, levels: Ints) -> Reals:
        """The last axis of `levels` is the lane."""
        chosen = np.arange(self.num_envs), levels
        regret = self.world.truth.excess[chosen]
        # Beliefs move slowly, so a level is held for a while, and is left over only once.
        carry_over = (self._values[chosen] - regret) / (1 + self.elapsed / 2)
        if self.elapsed == 0:
            regret *= self.recipe.first_period_weight
        return -(regret + carry_over) * self.weights() / self.cost_scale() / 4

    def weights(self) -> Reals:
        """Errors shrink as 1/√t, and this keeps late ones from vanishing beside early ones."""
        return np.full(self.num_envs, np.sqrt(self.elapsed + 1))

    def price(self, lanes: Longs) -> None:
        excess, best = self.world.truth.excess[lanes], self.world.policy.order_up_to[lanes]
        self._values[lanes] = position_values(self.pmfs[lanes], excess, best, self._horizon)

    def skip_to(self, period: int) -> None:
        _skipper(self.recipe.view)(self.world, self.memory, period - self.elapsed)
        self.elapsed = period
