"""The vector env as a Stable-Baselines3 `VecEnv`, which resets in the same step."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from nvgym import checks
from nvgym.envs.vector import MAX_LANES, NewsvendorVectorEnv
from nvgym.evaluation.custom_env import CustomEnv, seed_spaces


class SharedLanes(VecEnv):
    """A `VecEnv` whose lanes are all held by one object, which answers for each of them."""

    holder: Any
    seconds = 0.0  # Spent in steps, as opposed to in the learner.

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.holder, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._check_covers_all(indices)
        setattr(self.holder, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        self._check_covers_all(indices)
        return [getattr(self.holder, method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _check_covers_all(self, indices: Any) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError(f"indices must cover all lanes, which share one env, got {indices!r}")


class NewsvendorVecEnv(SharedLanes):
    """The last `info` of an episode has its return and length, as a `Monitor` gives them."""

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        env = NewsvendorVectorEnv(num_envs, autoreset_mode=AutoresetMode.DISABLED, **arguments)
        self.holder, self.problem = env, env.problem
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, int)
        self._made_at = time.time()
        super().__init__(num_envs, env.single_observation_space, env.single_action_space)

    @property
    def _benchmark(self) -> Any:
        return self.holder._benchmark

    @property
    def _benchmark_act(self) -> Any:
        return self.holder._benchmark_act

    def reset(self) -> np.ndarray:
        options: list[dict[str, Any]] = self._options
        # `set_options` repeats one dict. Dicts that hold arrays cannot be compared by value.
        if all(each is options[0] for each in options) or not any(options):
            observations, _ = self.holder.reset(seed=self._seeds, options=options[0])
        else:
            self.holder.reset(seed=self._seeds)
            for mask, own in zip(np.eye(self.num_envs, dtype=bool), options, strict=True):
                observations, _ = self.holder.reset(
                    seed=self._seeds, options=own | {"reset_mask": mask}
                )
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        start = time.perf_counter()
        observations, rewards, _, ended, info = self.holder.step(self.actions)
        self._returns += rewards
        self._lengths += 1
        columns = {key: each.tolist() for key, each in info.items() if key[0] != "_"}
        columns["TimeLimit.truncated"] = ended.tolist()
        infos = [dict(zip(columns, row)) for row in zip(*columns.values())]  # noqa: B905 (faster)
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

    def restart(self, lanes: np.ndarray) -> np.ndarray:
        """Start a new episode in the lanes of this mask."""
        self._returns[lanes] = self._lengths[lanes] = 0
        return self.holder.reset(options={"reset_mask": lanes})[0]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        values = super().get_attr(attr_name, indices)
        if attr_name in ("pmf", "optimal_level", "optimal_cost") and values[0] is not None:
            return [values[0][lane] for lane in self._get_indices(indices)]
        return values

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.holder.render()

    def close(self) -> None:
        self.holder.close()


class CustomVecEnv(DummyVecEnv):
    """A user's own env in each lane."""

    seconds = 0.0

    def __init__(self, num_envs: int, arguments: dict[str, Any], custom: CustomEnv) -> None:
        lanes = checks.whole_number("num_envs", num_envs, 1, MAX_LANES)
        super().__init__([lambda: Monitor(custom.make(**arguments))] * lanes)
        self.problem = self.get_attr("problem")[0]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds = super().seed(seed)
        for env, own in zip(self.envs, seeds, strict=True):
            seed_spaces(env, own or 0)
        return seeds

    def step_wait(self) -> Any:
        start = time.perf_counter()
        answer = super().step_wait()
        self.seconds += time.perf_counter() - start
        return answer


def new_vec_env(num_envs: int, arguments: dict[str, Any], custom: CustomEnv | None) -> VecEnv:
    if custom is None:
        return NewsvendorVecEnv(num_envs, **arguments)
    return CustomVecEnv(num_envs, arguments, custom)
