"""The fields that have a number for each level of demand: `cdf`, `score` and `sold_out`.

A level's score says how surely the cdf there is above or below β: it is the count of sales at most
that level, less the count that β would give, squashed by that count's standard deviation.
"""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import BLOCK, spare_tile, transpose_block
from nvgym.arrays import Real, Singles, unsigned
from nvgym.inventory.hazards import hazard, hazard_counts
from nvgym.inventory.observation.writing import (
    Observations,
    first_cdf_field,
    first_score_field,
    first_sold_out_field,
    lanes_in_whole_blocks,
    squash,
)
from nvgym.inventory.state import Seen

# The rows of a tile of what all levels of a lane share.
PERIODS = 0  # Those played, but at least 1.
EXPECTED_COUNT = 1  # β times those played.
DEVIATION = 2  # Of that count.
TOP_SCORE = 3  # The score of any level above all sales.

NEVER_ZERO = 1e-15  # Added to a deviation, which is divided by.


@borrowing
def write_cdf_and_scores(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    """Write both fields for so many `lanes` from `start`."""
    shared = spare_tile()
    _fill_shared(seen, start, lanes, shared)
    levels = len(seen.at_most)
    in_blocks = lanes_in_whole_blocks(lanes, levels)

    counts = spare_tile()
    for block in range(0, levels, BLOCK):
        lowest = min(block, levels - BLOCK)  # The last block overlaps the one before.
        for column in range(0, in_blocks, BLOCK):
            lane = start + column
            if _is_above_all_sales(seen, lane, lowest, shared, column):
                _write_top_block(seen, lane, lowest, shared, column, out)
            else:
                transpose_block(seen.at_most, lowest, lane, counts, 0, 0)
                _write_block(seen, lane, lowest, shared, column, counts, out)

    first_cdf = first_cdf_field(seen)
    first_score = first_score_field(seen)
    for column in range(in_blocks, lanes):
        lane = start + column
        for level in each_lane(levels):
            count = np.float32(seen.at_most[level, lane])
            cdf, score = _cdf_and_score(count, shared, column)
            out[lane, unsigned(first_cdf + level)] = cdf
            out[lane, unsigned(first_score + level)] = score


@borrowing
def _fill_shared(seen: Seen, start: int, lanes: int, shared: Singles) -> None:
    beta = np.float32(seen.beta[0])
    deviation_of_one = np.float32(math.sqrt(seen.beta[0] * (1 - seen.beta[0])) + NEVER_ZERO)
    one = np.float32(1)
    for column in each_lane(lanes):
        periods = np.float32(seen.elapsed[unsigned(start + column)])
        expected_count = beta * periods
        deviation = deviation_of_one * np.sqrt(periods + one)
        shared[PERIODS, column] = max(periods, one)
        shared[EXPECTED_COUNT, column] = expected_count
        shared[DEVIATION, column] = deviation
        shared[TOP_SCORE, column] = squash(periods - expected_count, deviation)


@borrowing
def _cdf_and_score(count: Real, shared: Singles, column: int) -> tuple[float, float]:
    cdf = count / shared[PERIODS, column]
    surplus = count - shared[EXPECTED_COUNT, column]
    return cdf, squash(surplus, shared[DEVIATION, column])


# A block is `BLOCK` levels from `lowest`, in `BLOCK` lanes from `lane`. That lane has this `column`
# of `shared`.


@borrowing
def _is_above_all_sales(seen: Seen, lane: int, lowest: int, shared: Singles, column: int) -> bool:
    """Most blocks are, and they need no division."""
    above = True
    for offset in each_lane(BLOCK):
        count = np.float32(seen.at_most[unsigned(lowest), unsigned(lane + offset)])
        above &= count == shared[PERIODS, unsigned(column + offset)]
    return above


@borrowing
def _write_top_block(
    seen: Seen, lane: int, lowest: int, shared: Singles, column: int, out: Observations
) -> None:
    first_cdf = first_cdf_field(seen) + lowest
    first_score = first_score_field(seen) + lowest
    for offset in range(BLOCK):
        row = unsigned(lane + offset)
        score = shared[TOP_SCORE, unsigned(column + offset)]
        for level in each_lane(BLOCK):
            out[row, unsigned(first_cdf + level)] = 1
            out[row, unsigned(first_score + level)] = score


@borrowing
def _write_block(
    seen: Seen,
    lane: int,
    lowest: int,
    shared: Singles,
    column: int,
    counts: Singles,
    out: Observations,
) -> None:
    first_cdf = first_cdf_field(seen) + lowest
    first_score = first_score_field(seen) + lowest
    for offset in range(BLOCK):
        row = unsigned(lane + offset)
        for level in each_lane(BLOCK):
            cdf, score = _cdf_and_score(counts[offset, level], shared, unsigned(column + offset))
            out[row, unsigned(first_cdf + level)] = cdf
            out[row, unsigned(first_score + level)] = score


@borrowing
def write_censoring(seen: Seen, out: Observations) -> None:
    """Write `sold_out`, and score the Kaplan–Meier estimate: the cdf of sales would mislead."""
    first_score = first_score_field(seen)
    first_sold_out = first_sold_out_field(seen)
    for lane in range(len(out)):
        beta = seen.beta[lane]
        periods = max(seen.elapsed[lane], 1)
        survival = 1.0
        known_at_most = 0
        for level in range(len(seen.at_most)):
            equal, above = hazard_counts(seen, level, lane)
            survival *= 1 - hazard(seen, level, lane, 0.0)
            known_at_most += equal
            informative = known_at_most + above  # Periods known to be on one side of this level.
            surplus = (1 - survival - beta) * informative
            deviation = math.sqrt((informative + 1) * beta * (1 - beta)) + NEVER_ZERO
            out[lane, first_score + level] = squash(surplus, deviation)
            out[lane, first_sold_out + level] = seen.sold_out[level, lane] / periods
