"""Calls `predict`, with as much of Stable-Baselines3's signature as it takes."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nvgym.arrays import Ints
from nvgym.inventory.actions import from_action, from_actions
from nvgym.inventory.layout import observation_size
from nvgym.inventory.observation import Observations, encode
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen

_OPTIONAL = ("state", "episode_start", "deterministic")


def observe(seen: Seen, problem: Problem) -> Observations:
    observations = np.empty((seen.elapsed.size, observation_size(problem)), np.float32)
    encode(seen, observations)
    return observations


class Callers:
    """Agents of one kind and their states. `parts` says what each is shown of a batch.

    That is `ALL` of it, for a single agent, or else one lane: as a `ROW`, or as a `BATCH_OF_ONE`.
    """

    ALL, ROW, BATCH_OF_ONE = range(3)

    def __init__(self, agents: Sequence[Any], parts: int, problem: Problem) -> None:
        self.agents, self.parts, self._problem = agents, parts, problem
        self.states: list[Any] = [None] * len(agents)
        self._predicts = [agent.predict for agent in agents]
        self._keywords = _keywords(self._predicts[0])

    def answer(self, observations: Observations, starting: Any) -> Any:
        """Each lane's action, unchecked."""
        if self.parts == self.ALL:
            return self._call([observations], [starting])[0]
        if self.parts == self.ROW:
            return self._call(observations, starting[:, None])
        return [
            np.squeeze(each, 0) for each in self._call(observations[:, None], starting[:, None])
        ]

    def choose(self, observations: Any, starting: Any) -> Any:
        """Each lane's target or, with `action="order"`, its units."""
        problem, actions = self._problem, self.answer(observations, starting)
        try:
            return from_actions(actions, len(starting), problem)
        except (TypeError, ValueError):
            if self.parts == self.ALL:
                raise
            # Each may be wrapped in an array, and an error should speak of the one action.
            ones = (each[0] if np.shape(each) == (1,) else each for each in actions)
            return np.array([from_action(each, problem) for each in ones])

    def act(self, seen: Seen, targets: Ints) -> None:
        targets[:] = self.choose(observe(seen, self._problem), seen.elapsed == 0)

    def _call(self, observations: Any, starts: Any) -> list[Any]:
        state, start, deterministic = map(self._keywords.get, _OPTIONAL)
        given: dict[str, Any] = {deterministic: True} if deterministic else {}
        actions, states = [], self.states
        for index, predict in enumerate(self._predicts):
            if state:
                given[state] = states[index]
            if start:
                given[start] = starts[index]
            answer = predict(observations[index], **given)
            if not isinstance(answer, tuple) or len(answer) != 2:
                raise TypeError(f"predict must return (action, state), got {type(answer).__name__}")
            action, states[index] = answer
            actions.append(action)
        return actions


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
