"""The array types of compiled code."""

import math
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Reals = NDArray[np.float64]
Singles = NDArray[np.float32]

_LINE = 64  # Bytes in a cache line.


def aligned(shape: tuple[int, ...], dtype: Any, fill: float = 0) -> NDArray[Any]:
    """A new array that starts on a cache line, so that no vector load has to span two."""
    size = math.prod(shape)
    if size < 8:  # Less than a vector.
        return np.full(shape, fill, dtype) if fill else np.zeros(shape, dtype)
    spare = np.zeros(size * np.dtype(dtype).itemsize + _LINE, np.uint8)
    array = np.ndarray(shape, dtype, spare, -addressof(c_char.from_buffer(spare.data)) % _LINE)
    if fill:
        array.fill(fill)
    return array
