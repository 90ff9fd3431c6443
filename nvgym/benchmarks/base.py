"""What every benchmark is asked, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals
from nvgym.inventory.lead_times import LeadTimes
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen, position
from nvgym.simulation.policy import Act, Own, Policy

OPTIMAL = "optimal policy"


class Instance(NamedTuple):
    """What a benchmark is asked to solve."""

    problem: Problem
    pmf: Reals | None = None  # The distribution, if every episode has the same.
    lead_times: LeadTimes | None = None


class PricedPair(NamedTuple):
    """An `(s, S)` policy for one distribution. Of two, the lesser is the cheaper."""

    cost: float  # The long-run average cost of a period.
    reorder_point: int
    order_up_to: int


class Optima(NamedTuple):
    """The benchmark of each of several distributions."""

    cost: Reals  # The long-run average cost of a period.
    policy: Policy

    @classmethod
    def of_pairs(cls, pairs: Sequence[tuple[float, int, int]]) -> "Optima":
        """The optima from each distribution's cost, s and S."""
        costs, reorder_points, levels = np.array(pairs, np.float64).reshape(-1, 3).T
        return cls(costs.copy(), Policy(reorder_points.astype(np.int32), levels.astype(np.int32)))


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
    has_fixed_cost = seen.order_nothing >= 0
    for lane in range(targets.size):
        if has_fixed_cost and position(seen, lane) > own.benchmark.reorder_point[lane]:
            targets[lane] = seen.order_nothing
        else:
            targets[lane] = own.benchmark.order_up_to[lane]


Solver = Callable[[Reals], Optima]  # For each row of a table of distributions.


@dataclass(frozen=True)
class Benchmark:
    """A policy that regret is measured against."""

    name: str
    solve: Solver | None  # None if demand changes, and there is no long run.
    best_base_stock: Callable[[Reals], BaseStock] | None = None
    act: Act = follow_pairs  # Plays `Optima.policy`, as `own.benchmark`.
    is_optimal_level: bool = False  # Whether the best policy is to order up to `order_up_to`.
    table: Callable[[], Table] | None = None
    is_simulated: bool = False  # Whether `solve` searches by simulation, which is slow.


def already_solved(cost: float, table: Ints) -> Solver:
    """The solver for the one distribution that a table of orders was made for."""
    unused = np.zeros(1, np.int32)
    return lambda pmfs: Optima(np.array([cost]), Policy(unused, unused, table))
