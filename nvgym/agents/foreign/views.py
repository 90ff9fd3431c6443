"""Shows a model its observations through the wrapper that it was trained under.

The wrapper stands on a stand-in env, which hands on the true env's observations. An agent may know
neither the regret nor `info`, so the stand-in has no `info`, and no reward unless it is the cost.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from nvgym import checks
from nvgym.agents.foreign.masks import has_masks, masks_of
from nvgym.models.setting import AnyProblem

Wrap = Callable[[Any], Any]

_INFO_KEYS = ("demand", "order", "level", "inventory", "wasted", "cost", "regret")


class _Feed(gym.Env[Any, Any]):
    """The stand-in env. Each call answers with what was last put into it."""

    def __init__(self, problem: AnyProblem) -> None:
        self.problem = problem
        self.observation_space = problem.observation_space
        self.action_space = problem.action_space
        self.observation: Any = None
        self.reward = 0.0
        self.info: dict[str, Any] = {}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self.observation, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self.observation, self.reward, False, False, dict(self.info)


class View:
    """One lane's wrapper: Gymnasium's, or one of Stable-Baselines3's such as `VecFrameStack`."""

    def __init__(self, wrap: Wrap, problem: AnyProblem, seed: int) -> None:
        self._feed = _Feed(problem)
        self._seed: int | None = seed  # For the first reset alone.
        self.env = self._wrapped(wrap)
        if not isinstance(self.env, gym.Env) and not self.is_vec_env:
            raise TypeError(f"wrap must return a wrapped env, got {checks.shown(self.env)}")
        if self.env.action_space != problem.action_space:
            raise ValueError("its wrap must keep the actions: name their kind with `action`")
        layer = self.env
        while hasattr(layer, "venv"):
            if "training" in vars(layer):  # Of a `VecNormalize`, which must not learn on.
                layer.training = False
            layer = layer.venv

    def _wrapped(self, wrap: Wrap) -> Any:
        try:
            return wrap(self._feed)
        except AttributeError as error:
            if "num_envs" not in str(error):
                raise _needs_more(error) from error
        from stable_baselines3.common.vec_env import DummyVecEnv

        return wrap(DummyVecEnv([lambda: self._feed]))

    @property
    def is_vec_env(self) -> bool:
        return hasattr(self.env, "venv")

    def start(self, observation: Any) -> Any:
        """What the wrapper makes of an episode's first observation."""
        self._feed.observation = observation
        seed = self._seed
        self._seed = None
        try:
            if self.is_vec_env:
                return self.env.reset()[0]
            return self.env.reset(seed=seed)[0]
        except (AttributeError, KeyError) as error:
            raise _needs_more(error) from error

    def follow(
        self, action: Any, observation: Any, reward: float, info: dict[str, Any] | None = None
    ) -> Any:
        """What the wrapper makes of the period in which `action` was played."""
        self._feed.observation = observation
        self._feed.reward = reward
        self._feed.info = info or {}
        try:
            if self.is_vec_env:
                return self.env.step([action])[0][0]
            return self.env.step(action)[0]
        except (AttributeError, KeyError) as error:
            raise _needs_more(error) from error

    @property
    def has_masks(self) -> bool:
        return has_masks(self.env)

    def masks(self) -> Any:
        """The wrapper's mask of the actions that are allowed now."""
        try:
            return np.ravel(masks_of(self.env))
        except (AttributeError, KeyError) as error:
            raise _needs_more(error) from error


class Guard:
    """Refuses a wrapper whose observations depend on what the stand-in env makes up.

    It plays one lane's episodes through further copies of the wrapper. Two are fed alike, to see if
    the wrapper repeats itself. A third is fed other made-up values, and must then agree with them.
    A fourth is fed NaN, which shows even through a wrapper that adds noise.
    """

    def __init__(self, wrap: Wrap, problem: AnyProblem, gets_reward: bool) -> None:
        self._gets_reward = gets_reward
        self._plain = View(wrap, problem, seed=0)
        self._twin = View(wrap, problem, seed=0)
        self._misled = View(wrap, problem, seed=0)
        self._poisoned: View | None = View(wrap, problem, seed=0)
        self._generator = np.random.default_rng(0)

    def start(self, observation: Any) -> None:
        for view in (self._plain, self._twin, self._misled, self._poisoned):
            if view is not None:
                view.start(observation)

    def follow(self, action: Any, observation: Any, reward: float) -> None:
        plain = self._flat(self._plain, self._plain.follow(action, observation, reward))
        twin = self._flat(self._twin, self._twin.follow(action, observation, reward))
        made_up = float(self._generator.uniform(-100, 100))
        misled = self._fed(self._misled, action, observation, reward, made_up)
        if np.array_equal(plain, twin) and not np.array_equal(plain, misled):
            raise self._refusal()

        if self._poisoned is None or np.isnan(plain).any():
            return
        try:
            with np.errstate(all="ignore"):
                poisoned = self._fed(self._poisoned, action, observation, reward, np.nan)
        except Exception:  # It checks for NaN, or turns the reward into an integer.
            self._poisoned = None
            return
        if np.isnan(poisoned).any():
            raise self._refusal()

    def _fed(self, view: View, action: Any, observation: Any, reward: float, made_up: float) -> Any:
        if not self._gets_reward:
            reward = made_up
        info = dict.fromkeys(_INFO_KEYS, made_up)
        return self._flat(view, view.follow(action, observation, reward, info))

    @staticmethod
    def _flat(view: View, shown: Any) -> Any:
        """All that reaches the model, as one row of numbers."""
        parts = [shown]
        if isinstance(shown, dict):
            parts = list(shown.values())
        elif isinstance(shown, tuple):
            parts = list(shown)
        if view.has_masks:
            parts.append(view.masks())
        return np.concatenate([np.ravel(part) for part in parts], dtype=float)

    def _refusal(self) -> ValueError:
        if self._gets_reward:
            return ValueError(
                "its wrap puts `info` into the observation, and an agent may not see that. Read "
                "the stock and the demand from the observation, with nvgym.read_observation"
            )
        return ValueError(
            "its wrap puts the reward or `info` into the observation, and an agent may see "
            'neither: regret is computed from the truth. Train it with reward="cost", and pass '
            'nvgym.as_agent(model, wrap=..., reward="cost") to give the wrapper that reward'
        )


def _needs_more(error: Exception) -> ValueError:
    return ValueError(
        f"its wrap may read only the observations and the env's `problem`, and failed: {error!r}"
    )
