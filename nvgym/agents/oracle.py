"""The one agent that is told the truth: it follows the policy that regret is measured against."""

from collections.abc import Callable
from typing import Any

from nvgym.agents.base import Agent
from nvgym.benchmarks.base import follow_pairs
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Policy


class Oracle(Agent):
    """In a myopic problem it targets `y*`. In a backtest it plays the hindsight."""

    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self._source: Callable[[], Policy] | None = None
        self.act = follow_pairs

    def told(self, source: Callable[[], Policy] | None, act: Any = follow_pairs) -> "Oracle":
        """`source` gives each lane's policy, which changes when the lane is reset."""
        self._source, self.act = source, act
        return self

    def _benchmark(self, lanes: int) -> Policy:
        if self._source is None:
            raise ValueError("oracle needs the true distribution, so it needs an nvgym env")
        policy = self._source()
        if policy.order_up_to.size != lanes:
            raise ValueError(f"oracle needs one observation for each lane of its env, got {lanes}")
        return policy
