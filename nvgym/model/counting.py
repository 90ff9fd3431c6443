"""Searches in tables laid out `[level, lane]`: the inner loops of sampling and of quantiles."""

import math
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym.model import packs
from nvgym.model.jit import borrowing

Ints = NDArray[np.int32]

_LINE = 64  # Bytes in a cache line.


def aligned(shape: tuple[int, ...], dtype: Any, fill: float = 0) -> NDArray[Any]:
    """A new array that starts on a cache line, so that no vector load has to span two."""
    spare = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _LINE, np.uint8)
    array = np.ndarray(shape, dtype, spare, -addressof(c_char.from_buffer(spare.data)) % _LINE)
    if fill:
        array.fill(fill)
    return array


@borrowing
def count_below(table: Ints, limits: Ints, counts: Ints) -> None:
    """For each lane, count the levels whose entry is below the lane's limit.

    In a table that rises with the level, that is the first level to reach the limit.
    """
    packs.count_below(table, limits, counts)


@borrowing
def tally(at_most: Ints, values: Ints) -> None:
    """Add each lane's value to its cumulative counts."""
    packs.tally(at_most, values)
