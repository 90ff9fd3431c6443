"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.quick_start import quick_start
from nvgym.arrays import Reals
from nvgym.envs.episodes import Episodes, NeedsReset, SharedAttributes
from nvgym.envs.render import RENDER_METADATA, Renderer
from nvgym.envs.replay import parse_options
from nvgym.inventory.actions import from_action

_ONLY_LANE = np.zeros(1, np.int64)
_NOT_PASSED_ON = ("self", "render_mode", "reset_info")


class NewsvendorEnv(gym.Env[NDArray[np.float32], Any], SharedAttributes):
    """Order stock against discrete demand from an unknown distribution.

    An action is the level to order up to, from 0 to `problem.max_target`; with a fixed cost, one
    more orders nothing. The observation is a flat vector, which `nvgym.read_observation` reads.

    Args:
        horizon: an episode is truncated after this many periods.
        demand: a prior, redrawn at each reset ("simplex", "inseparable:0.9", "mixed"); one
            distribution ("poisson:6", a list of probabilities, a frozen SciPy one); demand that
            changes ("seasonal", "drift", "shifts", "trend", "changing", "promotions", or a table
            `[period, demand]`); a function from a generator to a list, a table or a
            `(table, features)`; or a `History`.
        features: `[period, k]`, numbers that are known in advance, beside a table of demand.
        max_demand: the largest demand. Left out, it follows from `demand`.
        reward: minus the period's "expected_regret", "realized_regret" or "cost".
        actual_lead_time: the chance of each lead time, such as `{1: 0.25, 2: 0.5}`. The rest never
            arrives. Agents are told only `lead_time`.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        reset_info: give `reset` an `info` with the keys of a step's, as Minari's recorder needs.
        render_mode: None, "ansi", "rgb_array" or "human".
        holding_cost, shortage_cost, lost_sales, initial_inventory, feedback, lead_time, fixed_cost,
            season, action, shelf_life, issue, waste_cost, review_period: see `nvgym.Problem`.

    >>> env = NewsvendorEnv(demand="poisson:6", holding_cost=1, shortage_cost=4)
    >>> observation, info = env.reset(seed=0)
    >>> env.optimal_level, env.step(8)[1]
    (8, 0.0)
    """

    metadata = RENDER_METADATA
    _reset_info = False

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
        season: int | None = None,
        action: str = "target",
        shelf_life: int | None = None,
        issue: str = "fifo",
        waste_cost: float = 0.0,
        actual_lead_time: Any = None,
        review_period: int = 1,
        features: Any = None,
        beta: float | None = None,
        reset_info: bool = False,
    ) -> None:
        arguments = {name: each for name, each in locals().items() if name not in _NOT_PASSED_ON}
        with quick_start():
            self._episodes = Episodes(1, **arguments)
        self.problem, self.benchmark = self._episodes.problem, self._episodes.benchmark
        self.action_space = self.problem.action_space
        self.observation_space: gym.Space[Any] = self.problem.observation_space
        self.render_mode = render_mode
        self._renderer = None if render_mode is None else Renderer(render_mode)
        self._periods_left, self._reset_info = 0, checks.flag("reset_info", reset_info)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """Start an episode.

        Args:
            seed: fixes this episode and every later one.
            options: `{"demands": [3, 0, 7]}` replays those demands, and `{"lead_times": [3, None]}`
                the lead time of each period's order. None never arrives. In an env with features,
                `"features"` gives those of the replayed demands, as `[period, k]`.
        """
        replay = parse_options(options, self.problem)
        if seed is not None:
            seed = checks.whole_number("seed", seed, 0, 2**128)
        seeds = self._generator_seeds(1) if seed is None else [seed]
        with quick_start():
            self._episodes.reset(_ONLY_LANE, dict(enumerate(seeds)), replay)
        super().reset(seed=seed)
        self._seeding_generator = self.np_random
        self._periods_left = int(self._episodes.lengths[0])
        if self._renderer:
            self._renderer.start(self.problem.initial_inventory)
        observation = np.empty(self._episodes.size, np.float32)
        self._episodes.calls.step_one(-1, observation)
        return observation, self._opening_info() if self._reset_info else {}

    def _opening_info(self) -> dict[str, Any]:
        opening = self.problem.initial_inventory
        units = {"demand": 0, "order": 0, "level": opening, "inventory": opening}
        wasted = {"wasted": 0} if self.problem.shelf_life else {}
        return units | {"cost": 0.0, "regret": 0.0} | wasted

    def step(self, action: Any) -> tuple[NDArray[np.float32], float, bool, bool, dict[str, Any]]:
        """Play one period with this `action`."""
        episodes = self._episodes
        if not self._periods_left:
            state = "has ended" if episodes.lengths[0] else "has not started"
            raise NeedsReset(f"the episode {state}: call reset() before step()")
        kind = type(action)
        if not ((kind is int or kind is np.int64) and 0 <= action < episodes.plain_actions):
            action = from_action(action, self.problem)
        observation = np.empty(episodes.size, np.float32)
        reward, demand, order, level, inventory, wasted, cost, regret = episodes.calls.step_one(
            action, observation
        )
        info = {
            "demand": demand,
            "order": order,
            "level": level,
            "inventory": inventory,
            "cost": cost,
            "regret": regret,
        }
        if self.problem.shelf_life:
            info["wasted"] = wasted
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
        """The true probabilities of the coming demand. For analysis, never for an agent."""
        return self._episodes.pmfs()[0]

    @property
    def optimal_level(self) -> int | None:
        """The best level to order up to, or None unless a base-stock policy is optimal."""
        levels = self._episodes.optimal_levels()
        return None if levels is None else int(levels[0])

    @property
    def optimal_cost(self) -> float:
        """The average cost of a period under the policy that `benchmark` names, or NaN."""
        return float(self._episodes.optimal_costs()[0])
