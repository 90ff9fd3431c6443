"""`newsvendor` for demand that changes: only the last periods count."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, borrowing, compiled, each_lane

from .common import TIE, whole_number

MAX_PERIODS = 10_000
EMPTY = 2**30  # A place of the window that has no demand yet. It ranks last.


class Window(Agent):
    """Targets the β-quantile of the last `periods` demands, written `window:60`."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand",)
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, periods: int = 30) -> None:
        super().__init__(problem, seed)
        self.parameters = [whole_number("periods", periods, 1, MAX_PERIODS)]
        # The demands in their order, the same by rank with one EMPTY more, and a row to work in.
        self.memory_rows = periods + (periods + 1) + 1

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        size = int(own.parameters[0])
        ring = own.memory[:size]
        ranked = own.memory[size:-1]
        oldest = own.scratch
        for lane in range(targets.size):
            if seen.elapsed[lane] == 0:
                for row in range(len(own.memory)):
                    own.memory[row, lane] = EMPTY
            slot = (seen.elapsed[lane] + size - 1) % size
            oldest[lane] = int(ring[slot, lane])
            if seen.elapsed[lane] > 0:
                ring[slot, lane] = seen.sales[lane]

        _replace_oldest(seen, ranked, oldest, kept_below=own.memory[-1])

        for lane in range(targets.size):
            demands = min(seen.elapsed[lane], size)
            needed = int(np.ceil((seen.beta[lane] - TIE) * demands))
            targets[lane] = 0
            if needed > 0:
                targets[lane] = int(ranked[needed - 1, lane])


@borrowing
def _replace_oldest(
    seen: Seen, ranked: np.ndarray, oldest: np.ndarray, kept_below: np.ndarray
) -> None:
    """In one pass up the ranks, take the oldest demand out and put the newest in."""
    for lane in each_lane(oldest.size):
        kept_below[lane] = -1
    for rank in range(len(ranked) - 1):
        for lane in each_lane(oldest.size):
            newest = seen.sales[lane]
            if seen.elapsed[lane] == 0:
                newest = np.int32(EMPTY)
            kept = ranked[rank, lane]  # What has this rank once the oldest is out.
            next_higher = ranked[rank + 1, lane]
            if kept >= oldest[lane]:
                kept = next_higher
            ranked[rank, lane] = min(max(kept_below[lane], newest), kept)
            kept_below[lane] = kept
