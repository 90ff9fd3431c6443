"""Each period's regret, and its split into learning and carry-over."""

from typing import Any

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.tables import add_entries, differing
from nvgym.arrays import Ints, Reals
from nvgym.inventory.costs import (
    add_expected_costs,
    add_level_costs,
    add_other_costs,
    cost_at,
    period_cost,
)
from nvgym.inventory.dynamics import step
from nvgym.inventory.state import Seen
from nvgym.simulation.changes import Process
from nvgym.simulation.distributions import Distributions
from nvgym.simulation.policy import Policy
from nvgym.simulation.state import BenchmarkRun, Simulation, Totals


@borrowing
def add_regret(simulation: Simulation, distributions: Distributions | None) -> None:
    """Against the benchmark's long-run cost or, in a myopic system, its level."""
    system, totals = simulation.system, simulation.totals
    # Who orders units names no target, and so has no carry-over regret.
    targets = system.seen.level if system.takes_units else simulation.actions
    if distributions is not None:
        splits = totals.carry_over.size > 0 and totals.realized_regret.size == 0
        if splits and simulation.bounded:
            _split_expected(distributions, system.seen.level, simulation.actions, totals)
        elif totals.expected_regret.size:
            add_expected_costs(
                system, distributions.excess, distributions.rows, 1.0, totals.expected_regret
            )
            if splits:
                _add_expected_carry_over(distributions, system.seen, targets, totals.carry_over)
    if simulation.myopic and totals.realized_regret.size:
        _split_realized(system.seen, targets, simulation.demands, simulation.policy, totals)


@borrowing
def _split_expected(
    distributions: Distributions, levels: Ints, targets: Ints, totals: Totals
) -> None:
    """`add_expected_costs` and the carry-over, twice as fast where all is within 0..D."""
    excess = distributions.excess
    places = distributions.scratch
    width = np.int32(distributions.excess.shape[1])
    for lane in each_lane(levels.size):
        places[lane] = np.int32(distributions.rows[lane] * width + levels[lane])
    add_entries(excess, places, totals.expected_regret)
    for index in range(differing(levels, targets, places)):
        over = np.uint32(places[index])
        costs = excess[np.uint32(distributions.rows[over])]
        totals.carry_over[over] += costs[np.uint32(levels[over])] - costs[np.uint32(targets[over])]


@borrowing
def _add_expected_carry_over(
    distributions: Distributions, seen: Seen, targets: Ints, totals: Reals
) -> None:
    for lane in range(totals.size):
        costs = distributions.excess[distributions.rows[lane]]
        holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
        paid = cost_at(costs, seen.level[lane], holding, shortage)
        totals[lane] += paid - cost_at(costs, targets[lane], holding, shortage)


@borrowing
def _split_realized(seen: Seen, targets: Ints, demands: Ints, best: Policy, totals: Totals) -> None:
    for turn in range(1 + (totals.carry_over.size > 0)):
        others = targets if turn else best.order_up_to
        sums = totals.carry_over if turn else totals.realized_regret
        for lane in each_lane(demands.size):
            holding, shortage = seen.holding_cost[lane], seen.shortage_cost[lane]
            paid = period_cost(seen.level[lane], demands[lane], holding, shortage)
            sums[lane] += paid - period_cost(others[lane], demands[lane], holding, shortage)


@borrowing
def subtract_benchmark_run(
    simulation: Simulation,
    distributions: Any,
    benchmark_run: BenchmarkRun | None,
    process: Process | None,
) -> None:
    """Regret against what the benchmark's own system pays on the same demands."""
    if benchmark_run is not None:
        ours, theirs, demands = simulation.system, benchmark_run.system, simulation.demands
        expected, realized = simulation.totals.expected_regret, simulation.totals.realized_regret
        benchmark_run.act(theirs.seen, benchmark_run.own, benchmark_run.targets)
        step(theirs, benchmark_run.targets, demands)
        add_level_costs(ours.seen, ours.seen.level, demands, 1.0, realized)
        add_other_costs(ours, 1.0, realized)
        add_other_costs(theirs, -1.0, realized)
        add_level_costs(theirs.seen, theirs.seen.level, demands, -1.0, realized)
        if process is not None:  # There is no long-run cost to measure against.
            add_expected_costs(theirs, distributions.excess, distributions.rows, -1.0, expected)
