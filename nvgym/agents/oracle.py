"""The one agent that is told the truth: it follows the policy that regret is measured against."""

from collections.abc import Callable

from nvgym._jit.jit import compiled
from nvgym.agents.base import Agent, Own
from nvgym.arrays import Ints
from nvgym.inventory.dynamics import Seen
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Policy, follow


class Oracle(Agent):
    """With no lead time or fixed cost it targets `y*`. In a backtest it plays the hindsight."""

    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self._source: Callable[[], Policy] | None = None

    def told(self, source: Callable[[], Policy]) -> "Oracle":
        """`source` gives each lane's policy, which changes when the lane is reset."""
        self._source = source
        return self

    def _benchmark(self, lanes: int) -> Policy:
        if self._source is None:
            raise ValueError("oracle needs the true distribution, so it needs an nvgym env")
        policy = self._source()
        if policy.order_up_to.size != lanes:
            raise ValueError(f"oracle needs one observation for each lane of its env, got {lanes}")
        return policy

    @staticmethod
    @compiled
    def act(seen: Seen, own: Own, targets: Ints) -> None:
        follow(own.benchmark, seen.inventory, seen.open_orders, seen.order_nothing, targets)
