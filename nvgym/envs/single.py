"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.envs.episodes import Episodes, NeedsReset, replayed_demands
from nvgym.envs.render import RENDER_METADATA, Renderer
from nvgym.inventory.actions import checked_action
from nvgym.inventory.dynamics import Reals
from nvgym.simulation.policy import Policy

_ONLY_LANE = np.zeros(1, np.int64)


class NewsvendorEnv(gym.Env[NDArray[np.float32], Any]):
    """Order stock that does not perish, against discrete demand from an unknown distribution.

    ## Actions
    The level to order up to, from 0 to `problem.max_target`. Stock is never thrown away. With a
    fixed cost, one more action orders nothing.

    ## Observation
    One flat vector of stock, time, the cost ratio and a summary of all feedback so far.
    `nvgym.read_observation` gives its fields by name.

    ## Reward
    Minus the period's `"expected_regret"`, `"realized_regret"` or `"cost"`.

    ## Arguments
    `demand` is a prior, redrawn at each reset, or one fixed distribution, or a sales history.
    `shortage_cost` under lost sales is the profit margin plus any penalty. An episode is truncated
    after `horizon` periods. `docs/environment.md` describes every argument.

    >>> env = NewsvendorEnv(demand="poisson:6", holding_cost=1, shortage_cost=4)
    >>> observation, info = env.reset(seed=0)
    >>> env.optimal_level, env.step(8)[1]
    (8, 0.0)
    """

    metadata = RENDER_METADATA

    def __init__(
        self,
        *,
        holding_cost: float = 5.0,
        shortage_cost: float = 5.0,
        horizon: int = 100,
        demand: Any = "simplex",
        max_demand: int | None = None,
        lost_sales: bool = False,
        initial_inventory: int = 0,
        reward: str = "expected_regret",
        feedback: str = "demand",
        lead_time: int = 0,
        fixed_cost: float = 0.0,
        render_mode: str | None = None,
    ) -> None:
        self._episodes = Episodes(
            1,
            holding_cost=holding_cost,
            shortage_cost=shortage_cost,
            horizon=horizon,
            demand=demand,
            max_demand=max_demand,
            lost_sales=lost_sales,
            initial_inventory=initial_inventory,
            reward=reward,
            feedback=feedback,
            lead_time=lead_time,
            fixed_cost=fixed_cost,
        )
        self.problem, self.horizon = self._episodes.problem, self._episodes.horizon
        self.benchmark = self._episodes.benchmark
        self.action_space = self.problem.action_space
        self.observation_space: gym.Space[Any] = self.problem.observation_space
        self.render_mode = render_mode
        self._renderer = None if render_mode is None else Renderer(render_mode)
        self._action_count = self.problem.action_count
        self._periods_left = 0
        self._seeded_generator: np.random.Generator | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """Start an episode. `options={"demands": [3, 0, 7]}` replays those demands."""
        seeds = None
        if seed is not None:
            seed = checks.whole_number("seed", seed, 0, 2**128)
            seeds = {0: seed}
        elif self._np_random is not self._seeded_generator:  # The caller set `np_random`.
            seeds = {0: int(self.np_random.integers(2**63))}
        self._episodes.reset(_ONLY_LANE, seeds, replayed_demands(options))
        super().reset(seed=seed)
        self._seeded_generator = self.np_random
        self._periods_left = int(self._episodes.lengths[0])
        if self._renderer:
            self._renderer.start(self.problem.initial_inventory)
        observation = np.empty(self._episodes.size, np.float32)
        self._episodes.step_one(self._episodes.handle, -1, observation)
        return observation, {}

    def step(self, action: Any) -> tuple[NDArray[np.float32], float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        if not self._periods_left:
            state = "has ended" if episodes.lengths[0] else "has not started"
            raise NeedsReset(f"the episode {state}: call reset() before step()")
        kind = type(action)
        if not ((kind is int or kind is np.int64) and 0 <= action < self._action_count):
            action = checked_action(action, self._action_count)
        observation = np.empty(episodes.size, np.float32)
        reward, demand, order, level, inventory, cost, regret = episodes.step_one(
            episodes.handle, action, observation
        )
        info = {
            "demand": demand,
            "order": order,
            "level": level,
            "inventory": inventory,
            "cost": cost,
            "regret": regret,
        }
        self._periods_left -= 1
        if self._renderer:
            self._renderer.add(info)
        return observation, reward, False, not self._periods_left, info

    def render(self) -> Any:
        if self._renderer is None:
            gym.logger.warn("render() needs a render_mode: pass one to gym.make")
            return None
        return self._renderer.render()

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()

    @property
    def pmf(self) -> Reals:
        """The true probabilities of demand 0 to `max_demand`. For analysis, never for an agent."""
        self._episodes.check_truth_is_drawn()
        return self._episodes.pmfs[0].copy()

    @property
    def optimal_level(self) -> int | None:
        """The best level to order up to, or None unless a base-stock policy is optimal."""
        level = int(self._benchmark.order_up_to[0])
        return level if self._episodes.base_stock_is_optimal else None

    @property
    def optimal_cost(self) -> float:
        """The long-run average cost of a period under the policy that `benchmark` names."""
        self._episodes.check_truth_is_drawn()
        return float(self._episodes.optimal_costs[0])

    @property
    def _benchmark(self) -> Policy:
        self._episodes.check_truth_is_drawn()
        return self._episodes.world.benchmark
