"""What a study reports of a path beside its regret, and what its picture shows of a period."""

from typing import NamedTuple

from nvgym._jit.calls import call
from nvgym.arrays import Longs, Reals
from nvgym.inventory.tally import BACKLOGGED, DEMANDED, HELD, SHORT, WASTED, tally_costs
from nvgym.simulation.state import Simulation


class Accounts(NamedTuple):
    """Each lane's figures over the periods so far."""

    cost: Reals
    demanded: Reals | Longs
    served: Reals | Longs  # Straight from stock.
    mean_stock: Reals  # At the end of a period.
    wasted: Reals | Longs


class Snapshot(NamedTuple):
    """The first lane, between two periods."""

    demand: int  # Of the last period.
    level: int  # The stock that met it.
    best_level: int  # For the coming period, where one period's best level is optimal.


def accounts_of(simulation: Simulation, periods: int) -> Accounts:
    """The accounts of a simulation that has counted its units for so many `periods`."""
    units = simulation.totals.units
    return Accounts(
        cost=call(tally_costs, simulation.system.seen, units),
        demanded=units[DEMANDED],
        served=units[DEMANDED] - units[SHORT] + units[BACKLOGGED],
        mean_stock=(units[HELD] - units[WASTED]) / periods,
        wasted=units[WASTED],
    )


def snapshot_of(simulation: Simulation) -> Snapshot:
    best_levels = simulation.policy.order_up_to
    best_level = 0
    if best_levels.size:  # Recorded demand has no benchmark.
        best_level = int(best_levels[0])
    return Snapshot(int(simulation.demands[0]), int(simulation.system.seen.level[0]), best_level)
