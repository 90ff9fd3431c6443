"""Tables laid out `[level, lane]`, and the search for a quantile in them."""

import math
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym._jit import tables
from nvgym._jit.jit import borrowing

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
def first_reaching(table: Ints, limits: Ints, found: Ints) -> None:
    """For each lane, the first level whose entry reaches the lane's limit, or else `len(table)`.

    No entry may be below the one before it. It is quickest if `found` holds the last answers.
    """
    tables.first_reaching(table, limits, found, 0)
