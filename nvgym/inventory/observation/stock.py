"""The first fields of the observation: the time, the stock, the last sales and the open orders."""

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import BLOCK, spare_tile
from nvgym.arrays import unsigned
from nvgym.inventory.layout import SCALARS, TIME_SCALE
from nvgym.inventory.observation.writing import (
    FIRST_OPEN_ORDER,
    Observations,
    copy_tile,
    sales_scale,
    squash,
    stock_scale,
)
from nvgym.inventory.state import Seen

BETA = SCALARS.index("beta")
ELAPSED = SCALARS.index("elapsed")
UNCERTAINTY = SCALARS.index("uncertainty")
INVENTORY = SCALARS.index("inventory")
LEVEL = SCALARS.index("level")
SALES = SCALARS.index("sales")
SHORT = SCALARS.index("short")
PADDING = len(SCALARS)  # It fills the block, and the next field overwrites it.


@borrowing
def write_scalars(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    """Write the fields that are one number each, for so many `lanes` from `start`."""
    scale = stock_scale(seen)
    bound = sales_scale(seen)
    tile = spare_tile()
    for column in each_lane(lanes):
        lane = unsigned(start + column)
        elapsed = seen.elapsed[lane]
        period = np.float32(np.int32(elapsed + 1))
        tile[BETA, column] = seen.beta[lane]
        tile[ELAPSED, column] = np.float64(elapsed) / TIME_SCALE
        tile[UNCERTAINTY, column] = np.float32(1) / np.sqrt(period)
        tile[INVENTORY, column] = squash(np.float64(seen.inventory[lane]), scale)
        tile[LEVEL, column] = squash(np.float64(seen.level[lane]), scale)
        tile[SALES, column] = np.float64(seen.sales[lane]) / bound
        tile[SHORT, column] = seen.short[lane]
        tile[PADDING, column] = 0
    copy_tile(tile, BLOCK, lanes, out, start, 0)


@borrowing
def write_open_orders(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    scale = stock_scale(seen)
    for slot in range(len(seen.open_orders)):
        for lane in range(start, start + lanes):
            units = np.float64(seen.open_orders[slot, lane])
            out[lane, FIRST_OPEN_ORDER + slot] = squash(units, scale)
