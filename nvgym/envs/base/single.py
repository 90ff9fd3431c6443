"""A Gymnasium env of one lane, but for its `reset` and `step`."""

from typing import Any

import gymnasium as gym
import numpy as np

from nvgym.arrays import Reals, Singles
from nvgym.envs.base.attributes import SharedAttributes, checked_seed
from nvgym.envs.base.episodes import BaseEpisodes, Info, NeedsReset
from nvgym.envs.base.render import RENDER_METADATA, BaseRenderer

_ONLY_LANE = np.zeros(1, np.int64)


class BaseEnv(gym.Env[Singles, Any], SharedAttributes):
    metadata = RENDER_METADATA

    def __init__(self, episodes: BaseEpisodes, renderer: BaseRenderer | None) -> None:
        self._episodes = episodes
        self.action_space = episodes.problem.action_space
        self.observation_space = episodes.problem.observation_space
        self._renderer = renderer
        self._periods_left = 0

    def _start_episode(self, seed: int | None, options: Info | None) -> None:
        replay = self._episodes.parse_options(options)
        if seed is None:
            seeds = self._generator_seeds(1)
        else:
            seed = checked_seed(seed)
            seeds = [seed]
        self._episodes.reset(_ONLY_LANE, dict(enumerate(seeds)), replay)
        gym.Env.reset(self, seed=seed)
        self._seeding_generator = self.np_random
        self._periods_left = int(self._episodes.lengths[0])
        if self._renderer:
            self._renderer.start(self._episodes.problem)

    def _needs_reset(self) -> NeedsReset:
        """The error for a step with no episode under way."""
        if self._episodes.lengths[0]:
            return NeedsReset("the episode has ended: call reset() before step()")
        return NeedsReset("the episode has not started: call reset() before step()")

    def render(self) -> Any:
        """The episode so far, as `render_mode` asks: a line of text, an image or a window."""
        if self._renderer is None:
            gym.logger.warn("render() needs a render_mode: pass one to gym.make")
            return None
        return self._renderer.render()

    def close(self) -> None:
        """Close the window of `render`, if there is one."""
        if self._renderer:
            self._renderer.close()

    @property
    def pmf(self) -> Reals:
        """The true probabilities of the coming demand. For analysis, never for an agent."""
        return self._episodes.pmfs()[0]

    @property
    def optimal_level(self) -> Any:
        """The best level to order up to, or None unless a base-stock policy is optimal.

        In a chain, it is a list with one for each stage.
        """
        levels = self._episodes.optimal_levels()
        if levels is None:
            return None
        return levels[0].tolist()

    @property
    def optimal_cost(self) -> float:
        """The average cost of a period under the policy that `benchmark` names, or NaN."""
        return float(self._episodes.optimal_costs()[0])
