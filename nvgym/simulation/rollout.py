"""The one loop over periods, behind `compare`, `backtest`, hindsight and training."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from nvgym._jit.calls import entry_point
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.inventory.actions import all_below
from nvgym.inventory.costs import UNIT_ROWS
from nvgym.inventory.state import Seen, System
from nvgym.simulation.policy import NO_POLICY, Own, act_type
from nvgym.simulation.state import Log, RecordedDemand, Simulation, Totals, advance
from nvgym.threads import check_stop, stop_flag

NO_CURVE = np.zeros((0, 0))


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
        recorded=RecordedDemand(no_rows, no_rows),
        process=None,
        policy=NO_POLICY,
        benchmark_run=None,
        myopic=False,
        bounded=False,
        totals=Totals._make([*sums, units]),
        log=Log(no_rows, no_rows, no_rows),
    )._replace(**parts)


def rollout(
    act: Any,
    own: Own,
    simulation: Simulation,
    stops: Any,
    target_count: int,
    curve: Reals = NO_CURVE,
) -> bool:
    """Play a compiled `act` until the clock shows each of `stops`, and note the regret in `curve`.

    Returns False at once if `act` names a target out of range, which stays in `simulation.actions`.
    """
    noted = np.array(stops, np.int64, ndmin=1), regret_so_far(simulation.totals), curve
    arguments = own, simulation, *noted, target_count, stop_flag()
    finished = entry_point(_rollout, act_type(), *arguments)(act, *arguments)
    check_stop()
    return finished


@borrowing
def _rollout(
    act: Callable[[Seen, Own, Ints], None],
    own: Own,
    simulation: Simulation,
    stops: Longs,
    regret: Reals,
    curve: Reals,
    target_count: int,
    interrupted: Ints,
) -> bool:
    for point in range(stops.size):
        while simulation.clock[0] < stops[point]:
            act(simulation.system.seen, own, simulation.actions)
            if interrupted[0] or not all_below(simulation.actions, target_count):
                return False
            advance(simulation)
        for lane in each_lane(curve.shape[1]):
            curve[point, lane] = regret[lane]
    return True


def regret_so_far(totals: Totals) -> Reals:
    """The one kind that is kept or, where neither is, the cost."""
    if totals.realized_regret.size:
        return totals.realized_regret
    return totals.expected_regret if totals.expected_regret.size else totals.cost
