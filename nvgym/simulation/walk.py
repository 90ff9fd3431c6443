"""A vector env's quicker period for demand of counts, which writes no table of its distribution.

`advance` keeps each lane's probabilities, thresholds and costs at every level, and most of its time
goes to moving them through memory. A step needs one draw and one cost. So one walk up the levels
finds both here, by the same sums in the same order. A test holds the two to the same digits.
"""

from typing import Any

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals, aligned
from nvgym.demand import counts
from nvgym.inventory.costs import add_level_costs, period_cost
from nvgym.inventory.dynamics import step
from nvgym.inventory.problem import TIE
from nvgym.inventory.stages.ordering import place_orders
from nvgym.simulation.changes import fill_distributions
from nvgym.simulation.state import Simulation
from nvgym.streams import next_bits

# Up to here, a distribution whose mass at 0 is too small for a float has none below the bound.
MAX_DEMAND = 256

_LANES, _STRIDE = 128, 3  # The lanes that walk together, and the levels between two saves.
_A, _B, _DRAW, _STOCK, _MASS, _CDF, _DEMAND, _COST, _LEAST, _ROWS = range(10)


def new_walks() -> Reals:
    return aligned((_ROWS, _LANES + 8), np.float64)  # Rows 4 kB apart would wait for each other.


@borrowing
def advance_by_walking(simulation: Simulation, walks: Reals) -> None:
    """`advance`, in a myopic system with nothing recorded. It leaves the tables out of date."""
    process: Any = simulation.process
    system, demands = simulation.system, simulation.demands
    seen, no_table = system.seen, simulation.policy.pmfs[0][:0]
    place_orders(system, simulation.actions)
    for start in range(0, demands.size, _LANES):
        lanes = slice(start, min(start + _LANES, demands.size))
        _draw_and_score(simulation, process.state, lanes, walks)
        elapsed, periods = seen.elapsed[lanes], process.periods[lanes]
        for lane in each_lane(periods.size):
            periods[lane] = elapsed[lane] + 1
        process.distribution(
            process.episodes, process.rows, process.periods, process.state,
            no_table, seen.features[0], lanes,
        )  # fmt: skip
    step(system, simulation.actions, demands)
    add_level_costs(seen, seen.level, demands, 1.0, simulation.totals.cost)
    simulation.clock[0] += 1


@borrowing
def write_tables(simulation: Simulation) -> None:
    """Bring them up to date."""
    process: Any = simulation.process
    policy, seen = simulation.policy, simulation.system.seen
    lanes = slice(0, simulation.demands.size)
    counts.fill_pmfs(process.state, policy.pmfs[0], lanes)
    fill_distributions(simulation.distributions, policy, seen, lanes, process.sums, True)


@borrowing
def _draw_and_score(simulation: Simulation, state: Reals, lanes: slice, walks: Reals) -> None:
    seen = simulation.system.seen
    top, count = len(seen.at_most) - 1, lanes.stop - lanes.start
    holding, shortage = seen.holding_cost[0], seen.shortage_cost[0]
    counts.begin(top, state, lanes)
    for place in each_lane(count):
        lane: Any = np.uint64(lanes.start + place)
        bits = next_bits(simulation.distributions.streams, lane)
        # The largest cdf whose `threshold` is below the draw. That rounds halves to even.
        walks[_DRAW, place] = (
            (np.float64(bits) + 0.5) * 2.0**-31 * (1 - 2.0**-53 if bits & 1 else 1.0)
        )
    for place in each_lane(count):
        lane = np.uint64(lanes.start + place)
        stock: Any = np.int32(seen.inventory[lane] + simulation.system.orders[lane])
        walks[_STOCK, place] = min(stock, np.int32(top))
        walks[_A, place], walks[_B, place] = state[counts.A, lane], state[counts.B, lane]
        walks[_MASS, place] = state[counts.FIRST_MASS, lane] * (state[counts.FIRST, lane] == 0)
        walks[_CDF, place] = walks[_DEMAND, place] = walks[_COST, place] = walks[_LEAST, place] = 0
    for level in range(0, top, _STRIDE):
        _stride(walks, count, level, top, holding + shortage, shortage, seen.beta[0] - TIE)
    for place in each_lane(count):
        lane = np.uint64(lanes.start + place)
        stock = np.int32(seen.inventory[lane] + simulation.system.orders[lane])
        outside = period_cost(stock, min(max(stock, 0), top), holding, shortage)
        within = max(walks[_COST, place] - walks[_LEAST, place], 0.0)
        simulation.totals.expected_regret[lane] += within + outside
        simulation.demands[lane] = np.int32(min(walks[_DEMAND, place], top))


@borrowing
def _stride(
    walks: Reals, lanes: int, first: int, top: int, total: float, shortage: float, beta: float
) -> None:
    """Costs are counted from that of level 0: up to the stock, and up to the best level."""
    for lane in each_lane(lanes):
        mass, cdf, demand = walks[_MASS, lane], walks[_CDF, lane], walks[_DEMAND, lane]
        cost, least = walks[_COST, lane], walks[_LEAST, lane]
        a, b = walks[_A, lane], walks[_B, lane]
        draw, stock = walks[_DRAW, lane], walks[_STOCK, lane]
        for offset in range(_STRIDE):
            level = float(first + offset)
            cdf += mass
            rise = total * cdf - shortage
            demand = level + 1 if cdf <= draw else demand
            cost += rise if level < stock else 0.0
            least += rise if cdf < (beta if level < top else -1.0) else 0.0
            mass = counts.next_mass(mass, a, b, level)
        walks[_MASS, lane] = mass if mass > counts.NEGLIGIBLE else 0.0
        walks[_CDF, lane], walks[_DEMAND, lane] = cdf, demand
        walks[_COST, lane], walks[_LEAST, lane] = cost, least
