"""The table that picks a benchmark. One that has not heard of an option is never picked for it."""

import dataclasses
import functools
import threading
from collections.abc import Callable

import numpy as np

from nvgym.arrays import Reals
from nvgym.benchmarks import clairvoyant, lost_sales, perishable, quantile, reorder_point, simulated
from nvgym.benchmarks.base import Benchmark, Instance, Optima
from nvgym.inventory.lead_times import LeadTimes
from nvgym.inventory.problem import Problem, variations

_ORDERING = {"lost_sales", "lead_time", "fixed_cost"}
_EXPIRY = _ORDERING | {"shelf_life", "issue", "waste_cost"}
_SIMULATED = _EXPIRY | {"late_deliveries", "review_period"}

# The variations that each can handle, best first. One may still decline, past its limits.
BENCHMARKS: list[tuple[set[str], Callable[[Instance], Benchmark | None]]] = [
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
    """The best benchmark within reach. A `pmf` that every episode has is solved only once."""
    # None of these changes the solution.
    plain = dataclasses.replace(
        problem,
        feedback="demand",
        initial_inventory=0,
        action="target",
        season=None,
        feature_count=0,
    )
    pmf_bytes = None  # An array cannot be the key of a cache.
    if pmf is not None:
        pmf_bytes = np.asarray(pmf, float).tobytes()
    with _solving:
        return _chosen(plain, pmf_bytes, lead_times)


@functools.lru_cache(maxsize=16)
def _chosen(problem: Problem, pmf_bytes: bytes | None, lead_times: LeadTimes | None) -> Benchmark:
    if pmf_bytes is None:
        return _first_that_accepts(Instance(problem, None, lead_times))
    pmf = np.frombuffer(pmf_bytes).copy()
    benchmark = _first_that_accepts(Instance(problem, pmf, lead_times))
    if benchmark.solve is None:
        return benchmark
    solved = benchmark.solve(pmf[None])
    return dataclasses.replace(benchmark, solve=functools.partial(_repeated, solved))


def _first_that_accepts(instance: Instance) -> Benchmark:
    needed = variations(instance.problem)
    for handled, attempt in BENCHMARKS:
        if needed <= handled:
            benchmark = attempt(instance)
            if benchmark is not None:
                return benchmark
    raise ValueError(f"no benchmark handles this combination: {', '.join(sorted(needed))}")


def _repeated(solved: Optima, pmfs: Reals) -> Optima:
    """The one solution, for each row of `pmfs`."""
    rows = len(pmfs)
    policy = solved.policy._replace(
        reorder_point=solved.policy.reorder_point.repeat(rows),
        order_up_to=solved.policy.order_up_to.repeat(rows),
    )
    return Optima(solved.cost.repeat(rows), policy)
