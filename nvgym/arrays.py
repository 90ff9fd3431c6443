"""The array types of compiled code."""

import contextlib
import math
import mmap
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Reals = NDArray[np.float64]
Singles = NDArray[np.float32]

_LINE = 64  # Bytes in a cache line.
_LARGE = 2**23  # Bytes.


def aligned(shape: tuple[int, ...], dtype: Any, fill: float = 0) -> NDArray[Any]:
    """A new array that starts on a cache line, so that no vector load has to span two."""
    size = math.prod(shape)
    if size < 8:  # Less than a vector.
        return np.full(shape, fill, dtype) if fill else np.zeros(shape, dtype)
    length = size * np.dtype(dtype).itemsize + _LINE
    spare = np.zeros(length, np.uint8).data if length < _LARGE else _untouched(length)
    array = np.ndarray(shape, dtype, spare, -addressof(c_char.from_buffer(spare)) % _LINE)
    if fill:
        array.fill(fill)
    return array


def _untouched(length: int) -> Any:
    """Zeros that cost nothing until they are used. Most agents never read the largest table."""
    pages = mmap.mmap(-1, length, access=mmap.ACCESS_COPY)
    with contextlib.suppress(AttributeError, OSError):  # As NumPy does, on Linux.
        pages.madvise(mmap.MADV_HUGEPAGE)
    return pages
