"""Passes over all the cells. NumPy's indexing is several times slower with 32-bit codes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled
from nvgym.planning.reading.grid import Codes, Kind


def values_of(cells: Codes, values: NDArray[Any]) -> NDArray[Any]:
    """`values[cells]`."""
    out = np.empty(cells.shape, values.dtype)
    _fill_values(cells, values, out)
    return out


@compiled
def _fill_values(cells: Codes, values: NDArray[Any], out: NDArray[Any]) -> None:
    for row in range(len(cells)):
        for column in range(cells.shape[1]):
            out[row, column] = values[np.uint32(cells[row, column])]


@compiled
def codes_used(cells: Codes, count: int) -> NDArray[np.bool_]:
    used = np.zeros(count, np.bool_)
    for row in range(len(cells)):
        for column in range(cells.shape[1]):
            used[np.uint32(cells[row, column])] = True
    return used


@compiled
def kind_counts(cells: Codes, kinds: NDArray[np.uint8]) -> NDArray[np.int32]:
    """How many cells of each kind each column has: `[kind, column]`."""
    counts = np.zeros((Kind.TEXT.value + 1, cells.shape[1]), np.int32)
    for row in range(len(cells)):
        for column in range(cells.shape[1]):
            counts[kinds[np.uint32(cells[row, column])], column] += 1
    return counts
