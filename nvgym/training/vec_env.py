"""Our envs as a Stable-Baselines3 `VecEnv`, which resets in the same step."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from nvgym import checks
from nvgym.arrays import Mask, Singles
from nvgym.envs.base.attributes import FIXED_SETTINGS
from nvgym.envs.base.episodes import Info, NeedsReset
from nvgym.envs.base.vector import MAX_LANES
from nvgym.envs.choice import ChosenEnv
from nvgym.envs.custom import seed_spaces

Indices = Any  # None for all lanes, one lane, or several.

_WITH_A_ROW_FOR_EACH_LANE = ("pmf", "optimal_level", "optimal_cost")


def new_vec_env(num_envs: int, env: ChosenEnv, spec: EnvSpec | None = None) -> VecEnv:
    """So many lanes of this env. `spec` is what each lane says that it was made from."""
    if env.custom is None:
        return NewsvendorVecEnv(num_envs, env, spec)
    return CustomVecEnv(num_envs, env)


class SharedLanes(VecEnv):
    """A `VecEnv` whose lanes are all held by one object, which answers for each of them."""

    holder: Any
    seconds = 0.0  # Spent in steps, as opposed to in the learner.

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        return [getattr(self.holder, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        self._check_covers_all(indices)
        setattr(self.holder, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Indices = None, **kwargs: Any
    ) -> list[Any]:
        method = getattr(self.holder, method_name)
        self._check_covers_all(indices)
        return [method(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Indices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _check_covers_all(self, indices: Indices) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError(f"indices must cover all lanes, which share one env, got {indices!r}")


class NewsvendorVecEnv(SharedLanes):
    """A native vector env that answers as a `DummyVecEnv` of single envs would.

    The last `info` of an episode has its return and length, as a `Monitor` gives them.
    """

    def __init__(self, num_envs: int, env: ChosenEnv, spec: EnvSpec | None) -> None:
        holder = env.make_vector(num_envs, autoreset_mode=AutoresetMode.DISABLED)
        self.holder = holder
        self.problem = holder.problem
        self._of_every_lane = {
            "observation_space": holder.single_observation_space,
            "action_space": holder.single_action_space,
            "metadata": {
                key: each for key, each in holder.metadata.items() if key != "autoreset_mode"
            },
            "spec": spec,
        }
        self._set_by_user: list[dict[str, Any]] = [{} for _ in range(num_envs)]
        self._returns = np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, int)
        self._made_at = time.time()
        super().__init__(num_envs, holder.single_observation_space, holder.single_action_space)

    def reset(self) -> Singles:
        options: list[Any] = self._options
        # `set_options` repeats one dict. Dicts that hold arrays cannot be compared by value.
        if all(own is options[0] for own in options) or not any(options):
            observations, _ = self.holder.reset(seed=self._seeds, options=options[0])
        else:
            observations = self.holder._reset_lanes(self._seeds, dict(enumerate(options)))
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        self._lengths[:] = 0
        return observations

    def step_wait(self) -> tuple[Singles, Singles, Mask, list[Info]]:
        start = time.perf_counter()
        observations, rewards, _, ended, info = self.holder.step(self.actions)
        self._returns += rewards
        self._lengths += 1
        infos = _for_each_lane(info | {"TimeLimit.truncated": ended})
        if ended.any():
            for lane in np.flatnonzero(ended):
                infos[lane]["terminal_observation"] = observations[lane]
                infos[lane]["episode"] = {
                    "r": float(self._returns[lane]),
                    "l": int(self._lengths[lane]),
                    "t": round(time.time() - self._made_at, 6),
                }
            observations = self.restart(ended)
        self.seconds += time.perf_counter() - start
        return observations, rewards.astype(np.float32), ended, infos

    def restart(self, lanes: Mask) -> Singles:
        """Start a new episode in the lanes of this mask."""
        self._returns[lanes] = 0
        self._lengths[lanes] = 0
        observations, _ = self.holder.reset(options={"reset_mask": lanes})
        return observations

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        lanes = list(self._get_indices(indices))
        if all(attr_name in self._set_by_user[lane] for lane in lanes):
            return [self._set_by_user[lane][attr_name] for lane in lanes]
        if attr_name in self._of_every_lane:
            return [self._of_every_lane[attr_name] for _ in lanes]
        value = getattr(self.holder, attr_name)
        if attr_name in _WITH_A_ROW_FOR_EACH_LANE and value is not None:
            return [value[lane] for lane in lanes]
        return [value for _ in lanes]

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        if attr_name in FIXED_SETTINGS:
            setattr(self.holder, attr_name, value)  # It warns, and changes nothing.
        elif hasattr(self.holder, attr_name):
            super().set_attr(attr_name, value, indices)
        else:
            for lane in self._get_indices(indices):
                self._set_by_user[lane][attr_name] = value

    def env_method(
        self, method_name: str, *args: Any, indices: Indices = None, **kwargs: Any
    ) -> list[Any]:
        lanes = list(self._get_indices(indices))
        if method_name == "reset":
            return self._reset_some(lanes, *args, **kwargs)
        if method_name == "render":
            images = self.get_images()
            return [images[lane] for lane in lanes]
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], lanes)
        return super().env_method(method_name, *args, indices=indices, **kwargs)

    def _reset_some(
        self, lanes: list[int], *, seed: int | None = None, options: Info | None = None
    ) -> list[tuple[Singles, Info]]:
        """What a single env's `reset` gives, for each of `lanes`."""
        if len(set(lanes)) < self.num_envs and not self.holder._episodes.lengths.all():
            raise NeedsReset("the first reset must cover every lane: call reset() first")
        seeds = [seed] * self.num_envs
        observations = self.holder._reset_lanes(seeds, dict.fromkeys(lanes, options))
        self._returns[lanes] = 0
        self._lengths[lanes] = 0
        return [(observations[lane], {}) for lane in lanes]

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.holder.render() or [None] * self.num_envs

    def close(self) -> None:
        self.holder.close()


def _for_each_lane(info: Info) -> list[Info]:
    """A vector env's `info` as that of each single env."""
    columns = {}
    for key, values in info.items():
        if key.startswith("_"):
            continue
        if values.ndim == 1:
            columns[key] = values.tolist()
        else:
            columns[key] = list(values)
    return [dict(zip(columns, row)) for row in zip(*columns.values())]  # noqa: B905 (faster)


class CustomVecEnv(DummyVecEnv):
    """A user's own env in each lane."""

    seconds = 0.0

    def __init__(self, num_envs: int, env: ChosenEnv) -> None:
        lanes = checks.whole_number("num_envs", num_envs, 1, MAX_LANES)
        super().__init__([lambda: Monitor(env.make())] * lanes)
        self.problem = self.get_attr("problem")[0]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds = super().seed(seed)
        for env, own_seed in zip(self.envs, seeds, strict=True):
            seed_spaces(env, own_seed or 0)
        return seeds

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        """Set it where it is. On the outermost wrapper, it would only hide the true one."""
        for env in self._get_target_envs(indices):
            env.set_wrapper_attr(attr_name, value)

    def step_wait(self) -> Any:
        start = time.perf_counter()
        answer = super().step_wait()
        self.seconds += time.perf_counter() - start
        return answer
