"""What the writers of the observation share: its scales, its places, and tiles.

The state is laid out `[field, lane]`, and an observation `[lane, field]`. So fields are worked out
with vectors into a small tile, and the tile is then transposed into the observation.
"""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import BLOCK, transpose_block
from nvgym.arrays import Real, Singles, unsigned
from nvgym.inventory.layout import SCALARS
from nvgym.inventory.state import Seen, max_target

Observations = NDArray[np.float32]  # [lane, field]

FIRST_OPEN_ORDER = len(SCALARS)


@borrowing
def first_cdf_field(seen: Seen) -> int:
    return FIRST_OPEN_ORDER + len(seen.open_orders)


@borrowing
def first_score_field(seen: Seen) -> int:
    return first_cdf_field(seen) + len(seen.at_most)


@borrowing
def first_sold_out_field(seen: Seen) -> int:
    return first_score_field(seen) + len(seen.at_most)


@borrowing
def first_optional_field(seen: Seen) -> int:
    return first_sold_out_field(seen) + len(seen.sold_out)


@inlined
def squash(value: Real, scale: Real | int) -> float:
    """Bring any number within (-1, 1). One as large as `scale` becomes a half."""
    return value / (abs(value) + scale)


@borrowing
def stock_scale(seen: Seen) -> int:
    """The scale by which stock and orders are squashed."""
    return max(max_target(seen, 0), 1)


@borrowing
def sales_scale(seen: Seen) -> int:
    """What sales are divided by: the bound on demand."""
    return max(len(seen.at_most) - 1, 1)


@borrowing
def lanes_in_whole_blocks(lanes: int, fields: int) -> int:
    """How many of the lanes can be transposed a square at a time. The rest go one by one."""
    if fields < BLOCK:
        return 0
    return lanes - lanes % BLOCK


@borrowing
def copy_tile(
    tile: Singles, fields: int, lanes: int, out: Observations, first_lane: int, first_field: int
) -> None:
    """Copy `tile[field, lane]` to `out[first_lane + lane, first_field + field]`."""
    in_blocks = lanes_in_whole_blocks(lanes, fields)
    for lane in range(0, in_blocks, BLOCK):
        for block in range(0, fields, BLOCK):
            field = min(block, fields - BLOCK)  # The last block overlaps the one before.
            transpose_block(tile, field, lane, out, first_lane + lane, first_field + field)
    for lane in range(in_blocks, lanes):
        for field in each_lane(fields):
            out[first_lane + lane, unsigned(first_field + field)] = tile[field, lane]
