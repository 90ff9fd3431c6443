"""Plays a model with the kind of action, and the wrapper, that it was trained under."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from nvgym.agents.foreign import masks
from nvgym.agents.foreign.calling import Batching, Callers
from nvgym.agents.foreign.normalised import (
    Normalised,
    StandIn,
    Statistics,
    as_trained,
    scaled_only_once,
)
from nvgym.agents.foreign.stable_baselines import ZipMaker, check_fit, doubts, is_model
from nvgym.agents.foreign.views import Guard, View, Wrap
from nvgym.agents.interface import interface_of
from nvgym.arrays import Mask, Singles
from nvgym.models.setting import AnyProblem


class OrdersUnits(ValueError):
    """Targets cannot say every order, so an agent that names units needs an env that takes them."""

    def __init__(self, *_: Any) -> None:
        super().__init__('it orders units, so it needs an env with action="order"')


@dataclass(frozen=True)
class TrainedAs:
    """The maker behind `as_agent`, which explains its fields, and any Stable-Baselines3 model."""

    model: Any  # Stable-Baselines3's, a `ZipMaker`, or any other maker.
    action: str | None = None
    wrap: Wrap | None = None
    name: str = "model"
    batched: bool | None = None
    reward: str | None = None

    def __call__(self, problem: AnyProblem, seed: int | None = None) -> Any:
        model = self.model
        if isinstance(model, ZipMaker):
            model = model.load()
        own_problem = replace(problem, action=self._kind_of_action(model, problem))
        if own_problem.action == "order" and problem.action != "order":
            raise OrdersUnits
        if self.reward and getattr(problem, "censored", False):
            raise ValueError(
                'reward="cost" would give away the demand that was lost, which feedback='
                f"{problem.feedback!r} hides"  # type: ignore[union-attr]
            )

        view = None
        if self.wrap:
            view = View(self.wrap, own_problem, seed=0)
            _try_out(self.wrap, problem, gets_reward=bool(self.reward))
        scale_first = None
        if is_model(model):
            model, scale_first = _ready_to_play(model, own_problem, view)
        else:
            model = model(own_problem, seed)
        if not self.action and not self.wrap and own_problem == problem:
            return model
        remarks = doubts(
            model,
            own_problem,
            knows_action=bool(self.action),
            knows_wrap=bool(self.wrap),
        )
        has_masks = view is not None and view.has_masks
        return Adapted(model, own_problem, problem, self, seed, scale_first, remarks, has_masks)

    def _kind_of_action(self, model: Any, problem: AnyProblem) -> str:
        if self.action:
            return self.action
        if is_model(model) and isinstance(model.action_space, gym.spaces.Box):
            return "continuous"
        return problem.action


def _try_out(wrap: Wrap, problem: AnyProblem, gets_reward: bool) -> None:
    """Refuse at once a wrapper that shows the reward at once. The guard of a run finds the rest."""
    (observation,) = interface_of(problem).sandbox(1).observe()
    space = problem.action_space
    guard = Guard(wrap, problem, gets_reward)
    guard.start(observation)
    for _ in range(2):
        guard.follow(np.zeros(space.shape or (), space.dtype)[()], observation, 0.0)


def _ready_to_play(
    model: Any, problem: AnyProblem, view: View | None
) -> tuple[Any, Statistics | None]:
    """A Stable-Baselines3 model with its scaling, and any scaling that comes before its wrapper."""
    if view is None:
        check_fit(model, problem)
        return as_trained(model), None
    check_fit(model, problem, view.env.observation_space)
    model = scaled_only_once(view.env, as_trained(model))
    if isinstance(model, Normalised) and model.scales_before(view.env):
        return model.model, model.statistics
    return model, None


def model_inside(agent: Any) -> Any:
    """The user's own model, without any of our adapters around it."""
    while isinstance(agent, Adapted | StandIn):
        agent = agent.model
    return agent


@dataclass
class _Episodes:
    """What `Adapted` keeps from one period to the next."""

    callers: Callers
    views: list[View] = field(default_factory=list)  # One for each lane, under a wrapper.
    guard: Guard | None = None
    observations: Any = None  # Of the last period,
    actions: Any = None  # and what was played in it.


class Adapted:
    """Shows `model` the observations that it knows, and gives its actions in the env's kind."""

    # What a pickle from before release 3.1 lacks.
    _batched: bool | None = None
    _gets_cost = False
    _scale_first: Statistics | None = None
    has_own_masks = False

    def __init__(
        self,
        model: Any,
        own_problem: AnyProblem,
        problem: AnyProblem,
        trained: TrainedAs,
        seed: int | None,
        scale_first: Statistics | None,
        remarks: list[str],
        has_own_masks: bool,
    ) -> None:
        self.model = model
        self.problem = problem
        self.handles = getattr(model, "handles", None)
        self.has_own_masks = has_own_masks
        self._own = own_problem
        self._wrap = trained.wrap
        self._batched = trained.batched
        self._gets_cost = trained.reward == "cost"
        self._seed = seed
        self._scale_first = scale_first
        self._remarks = remarks

    def predict(
        self,
        observation: Any,
        state: _Episodes | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, _Episodes]:
        """The action for one observation or a batch, and the state to pass to the next call."""
        interface = interface_of(self.problem)
        batch = interface.as_batch(observation)
        if episode_start is None:
            episode_start = interface.is_start(batch)
        starting = np.broadcast_to(episode_start, len(batch)).copy()
        if state is None and self._wrap and not starting.all():
            raise ValueError(
                "an agent with a wrapper needs the state that predict returned last period: call "
                "it as `action, state = agent.predict(observation, state)`"
            )
        episodes = state or self._start(len(batch))

        shown = batch
        if episodes.views:
            shown = self._through_wrappers(episodes, batch, starting)
        if self.has_own_masks:
            action_masks = np.stack([view.masks() for view in episodes.views])
        elif action_masks is not None:
            action_masks = np.reshape(action_masks, (len(batch), -1))
        actions = episodes.callers.choose(shown, starting, action_masks)
        if self._own.action != "order":
            actions = interface.write_actions(actions, batch)

        episodes.observations = batch
        episodes.actions = actions
        if np.ndim(observation) == 1:
            return actions[0], episodes
        return actions, episodes

    def _start(self, lanes: int) -> _Episodes:
        seeds = np.random.SeedSequence(self._seed).generate_state(lanes).tolist()
        if self._batched or (self._batched is None and is_model(self.model)):
            callers = Callers([self.model], Batching.WHOLE_BATCH, self._own)
        else:  # It may remember one path, so each lane gets a copy.
            copies = [copy.deepcopy(self.model) for _ in seeds]
            callers = Callers(copies, Batching.ONE_ROW, self._own)
        if self._wrap is None:
            return _Episodes(callers)
        views = [View(self._wrap, self.problem, seed) for seed in seeds]
        return _Episodes(callers, views, Guard(self._wrap, self.problem, self._gets_cost))

    def _through_wrappers(self, episodes: _Episodes, batch: Singles, starting: Mask) -> Any:
        rewards = np.zeros(len(batch))
        if self._gets_cost and not starting.all():
            cost = interface_of(self.problem).cost
            rewards = 0.0 - cost(episodes.observations, episodes.actions, batch)
        if self._scale_first is not None:
            batch = self._scale_first.scaled(batch)

        def show(view: View | Guard, lane: int) -> Any:
            if starting[lane]:
                return view.start(batch[lane])
            return view.follow(episodes.actions[lane], batch[lane], float(rewards[lane]))

        assert episodes.guard is not None
        show(episodes.guard, lane=0)
        shown = [show(view, lane) for lane, view in enumerate(episodes.views)]
        if episodes.callers.batching is not Batching.WHOLE_BATCH:
            return shown
        space = episodes.views[0].env.observation_space
        return concatenate(space, shown, create_empty_array(space, len(shown)))  # type: ignore[arg-type]


def lacks_masks(agent: Any) -> bool:
    """Whether the agent is a model that was trained with masks, and has no wrapper to give them."""
    if isinstance(agent, Adapted) and agent.has_own_masks:
        return False
    model = model_inside(agent)
    return is_model(model) and masks.takes_masks(model)
