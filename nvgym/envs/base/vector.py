"""A native vector env: its seeds, and the resetting of lanes whose episodes end."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from nvgym import checks
from nvgym.arrays import Ints, Longs, Mask, Reals, Singles
from nvgym.envs.base.attributes import SharedAttributes, checked_seed
from nvgym.envs.base.episodes import NO_REPLAY, BaseEpisodes, Info, NeedsReset, Replay
from nvgym.envs.base.render import RENDER_METADATA, BaseRenderer

MAX_LANES = 1_000_000


class BaseVectorEnv(VectorEnv, SharedAttributes):
    metadata = RENDER_METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    _new_episodes: Callable[..., BaseEpisodes]  # From the number of lanes and an env's arguments.
    _new_renderer: Callable[[str], BaseRenderer]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        disable_env_checker: bool | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = checks.whole_number("num_envs", num_envs, 1, MAX_LANES)
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._step_limit = _checked_step_limit(max_episode_steps)
        self._episodes = self._new_episodes(self.num_envs, **arguments)
        self.single_action_space = self._episodes.problem.action_space
        self.single_observation_space = self._episodes.problem.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.render_mode = render_mode
        self._renderers = []
        if render_mode:
            self._renderers = [self._new_renderer(render_mode) for _ in range(num_envs)]
        self._ended = np.zeros(0, np.int64)  # Lanes that wait for a reset.
        self._steps_to_next_end = 0  # Spares most steps a search for lanes that end.

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Singles, Info]:
        """Start an episode in every lane, or in those of `options["reset_mask"]`."""
        replay = self._episodes.parse_options(options)
        lanes = np.arange(self.num_envs, dtype=np.int64)
        if options and "reset_mask" in options:
            lanes = lanes[self._checked_mask(options["reset_mask"])]
        self._restart(lanes, self._seeds(seed, lanes), replay)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        self._seeding_generator = self.np_random
        return self._episodes.observe(), {}

    def step(self, actions: Any) -> tuple[Singles, Reals, Mask, Mask, Info]:
        """Play one period in every lane, with one of these `actions` in each."""
        if self._ended.size:
            rewards, info = self._step_and_restart(actions)
        elif self._steps_to_next_end:
            rewards, info = self._episodes.step_all(actions)
            self._steps_to_next_end -= 1
        else:
            raise NeedsReset("the episodes have not started: call reset() before step()")
        observations = self._episodes.observe()
        if self._renderers:
            self._add_to_renderers(info)

        terminated = np.zeros(self.num_envs, bool)
        truncated = np.zeros(self.num_envs, bool)
        if self._steps_to_next_end <= 0:
            truncated = self._periods_left() <= 0
            self._ended = _lanes_of(truncated)
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info = _with_final(info, observations, truncated)
                self._restart(self._ended)
                observations = self._episodes.observe()
        return observations, rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        """What a single env's `render` gives, for each lane."""
        if not self._renderers:
            return None
        return tuple(renderer.render() for renderer in self._renderers)

    def close_extras(self, **kwargs: Any) -> None:
        """Close the windows of `render`, if there are any."""
        for renderer in getattr(self, "_renderers", ()):
            renderer.close()

    @property
    def pmf(self) -> Reals:
        """The true probabilities, as `[lane, demand]`. For analysis, never for an agent."""
        return self._episodes.pmfs()

    @property
    def optimal_level(self) -> Longs | None:
        """Each lane's best level, or None unless a base-stock policy is optimal."""
        return self._episodes.optimal_levels()

    @property
    def optimal_cost(self) -> Reals:
        """Each lane's average cost of a period under the policy that `benchmark` names, or NaN."""
        return self._episodes.optimal_costs()

    def _reset_lanes(self, seeds: Sequence[int | None], options: dict[int, Info | None]) -> Singles:
        """Reset each lane that `options` has, with its own. `seeds` has one for every lane."""
        replays = {lane: self._episodes.parse_options(own) for lane, own in options.items()}
        new_seeds = self._seeds(seeds, np.arange(self.num_envs))
        for lane, replay in replays.items():
            own_seed = {}
            if lane in new_seeds:
                own_seed[lane] = new_seeds[lane]
            self._restart(np.array([lane], np.int64), own_seed, replay)
        self._seeding_generator = self.np_random
        return self._episodes.observe()

    def _step_and_restart(self, actions: Any) -> tuple[Reals, Info]:
        """A step in which the lanes that have ended start again, and their actions are ignored."""
        ended = self._ended
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise NeedsReset(f"the episode of lane {ended[0]} has ended: reset it before step()")
        # Their step is played and thrown away, which is cheaper than leaving them out.
        rewards, info = self._episodes.step_all(self._with_zeros(actions, ended))
        self._restart(ended)
        rewards[ended] = 0
        playing = np.ones(self.num_envs, bool)
        playing[ended] = False
        return rewards, _only(info, playing)

    def _with_zeros(self, actions: Any, ignored: Longs) -> Any:
        """The actions, with 0 for whatever stands in for those of the `ignored` lanes."""
        if getattr(actions, "ndim", 1) == 0 or operator.length_hint(actions) != self.num_envs:
            return actions  # The check of the actions will refuse them.
        if isinstance(actions, np.ndarray) and actions.dtype != object:
            actions = actions.copy()
            actions[ignored] = 0
            return actions
        listed = list(actions)
        played = np.setdiff1d(np.arange(self.num_envs), ignored)
        shape = self.single_action_space.shape
        if played.size:
            shape = np.shape(listed[played[0]])
        for lane in ignored:
            listed[lane] = np.zeros(shape or (), int)
        return listed

    def _restart(
        self, lanes: Longs, seeds: dict[int, int] | None = None, replay: Replay = NO_REPLAY
    ) -> None:
        self._episodes.reset(lanes, seeds, replay)
        left = self._periods_left()
        self._ended = _lanes_of(left <= 0)
        self._steps_to_next_end = int(left.min())
        if self._renderers:
            for lane in lanes:
                self._renderers[lane].start(self._episodes.problem)

    def _periods_left(self) -> Ints | Longs:
        return np.minimum(self._episodes.lengths, self._step_limit) - self._episodes.elapsed

    def _add_to_renderers(self, info: Info) -> None:
        for lane in np.flatnonzero(info.get("_regret", ())):
            of_lane = {key: values[lane] for key, values in info.items() if key[0] != "_"}
            self._renderers[lane].add(of_lane)

    def _checked_mask(self, given: Any) -> Mask:
        mask = np.asarray(given)
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(
                f"reset_mask must be {self.num_envs} booleans, at least one of them true, "
                f"got {checks.shown(mask)}"
            )
        has_started = self._episodes.lengths > 0
        if not (mask | has_started).all():
            raise NeedsReset("the first reset() must cover every lane: leave out reset_mask")
        return mask

    def _seeds(self, seed: Any, lanes: Longs) -> dict[int, int]:
        """The new seed of each of `lanes` that gets one."""
        if seed is not None and np.ndim(seed) == 0:
            first = checked_seed(seed)
            return {lane: first + lane for lane in lanes.tolist()}
        if seed is not None and len(seed) != self.num_envs:
            raise ValueError(f"seed must be one integer or {self.num_envs}, got {len(seed)}")
        drawn = self._generator_seeds(self.num_envs)
        if seed is None and not drawn:
            return {}
        seeds = {}
        for lane in lanes.tolist():
            if seed is not None and seed[lane] is not None:
                seeds[lane] = checked_seed(seed[lane])
            elif drawn:
                seeds[lane] = drawn[lane]
        return seeds


def _checked_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    allowed = [each.value for each in AutoresetMode]
    return AutoresetMode(checks.one_of("autoreset_mode", mode, allowed))


def _checked_step_limit(max_episode_steps: int | None) -> int:
    if max_episode_steps in (None, -1):  # Gymnasium's two ways to say "no limit".
        return checks.MAX_HORIZON
    limit = checks.whole_number("max_episode_steps", max_episode_steps, 1, 2**63)
    return min(limit, checks.MAX_HORIZON)


def _lanes_of(mask: Mask) -> Longs:
    return np.flatnonzero(mask).astype(np.int64, copy=False)


def _only(info: Info, kept: Mask) -> Info:
    """The `info` of some lanes, with zeros in the others. With no lanes, it has no keys."""
    if not kept.any():
        return {}
    return {key: (values.T * kept).T for key, values in info.items()}


def _with_final(info: Info, observations: Singles, ended: Mask) -> Info:
    """The `info` of a same-step reset, laid out as `SyncVectorEnv` lays it out."""
    final_observations = np.full(ended.size, None, object)
    for lane in np.flatnonzero(ended):
        final_observations[lane] = observations[lane]
    return _only(info, ~ended) | {
        "final_obs": final_observations,
        "final_info": _only(info, ended),
        "_final_obs": ended.copy(),
        "_final_info": ended.copy(),
    }
