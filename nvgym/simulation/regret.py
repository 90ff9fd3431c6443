"""Each period's regret, and the part of it that is due to stock carried over."""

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
from nvgym.simulation.state import BenchmarkRun, Simulation, Totals


@borrowing
def add_regret(simulation: Simulation, distributions: Distributions | None) -> None:
    """Add the regret against the benchmark's long-run cost or, in a myopic system, its level."""
    system = simulation.system
    seen = system.seen
    totals = simulation.totals
    keeps_realized = totals.realized_regret.size > 0
    keeps_carry_over = totals.carry_over.size > 0
    targets = simulation.actions
    if system.takes_units:  # Who orders units names no target, and so has no carry-over regret.
        targets = seen.level

    if distributions is not None:
        splits_expected = keeps_carry_over and not keeps_realized
        if splits_expected and simulation.bounded:
            _add_expected_within_bounds(distributions, seen.level, targets, totals)
        elif totals.expected_regret.size:
            add_expected_costs(
                system, distributions.excess, distributions.rows, 1.0, totals.expected_regret
            )
            if splits_expected:
                _add_expected_carry_over(distributions, seen, targets, totals.carry_over)

    if simulation.myopic and keeps_realized:
        best_levels = simulation.policy.order_up_to
        add_cost_beyond(seen, best_levels, simulation.demands, totals.realized_regret)
        if keeps_carry_over:
            add_cost_beyond(seen, targets, simulation.demands, totals.carry_over)


@borrowing
def subtract_benchmark_run(
    simulation: Simulation, benchmark_run: BenchmarkRun | None, process: Process | None
) -> None:
    """Let the benchmark play the same demands in its own system, and charge the difference."""
    if benchmark_run is not None:
        ours = simulation.system
        theirs = benchmark_run.system
        demands = simulation.demands
        benchmark_run.act(theirs.seen, benchmark_run.own, benchmark_run.targets)
        step(theirs, benchmark_run.targets, demands)

        realized = simulation.totals.realized_regret
        add_level_costs(ours.seen, ours.seen.level, demands, 1.0, realized)
        add_other_costs(ours, 1.0, realized)
        add_other_costs(theirs, -1.0, realized)
        add_level_costs(theirs.seen, theirs.seen.level, demands, -1.0, realized)
        if process is not None:  # There is no long-run cost to measure against.
            tables = simulation.distributions
            expected = simulation.totals.expected_regret
            add_expected_costs(theirs, tables.excess, tables.rows, -1.0, expected)


@borrowing
def add_cost_beyond(seen: Seen, other_levels: Ints, demands: Ints, totals: Reals) -> None:
    """Add what the last level cost beyond what `other_levels` would have."""
    for lane in each_lane(demands.size):
        holding = seen.holding_cost[lane]
        shortage = seen.shortage_cost[lane]
        paid = period_cost(seen.level[lane], demands[lane], holding, shortage)
        other = period_cost(other_levels[lane], demands[lane], holding, shortage)
        totals[lane] += paid - other


@borrowing
def _add_expected_carry_over(
    distributions: Distributions, seen: Seen, targets: Ints, totals: Reals
) -> None:
    for lane in range(totals.size):
        costs = distributions.excess[distributions.rows[lane]]
        holding = seen.holding_cost[lane]
        shortage = seen.shortage_cost[lane]
        of_level = cost_at(costs, seen.level[lane], holding, shortage)
        of_target = cost_at(costs, targets[lane], holding, shortage)
        totals[lane] += of_level - of_target


@borrowing
def _add_expected_within_bounds(
    distributions: Distributions, levels: Ints, targets: Ints, totals: Totals
) -> None:
    """Add the expected regret and its carry-over, twice as fast where all is within 0..D."""
    excess = distributions.excess
    width = np.int32(excess.shape[1])
    flat_indices = distributions.scratch
    for lane in each_lane(levels.size):
        flat_indices[lane] = np.int32(distributions.rows[lane] * width + levels[lane])
    add_entries(excess, flat_indices, totals.expected_regret)

    overstocked = distributions.scratch  # Few lanes are above their target.
    count = differing(levels, targets, overstocked)
    for index in range(count):
        _add_carry_over(distributions, np.uint32(overstocked[index]), levels, targets, totals)


@borrowing
def _add_carry_over(
    distributions: Distributions, lane: np.uint32, levels: Ints, targets: Ints, totals: Totals
) -> None:
    costs = distributions.excess[np.uint32(distributions.rows[lane])]
    totals.carry_over[lane] += costs[np.uint32(levels[lane])] - costs[np.uint32(targets[lane])]
