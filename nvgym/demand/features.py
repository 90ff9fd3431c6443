"""A user's own features: numbers that are known in advance, as `[period, k]`."""

from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Singles


def checked_features(values: Any, periods: range, count: int | None, name: str) -> Singles:
    """`periods` are the allowed lengths, and `count` is k if that is settled.

    They are rounded to what the observation holds, so that every agent sees the same numbers.
    """
    try:
        table = np.asarray(values)
        if table.dtype.kind == "O":  # Such as a data frame of numbers and flags.
            table = table.astype(np.float64)
    except (TypeError, ValueError):
        table = np.zeros(())
    if table.ndim not in (1, 2) or table.dtype.kind not in "fiub":
        raise TypeError(
            f"{name} must be a table of numbers, as [period, k], got {checks.shown(values)}"
        )
    table = table[:, None] if table.ndim == 1 else table
    if len(table) not in periods:
        wanted = f"{periods[0]:,}" + f" to {periods[-1]:,}" * (len(periods) > 1)
        raise ValueError(f"{name} must have a row for each of {wanted} periods, got {len(table):,}")
    if count not in (None, table.shape[1]):
        raise ValueError(f"{name} must have the env's {count} columns, got {table.shape[1]:,}")
    checks.whole_number(f"the number of {name}", table.shape[1], 1, checks.MAX_FEATURES)
    limit = checks.MAX_FEATURE_SIZE
    if not (allowed := np.abs(table.astype(np.float64)) <= limit).all():
        place = np.argwhere(~allowed)[0]
        raise ValueError(
            f"{name} must be finite numbers from {-limit:g} to {limit:g}, got "
            f"{table[tuple(place)]} at {place.tolist()}"
        )
    return table.astype(np.float32)
