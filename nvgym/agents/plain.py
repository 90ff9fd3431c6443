"""Drives any object with a `predict` method over a batch of lanes."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from nvgym.agents.base import is_compiled
from nvgym.arrays import Ints
from nvgym.inventory.actions import from_action, from_actions
from nvgym.inventory.observation import Observations, encode, observation_size
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, initial_state

_OPTIONAL = ("state", "episode_start", "deterministic")


def observe(seen: Seen, problem: Problem) -> Observations:
    observations = np.empty((seen.elapsed.size, observation_size(problem)), np.float32)
    encode(seen, observations)
    return observations


def _keywords(predict: Callable[..., Any]) -> dict[str, str]:
    """What `predict` calls each of the optional arguments that it takes."""
    parameters = list(inspect.signature(predict).parameters.values())
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    names = [each.name for each in parameters]
    keywords = {name: name for name in _OPTIONAL if takes_any or name in names}
    if len(names) > 1 and "state" not in names and names[1] not in _OPTIONAL:
        second = parameters[1]  # The state comes second, under any name.
        unset = second.default is None or second.default is second.empty
        if unset and second.kind is second.POSITIONAL_OR_KEYWORD:
            keywords["state"] = second.name
    return keywords


class _Caller:
    """One agent and its state, given as much of Stable-Baselines3's signature as it takes."""

    def __init__(self, agent: Any) -> None:
        self._predict, self._state = agent.predict, None
        self._keywords = _keywords(agent.predict)

    def __call__(self, observation: Observations, starting: Any) -> Any:
        offered = {"state": self._state, "episode_start": starting, "deterministic": True}
        given = {keyword: offered[name] for name, keyword in self._keywords.items()}
        answer = self._predict(observation, **given)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise TypeError(f"predict must return (action, state), got {type(answer).__name__}")
        action, self._state = answer
        return action


class PlainPlayer:
    """One episode in each of `lanes`, played by agents from `build(index)`.

    An agent that answers a batch of observations with a batch of actions plays all lanes. Any
    other is built once for each lane, since it may keep its history on itself.
    """

    def __init__(self, build: Callable[[int], Any], problem: Problem, lanes: int) -> None:
        self._problem = problem
        agent = build(0)
        self._batched = is_compiled(agent) or _answers_batches(_Caller(agent), problem)
        self._callers = [_Caller(build(index)) for index in range(1 if self._batched else lanes)]

    def answer(self, observations: Observations, starting: Any) -> Any:
        """Each lane's action, unchecked."""
        if self._batched:
            return self._callers[0](observations, starting)
        return [
            each(observations[lane], starting[lane : lane + 1])
            for lane, each in enumerate(self._callers)
        ]

    def act(self, seen: Seen, targets: Ints) -> None:
        observations, starting = observe(seen, self._problem), seen.elapsed == 0
        if self._batched:
            actions = self._callers[0](observations, starting)
            targets[:] = from_actions(actions, targets.size, self._problem)
            return
        for lane, caller in enumerate(self._callers):
            action = caller(observations[lane], starting[lane : lane + 1])
            targets[lane] = from_action(
                action[0] if np.shape(action) == (1,) else action, self._problem
            )


def _answers_batches(caller: _Caller, problem: Problem) -> bool:
    lanes = 3  # Fewer than any observation has fields, so the two cannot be confused.
    try:
        actions = caller(observe(initial_state(problem, lanes), problem), np.ones(lanes, bool))
    except Exception:  # A real fault is raised again by the call with one observation.
        return False
    return np.shape(actions) in ((lanes,), (lanes, 1) if problem.action == "continuous" else None)
