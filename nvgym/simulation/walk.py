"""A vector env's quicker period for demand of counts, which writes no table of its distribution.

`advance` keeps each lane's probabilities, thresholds and costs at every level, and most of its time
goes to moving them through memory. A step needs one draw and one cost. So one walk up the levels
finds both here, by the same sums in the same order. A test holds the two to the same digits.
"""

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals, aligned, unsigned
from nvgym.demand import counts, state_rows
from nvgym.inventory.costs import add_level_costs, period_cost
from nvgym.inventory.dynamics import step
from nvgym.inventory.problem import TIE
from nvgym.inventory.stages.ordering import place_orders
from nvgym.simulation.changes import Process, fill_distributions, run_process
from nvgym.simulation.state import Simulation
from nvgym.streams import next_bits

# Up to here, a distribution whose mass at 0 is too small for a float has none below the bound.
MAX_DEMAND = 256

_LANES = 128  # So many walk together.
_STRIDE = 3  # A walk stays in registers for so many levels.

# The rows of `walks`, which has a column for each of the lanes that walk together. These are given:
_A = 0  # With the next, the ratio of one mass to the one before: see `counts.next_mass`.
_B = 1
_DRAW = 2  # Demand exceeds each level whose cdf is at most this.
_STOCK = 3  # What meets the demand, but at most the bound.
# And these follow the walk. Both costs are counted from that of level 0.
_MASS = 4
_CDF = 5
_DEMAND = 6
_COST_OF_STOCK = 7
_LEAST_COST = 8
_ROWS = 9


def new_walks() -> Reals:
    """Room for `advance_by_walking` to work in."""
    return aligned((_ROWS, _LANES + 8), np.float64)  # Rows 4 kB apart would wait for each other.


@borrowing
def advance_by_walking(simulation: Simulation, process: Process, walks: Reals) -> None:
    """As `advance`, in a myopic system with nothing recorded. It leaves the tables out of date."""
    system = simulation.system
    seen = system.seen
    demands = simulation.demands
    no_table = simulation.policy.pmfs[0][:0]
    place_orders(system, simulation.actions)
    for start in range(0, demands.size, _LANES):
        lanes = slice(start, min(start + _LANES, demands.size))
        _start_walks(simulation, process.state, lanes, walks)
        _walk(simulation, lanes, walks)
        _finish_walks(simulation, lanes, walks)
        run_process(process, seen.elapsed, 1, no_table, seen.features[0], lanes)
    step(system, simulation.actions, demands)
    add_level_costs(seen, seen.level, demands, 1.0, simulation.totals.cost)
    simulation.clock[0] += 1


@borrowing
def write_tables(simulation: Simulation, process: Process) -> None:
    """Write the tables of the coming period's distribution, which a walk leaves out of date."""
    policy = simulation.policy
    seen = simulation.system.seen
    lanes = slice(0, simulation.demands.size)
    counts.fill_pmfs(process.state, policy.pmfs[0], lanes)
    fill_distributions(simulation.distributions, policy, seen, lanes, process.sums, myopic=True)


@borrowing
def _bound(simulation: Simulation) -> int:
    return len(simulation.system.seen.at_most) - 1


@borrowing
def _stock(simulation: Simulation, lane: int) -> np.int32:
    """What will meet the lane's demand."""
    return np.int32(simulation.system.seen.inventory[lane] + simulation.system.orders[lane])


@inlined
def _largest_cdf_below(bits: np.int32) -> float:
    """The largest cdf whose `threshold` is below this draw. That function rounds halves to even."""
    cdf = (np.float64(bits) + 0.5) * 2.0**-31
    if bits & 1:
        cdf *= 1 - 2.0**-53
    return cdf


@borrowing
def _start_walks(simulation: Simulation, state: Reals, lanes: slice, walks: Reals) -> None:
    bound = _bound(simulation)
    count = lanes.stop - lanes.start
    counts.find_first_masses(bound, state, lanes)
    for column in each_lane(count):
        bits = next_bits(simulation.distributions.streams, unsigned(lanes.start + column))
        walks[_DRAW, column] = _largest_cdf_below(bits)
    for column in each_lane(count):
        lane = unsigned(lanes.start + column)
        starts_at_zero = state[state_rows.FIRST_DEMAND, lane] == 0
        walks[_A, column] = state[state_rows.A, lane]
        walks[_B, column] = state[state_rows.B, lane]
        walks[_STOCK, column] = np.minimum(_stock(simulation, lane), np.int32(bound))
        walks[_MASS, column] = state[state_rows.FIRST_MASS, lane] * starts_at_zero
        walks[_CDF, column] = 0
        walks[_DEMAND, column] = 0
        walks[_COST_OF_STOCK, column] = 0
        walks[_LEAST_COST, column] = 0


@borrowing
def _walk(simulation: Simulation, lanes: slice, walks: Reals) -> None:
    seen = simulation.system.seen
    bound = _bound(simulation)
    shortage = seen.shortage_cost[0]
    both_costs = seen.holding_cost[0] + shortage
    beta = seen.beta[0] - TIE
    for first_level in range(0, bound, _STRIDE):
        for column in each_lane(lanes.stop - lanes.start):
            a = walks[_A, column]
            b = walks[_B, column]
            draw = walks[_DRAW, column]
            stock = walks[_STOCK, column]
            mass = walks[_MASS, column]
            cdf = walks[_CDF, column]
            demand = walks[_DEMAND, column]
            cost_of_stock = walks[_COST_OF_STOCK, column]
            least_cost = walks[_LEAST_COST, column]
            for offset in range(_STRIDE):
                level = float(first_level + offset)
                cdf += mass
                rise = both_costs * cdf - shortage  # What one more unit would add to the cost.
                if cdf <= draw:
                    demand = level + 1
                if level < stock:
                    cost_of_stock += rise
                if cdf < beta and level < bound:
                    least_cost += rise
                mass = counts.next_mass(mass, a, b, level)
            walks[_MASS, column] = counts.unless_negligible(mass)
            walks[_CDF, column] = cdf
            walks[_DEMAND, column] = demand
            walks[_COST_OF_STOCK, column] = cost_of_stock
            walks[_LEAST_COST, column] = least_cost


@borrowing
def _finish_walks(simulation: Simulation, lanes: slice, walks: Reals) -> None:
    """Set each lane's demand, and add its regret."""
    seen = simulation.system.seen
    bound = _bound(simulation)
    holding = seen.holding_cost[0]
    shortage = seen.shortage_cost[0]
    for column in each_lane(lanes.stop - lanes.start):
        lane = unsigned(lanes.start + column)
        stock = int(_stock(simulation, lane))
        within_bounds = max(walks[_COST_OF_STOCK, column] - walks[_LEAST_COST, column], 0.0)
        beyond_bounds = period_cost(stock, min(max(stock, 0), bound), holding, shortage)
        simulation.totals.expected_regret[lane] += within_bounds + beyond_bounds
        simulation.demands[lane] = np.int32(min(walks[_DEMAND, column], bound))
