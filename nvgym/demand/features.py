"""A user's own features: numbers that are known in advance, as `[period, k]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Singles


def checked_features(values: Any, periods: range, count: int | None, name: str) -> Singles:
    """The features as a table. `periods` are its allowed lengths, and `count` is k if settled.

    They are rounded to what the observation holds, so that every agent sees the same numbers.
    """
    table = _as_table(values, name)
    rows, columns = table.shape
    if rows not in periods:
        wanted = f"{periods[0]:,}"
        if len(periods) > 1:
            wanted += f" to {periods[-1]:,}"
        raise ValueError(f"{name} must have a row for each of {wanted} periods, got {rows:,}")
    if count is not None and columns != count:
        raise ValueError(f"{name} must have the env's {count} columns, got {columns:,}")
    checks.whole_number(f"the number of {name}", columns, 1, checks.MAX_FEATURES)
    limit = checks.MAX_FEATURE_SIZE
    allowed = np.abs(table.astype(np.float64)) <= limit
    if not allowed.all():
        place = np.argwhere(~allowed)[0]
        raise ValueError(
            f"{name} must be finite numbers from {-limit:g} to {limit:g}, got "
            f"{table[tuple(place)]} at {place.tolist()}"
        )
    return table.astype(np.float32)


def _as_table(values: Any, name: str) -> NDArray[Any]:
    try:
        table = np.asarray(values)
        if table.dtype.kind == "O":  # Such as a data frame of numbers and flags.
            table = table.astype(np.float64)
    except (TypeError, ValueError):
        table = None
    if table is None or table.ndim not in (1, 2) or table.dtype.kind not in "fiub":
        raise TypeError(
            f"{name} must be a table of numbers, as [period, k], got {checks.shown(values)}"
        )
    if table.ndim == 1:
        return table[:, None]
    return table
