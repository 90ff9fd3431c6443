"""The state of a simulation: a demand process, an inventory system and a benchmark together."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.records import record
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.demand.recorded import RecordedDemand, recorded_demand
from nvgym.inventory.costs import (
    UNIT_ROWS,
)
from nvgym.inventory.state import System
from nvgym.simulation.changes import Process
from nvgym.simulation.policy import NO_POLICY, Own, Policy


class BenchmarkRun(NamedTuple):
    """The benchmark's policy, playing the same demands in a system of its own."""

    act: Any  # A pointer.
    own: Own
    system: System
    targets: Ints


class Totals(NamedTuple):
    """What each period adds to, for each lane. An empty array is not kept."""

    expected_regret: Reals
    realized_regret: Reals
    carry_over: Reals  # Its part of the realized regret if that is kept, else of the expected.
    cost: Reals
    units: Longs  # [row, lane]: see `count_units`.


class Log(NamedTuple):
    """`[step, lane]`, for as many steps as there are rows."""

    levels: Ints
    orders: Ints
    wasted: Ints


@record
class Simulation(NamedTuple):
    system: System
    actions: Ints  # For the coming period.
    demands: Ints  # Of the last.
    clock: Longs  # One number: the periods played by the batch.
    drawn: Ints  # [turn, lane]: demands are drawn this many periods at a time.
    distributions: (
        Any  # A `Distributions`, or None if all demand is recorded, and the lanes are in step.
    )
    recorded: RecordedDemand
    process: Process | None
    policy: Policy  # The benchmark's.
    benchmark_run: BenchmarkRun | None
    myopic: bool
    bounded: bool  # Whether every level and target is within 0..D.
    totals: Totals
    log: Log


def new_simulation(system: System, totals: Collection[str] = (), **parts: Any) -> Simulation:
    """A simulation that keeps the named `Totals`. Its demand is what `parts` give."""
    lanes, no_rows = system.orders.size, np.zeros((0, system.orders.size), np.int32)
    sums = [aligned((lanes * (name in totals),), np.float64) for name in Totals._fields[:-1]]
    units = aligned((UNIT_ROWS * ("units" in totals), lanes), np.int64)
    return Simulation(
        system=system,
        actions=aligned((lanes,), np.int32),
        demands=aligned((lanes,), np.int32),
        clock=np.zeros(1, np.int64),
        drawn=aligned((1, lanes), np.int32),
        distributions=None,
        recorded=recorded_demand(no_rows),
        process=None,
        policy=NO_POLICY,
        benchmark_run=None,
        myopic=False,
        bounded=False,
        totals=Totals._make([*sums, units]),
        log=Log(no_rows, no_rows, no_rows),
    )._replace(**parts)
