"""The native vector environment behind `gym.make_vec`."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Longs, Reals
from nvgym.envs.episodes import Episodes, NeedsReset, SharedAttributes
from nvgym.envs.render import RENDER_METADATA, Renderer
from nvgym.envs.replay import parse_options
from nvgym.inventory.observation import Observations

Mask = NDArray[np.bool_]
Info = dict[str, Any]

MAX_LANES = 1_000_000
INFO_KEYS = ("demand", "order", "level", "inventory", "cost", "regret")


class NewsvendorVectorEnv(VectorEnv, SharedAttributes):
    """`num_envs` lanes of `NewsvendorEnv` in one compiled step. It takes the same arguments.

    Lane `i` reset with `seed` equals a single env reset with `seed + i`.

    Args:
        num_envs: the number of lanes.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        max_episode_steps: cuts episodes short of `horizon`.
        render_mode: as for a single env. `render` gives one result for each lane.
    """

    metadata = RENDER_METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = checks.whole_number("num_envs", num_envs, 1, MAX_LANES)
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(checks.one_of("autoreset_mode", autoreset_mode, modes))
        self.autoreset_mode = autoreset_mode
        self.metadata = self.metadata | {"autoreset_mode": autoreset_mode}
        self._step_limit = checks.MAX_HORIZON
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to say "no limit".
            limit = checks.whole_number("max_episode_steps", max_episode_steps, 1, 2**63)
            self._step_limit = min(limit, self._step_limit)
        self._episodes = Episodes(self.num_envs, **arguments)
        self.problem, self.benchmark = self._episodes.problem, self._episodes.benchmark
        self.single_action_space = self.problem.action_space
        self.single_observation_space = self.problem.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.render_mode = render_mode
        self._renderers = [Renderer(render_mode) for _ in range(num_envs)] if render_mode else []
        self._all_kept = np.ones((len(INFO_KEYS), self.num_envs), bool)
        self._ended = np.zeros(0, np.int64)  # Lanes that wait for a reset.
        self._steps_to_next_end = 0  # Spares most steps a search for lanes that end.

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        """Start an episode in every lane, or in those of `options["reset_mask"]`."""
        replay, lanes = parse_options(options, self.problem), np.arange(self.num_envs)
        if options and "reset_mask" in options:
            mask = np.asarray(options["reset_mask"])
            if mask.shape != lanes.shape or mask.dtype != bool or not mask.any():
                raise ValueError(
                    f"reset_mask must be {self.num_envs} booleans, at least one of them true, "
                    f"got {checks.shown(mask)}"
                )
            if not (mask | (self._episodes.lengths > 0)).all():
                raise NeedsReset("the first reset() must cover every lane: leave out reset_mask")
            lanes = lanes[mask]
        self._restart(lanes, self._seeds(seed, lanes), replay)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        self._seeding_generator = self.np_random
        return self._episodes.observe(), {}

    def step(self, actions: Any) -> tuple[Observations, Reals, Mask, Mask, Info]:
        waiting = self._ended
        if waiting.size and self.autoreset_mode is AutoresetMode.DISABLED:
            raise NeedsReset(f"the episode of lane {waiting[0]} has ended: reset it before step()")
        if not waiting.size and not self._steps_to_next_end:
            raise NeedsReset("the episodes have not started: call reset() before step()")
        if waiting.size:
            actions = self._without(waiting, actions)
        observations, units, amounts = self._episodes.step_all(actions)
        self._steps_to_next_end -= 1
        masks = self._all_kept.copy()
        if waiting.size:  # Their step is thrown away, which is cheaper than leaving them out.
            skipped = slice(None) if waiting.size == self.num_envs else waiting
            units[:, skipped], amounts[:, skipped], masks[:, skipped] = 0, 0, False
            self._restart(waiting)
            observations = self._episodes.observe()
        info: Info = {}
        if waiting.size < self.num_envs:
            info = _info(units, amounts, masks)
            if self.problem.shelf_life:
                info["wasted"], info["_wasted"] = units[4], masks[0].copy()
        for lane, renderer in enumerate(self._renderers):
            if masks[0, lane]:
                renderer.add({key: info[key][lane] for key in INFO_KEYS})

        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._steps_to_next_end <= 0:
            truncated = self._periods_left() <= 0
            self._ended = np.flatnonzero(truncated)
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info = _with_final(info, observations, truncated)
                self._restart(self._ended)
                observations = self._episodes.observe()
        return observations, amounts[0], terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        return tuple(renderer.render() for renderer in self._renderers) or None

    def close_extras(self, **kwargs: Any) -> None:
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

    def _without(self, resetting: Longs, actions: Any) -> Any:
        """The actions, with 0 for whatever stands in for those of lanes that are resetting."""
        if getattr(actions, "ndim", 1) == 0 or operator.length_hint(actions) != self.num_envs:
            return actions
        if isinstance(actions, np.ndarray) and actions.dtype != object:
            actions = actions.copy()
            actions[resetting] = 0
            return actions
        skipped = set(resetting.tolist())
        played = (each for lane, each in enumerate(actions) if lane not in skipped)
        zero = np.zeros(np.shape(next(played, 0)), int)
        return [zero if lane in skipped else each for lane, each in enumerate(actions)]

    def _periods_left(self) -> NDArray[np.int32]:
        lengths = np.minimum(self._episodes.lengths, self._step_limit)
        return lengths - self._episodes.simulation.system.seen.elapsed

    def _restart(self, lanes: Longs, *seeds_and_replay: Any) -> None:
        self._episodes.reset(lanes, *seeds_and_replay)
        left = self._periods_left()
        self._ended, self._steps_to_next_end = np.flatnonzero(left <= 0), int(left.min())
        for lane in lanes if self._renderers else ():
            self._renderers[lane].start(self.problem.initial_inventory)

    def _seeds(self, seed: Any, lanes: Longs) -> dict[int, int]:
        if seed is not None and np.ndim(seed) == 0:
            first = checks.whole_number("seed", seed, 0, 2**128)
            return {lane: first + lane for lane in lanes.tolist()}
        if seed is not None and len(seed) != self.num_envs:
            raise ValueError(f"seed must be one integer or {self.num_envs}, got {len(seed)}")
        drawn = self._generator_seeds(self.num_envs)
        seeds = {lane: drawn[lane] for lane in lanes.tolist()} if drawn else {}
        given = [] if seed is None else [each for each in lanes.tolist() if seed[each] is not None]
        return seeds | {lane: checks.whole_number("seed", seed[lane], 0, 2**128) for lane in given}


def _info(units: NDArray[np.int64], amounts: Reals, masks: Mask) -> Info:
    """Spelled out, since iterating over the arrays would take twice as long."""
    return {
        "demand": units[0],
        "order": units[1],
        "level": units[2],
        "inventory": units[3],
        "cost": amounts[1],
        "regret": amounts[2],
        "_demand": masks[0],
        "_order": masks[1],
        "_level": masks[2],
        "_inventory": masks[3],
        "_cost": masks[4],
        "_regret": masks[5],
    }


def _with_final(info: Info, observations: Observations, ended: Mask) -> Info:
    """The info of a same-step reset, laid out as `SyncVectorEnv` lays it out."""
    final_observations = np.full(ended.size, None, object)
    for lane in np.flatnonzero(ended):
        final_observations[lane] = observations[lane]
    final = {"final_obs": final_observations, "final_info": _only(info, ended)}
    masks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
    return ({} if ended.all() else _only(info, ~ended)) | final | masks


def _only(info: Info, kept: Mask) -> Info:
    return {key: values * kept for key, values in info.items()}
