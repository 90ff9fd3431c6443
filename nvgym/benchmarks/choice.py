"""The table that picks a benchmark. One that has not heard of an option is never picked for it."""

import dataclasses
import functools
import threading
from collections.abc import Callable

import numpy as np

from nvgym.arrays import Reals
from nvgym.benchmarks import clairvoyant, lost_sales, perishable, quantile, reorder_point, simulated
from nvgym.benchmarks.base import Benchmark, Optima, Task
from nvgym.inventory.lead_times import LeadTimes
from nvgym.inventory.problem import Problem, variations

_ORDERING = {"lost_sales", "lead_time", "fixed_cost"}
_EXPIRY = _ORDERING | {"shelf_life", "issue", "waste_cost"}
_SIMULATED = _EXPIRY | {"late_deliveries", "review_period"}

# The variations that each can handle, best first. One may still decline, past its limits.
BENCHMARKS: list[tuple[set[str], Callable[[Task], Benchmark | None]]] = [
    ({"lost_sales"}, quantile.benchmark),
    ({"lead_time", "fixed_cost", "review_period"}, reorder_point.benchmark),
    ({"lost_sales", "fixed_cost"}, reorder_point.benchmark),
    (_ORDERING, lost_sales.optimum),
    ({"lost_sales", "lead_time"}, lost_sales.base_stock),
    (_EXPIRY, perishable.benchmark),
    (_SIMULATED, simulated.benchmark),
    ({"changing_demand", "lost_sales"}, clairvoyant.best_levels),
    (_SIMULATED | {"changing_demand"}, clairvoyant.rule),
]

_solving = threading.Lock()  # Threads that want the same solution wait for one of them to find it.


def choose_benchmark(
    problem: Problem, pmf: Reals | None = None, lead_times: LeadTimes | None = None
) -> Benchmark:
    """`pmf` is the distribution, if every episode has the same. It is then solved only once."""
    # None of these changes the solution.
    plain = dataclasses.replace(
        problem,
        feedback="demand",
        initial_inventory=0,
        action="target",
        season=None,
        feature_count=0,
    )
    with _solving:
        return _chosen(plain, None if pmf is None else np.asarray(pmf, float).tobytes(), lead_times)


@functools.lru_cache(maxsize=16)
def _chosen(problem: Problem, row: bytes | None, lead_times: LeadTimes | None) -> Benchmark:
    pmf = None if row is None else np.frombuffer(row).copy()
    task, needed = Task(problem, pmf, lead_times), variations(problem)
    for handled, attempt in BENCHMARKS:
        if needed <= handled and (found := attempt(task)):
            if pmf is None or found.solve is None:
                return found
            return dataclasses.replace(
                found, solve=functools.partial(_same, found.solve(pmf[None]))
            )
    raise ValueError(f"no benchmark handles this combination: {', '.join(sorted(needed))}")


def _same(best: Optima, pmfs: Reals) -> Optima:
    low, high = (each.repeat(len(pmfs)) for each in best.policy[:2])
    return Optima(
        best.cost.repeat(len(pmfs)), best.policy._replace(reorder_point=low, order_up_to=high)
    )
