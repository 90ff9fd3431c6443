"""Finds out whether one path's actions depend on another path's demand. Coins may be shared."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from nvgym.agents.calling import Callers
from nvgym.agents.rehearsal import Rehearsal
from nvgym.inventory.problem import Problem

Build = Callable[[int], Any]  # From a seed.

SHORT, LONGEST = 12, 2000  # Periods, for an agent that remembers nothing and for any other.
ROUNDS, ROUND_PERIODS, CHANCE_LIMIT = 10, 48, 6  # Chance takes Student's t past 6 once in 5,000.
FLOODS = (SHORT, 50, 200, 800)  # Each outweighs all before it.


def mixes_lanes(build: Build, problem: Problem, horizon: int) -> bool:
    """Whether a lane of a batch acts otherwise when the other lanes' demands are high, not low."""

    def both(periods: int, seed: int = 0, second: bool = True) -> Iterator[Rehearsal]:
        first = Rehearsal(build(seed), Callers.ALL, problem, False, seed)
        coins = first.coins()
        yield first.until(periods)
        other = Rehearsal(build(seed), Callers.ALL, problem, second, seed)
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
    alone = Rehearsal(build(0), parts, problem)
    coins = alone.coins()
    alone.until(SHORT)
    for turn, periods in enumerate(FLOODS):
        again = Rehearsal(build(0), parts, problem).set_coins(coins).until(pause)
        paused = again.coins()
        Rehearsal(build(1), parts, problem, high=turn % 2 == 0).until(periods)
        if again.set_coins(paused).until(SHORT).played != alone.played:
            return True
    return False


def _as_bytes(coins: list[Any]) -> bytes:
    return pickle.dumps([each.numpy() if hasattr(each, "numpy") else each for each in coins])
