"""Finds out whether one path's actions depend on another path's demand. Coins may be shared."""

import contextlib
import itertools
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nvgym.agents.foreign.calling import Batching, Callers
from nvgym.agents.identity import Identity, identity_of
from nvgym.agents.interface import interface_of
from nvgym.models.setting import AnyProblem
from nvgym.threads import check_stop

Build = Callable[[int], Any]  # From a seed.

SHORT = 12  # The periods of a trial, for an agent that remembers nothing,
LONGEST = 2000  # and for any other.
ROUNDS = 10
ROUND_PERIODS = 48
CHANCE_LIMIT = 6  # Chance takes Student's t past 6 once in 5,000.
FLOODS = (SHORT, 50, 200, 800)  # Periods of another agent's demand. Each outweighs all before it.


class Others(Enum):
    """The demand of the lanes that are not watched."""

    NONE = auto()  # There are no such lanes.
    ZERO = auto()
    HIGH = auto()


class Trial:
    """A spare plain agent in a small inventory system of its own.

    The middle lane is watched, and its demand is uniform. A lone lane is not watched if `others`
    are asked for, and gets their demand.
    """

    def __init__(
        self,
        agent: Any,
        batching: Batching,
        problem: AnyProblem,
        others: Others = Others.NONE,
        seed: int = 0,
    ) -> None:
        self.callers = Callers([agent], batching, problem)
        lanes = 1
        if batching is Batching.WHOLE_BATCH:
            # With another width, even a generator whose seed is fixed deals other numbers.
            lanes = 9 + seed
        self._actions = self._play(problem, lanes, others, np.random.default_rng(seed))
        self.played: list[int] = []  # The middle lane's actions, each as the sum of its parts.

    def until(self, periods: int) -> "Trial":
        """Play on, up to so many periods in all."""
        with contextlib.suppress(Exception):  # A real fault is raised again in the real run.
            for action in itertools.islice(self._actions, max(periods - len(self.played), 0)):
                self.played.append(action)
        return self

    def identity(self) -> Identity:
        return identity_of(self.callers.agents[0], self.callers.states)

    def coins(self) -> list[Any]:
        """The state of every generator that the agent may draw from."""
        return [read() for read, _ in self._generators()]

    def with_coins(self, states: list[Any]) -> "Trial":
        """Put the generators into these states."""
        for (_, write), state in zip(self._generators(), states, strict=False):
            with contextlib.suppress(TypeError, ValueError, KeyError):  # It is of another kind.
                write(state)
        return self

    def _generators(self) -> Iterator[tuple[Callable[[], Any], Callable[[Any], Any]]]:
        """For each generator, a function that reads its state and one that writes it."""
        torch = sys.modules.get("torch")
        if torch is not None:
            yield torch.get_rng_state, torch.set_rng_state
        for generator in (random, np.random, *self.identity().generators):
            bits = getattr(generator, "bit_generator", generator)
            if isinstance(bits, np.random.BitGenerator):
                yield partial(getattr, bits, "state"), partial(setattr, bits, "state")
            elif hasattr(generator, "get_state"):
                yield generator.get_state, generator.set_state
            elif not isinstance(generator, random.SystemRandom):
                yield generator.getstate, generator.setstate

    def _play(
        self, problem: AnyProblem, lanes: int, others: Others, draws: np.random.Generator
    ) -> Iterator[int]:
        sandbox = interface_of(problem).sandbox(lanes)
        bound = problem.max_demand
        middle = lanes // 2
        for period in itertools.count():
            check_stop()
            choices = self.callers.choose(sandbox.observe(), np.full(lanes, period == 0))
            yield int(choices[middle].sum())
            demands = bound - draws.integers(0, bound // 2 + 1, lanes)
            if others is not Others.HIGH:
                demands[:] = 0
            if lanes > 1 or others is Others.NONE:
                demands[middle] = draws.integers(0, bound + 1)
            sandbox.play(choices, demands.astype(np.int32))


class _Outcome(NamedTuple):
    """What a trial ended with."""

    played: list[int]
    coins: bytes
    memory: str  # A digest.


def mixes_lanes(build: Build, problem: AnyProblem, horizon: int) -> bool:
    """Whether a lane of a batch acts otherwise when the other lanes' demands are high, not low."""

    def pair(periods: int, seed: int = 0, others: Others = Others.HIGH) -> list[_Outcome]:
        """Two trials on the same coins: one beside lanes with no demand, one beside `others`."""
        periods = min(periods, horizon)
        low = Trial(build(seed), Batching.WHOLE_BATCH, problem, Others.ZERO, seed)
        coins = low.coins()
        first = _outcome(low.until(periods))
        high = Trial(build(seed), Batching.WHOLE_BATCH, problem, others, seed).with_coins(coins)
        return [first, _outcome(high.until(periods))]

    low, high = pair(SHORT)
    may_use_memory_later = low.memory != high.memory and horizon > SHORT
    if _first_difference(low, high) is None and may_use_memory_later:
        low, high = pair(LONGEST)
    period = _first_difference(low, high)
    if period is None:
        return False
    if low.coins == high.coins:
        repeats_itself = _first_difference(*pair(period + SHORT, others=Others.ZERO)) is None
        if repeats_itself:
            return True

    # The other lanes used up more coins or fewer. That changes the actions, but not their mean.
    periods = period + SHORT
    if low.memory != high.memory:
        periods = period + ROUND_PERIODS
    gaps = []
    for seed in range(ROUNDS):
        low, high = pair(periods, seed)
        both = zip(low.played, high.played, strict=False)
        gaps.append(sum(beside_high - beside_low for beside_low, beside_high in both))
    standard_error = np.std(gaps, ddof=1) / np.sqrt(ROUNDS)
    return bool(abs(np.mean(gaps)) > CHANCE_LIMIT * standard_error)


def learns_from_its_copies(
    build: Build, batching: Batching, problem: AnyProblem, pause: int
) -> bool:
    """Whether an agent acts otherwise if a second one plays a path after its period `pause`."""
    alone = Trial(build(0), batching, problem)
    first_coins = alone.coins()
    alone.until(SHORT)
    for periods, others in zip(FLOODS, itertools.cycle([Others.HIGH, Others.ZERO])):
        again = Trial(build(0), batching, problem).with_coins(first_coins).until(pause)
        paused_coins = again.coins()
        Trial(build(1), batching, problem, others).until(periods)
        if again.with_coins(paused_coins).until(SHORT).played != alone.played:
            return True
    return False


def _outcome(trial: Trial) -> _Outcome:
    coins = []
    for state in trial.coins():
        if hasattr(state, "numpy"):  # PyTorch's, which pickles differently each time.
            state = state.numpy()
        coins.append(state)
    return _Outcome(trial.played, pickle.dumps(coins), trial.identity().digest)


def _first_difference(one: _Outcome, other: _Outcome) -> int | None:
    """The first period in which two trials played differently, if there is one."""
    for period, (ours, theirs) in enumerate(zip(one.played, other.played, strict=False)):
        if ours != theirs:
            return period
    return None
