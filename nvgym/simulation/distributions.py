"""The distributions behind a batch of lanes, as tables to draw demand from and to price stock."""

from typing import NamedTuple

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.records import record
from nvgym._jit.tables import count_below
from nvgym.arrays import Ints, Longs, Reals, aligned, unsigned
from nvgym.inventory.costs import fill_expected_costs
from nvgym.inventory.state import NO_LIMIT
from nvgym.streams import STREAM_WORDS, Streams, next_bits, threshold

FEW_LEVELS = 64  # Up to here, a vector pass down all levels beats a search in each lane.
_DRAW_BITS = 31


@record
class Distributions(NamedTuple):
    """The tables of each distribution. Lanes that have the same one share a row."""

    rows: Ints  # [lane]
    excess: Reals  # [row, y]: Q(y) less the benchmark's cost.
    thresholds: Ints  # [row, d]: demand exceeds d when the draw exceeds this.
    guide: Ints  # [row, the draw's first bits]: where to start looking in `thresholds`.
    by_lane: Ints  # [d, lane]: `thresholds` again. With few levels, it takes the guide's place.
    streams: Streams
    scratch: Ints  # Room to work in: an integer a lane.


def new_distributions(rows: Ints, max_demand: int, changes: bool) -> Distributions:
    """Empty tables for lanes with these rising `rows`."""
    lanes = rows.size
    row_count = rows[-1] + 1
    levels = max_demand + 1
    if changes:  # It is written a level at a time, so the lanes of a level lie together.
        # Numba would take a single row for another layout, and compile everything a second time.
        excess = aligned((levels, max(row_count, 2)), np.float64).T
        thresholds = np.zeros((row_count, 0), np.int32)
    else:
        excess = np.zeros((row_count, levels))
        thresholds = np.full((row_count, levels), NO_LIMIT, np.int32)
    if changes or max_demand <= FEW_LEVELS:
        guide = np.zeros((row_count, 0), np.int32)
        by_lane = aligned((max_demand, lanes), np.int32)
    else:
        guide = np.zeros((row_count, 2 ** max_demand.bit_length()), np.int32)
        by_lane = aligned((0, lanes), np.int32)
    streams = aligned((STREAM_WORDS, lanes), np.uint32)
    scratch = aligned((lanes,), np.int32)
    return Distributions(rows, excess, thresholds, guide, by_lane, streams, scratch)


@compiled
def load_distributions(
    distributions: Distributions,
    holding: Reals,
    shortage: Reals,
    lanes: Longs,
    sources: Longs,
    pmfs: Reals,
    benchmark_costs: Reals,
    myopic: bool,
) -> None:
    """Give each of `lanes` the distribution and the benchmark's cost at its index in `sources`."""
    ignored_bits = _ignored_bits(distributions)
    last_written = -1
    for index in range(lanes.size):
        lane = lanes[index]
        source = sources[index]
        row = distributions.rows[lane]
        thresholds = distributions.thresholds[row]
        if row != last_written:
            excess = distributions.excess[row]
            fill_expected_costs(pmfs[source], holding[lane], shortage[lane], excess)
            _subtract(excess, benchmark_costs[source], lowest_excess(myopic))
            _fill_thresholds(pmfs[source], thresholds)
            _fill_guide(thresholds, ignored_bits, distributions.guide[row])
            last_written = row
        for demand in range(len(distributions.by_lane)):
            distributions.by_lane[demand, lane] = thresholds[demand]


@inlined
def lowest_excess(myopic: bool) -> float:
    """In a myopic problem no level beats the best, though one that ties may round below it."""
    if myopic:
        return 0.0
    return -np.inf


@borrowing
def draw(distributions: Distributions, demands: Ints) -> None:
    """Fill `demands[period, lane]` by inverting each lane's cdf."""
    periods, lanes = demands.shape
    for period in range(periods):  # Random bits, which each become a demand below.
        for lane in each_lane(lanes):
            demands[period, lane] = next_bits(distributions.streams, lane)
    if not distributions.guide.size:
        count_below(distributions.by_lane, demands)
        return
    ignored_bits = _ignored_bits(distributions)
    for period in range(periods):
        for lane in range(lanes):
            row = np.uint32(distributions.rows[lane])
            bits = demands[period, lane]
            demand = np.uint32(distributions.guide[row, np.uint32(bits >> ignored_bits)])
            for _ in range(2):  # Most searches end here, with no branch to mispredict.
                demand = np.uint32(demand + (bits > distributions.thresholds[row, demand]))
            while bits > distributions.thresholds[row, demand]:
                demand = np.uint32(demand + 1)
            demands[period, lane] = demand


@borrowing
def _subtract(costs: Reals, baseline: float, lowest: float) -> None:
    for level in each_lane(costs.size):
        costs[level] = max(costs[level] - baseline, lowest)


@borrowing
def _fill_thresholds(pmf: Reals, thresholds: Ints) -> None:
    cdf = 0.0
    for demand in range(pmf.size - 1):
        cdf += pmf[demand]
        thresholds[demand] = threshold(cdf)
    thresholds[-1] = NO_LIMIT


@borrowing
def _ignored_bits(distributions: Distributions) -> int:
    """How many of a draw's last bits the guide ignores."""
    used_bits = 0
    while 1 << used_bits < distributions.guide.shape[1]:
        used_bits += 1
    return _DRAW_BITS - used_bits


@borrowing
def _fill_guide(thresholds: Ints, ignored_bits: int, guide: Ints) -> None:
    """Each entry counts the thresholds below the least draw of its bucket."""
    for bucket in range(guide.size):
        guide[bucket] = 0
    for limit in thresholds:
        bucket_above = (limit >> ignored_bits) + 1
        if bucket_above < guide.size:
            guide[unsigned(bucket_above)] += 1
    for bucket in range(1, guide.size):
        guide[bucket] += guide[bucket - 1]
