"""Two helpers for tables, which are arrays of the shape `[row, lane]`."""

from types import ModuleType

from nvgym.models.base import Array


def prepend(row: Array, table: Array, xp: ModuleType) -> Array:
    """The table with one more row, which comes first."""
    return xp.concatenate([row[None], table])


def row_numbers(table: Array, xp: ModuleType) -> Array:
    """0, 1, 2 and so on, as a column that lines up with the table."""
    return xp.arange(len(table))[:, None]
