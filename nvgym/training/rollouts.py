"""Practice that plays every period, for tasks where an order changes what comes next."""

from typing import Any

import numpy as np

from nvgym.agents.features.shape import UNBOUNDED
from nvgym.arrays import Longs, Reals
from nvgym.benchmarks.lead_demand import summed_demand
from nvgym.inventory.costs import expected_costs
from nvgym.simulation.world import advance
from nvgym.training.lookahead import at_positions, position_values
from nvgym.training.practice import COHORTS, Mask, Practice

COPIES = 4


class Rollouts(Practice):
    """Each task is played by several lanes, and a lane is rewarded for beating the others.

    What they share, the luck of the distribution and of the demand, then drops out of the reward.
    For the same reason the cost and the realized regret are one signal here.
    """

    copies = COPIES

    def begin(self) -> None:
        self._bootstraps = self.recipe.hyperparameters["gamma"] > 0
        groups = np.arange(self.num_envs).reshape(-1, self.copies)
        self._cohorts = [each.ravel() for each in np.array_split(groups, min(COHORTS, len(groups)))]
        for lanes in self._cohorts:
            self.start(lanes)
        # Staggered ends give every batch both early and late periods.
        count, horizon = len(self._cohorts), self.recipe.horizon
        self._left = np.ceil(horizon * np.arange(1, count + 1) / count).astype(int)

    def start(self, lanes: Longs) -> None:
        self.draw_task(lanes, self.copies)

    def play(self) -> tuple[Reals, Mask, list[dict[str, Any]]]:
        rewards = self.play_period() / self.cost_scale()
        self.view.remember(self.world.system.seen, self.memory)
        self._left -= 1
        ended, infos = np.zeros(self.num_envs, bool), self._no_infos
        if not self._left.all():
            last, infos = self.observe(), list(infos)
            for cohort in np.flatnonzero(self._left == 0):
                lanes = self._cohorts[cohort]
                for lane in lanes if self._bootstraps else ():
                    infos[lane] = {"terminal_observation": last[lane], "TimeLimit.truncated": True}
                ended[lanes], self._left[cohort] = True, self.recipe.horizon
                self.start(lanes)
        return rewards, ended, infos

    def play_period(self) -> Reals:
        totals = self.world.totals
        totals.expected_regret[:] = totals.cost[:] = 0
        advance(self.world)
        knows_truth = self.recipe.reward == "expected_regret" and self.recipe.demand.history is None
        losses = totals.expected_regret if knows_truth else totals.cost
        grouped = losses.reshape(-1, self.copies)
        others = (grouped.sum(1, keepdims=True) - grouped) / (self.copies - 1)
        return (others - grouped).ravel()


class PricedRollouts(Rollouts):
    """Where the position alone decides the future, an order is charged its whole effect at once."""

    copies = 1

    def begin(self) -> None:
        self._origin = self.recipe.problem.max_target  # The column of position 0.
        self._values = np.zeros((self.num_envs, 2 * self._origin + 1))
        super().begin()

    def start(self, lanes: Longs) -> None:
        super().start(lanes)
        seen, origin, pmfs = self.world.system.seen, self._origin, self.pmfs[lanes]
        until_arrival = summed_demand(pmfs, self.recipe.problem.lead_time + 1)
        padded = np.pad(until_arrival, ((0, 0), (origin, origin + 1 - until_arrival.shape[1])))
        costs = expected_costs(
            padded, seen.holding_cost[lanes, None], seen.shortage_cost[lanes, None]
        )
        excess = costs - self.optimal_costs[lanes, None]
        reorder_points = self.world.policy.reorder_point[lanes] + np.int32(origin)
        self._values[lanes] = position_values(pmfs, excess, reorder_points, self.recipe.horizon)

    def play_period(self) -> Reals:
        seen = self.world.system.seen
        before = seen.inventory + seen.open_orders.sum(0, dtype=np.int32)
        advance(self.world)
        slopes, orders = (seen.shortage_cost, seen.holding_cost), self.world.system.orders
        waiting = at_positions(self._values, before + self._origin, *slopes)
        chosen = at_positions(self._values, before + orders + self._origin, *slopes)
        best = np.where(before > self.world.policy.reorder_point, waiting, 0)
        return best - chosen - seen.fixed_cost * (orders > 0)


class Replays(Rollouts):
    """Stretches of a sales history, bounded by the largest demand so far, as in a backtest."""

    def begin(self) -> None:
        history, horizon = self.recipe.demand.history, self.recipe.horizon
        assert history is not None
        series = map(history.series, range(len(history.items)))
        self._series = [each for each in series if each.size >= horizon]
        script = self.world.script._replace(demands=np.zeros((horizon, self.num_envs), np.int32))
        self.world = self.world._replace(script=script)
        super().begin()

    def start(self, lanes: Longs) -> None:
        horizon, cap = self.recipe.horizon, self.recipe.problem.max_demand
        for group in lanes.reshape(-1, self.copies):
            series = self._series[self.rng.integers(len(self._series))]
            stretch = series[self.rng.integers(series.size - horizon + 1) :][:horizon]
            # The features hardly depend on scale, so a big seller can be counted in packs.
            self.world.script.demands.T[group] = np.rint(stretch / max(stretch.max() / cap, 1))
        self.world.system.seen.max_demand[lanes] = 0
        self.open(lanes, self.copies)
        self.memory[UNBOUNDED, lanes] = 1

    def play_period(self) -> Reals:
        rewards, seen = super().play_period(), self.world.system.seen
        np.maximum(seen.max_demand, seen.sales, out=seen.max_demand)
        return rewards
