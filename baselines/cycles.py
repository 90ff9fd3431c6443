"""What `cup` and `maxcosd` share: they sum the gradients of `sa` over a cycle, and then move."""

from nvgym import Agent, Problem, Seen, inlined

from .common import between
from .sa import gradient

GRADIENT_SUM = 2  # A row of their memory, after those of `sa`. Each has one more of its own.


class CycleGradient(Agent):
    """The base of both agents. `gamma` scales their steps, and is written `cup:0.5`."""

    handles = frozenset({"changing_demand"})
    feedbacks = ("demand", "indicator")
    memory_rows = 4
    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None, gamma: float = 0.1) -> None:
        super().__init__(problem, seed)
        self.parameters = [between("gamma", gamma, 0, 1e6)]


@inlined
def last_gradient(seen: Seen, lane: int, rounded_up: float) -> float:
    """The gradient of the period just played, or 0 before period 1."""
    if seen.elapsed[lane] == 0:
        return 0.0
    return gradient(seen, lane, rounded_up)
