"""The distributions behind a batch of lanes, as tables to draw demand from and to price stock."""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym._jit.records import record
from nvgym._jit.tables import count_below
from nvgym.arrays import Ints, Longs, Reals, aligned
from nvgym.inventory.costs import fill_expected_costs
from nvgym.inventory.state import NO_LIMIT
from nvgym.streams import Streams, next_bits, threshold

FEW_LEVELS = 64  # Up to here, a vector pass down all levels beats a search in each lane.


@record
class Distributions(NamedTuple):
    """Lanes of one distribution share a row."""

    rows: Ints  # [lane]
    excess: Reals  # [row, y]: Q(y) less the benchmark's cost.
    thresholds: Ints  # [row, d]: demand exceeds d when the draw exceeds this.
    guide: Ints  # [row, the draw's first bits]: where to start looking in `thresholds`.
    by_lane: Ints  # [d, lane]: `thresholds` again. With few levels, it takes the guide's place.
    streams: Streams
    scratch: Ints  # One spare integer a lane.


def new_distributions(rows: Ints, max_demand: int, changes: bool) -> Distributions:
    """`rows` are in rising order. Demand that `changes` is written a level at a time."""
    lanes, count, levels = rows.size, rows[-1] + 1, max_demand + 1
    few = max_demand <= FEW_LEVELS or changes
    buckets = 0 if few else 1 << max_demand.bit_length()
    # Numba would take a single row for another layout, and compile everything a second time.
    by_level = (levels, max(count, 2))
    return Distributions(
        rows=rows,
        excess=aligned(by_level, np.float64).T if changes else np.zeros((count, levels)),
        thresholds=np.full((count, levels * (not changes)), NO_LIMIT, np.int32),
        guide=np.zeros((count, buckets), np.int32),
        by_lane=aligned((max_demand * few, lanes), np.int32),
        streams=aligned((4, lanes), np.uint32),
        scratch=aligned((lanes,), np.int32),
    )


@borrowing
def _write_row(
    distributions: Distributions, row: int, pmf: Reals, holding: float, shortage: float
) -> None:
    fill_expected_costs(pmf, holding, shortage, distributions.excess[row])
    thresholds, reached = distributions.thresholds[row], 0.0
    for demand in range(pmf.size - 1):
        reached += pmf[demand]
        thresholds[demand] = threshold(reached)
    thresholds[-1] = NO_LIMIT


@borrowing
def _subtract(costs: Reals, baseline: float, never_negative: bool) -> None:
    lowest = 0.0 if never_negative else -np.inf  # Levels that tie with the best may round below it.
    for level in each_lane(costs.size):
        costs[level] = max(costs[level] - baseline, lowest)


@compiled
def reveal(
    distributions: Distributions,
    holding: Reals,
    shortage: Reals,
    lanes: Longs,
    sources: Longs,
    pmfs: Reals,
    costs: Reals,
    myopic: bool,
) -> None:
    """Give each of `lanes` the distribution and the benchmark's cost at its index in `sources`."""
    written, shift = -1, _shift(distributions)
    for index in range(lanes.size):
        lane, source = lanes[index], sources[index]
        row = distributions.rows[lane]
        thresholds, guide = distributions.thresholds[row], distributions.guide[row]
        if row != written:
            _write_row(distributions, row, pmfs[source], holding[lane], shortage[lane])
            _subtract(distributions.excess[row], costs[source], myopic)
            _fill_guide(thresholds, shift, guide)
            written = row
        for demand in range(len(distributions.by_lane)):
            distributions.by_lane[demand, lane] = thresholds[demand]


@borrowing
def _shift(distributions: Distributions) -> int:
    """How many of a draw's 31 bits the guide ignores."""
    shift = 31
    while 1 << (31 - shift) < distributions.guide.shape[1]:
        shift -= 1
    return shift


@borrowing
def _fill_guide(thresholds: Ints, shift: int, guide: Ints) -> None:
    """Each entry counts the thresholds below the least draw of its bucket."""
    for bucket in range(guide.size):
        guide[bucket] = 0
    for limit in thresholds:
        above = (limit >> shift) + 1
        if above < guide.size:
            guide[np.uint64(above)] += 1
    for bucket in range(1, guide.size):
        guide[bucket] += guide[bucket - 1]


@borrowing
def draw(distributions: Distributions, demands: Ints) -> None:
    """Fill `demands[period, lane]` by inverting each lane's cdf."""
    for period in range(len(demands)):
        for lane in each_lane(demands.shape[1]):
            demands[period, lane] = next_bits(distributions.streams, lane)
    if not distributions.guide.size:
        count_below(distributions.by_lane, demands)
        return
    shift = _shift(distributions)
    for period in range(len(demands)):
        for lane in range(demands.shape[1]):
            row, bits = np.uint32(distributions.rows[lane]), demands[period, lane]
            demand = np.uint32(distributions.guide[row, np.uint32(bits >> shift)])
            for _ in range(2):  # Most searches end here, with no branch to mispredict.
                demand = np.uint32(demand + (bits > distributions.thresholds[row, demand]))
            while bits > distributions.thresholds[row, demand]:
                demand = np.uint32(demand + 1)
            demands[period, lane] = demand
