"""What every benchmark gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.inventory.lead_times import LeadTimes
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, position
from nvgym.simulation.policy import Own, Policy

OPTIMAL = "optimal policy"


class Task(NamedTuple):
    """What a benchmark is asked to solve."""

    problem: Problem
    pmf: Reals | None = None  # The distribution, if every episode has the same.
    lead_times: LeadTimes | None = None


class Optima(NamedTuple):
    """The benchmark of each of several distributions."""

    cost: Reals  # The long-run average cost of a period.
    policy: Policy

    @classmethod
    def of_pairs(cls, found: Any) -> "Optima":
        """From a row for each distribution: the cost, s and S."""
        cost, low, high = np.array(found, np.float64).reshape(-1, 3).T
        return cls(cost.copy(), Policy(low.astype(np.int32), high.astype(np.int32)))


class BaseStock(NamedTuple):
    """The best base-stock policy for one distribution."""

    cost: float
    level: int
    simulated: bool = False


class Table(NamedTuple):
    """A policy that gives each state its order."""

    columns: list[str]
    rows: Ints  # The state, then the order.


@compiled
def follow_pairs(seen: Seen, own: Own, targets: Ints) -> None:
    """Order up to S when the position is at or below s."""
    for lane in range(targets.size):
        waits = seen.order_nothing >= 0 and position(seen, lane) > own.benchmark.reorder_point[lane]
        targets[lane] = seen.order_nothing if waits else own.benchmark.order_up_to[lane]


@dataclass(frozen=True)
class Benchmark:
    name: str
    # For each row of distributions. None if demand changes, and there is no long run.
    solve: Callable[[Reals], Optima] | None
    best_base_stock: Callable[[Reals], BaseStock] | None = None
    act: Any = follow_pairs  # Plays `Optima.policy`, as `own.benchmark`.
    is_optimal_level: bool = False  # Whether the best policy is to order up to `order_up_to`.
    table: Callable[[], Table] | None = None


def tabled(cost: float, table: Ints) -> Callable[[Reals], Optima]:
    """`Benchmark.solve`, for the one distribution that a table was made for."""
    unused = np.zeros(1, np.int32)
    return lambda pmfs: Optima(np.array([cost]), Policy(unused, unused, table))
