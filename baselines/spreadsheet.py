"""The rule in a planner's spreadsheet: a moving average, and safety stock by the normal formula."""

import math

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, max_target, protection_interval

from .common import whole_number

_WINDOWS = {52: 13, 12: 12}  # By season: a quarter of weeks, or a year of months.
_USUAL_WINDOW, _LONGEST_WINDOW = 28, 10_000
_SCORE, _SUM, _SQUARES, _RECENT = range(4)
_HIGHEST_TARGET = 10_000_000  # What any env or backtest takes.


@compiled
def _normal_quantile(share: float) -> float:
    low, high = -40.0, 40.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if math.erfc(-middle / 2**0.5) < 2 * share else (low, middle)
    return high


class Spreadsheet(Agent):
    """Targets `(L + R)·mean + z·sd·√(L + R)` of the latest sales, with the normal z of β.

    Args:
        problem: the costs and rules.
        seed: not used, since the agent flips no coins.
        window: the periods averaged. Left out, it is 13 for a season of 52, 12 for one of 12, and
            else 28.
    """

    uses_counts = False
    handles = frozenset({"changing_demand", "lead_time", "review_period"})

    def __init__(
        self, problem: Problem, seed: int | None = None, window: int | None = None
    ) -> None:
        super().__init__(problem, seed)
        if window is None:
            window = _WINDOWS.get(problem.season or 0, _USUAL_WINDOW)
        self.memory_rows = _RECENT + whole_number("window", window, 1, _LONGEST_WINDOW)

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: np.ndarray) -> None:
        memory, window, span = own.memory, len(own.memory) - _RECENT, protection_interval(seen)
        for lane in range(targets.size):
            elapsed, sold = seen.elapsed[lane], float(seen.sales[lane])
            if not elapsed:
                memory[_SCORE, lane], targets[lane] = _normal_quantile(seen.beta[lane]), 0
                continue
            row, count = _RECENT + elapsed % window, min(elapsed, window)
            memory[_SUM, lane] += sold - memory[row, lane]
            memory[_SQUARES, lane] += sold**2 - memory[row, lane] ** 2
            memory[row, lane], mean = sold, memory[_SUM, lane] / count
            variance = max(memory[_SQUARES, lane] - count * mean**2, 0.0) / max(count - 1, 1)
            level = np.rint(span * mean + memory[_SCORE, lane] * math.sqrt(span * variance))
            highest = _HIGHEST_TARGET if own.pooled.size else max_target(seen, lane)
            targets[lane] = max(min(level, highest), 0)

    def pool_items(self, history: object, ahead: int) -> object:
        """Only marks a backtest, where the largest demand so far is no bound on the level."""
        return np.ones(1)
