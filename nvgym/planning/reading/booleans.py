"""Cells of true and false, however they are written."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Grid, Kind, kind_of
from nvgym.planning.reading.roles import ITEM_ROLES, Role, role_of
from nvgym.planning.reading.table import Table

_TRUE = "1|1.0|1,0|true|t|yes|y|wahr|ja|vrai|oui|verdadero|si|sim|in stock|instock|available"
_FALSE = "0|0.0|0,0|false|f|no|n|falsch|nein|faux|non|falso|nao|out of stock|outofstock|sold out"
_TRUTHS = dict.fromkeys(_TRUE.split("|"), 1.0) | dict.fromkeys(_FALSE.split("|"), 0.0)


def truth(text: str) -> float | None:
    """Return 1 for true, 0 for false, NaN for an empty cell, and None for anything else."""
    if kind_of(text) <= Kind.UNKNOWN:
        return np.nan
    return _TRUTHS.get(plain(text).replace("_", " "))


def truths(table: Table, column: int) -> NDArray[np.float32] | None:
    """Return each row's `truth`, or None if the column holds anything else."""
    texts, indices = table.distinct(column)
    values = [truth(text) for text in texts]
    if None in values:
        return None
    return np.array(values, np.float32)[indices]


def truths_as_numbers(grid: Grid) -> Grid:
    """Rewrite true and false as 1 and 0, but not in a column of names, where "N" may be a store."""
    new_codes = np.arange(len(grid.texts), dtype=np.int32)
    code_of = {0.0: grid.code("0"), 1.0: grid.code("1")}
    for code in np.flatnonzero(grid.kinds == Kind.TEXT):
        value = truth(grid.texts[code])
        if value is not None:
            new_codes[code] = code_of[value]

    cells = new_codes[grid.cells]
    cells[:1] = grid.cells[:1]
    for column, name in enumerate(grid.texts_of(grid.cells[:1].ravel())):
        if role_of(name) in (*ITEM_ROLES, Role.PLACE):
            cells[:, column] = grid.cells[:, column]
    return replace(grid, cells=cells)
