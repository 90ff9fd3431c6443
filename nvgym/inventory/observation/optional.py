"""The last fields of the observation, which only some problems have."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import TILE, spare_tile
from nvgym.arrays import Ints, unsigned
from nvgym.inventory.layout import FEATURE_SCALE, LAGS, SMOOTHING
from nvgym.inventory.observation.writing import (
    FIRST_OPEN_ORDER,
    Observations,
    copy_tile,
    first_optional_field,
    sales_scale,
    squash,
    stock_scale,
)
from nvgym.inventory.recent import end_of_same_period, seasonal_index
from nvgym.inventory.state import (
    Seen,
    has_late_deliveries,
    has_lead_time,
    phase,
    protection_interval,
)

# The fields for following a change, counted from the first of them.
PHASE = 0
SINE = 1
COSINE = 2
FIRST_RECENT = 3  # The last sales, and then their smoothed means.
FIRST_SEASONAL = FIRST_RECENT + LAGS + len(SMOOTHING)


@borrowing
def write_optional_fields(seen: Seen, out: Observations) -> None:
    field = first_optional_field(seen)
    if seen.shelf_life:
        _write_units(seen, seen.stock_by_age, seen.wasted, out, field)
        field += seen.shelf_life
    if len(seen.recent):
        _write_recent(seen, out, field)
        field += FIRST_SEASONAL + protection_interval(seen)

    # The rest is placed from the back. What is then left between is the room for `overdue`.
    periods, feature_count, _ = seen.features.shape
    end = out.shape[1] - 2 * periods * feature_count
    _write_features(seen, out, end)
    if seen.review_period > 1:
        end -= 1
        for lane in range(len(out)):
            out[lane, end] = seen.until_review[lane] / seen.review_period
    if field < end:
        _write_units(seen, seen.overdue, seen.arrived, out, field)
    elif has_late_deliveries(seen) and has_lead_time(seen):
        _show_overdue_as_due(seen, out)


@borrowing
def _write_units(seen: Seen, table: Ints, last_row: Ints, out: Observations, first: int) -> None:
    """Write the rows of `table` and then `last_row`, from the field `first`."""
    scale = stock_scale(seen)
    for lane in range(len(out)):
        for row in range(len(table)):
            out[lane, first + row] = squash(np.float64(table[row, lane]), scale)
        out[lane, first + len(table)] = squash(np.float64(last_row[lane]), scale)


@borrowing
def _show_overdue_as_due(seen: Seen, out: Observations) -> None:
    """For lead times that are replayed in an env with no field for overdue orders."""
    scale = stock_scale(seen)
    for lane in range(len(out)):
        due = seen.open_orders[0, lane] + seen.overdue[:, lane].sum()
        out[lane, FIRST_OPEN_ORDER] = squash(np.float64(due), scale)


@borrowing
def _write_recent(seen: Seen, out: Observations, first: int) -> None:
    """Write the calendar, the recent sales and the season's effects, from the field `first`."""
    per_bound = 1 / sales_scale(seen)
    tile = spare_tile()
    # A sine is slow, so it is kept for as long as the lanes have the same phase.
    known_phase = 0
    share_of_season = 0.0
    sine = 0.0
    cosine = 1.0
    start = 0
    while start < len(out):
        lanes = end_of_same_period(seen, start, min(start + TILE, len(out))) - start
        current_phase = phase(seen, start, 0)
        if current_phase != known_phase:
            known_phase = current_phase
            share_of_season = current_phase / seen.season
            sine = math.sin(2 * math.pi * share_of_season)
            cosine = math.cos(2 * math.pi * share_of_season)
        for column in each_lane(lanes):
            tile[PHASE, column] = share_of_season
            tile[SINE, column] = sine
            tile[COSINE, column] = cosine
        for row in range(FIRST_SEASONAL - FIRST_RECENT):
            for column in each_lane(lanes):
                share = seen.recent[row, unsigned(start + column)] * per_bound
                # The root spreads out the sales that are far below the bound.
                tile[FIRST_RECENT + row, column] = np.sqrt(np.float32(share))
        copy_tile(tile, FIRST_SEASONAL, lanes, out, start, first)
        _write_seasonal(seen, start, lanes, out, first + FIRST_SEASONAL)
        start += lanes


@borrowing
def _write_seasonal(seen: Seen, start: int, lanes: int, out: Observations, first: int) -> None:
    effects = spare_tile()[0]
    for ahead in range(protection_interval(seen)):
        coming_phase = phase(seen, start, ahead)
        for column in each_lane(lanes):
            index = 1.0
            if seen.season:
                index = seasonal_index(seen, unsigned(start + column), coming_phase)
            effects[column] = squash(index - 1, 0.5)
        for column in range(lanes):
            out[start + column, first + ahead] = effects[column]


@borrowing
def _write_features(seen: Seen, out: Observations, first: int) -> None:
    """Write all features exactly, and then all of them squashed."""
    periods, count, _ = seen.features.shape
    for ahead in range(periods):
        for feature in range(count):
            field = first + ahead * count + feature
            exact = unsigned(field)
            squashed = unsigned(field + periods * count)
            for lane in range(len(out)):
                value = seen.features[ahead, feature, lane]
                out[lane, exact] = value / FEATURE_SCALE
                out[lane, squashed] = squash(value, 1.0)
