"""The one loop over periods, behind `compare`, `backtest`, hindsight and training."""

import numpy as np
from numpy.typing import ArrayLike

from nvgym._jit.calls import entry_point
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals
from nvgym.inventory.actions import all_below
from nvgym.simulation.advance import advance
from nvgym.simulation.policy import Act, Own, act_type
from nvgym.simulation.state import Simulation, Totals
from nvgym.threads import check_stop, stop_flag

NO_CURVE = np.zeros((0, 0))


def rollout(
    act: Act,
    own: Own,
    simulation: Simulation,
    stops: ArrayLike,
    target_count: int,
    curve: Reals = NO_CURVE,
) -> bool:
    """Play a compiled `act` until the clock shows each of `stops`, and note the regret in `curve`.

    Returns False at once if `act` names a target out of range, which stays in `simulation.actions`.
    """
    stops = np.array(stops, np.int64, ndmin=1)
    regret = regret_so_far(simulation.totals)
    arguments = (own, simulation, stops, regret, curve, target_count, stop_flag())
    machine_code = entry_point(_rollout, act_type(), *arguments)
    finished = machine_code(act, *arguments)
    check_stop()
    return finished


@borrowing
def _rollout(
    act: Act,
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
    """The one kind of regret that is kept or, where neither is, the cost."""
    if totals.realized_regret.size:
        return totals.realized_regret
    if totals.expected_regret.size:
        return totals.expected_regret
    return totals.cost
