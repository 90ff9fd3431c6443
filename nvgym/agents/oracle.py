"""The one agent that is told the truth: it follows the policy that regret is measured against."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nvgym.agents.asking import ask, benchmark_act, benchmark_policy
from nvgym.agents.base import Agent
from nvgym.benchmarks.base import follow_pairs
from nvgym.inventory.problem import Problem
from nvgym.models.lanes import Optimum
from nvgym.models.supply_network import SupplyNetwork
from nvgym.pickled import Data, Pickled
from nvgym.simulation.policy import Act, Policy

_NEEDS_AN_ENV = "oracle needs the true distribution, so it needs an nvgym env"
_ONE_FOR_EACH_LANE = "oracle needs one observation for each lane of its env, got {lanes}"


class Oracle(Agent):
    """Plays a single item's benchmark: `y*` in a myopic problem, and hindsight in a backtest."""

    uses_counts = False

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self._source: Callable[[], Policy] | None = None
        self.act = follow_pairs

    def told(self, source: Callable[[], Policy] | None, act: Act = follow_pairs) -> "Oracle":
        """Play `act` with the policy from `source`, which changes when a lane is reset."""
        self._source = source
        self.act = act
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
            raise ValueError(_NEEDS_AN_ENV)
        policy = self._source()
        if policy.order_up_to.size != lanes:
            raise ValueError(_ONE_FOR_EACH_LANE.format(lanes=lanes))
        return policy


class NetworkOracle(Pickled):
    """Plays the optimal policy of a supply network."""

    def __init__(self, problem: SupplyNetwork) -> None:
        self.problem = problem
        self._env: Any = None
        self._optimum: Optimum | None = None

    def told(self, optimum: Optimum) -> "NetworkOracle":
        """Play this optimum, which stays as it is."""
        self._optimum = optimum
        return self

    def following(self, env: Any) -> "NetworkOracle":
        """Play the optimum of this env, whose truth changes at each reset."""
        self._env = env
        return self

    def predict(
        self,
        observation: ArrayLike,
        state: None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], None]:
        """The optimal action for one observation, or for one of each lane."""
        problem = self.problem
        batch = problem._as_batch(observation)
        optima = self._optima()
        if sum(optimum.row.size for optimum in optima) != len(batch):
            raise ValueError(_ONE_FOR_EACH_LANE.format(lanes=len(batch)))
        parts = []
        first = 0
        for truth, row in optima:
            seen = problem.state_of(batch[first : first + row.size])
            parts.append(problem.write_action(problem.best_action(truth, row, seen)))
            first += row.size
        actions = np.concatenate(parts)
        if np.ndim(observation) == 1:
            return actions[0], None
        return actions, None

    def _optima(self) -> list[Optimum]:
        """One for each env that holds some of the lanes."""
        if self._optimum is not None:
            return [self._optimum]
        if self._env is None:
            raise ValueError(_NEEDS_AN_ENV)
        return ask(self._env, "_oracle_knowledge")


ORACLES = (Oracle, NetworkOracle)
