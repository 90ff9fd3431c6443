"""Numbers the rows of a table, so that each can be named on a line of its own."""


class Rows:
    def __init__(self) -> None:
        self.taken = 0

    def take(self, count: int = 1) -> int:
        """The number of the next free row, or of the first of so many."""
        first = self.taken
        self.taken += count
        return first
