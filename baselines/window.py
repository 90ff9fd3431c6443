"""`newsvendor` for demand that changes: only the last periods count."""

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, each_lane

from .common import TIE, whole_number

MAX_PERIODS = 10_000


class Window(Agent):
    """Targets the β-quantile of the last `periods` demands, written `window:60`."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand",)
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, periods: int = 30) -> None:
        super().__init__(problem, seed)
        self.parameters = [whole_number("periods", periods, 1, MAX_PERIODS)]
        self.memory_rows = 2 * periods + 2

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        size = int(own.parameters[0])
        ring, ranked = own.memory[:size], own.memory[size:-1]
        below, leaving = own.memory[-1], own.scratch
        for lane in range(targets.size):
            if seen.elapsed[lane] == 0:  # An empty place ranks last.
                for row in range(len(own.memory)):
                    own.memory[row, lane] = 2**30
            slot = (seen.elapsed[lane] + size - 1) % size
            leaving[lane], below[lane] = int(ring[slot, lane]), -1
            ring[slot, lane] = seen.sales[lane] if seen.elapsed[lane] else 2**30
            targets[lane] = int(ring[slot, lane])
        for rank in range(size):  # One pass takes the oldest demand out, and puts the newest in.
            for lane in each_lane(targets.size):
                here, above = ranked[rank, lane], ranked[rank + 1, lane]
                kept = here if here < leaving[lane] else above
                ranked[rank, lane] = min(max(below[lane], targets[lane]), kept)
                below[lane] = kept
        for lane in range(targets.size):
            needed = int(np.ceil((seen.beta[lane] - TIE) * min(seen.elapsed[lane], size)))
            targets[lane] = int(ranked[needed - 1, lane]) if needed > 0 else 0
