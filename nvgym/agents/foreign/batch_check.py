"""Finds out whether one path's actions depend on another path's demand. Coins may be shared."""

import contextlib
import itertools
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nvgym._jit.calls import entry_point
from nvgym.agents.foreign.calling import Callers
from nvgym.agents.identity import Identity, identity_of
from nvgym.inventory.dynamics import step
from nvgym.inventory.lead_times import lead_time_thresholds, punctual
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import new_system
from nvgym.threads import check_stop

Build = Callable[[int], Any]  # From a seed.

SHORT, LONGEST = 12, 2000  # Periods, for an agent that remembers nothing and for any other.
ROUNDS, ROUND_PERIODS, CHANCE_LIMIT = 10, 48, 6  # Chance takes Student's t past 6 once in 5,000.
FLOODS = (SHORT, 50, 200, 800)  # Each outweighs all before it.


class BatchCheck:
    """A spare plain agent in a small inventory system of its own.

    The middle lane is watched. Its demand is uniform, and that of any others is 0 or `high`.
    A lone lane with `high` set is not watched, and so gets what the others would.
    """

    def __init__(
        self, agent: Any, parts: int, problem: Problem, high: bool | None = None, seed: int = 0
    ) -> None:
        self.callers = Callers([agent], parts, problem)
        # With another width, even a generator whose seed is fixed deals other numbers.
        lanes = 9 + seed if parts == Callers.ALL else 1
        self._actions = self._play(problem, lanes, high, np.random.default_rng(seed))
        self.played: list[int] = []  # The middle lane's actions.

    def until(self, periods: int) -> "BatchCheck":
        with contextlib.suppress(Exception):  # A real fault is raised again in the real run.
            for action in itertools.islice(self._actions, max(periods - len(self.played), 0)):
                self.played.append(action)
        return self

    def identity(self) -> Identity:
        return identity_of(self.callers.agents[0], self.callers.states)

    def coins(self) -> list[Any]:
        """The state of every generator that the agent may draw from."""
        return [read() for read, _ in self._generators()]

    def set_coins(self, states: list[Any]) -> "BatchCheck":
        for (_, write), state in zip(self._generators(), states, strict=False):
            with contextlib.suppress(TypeError, ValueError, KeyError):  # It is of another kind.
                write(state)
        return self

    def _generators(self) -> Iterator[tuple[Callable[[], Any], Callable[[Any], Any]]]:
        if torch := sys.modules.get("torch"):
            yield torch.get_rng_state, torch.set_rng_state
        for each in (random, np.random, *self.identity().generators):
            bits = getattr(each, "bit_generator", each)
            if isinstance(bits, np.random.BitGenerator):
                yield partial(getattr, bits, "state"), partial(setattr, bits, "state")
            elif hasattr(each, "get_state"):
                yield each.get_state, each.set_state
            elif not isinstance(each, random.SystemRandom):
                yield each.getstate, each.setstate

    def _play(self, problem: Problem, lanes: int, high: bool | None, draws: Any) -> Iterator[int]:
        on_time = punctual(problem.lead_time)
        lead_times = lead_time_thresholds(on_time if problem.late_deliveries else None)
        system = new_system(problem, lanes, lead_times)
        system = system._replace(keeps_counts=True, takes_units=problem.action == "order")
        actions, demands = np.zeros((2, lanes), np.int32)
        play_period, bound = entry_point(step, system, actions, demands), problem.max_demand
        while True:
            check_stop()
            self.callers.act(system.seen, actions)
            yield int(actions[lanes // 2])
            demands[:] = (bound - draws.integers(0, bound // 2 + 1, lanes)) * bool(high)
            if lanes > 1 or high is None:
                demands[lanes // 2] = draws.integers(0, bound + 1)
            play_period(system, actions, demands)


def mixes_lanes(build: Build, problem: Problem, horizon: int) -> bool:
    """Whether a lane of a batch acts otherwise when the other lanes' demands are high, not low."""

    def both(periods: int, seed: int = 0, second: bool = True) -> Iterator[BatchCheck]:
        first = BatchCheck(build(seed), Callers.ALL, problem, False, seed)
        coins = first.coins()
        yield first.until(periods)
        other = BatchCheck(build(seed), Callers.ALL, problem, second, seed)
        yield other.set_coins(coins).until(periods)

    def compared(periods: int, second: bool = True) -> tuple[int | None, bool, bool]:
        """The first period that differs, and whether the coins and the memories do at the end."""
        (low, *one), (high, *other) = (
            (each.played, _as_bytes(each.coins()), each.identity().digest)
            for each in both(min(periods, horizon), second=second)
        )
        differing = (at for at in range(min(len(low), len(high))) if low[at] != high[at])
        return next(differing, None), one[0] != other[0], one[1] != other[1]

    first, other_coins, remembers = compared(SHORT)
    if first is None and remembers and horizon > SHORT:  # It may use its memory only later.
        first, other_coins, remembers = compared(LONGEST)
    if first is None:
        return False
    if not other_coins and compared(first + SHORT, second=False)[0] is None:
        return True
    # The other lanes used up more coins or fewer. That changes the actions, but not their mean.
    periods = min(horizon, first + (ROUND_PERIODS if remembers else SHORT))
    gaps = [
        sum(high.played[: len(low.played)]) - sum(low.played[: len(high.played)])
        for low, high in (both(periods, seed) for seed in range(ROUNDS))
    ]
    return bool(abs(np.mean(gaps)) > CHANCE_LIMIT * np.std(gaps, ddof=1) / np.sqrt(ROUNDS))


def feels_others(build: Build, parts: int, problem: Problem, pause: int) -> bool:
    """Whether an agent acts otherwise if a second one plays a path after its period `pause`."""
    alone = BatchCheck(build(0), parts, problem)
    coins = alone.coins()
    alone.until(SHORT)
    for turn, periods in enumerate(FLOODS):
        again = BatchCheck(build(0), parts, problem).set_coins(coins).until(pause)
        paused = again.coins()
        BatchCheck(build(1), parts, problem, high=turn % 2 == 0).until(periods)
        if again.set_coins(paused).until(SHORT).played != alone.played:
            return True
    return False


def _as_bytes(coins: list[Any]) -> bytes:
    return pickle.dumps([each.numpy() if hasattr(each, "numpy") else each for each in coins])
