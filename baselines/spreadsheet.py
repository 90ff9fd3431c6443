"""The rule in a planner's spreadsheet: a moving average, and safety stock by the normal formula."""

import math

import numpy as np

from nvgym import Agent, Own, Problem, Seen, compiled, max_target, protection_interval

from .common import whole_number

_WINDOWS = {52: 13, 12: 12}  # By season: a quarter of weeks, or a year of months.
_USUAL_WINDOW = 28
_LONGEST_WINDOW = 10_000
_HIGHEST_TARGET = 10_000_000  # What any env or backtest takes.

# The rows of its memory.
_Z = 0  # The normal quantile of β.
_SUM = 1  # Of the sales in the window.
_SUM_OF_SQUARES = 2
_RECENT = 3  # From here, those sales, in a ring.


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
        z = own.memory[_Z]
        sums = own.memory[_SUM]
        squares = own.memory[_SUM_OF_SQUARES]
        recent = own.memory[_RECENT:]
        periods = protection_interval(seen)
        in_backtest = own.pooled.size > 0
        for lane in range(targets.size):
            elapsed = seen.elapsed[lane]
            if elapsed == 0:
                z[lane] = _normal_quantile(seen.beta[lane])
                targets[lane] = 0
                continue

            slot = elapsed % len(recent)
            newest = float(seen.sales[lane])
            oldest = recent[slot, lane]
            recent[slot, lane] = newest
            sums[lane] += newest - oldest
            squares[lane] += newest**2 - oldest**2

            count = min(elapsed, len(recent))
            mean = sums[lane] / count
            variance = max(squares[lane] - count * mean**2, 0.0) / max(count - 1, 1)
            level = np.rint(periods * mean + z[lane] * math.sqrt(periods * variance))
            highest = max_target(seen, lane)
            if in_backtest:
                highest = _HIGHEST_TARGET
            targets[lane] = max(min(level, highest), 0)

    def pool_items(self, history: object, ahead: int) -> object:
        """Only marks a backtest, where the largest demand so far is no bound on the level."""
        return np.ones(1)


@compiled
def _normal_quantile(chance: float) -> float:
    """The z that a standard normal stays below with this chance, by bisection."""
    low = -40.0
    high = 40.0
    for _ in range(64):
        middle = (low + high) / 2
        if math.erfc(-middle / 2**0.5) < 2 * chance:
            low = middle
        else:
            high = middle
    return high
