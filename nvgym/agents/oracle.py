"""The one agent that is told the truth: it follows the policy that regret is measured against."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nvgym.agents.asking import benchmark_act, benchmark_policy
from nvgym.agents.base import Agent
from nvgym.benchmarks.base import follow_pairs
from nvgym.inventory.problem import Problem
from nvgym.pickled import Data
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

    def following(self, env: Any) -> "Oracle":
        """Play the benchmark of this env, whose truth changes at each reset."""
        return self.told(partial(benchmark_policy, env), benchmark_act(env))

    def _to_data(self) -> Data:
        """In place of the source of its truth, the env that it follows, if there is one."""
        env = None
        if isinstance(self._source, partial):
            env = self._source.args[0]
        return super()._to_data() | {"_source": env}

    def _from_data(self, data: Data) -> None:
        super()._from_data(data)
        env = data["_source"]
        if env is None:
            self.told(None)
        else:
            self.following(env)

    def _benchmark(self, lanes: int) -> Policy:
        if self._source is None:
            raise ValueError("oracle needs the true distribution, so it needs an nvgym env")
        policy = self._source()
        if policy.order_up_to.size != lanes:
            raise ValueError(f"oracle needs one observation for each lane of its env, got {lanes}")
        return policy
