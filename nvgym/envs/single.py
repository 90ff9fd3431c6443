"""The Gymnasium environment of a single item."""

from typing import Any

import gymnasium as gym
import numpy as np

from nvgym import checks
from nvgym._jit.quick_start import quick_start
from nvgym.arrays import Singles
from nvgym.envs.base.episodes import Info
from nvgym.envs.base.single import BaseEnv
from nvgym.envs.episodes import Episodes
from nvgym.envs.render import Renderer
from nvgym.envs.step import NO_ACTION
from nvgym.inventory.actions import from_action


# Gymnasium's class is named again, because skrl looks for it among an env's direct bases.
class NewsvendorEnv(BaseEnv, gym.Env[Singles, Any]):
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

    _episodes: Episodes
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
        arguments = dict(locals())  # The signature spells them out, for `help` and for editors.
        for name in ("self", "__class__", "render_mode", "reset_info"):
            del arguments[name]
        with quick_start():
            episodes = Episodes(1, **arguments)
        renderer = None
        if render_mode is not None:
            renderer = Renderer(render_mode)
        super().__init__(episodes, renderer)
        self.render_mode = render_mode
        self._reset_info = checks.flag("reset_info", reset_info)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Singles, Info]:
        """Start an episode.

        Args:
            seed: fixes this episode and every later one.
            options: `{"demands": [3, 0, 7]}` replays those demands, and `{"lead_times": [3, None]}`
                the lead time of each period's order. None never arrives. In an env with features,
                `"features"` gives those of the replayed demands, as `[period, k]`.
        """
        with quick_start():
            self._start_episode(seed, options)
        observation = np.empty(self._episodes.observation_size, np.float32)
        self._episodes.calls.step_one(NO_ACTION, observation)
        if self._reset_info:
            return observation, self._opening_info()
        return observation, {}

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, Info]:
        """Play one period with this `action`.

        To learn what a period does, read the plain functions in `nvgym/models/single_item`:
        `period.py`, `observation.py` and `regret.py`. This runs their compiled form.
        """
        if not self._periods_left:
            raise self._needs_reset()
        episodes = self._episodes
        is_integer = type(action) is int or type(action) is np.int64
        if not (is_integer and 0 <= action < episodes.integer_actions):
            action = from_action(action, episodes.problem)

        observation = np.empty(episodes.observation_size, np.float32)
        played = episodes.calls.step_one(action, observation)
        reward, demand, order, level, inventory, wasted, cost, regret = played
        info = {
            "demand": demand,
            "order": order,
            "level": level,
            "inventory": inventory,
            "cost": cost,
            "regret": regret,
        }
        if episodes.problem.shelf_life:
            info["wasted"] = wasted
        if self._renderer:
            self._renderer.add(info)

        self._periods_left -= 1
        truncated = self._periods_left == 0
        return observation, reward, False, truncated, info

    def _opening_info(self) -> Info:
        problem = self._episodes.problem
        info = {
            "demand": 0,
            "order": 0,
            "level": problem.initial_inventory,
            "inventory": problem.initial_inventory,
            "cost": 0.0,
            "regret": 0.0,
        }
        if problem.shelf_life:
            info["wasted"] = 0
        return info
