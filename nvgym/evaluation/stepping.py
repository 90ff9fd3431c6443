"""One agent on single envs that are stepped from Python, as a trace and a wrapped env need."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nvgym.agents.attach import attach
from nvgym.agents.foreign.masks import has_masks, masks_of
from nvgym.agents.foreign.plain import one_plain_agent, plain_callers
from nvgym.agents.registry import Maker
from nvgym.envs.custom import Env, core_of, seed_spaces
from nvgym.threads import check_stop


class Step(NamedTuple):
    """One period of one env."""

    action: Any
    reward: float
    info: dict[str, Any]


class _Envs(list[Env]):
    """Enough of a vector env to tell `oracle` the truth."""

    def get_attr(self, name: str) -> list[Any]:
        return [getattr(env.unwrapped, name) for env in self]


class Stepping:
    """One episode in each of `envs`. It resets them, and the agent plays them as one batch."""

    def __init__(
        self,
        envs: Sequence[Env],
        env_seeds: Sequence[int],
        name: object,
        maker: Maker,
        agent_seeds: Sequence[int],
    ) -> None:
        self._envs = envs
        first = []
        for env, seed in zip(envs, env_seeds, strict=True):
            seed_spaces(env, seed)
            observation, _ = env.reset(seed=seed)
            first.append(observation)
        self._first_observations = np.array(first)
        self._observations = np.array(first)
        self._at_start = np.ones(len(envs), bool)  # An env that has ended idles there.
        self.playing = list(range(len(envs)))

        episodes = core_of(envs[0])._episodes
        self._takes_one_integer = episodes.problem.action_space.shape == ()
        build = partial(attach, name, maker, _Envs(envs))
        with one_plain_agent():
            self.callers = plain_callers(
                build, episodes.problem, agent_seeds, episodes.horizon, maker
            )

    def play_period(self) -> dict[int, Step]:
        """Play one period in each env that has not ended, and give what happened by lane."""
        check_stop()
        steps = {}
        with one_plain_agent():
            actions = self._ask_agent()
            for lane in self.playing:
                steps[lane] = self._step(lane, actions[lane])
        self.playing = np.flatnonzero(~self._at_start).tolist()
        return steps

    def _ask_agent(self) -> Any:
        masks = None
        if self.callers.takes_masks and has_masks(self._envs[0]):
            masks = np.stack([masks_of(env) for env in self._envs])
        actions = self.callers.answer(self._observations.copy(), self._at_start.copy(), masks)
        is_one_for_each = np.iterable(actions) and len(list(actions)) == len(self._envs)
        if not is_one_for_each:
            self.callers.read(actions, len(self._envs))  # This raises the error.
        return actions

    def _step(self, lane: int, action: Any) -> Step:
        if self._takes_one_integer and np.shape(action) == (1,):
            action = action[0]
        observation, reward, terminated, truncated, info = self._envs[lane].step(action)
        self._at_start[lane] = terminated or truncated
        if self._at_start[lane]:
            observation = self._first_observations[lane]
        self._observations[lane] = observation
        return Step(action, float(reward), info)
