"""The observation: `Seen` written as the fields of `layout.py`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import BLOCK, TILE, spare_tile, transpose_block
from nvgym.arrays import Ints, Singles
from nvgym.inventory.hazards import hazard, hazard_counts
from nvgym.inventory.layout import (
    FEATURE_SCALE,
    SCALARS,
    TIME_SCALE,
)
from nvgym.inventory.recent import in_step_until, seasonal_index
from nvgym.inventory.state import (
    SEES_DEMAND,
    TOTAL,
    Seen,
    has_late_deliveries,
    has_lead_time,
    max_target,
    phase,
    protection_interval,
)

Observations = NDArray[np.float32]  # [lane, field]

_FIRST_ORDER = len(SCALARS)
_PERIODS, _EXPECTED, _SCALE, _TOP_SCORE = range(4)  # What all levels of a lane share.


@inlined
def _squash(value: Any, scale: Any) -> float:
    return value / (abs(value) + scale)


@borrowing
def _put(
    tile: Observations, fields: int, lanes: int, out: Observations, start: int, first: int
) -> None:
    """Copy `tile[field, lane]` to `out[start + lane, first + field]`."""
    whole = lanes - lanes % BLOCK if fields >= BLOCK else 0
    for lane in range(0, whole, BLOCK):
        for block in range(0, fields, BLOCK):
            field = min(block, fields - BLOCK)  # The last block overlaps the one before.
            transpose_block(tile, field, lane, out, start + lane, first + field)
    for lane in range(whole, lanes):
        for field in each_lane(fields):
            out[start + lane, np.uint64(first + field)] = tile[field, lane]


@borrowing
def _write_scalars(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    scale, bound, tile = max(max_target(seen, 0), 1), max(len(seen.at_most) - 1, 1), spare_tile()
    for place in each_lane(lanes):
        lane = np.uint64(start + place)  # With no sign, an index needs no check for being negative.
        elapsed = seen.elapsed[lane]
        tile[0, place] = seen.beta[lane]
        tile[1, place] = np.float64(elapsed) / TIME_SCALE
        tile[2, place] = np.float32(1) / np.sqrt(np.float32(np.int32(elapsed + 1)))
        tile[3, place] = _squash(np.float64(seen.inventory[lane]), scale)
        tile[4, place] = _squash(np.float64(seen.level[lane]), scale)
        tile[5, place] = np.float64(seen.sales[lane]) / bound
        tile[6, place] = seen.short[lane]
        tile[7, place] = 0  # Fills the block. The next field overwrites it.
    _put(tile, BLOCK, lanes, out, start, 0)
    for slot in range(len(seen.open_orders)):
        for row in range(start, start + lanes):
            out[row, _FIRST_ORDER + slot] = _squash(np.float64(seen.open_orders[slot, row]), scale)


@borrowing
def _write_levels(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    levels, first = len(seen.at_most), _FIRST_ORDER + len(seen.open_orders)
    beta, one = np.float32(seen.beta[0]), np.float32(1)
    spread = np.float32(math.sqrt(seen.beta[0] * (1 - seen.beta[0])) + 1e-15)
    counts, shared = spare_tile(), spare_tile()
    for place in each_lane(lanes):
        periods = np.float32(seen.elapsed[np.uint64(start + place)])
        shared[_PERIODS, place] = max(periods, one)
        shared[_EXPECTED, place] = expected = beta * periods
        shared[_SCALE, place] = scale = spread * np.sqrt(periods + one)
        shared[_TOP_SCORE, place] = _squash(periods - expected, scale)
    whole = lanes - lanes % BLOCK if levels >= BLOCK else 0
    for block in range(0, levels, BLOCK):
        lowest = min(block, levels - BLOCK)  # The last block overlaps the one before.
        for place in range(0, whole, BLOCK):
            _write_square(seen, start + place, lowest, shared, place, counts, out)
    for place in range(whole, lanes):
        for level in each_lane(levels):
            count = np.float32(seen.at_most[level, start + place])
            cdf, score = _cdf_and_score(count, shared, place)
            out[start + place, np.uint64(first + level)] = cdf
            out[start + place, np.uint64(first + levels + level)] = score


@borrowing
def _write_square(
    seen: Seen, lane: int, lowest: int, shared: Singles, place: int, counts: Singles, out: Singles
) -> None:
    """A block of levels for a block of lanes. `place` is the first lane's in `shared`."""
    first, levels = _FIRST_ORDER + len(seen.open_orders) + lowest, len(seen.at_most)
    above_all_sales = True  # As most levels are, which spares the divisions.
    for down in each_lane(BLOCK):
        count = np.float32(seen.at_most[np.uint64(lowest), np.uint64(lane + down)])
        above_all_sales &= count == shared[_PERIODS, np.uint64(place + down)]
    if above_all_sales:
        for down in range(BLOCK):
            row, score = np.uint64(lane + down), shared[_TOP_SCORE, np.uint64(place + down)]
            for across in each_lane(BLOCK):
                out[row, np.uint64(first + across)] = 1
                out[row, np.uint64(first + levels + across)] = score
        return
    transpose_block(seen.at_most, lowest, lane, counts, 0, 0)
    for down in range(BLOCK):
        for across in each_lane(BLOCK):
            cdf, score = _cdf_and_score(counts[down, across], shared, np.uint64(place + down))
            out[np.uint64(lane + down), np.uint64(first + across)] = cdf
            out[np.uint64(lane + down), np.uint64(first + levels + across)] = score


@borrowing
def _cdf_and_score(count: Any, shared: Singles, place: Any) -> tuple[float, float]:
    surplus = count - shared[_EXPECTED, place]
    return count / shared[_PERIODS, place], _squash(surplus, shared[_SCALE, place])


@borrowing
def _write_censoring(seen: Seen, out: Observations) -> None:
    """Add `sold_out`, and score the Kaplan–Meier estimate: the cdf of sales would mislead."""
    levels = len(seen.at_most)
    first_score = _FIRST_ORDER + len(seen.open_orders) + levels
    for lane in range(len(out)):
        beta, survival, ended = seen.beta[lane], 1.0, 0
        for level in range(levels):
            equal, above = hazard_counts(seen, level, lane)
            survival *= 1 - hazard(seen, level, lane, 0.0)
            ended += equal
            informative = ended + above  # Periods known to be at most, or above, this level.
            spread = math.sqrt((informative + 1) * beta * (1 - beta)) + 1e-15
            out[lane, first_score + level] = _squash((1 - survival - beta) * informative, spread)
            share = seen.sold_out[level, lane] / max(seen.elapsed[lane], 1)
            out[lane, first_score + levels + level] = share


@borrowing
def _write_units(table: Ints, last: Ints, scale: int, out: Observations, first: int) -> int:
    """Write the rows of `table` and then `last`, from field `first`. Returns the next field."""
    for lane in range(len(out)):
        for row in range(len(table) + 1):
            units = table[row, lane] if row < len(table) else last[lane]
            out[lane, first + row] = _squash(np.float64(units), scale)
    return first + len(table) + 1


@borrowing
def _write_recent(seen: Seen, out: Observations, first: int) -> int:
    per_bound, covered = 1 / max(len(seen.at_most) - 1, 1), protection_interval(seen)
    tile, start, known, turn, sine, cosine = spare_tile(), 0, 0, 0.0, 0.0, 1.0
    while start < len(out):
        lanes = in_step_until(seen, start, min(start + TILE, len(out))) - start
        current = phase(seen, start, 0)
        if current != known:
            known, turn = current, current / seen.season
            sine, cosine = math.sin(2 * math.pi * turn), math.cos(2 * math.pi * turn)
        for place in each_lane(lanes):
            tile[0, place], tile[1, place], tile[2, place] = turn, sine, cosine
        for index in range(TOTAL):  # The root spreads out the sales far below the bound.
            for place in each_lane(lanes):
                share = seen.recent[index, np.uint64(start + place)] * per_bound
                tile[3 + index, place] = np.sqrt(np.float32(share))
        _put(tile, 3 + TOTAL, lanes, out, start, first)
        for ahead in range(covered):
            coming = phase(seen, start, ahead)
            for place in each_lane(lanes):
                lane: Any = np.uint64(start + place)
                usual = seasonal_index(seen, lane, coming) if seen.season else 1.0
                tile[0, place] = _squash(usual - 1, 0.5)
            for place in range(lanes):
                out[start + place, first + 3 + TOTAL + ahead] = tile[0, place]
        start += lanes
    return first + 3 + TOTAL + covered


@borrowing
def _write_features(seen: Seen, out: Observations) -> int:
    """Write the last two fields, and return where they start."""
    periods, count, _ = seen.features.shape
    first = out.shape[1] - 2 * periods * count
    for ahead in range(periods):
        for feature in range(count):
            exact = np.uint64(first + ahead * count + feature)
            squashed = np.uint64(exact + np.uint64(periods * count))
            for lane in range(len(out)):
                value = seen.features[ahead, feature, lane]
                out[lane, exact], out[lane, squashed] = value / FEATURE_SCALE, _squash(value, 1.0)
    return first


@borrowing
def _write_options(seen: Seen, out: Observations) -> None:
    field = _FIRST_ORDER + len(seen.open_orders) + 2 * len(seen.at_most) + len(seen.sold_out)
    scale = max(max_target(seen, 0), 1)
    if seen.shelf_life:
        field = _write_units(seen.stock_by_age, seen.wasted, scale, out, field)
    if len(seen.recent):
        field = _write_recent(seen, out, field)
    end = _write_features(seen, out)  # From the back, which shows whether `overdue` has a field.
    if seen.review_period > 1:
        end -= 1
        for lane in range(len(out)):
            out[lane, end] = seen.until_review[lane] / seen.review_period
    if field < end:
        _write_units(seen.overdue, seen.arrived, scale, out, field)
    elif has_late_deliveries(seen) and has_lead_time(seen):
        # Lead times are replayed in an env that has no field for overdue orders: they show as due.
        for lane in range(len(out)):
            due = seen.open_orders[0, lane] + seen.overdue[:, lane].sum()
            out[lane, _FIRST_ORDER] = _squash(np.float64(due), scale)


@borrowing
def encode(seen: Seen, out: Observations) -> None:
    """Write the observation of each lane. The lanes share their costs and their bound."""
    for start in range(0, len(out), TILE):
        lanes = min(TILE, len(out) - start)
        _write_scalars(seen, start, lanes, out)
        _write_levels(seen, start, lanes, out)
    if seen.feedback != SEES_DEMAND:
        _write_censoring(seen, out)
    _write_options(seen, out)
