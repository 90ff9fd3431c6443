"""Numbers the rows of a table, so that each can be named on a line of its own."""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Reals


class Rows:
    def __init__(self) -> None:
        self.taken = 0

    def take(self, count: int = 1) -> int:
        """The number of the next free row, or of the first of so many."""
        first = self.taken
        self.taken += count
        return first


@borrowing
def clear_lane(table: Reals, lane: int) -> None:
    """Set one lane of `table[row, lane]` back to 0, as it was when its episode started."""
    for row in range(len(table)):
        table[row, lane] = 0.0
