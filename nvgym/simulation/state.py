"""The state of a simulation: a demand process, an inventory system and a benchmark together."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.calls import Pointer
from nvgym._jit.records import record
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.demand.recorded import RecordedDemand, recorded_demand
from nvgym.inventory.state import System
from nvgym.inventory.tally import UNIT_ROWS
from nvgym.simulation.changes import Process
from nvgym.simulation.policy import NO_POLICY, Own, Policy


class BenchmarkRun(NamedTuple):
    """The benchmark's policy, playing the same demands in a system of its own."""

    act: Pointer
    own: Own
    system: System
    targets: Ints


class Totals(NamedTuple):
    """What each period adds to, for each lane. An empty array is not kept."""

    expected_regret: Reals
    realized_regret: Reals
    carry_over: Reals  # Its part of the realized regret if that is kept, else of the expected.
    cost: Reals
    units: Longs  # [row, lane]: `tally.py` names the rows.


class Log(NamedTuple):
    """What happened in each period, as `[step, lane]`, for as many steps as there are rows."""

    levels: Ints
    orders: Ints
    wasted: Ints


@record
class Simulation(NamedTuple):
    """All that a batch of lanes needs to play a period, with the truth that agents never see."""

    system: System
    actions: Ints  # For the coming period.
    demands: Ints  # Of the last.
    clock: Longs  # One number: the periods played by the batch.
    drawn: Ints  # [period, lane]: demands are drawn this many periods at a time.
    # A `Distributions`, or None if all demand is recorded and the lanes are in step. Compiled code
    # reads it only where it is not None, which a type checker cannot see.
    distributions: Any
    recorded: RecordedDemand
    process: Process | None  # Of demand that changes.
    policy: Policy  # The benchmark's.
    benchmark_run: BenchmarkRun | None  # Where regret cannot be had without playing the benchmark.
    myopic: bool
    bounded: bool  # Whether every level and target is within 0..D.
    totals: Totals
    log: Log


def new_simulation(system: System, totals: Collection[str] = (), **parts: Any) -> Simulation:
    """A simulation that keeps the named `Totals`. Its demand is what `parts` give."""
    lanes = system.orders.size
    no_rows = np.zeros((0, lanes), np.int32)
    simulation = Simulation(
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
        totals=_new_totals(lanes, totals),
        log=Log(no_rows, no_rows, no_rows),
    )
    return simulation._replace(**parts)


def _new_totals(lanes: int, kept: Collection[str]) -> Totals:
    def sums(name: str) -> Reals:
        if name in kept:
            return aligned((lanes,), np.float64)
        return np.zeros(0)

    unit_rows = 0
    if "units" in kept:
        unit_rows = UNIT_ROWS
    return Totals(
        expected_regret=sums("expected_regret"),
        realized_regret=sums("realized_regret"),
        carry_over=sums("carry_over"),
        cost=sums("cost"),
        units=aligned((unit_rows, lanes), np.int64),
    )
