"""Plays a model with the kind of action, and the observation wrapper, that it was trained under."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from nvgym import checks
from nvgym.agents.foreign.calling import Callers
from nvgym.agents.foreign.normalised import as_trained, behind
from nvgym.agents.foreign.stable_baselines import ZipMaker, check_fit, doubts, is_model
from nvgym.inventory.actions import to_actions
from nvgym.inventory.layout import observation_fields
from nvgym.inventory.problem import Problem
from nvgym.inventory.reading import as_batch, decode

Wrap = Callable[[Any], Any]


class OrdersUnits(ValueError):
    """Targets cannot say every order, so an agent that names units needs an env that takes them."""

    def __init__(self, *_: Any) -> None:
        super().__init__('it orders units, so it needs an env with action="order"')


@dataclass(frozen=True)
class TrainedAs:
    """The maker behind `as_agent`, and behind any Stable-Baselines3 model."""

    model: Any  # Stable-Baselines3's, a `ZipMaker`, or any other maker.
    action: str | None = None
    wrap: Wrap | None = None
    name: str = "model"

    def __call__(self, problem: Problem, seed: int | None = None) -> Any:
        model = self.model.load() if isinstance(self.model, ZipMaker) else self.model
        action = self.action or problem.action
        if not self.action and is_model(model) and isinstance(model.action_space, gym.spaces.Box):
            action = "continuous"
        if action == "order" != problem.action:
            raise OrdersUnits
        own = replace(problem, action=action)
        view = _View(self.wrap, own, 0) if self.wrap else None
        if is_model(model):
            check_fit(model, own, view and view.env.observation_space)
            model = behind(view and view.env, as_trained(model))
        else:
            model = model(own, seed)
        if not (self.action or self.wrap or own != problem):
            return model
        return Adapted(model, own, problem, self, seed)


class Adapted:
    """Shows `model` the observations that it knows, and gives its actions in the env's kind."""

    def __init__(
        self, model: Any, own: Problem, problem: Problem, trained: TrainedAs, seed: int | None
    ) -> None:
        self.model, self.problem, self._own = model, problem, own
        self._wrap, self._seed = trained.wrap, seed
        self.handles = getattr(model, "handles", None)
        self._remarks = doubts(model, own, bool(trained.action), bool(trained.wrap))

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        batch, elapsed = as_batch(observation, self.problem), observation_fields(self.problem)
        starting = batch[:, elapsed["elapsed"]] == 0 if episode_start is None else episode_start
        starting = np.broadcast_to(starting, len(batch))
        if state is None and self._wrap and not starting.all():
            raise ValueError(
                "an agent with a wrapper needs the state that predict returned last period: call "
                "it as `action, state = agent.predict(observation, state)`"
            )
        callers, views = state or self._start(len(batch))
        shown: Any = batch
        if views:
            shown = [view.show(*each) for view, *each in zip(views, batch, starting, strict=True)]
            if callers.parts == Callers.ALL:
                space = views[0].env.observation_space
                room: Any = create_empty_array(space, len(shown))
                shown = concatenate(space, shown, room)
        actions = callers.choose(shown, starting.copy())
        seen: Any = decode(batch, self.problem) if self.problem.action == "order" else None
        if self._own.action != "order":
            actions = to_actions(actions, seen, self.problem)
        for view, action in zip(views, actions, strict=False):
            view.action = action
        return actions if np.ndim(observation) == 2 else actions[0], (callers, views)

    def _start(self, lanes: int) -> tuple[Callers, list["_View"]]:
        """Any model but Stable-Baselines3's may remember one path, so each lane gets a copy."""
        seeds = np.random.SeedSequence(self._seed).generate_state(lanes).tolist()
        views = [_View(self._wrap, self.problem, seed) for seed in seeds] if self._wrap else []
        if is_model(self.model):
            return Callers([self.model], Callers.ALL, self._own), views
        return Callers([copy.deepcopy(self.model) for _ in seeds], Callers.ROW, self._own), views


class _Feed(gym.Env[Any, Any]):
    """Stands in for the env under a wrapper. It hands on observations, but no reward or `info`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.observation = problem, None
        self.observation_space, self.action_space = problem.observation_space, problem.action_space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self.observation, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self.observation, 0.0, False, False, {}


class _View:
    """One lane's wrapper: Gymnasium's, or one of Stable-Baselines3's such as `VecFrameStack`."""

    def __init__(self, wrap: Wrap, problem: Problem, seed: int) -> None:
        self._feed, self._seed, self.action = _Feed(problem), [seed], 0
        try:
            self.env = wrap(self._feed)
        except AttributeError as error:
            if "num_envs" not in str(error):
                raise _needs_more(error) from error
            from stable_baselines3.common.vec_env import DummyVecEnv

            self.env = wrap(DummyVecEnv([lambda: self._feed]))
        if not isinstance(self.env, gym.Env) and not hasattr(self.env, "venv"):
            raise TypeError(f"wrap must return a wrapped env, got {checks.shown(self.env)}")
        if self.env.action_space != problem.action_space:
            raise ValueError("its wrap must keep the actions: name their kind with `action`")
        if "training" in vars(self.env):  # Of a `VecNormalize`, which must not learn on.
            self.env.training = False

    def show(self, observation: Any, starting: bool) -> Any:
        self._feed.observation = observation
        try:
            if hasattr(self.env, "venv"):
                return (self.env.reset() if starting else self.env.step([self.action])[0])[0]
            if starting:
                return self.env.reset(seed=self._seed.pop() if self._seed else None)[0]
            return self.env.step(self.action)[0]
        except (AttributeError, KeyError) as error:
            raise _needs_more(error) from error


def _needs_more(error: Exception) -> ValueError:
    return ValueError(
        f"its wrap may read only the observations and the env's `problem`, and failed: {error!r}"
    )
