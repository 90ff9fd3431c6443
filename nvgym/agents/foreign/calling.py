"""Calls `predict`, with as much of Stable-Baselines3's signature as it takes."""

import inspect
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any

import numpy as np

from nvgym.agents.foreign.masks import KEYWORD as MASKS
from nvgym.agents.foreign.masks import takes_masks
from nvgym.agents.interface import Choices, interface_of
from nvgym.arrays import Mask
from nvgym.models.setting import AnyProblem

_OPTIONAL = ("state", "episode_start", "deterministic")


class Batching(Enum):
    """What an agent is shown of a batch."""

    WHOLE_BATCH = auto()  # One agent plays all lanes.
    ONE_ROW = auto()  # Each lane has its own agent, which sees one observation,
    BATCH_OF_ONE = auto()  # or that as a batch.


class Callers:
    """The agents that play a batch of lanes, and their states."""

    def __init__(self, agents: Sequence[Any], batching: Batching, problem: AnyProblem) -> None:
        self.agents = agents
        self.batching = batching
        self.states: list[Any] = [None] * len(agents)
        self.takes_masks = takes_masks(agents[0])
        self._problem = problem
        self._keywords = _keywords(agents[0].predict)

    def answer(self, observations: Any, starting: Mask, masks: Any = None) -> Any:
        """Each lane's action, unchecked. `masks` go only to an agent that takes them."""
        if not self.takes_masks:
            masks = None
        if self.batching is Batching.WHOLE_BATCH:
            if masks is not None:
                masks = [masks]
            (actions,) = self._call_each([observations], [starting], masks)
            return actions
        if self.batching is Batching.ONE_ROW:
            return self._call_each(observations, starting[:, None], masks)
        batches = self._call_each(observations[:, None], starting[:, None], masks)
        return [np.squeeze(batch, 0) for batch in batches]

    def choose(self, observations: Any, starting: Mask, masks: Any = None) -> Choices:
        """What each lane's action means: its targets or, with `action="order"`, its units."""
        return self.read(self.answer(observations, starting, masks), len(starting))

    def read(self, actions: Any, lanes: int) -> Choices:
        """What an `answer` means. A bad action gets an error."""
        interface = interface_of(self._problem)
        try:
            return interface.read_actions(actions, lanes)
        except (TypeError, ValueError):
            if self.batching is Batching.WHOLE_BATCH:
                raise
        # Each may be wrapped in an array, and an error should speak of the one action.
        return np.array([interface.read_action(action) for action in actions])

    def _call_each(self, observations: Any, starts: Any, masks: Any) -> list[Any]:
        """Call each agent on its own entry of these."""
        state_keyword = self._keywords.get("state")
        takes_start = "episode_start" in self._keywords
        keywords: dict[str, Any] = {}
        if "deterministic" in self._keywords:
            keywords["deterministic"] = True
        actions = []
        agents = self.agents
        states = self.states
        for index, observation in enumerate(observations):
            if state_keyword:
                keywords[state_keyword] = states[index]
            if takes_start:
                keywords["episode_start"] = starts[index]
            if masks is not None:
                keywords[MASKS] = masks[index]
            answer = agents[index].predict(observation, **keywords)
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
    if len(names) > 1 and "state" not in names and names[1] not in (*_OPTIONAL, MASKS):
        second = parameters[1]  # The state comes second, under any name.
        is_unset = second.default is None or second.default is second.empty
        if is_unset and second.kind is second.POSITIONAL_OR_KEYWORD:
            keywords["state"] = second.name
    return keywords
