"""The array types of compiled code."""

import contextlib
import math
import mmap
from ctypes import addressof, c_char
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Reals = NDArray[np.float64]
Singles = NDArray[np.float32]
Mask = NDArray[np.bool_]
Real: TypeAlias = Any  # One number of either precision, which compiled code keeps.

# `table[unsigned(index)]` is `table[index]`. Compiled, it skips the test for a negative index,
# which would stop a loop from using vectors.
unsigned: Any = np.uint64

_CACHE_LINE_BYTES = 64
_LARGE_BYTES = 2**23
_VECTOR_SIZE = 8


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An array of zeros that starts on a cache line, so that no vector load has to span two."""
    size = math.prod(shape)
    if size < _VECTOR_SIZE:
        return np.zeros(shape, dtype)
    length = size * np.dtype(dtype).itemsize + _CACHE_LINE_BYTES
    memory = _zero_bytes(length)
    offset = -addressof(c_char.from_buffer(memory)) % _CACHE_LINE_BYTES
    return np.ndarray(shape, dtype, memory, offset)


def _zero_bytes(length: int) -> memoryview | mmap.mmap:
    """Large ones cost nothing until they are used. Most agents never read the largest table."""
    if length < _LARGE_BYTES:
        return np.zeros(length, np.uint8).data
    pages = mmap.mmap(-1, length, access=mmap.ACCESS_COPY)
    with contextlib.suppress(AttributeError, OSError):  # As NumPy does, on Linux.
        pages.madvise(mmap.MADV_HUGEPAGE)
    return pages
