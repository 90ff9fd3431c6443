"""The base of the agents that estimate the distribution, and play as if it were the truth."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nvgym.models.supply_network import SupplyNetwork
from nvgym.pickled import Pickled

from ..common import whole_number

Plans = Any  # A NamedTuple of tables, each with a row for each lane.


class Planner(Pickled, ABC):
    """Plans in every period at first, and less often as the data grow.

    Args:
        problem: what the agent is told, such as `env.unwrapped.problem`.
        per_doubling: how many plans it makes while the data double.
    """

    def __init__(self, problem: SupplyNetwork, per_doubling: int = 16) -> None:
        if not isinstance(problem, SupplyNetwork):
            raise ValueError("it is made for a chain or for two suppliers, not for a single item")
        self.problem = problem
        self.per_doubling = whole_number("per_doubling", per_doubling, 1, 10**7)

    @abstractmethod
    def estimate(self, counts: np.ndarray) -> np.ndarray:
        """The distribution to plan for, from how often each demand came. Both are `[lane, d]`."""

    def plan(self, pmfs: np.ndarray) -> Plans:
        """The policy for each of these distributions."""
        return self.problem.solve(pmfs)

    def follow(self, plans: Plans, seen: Any) -> np.ndarray:
        """Each lane's action under its plan, as `[part, lane]`."""
        return self.problem.best_action(plans, np.arange(seen.elapsed.size), seen)

    def predict(
        self,
        observation: ArrayLike,
        state: Plans = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Plans]:
        """The action for one observation or a batch, and the plans to pass to the next call.

        Without the last call's plans it makes new ones, which is slower and no worse.
        """
        seen = self.problem.state_of(observation)
        counts = np.diff(seen.demand.at_most, axis=0, prepend=0).T
        due = self._is_due(seen.elapsed)
        if state is None or due.all():
            plans = self._plans_for(counts)
        elif due.any():
            plans = type(state)._make(table.copy() for table in state)
            for table, rows in zip(plans, self._plans_for(counts[due]), strict=True):
                table[due] = rows
        else:
            plans = state
        actions = self.problem.write_action(self.follow(plans, seen))
        if np.ndim(observation) == 1:
            return actions[0], plans
        return actions, plans

    def _is_due(self, elapsed: np.ndarray) -> np.ndarray:
        doublings = np.log2(np.maximum(elapsed // self.per_doubling, 1)).astype(int)
        return elapsed % 2**doublings == 0

    def _plans_for(self, counts: np.ndarray) -> Plans:
        """Lanes that have seen the same demands share the work."""
        different, row = np.unique(counts, axis=0, return_inverse=True)
        plans = self.plan(self.estimate(different))
        return type(plans)._make(table[row.ravel()] for table in plans)
