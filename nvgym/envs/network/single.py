"""The Gymnasium environment of a supply network."""

from typing import Any

import gymnasium as gym

from nvgym import checks
from nvgym.arrays import Singles
from nvgym.envs.base.episodes import Info
from nvgym.envs.base.single import BaseEnv
from nvgym.envs.network.episodes import NetworkEpisodes
from nvgym.envs.network.render import NetworkRenderer
from nvgym.models.supply_network import of_one_lane


# Gymnasium's class is named again, because skrl looks for it among an env's direct bases.
class NetworkEnv(BaseEnv, gym.Env[Singles, Any]):
    """The env of `SerialNewsvendor-v0` and of `DualSourcingNewsvendor-v0`.

    In a chain, an action is a target for each stage's position. With two suppliers, it is the
    level that the fast one fills the shelf to, and the order from the slow one.

    Args:
        model: "serial" or "two-suppliers". The id sets it.
        demand: a prior, one distribution or a `History`, as for `NewsvendorEnv`.
        max_demand: the largest demand. Left out, it follows from one distribution. Under a prior it
            is 20 for a chain, and 10 for two suppliers.
        horizon: an episode is truncated after this many periods.
        reward: minus the period's "expected_regret", "realized_regret" or "cost".
        action: "target" for whole numbers, or "continuous" for the same ranges as -1 to 1.
        render_mode: None, "ansi", "rgb_array" or "human".
        reset_info: give `reset` an `info` with the keys of a step's, as Minari's recorder needs.
        rules: `holding_cost`, `shortage_cost` and `lead_time`, and for two suppliers the fast
            one's `premium`. In a chain, the first and the last are lists from the customers up.

    >>> env = NetworkEnv(model="serial", demand="poisson:5", holding_cost=[2, 1], lead_time=[0, 1])
    >>> observation, info = env.reset(seed=0)
    >>> env.step(env.optimal_level)[1]
    0.0
    """

    _episodes: NetworkEpisodes

    def __init__(
        self,
        *,
        model: str,
        demand: Any = "simplex",
        max_demand: int | None = None,
        horizon: int = 100,
        reward: str = "expected_regret",
        action: str = "target",
        render_mode: str | None = None,
        reset_info: bool = False,
        **rules: Any,
    ) -> None:
        renderer = None
        if render_mode is not None:
            renderer = NetworkRenderer(render_mode)
        self.render_mode = render_mode
        self._reset_info = checks.flag("reset_info", reset_info)
        arguments = {"model": model, "demand": demand, "max_demand": max_demand, "action": action}
        super().__init__(NetworkEpisodes(1, horizon, reward, **arguments, **rules), renderer)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Singles, Info]:
        """Start an episode.

        Args:
            seed: fixes this episode and every later one.
            options: `{"demands": [3, 0, 7]}` replays those demands.
        """
        self._start_episode(seed, options)
        observation = self._episodes.observe()[0]
        if self._reset_info:
            return observation, self._episodes.problem._opening_info()
        return observation, {}

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, Info]:
        """Play one period with this `action`.

        To learn what a period does, read `serial.py` or `two_suppliers.py` in `nvgym/models`.
        """
        if not self._periods_left:
            raise self._needs_reset()
        episodes = self._episodes
        rewards, of_lanes = episodes.play(episodes.problem._checked_actions(action, lanes=None))
        info = {key: of_one_lane(values) for key, values in of_lanes.items()}
        if self._renderer:
            self._renderer.add(info)
        self._periods_left -= 1
        truncated = self._periods_left == 0
        return episodes.observe()[0], float(rewards[0]), False, truncated, info
