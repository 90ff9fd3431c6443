"""Columns of true and false, however they are written."""

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Kind, kind_of
from nvgym.planning.reading.table import Table

_TRUE = "1|1.0|1,0|true|t|yes|y|wahr|ja|vrai|oui|verdadero|si|sim|in stock|instock|available"
_FALSE = "0|0.0|0,0|false|f|no|n|falsch|nein|faux|non|falso|nao|out of stock|outofstock|sold out"
TRUTH = dict.fromkeys(_TRUE.split("|"), 1.0) | dict.fromkeys(_FALSE.split("|"), 0.0)


def truth(text: str) -> float | None:
    """1, 0, NaN for an empty cell, or None for anything else."""
    return np.nan if kind_of(text) <= Kind.UNKNOWN else TRUTH.get(plain(text).replace("_", " "))


def truths(table: Table, column: int) -> NDArray[np.float32] | None:
    """Each row's truth, unless the column holds anything else."""
    texts, indices = table.distinct(column)
    values = list(map(truth, texts))
    return None if None in values else np.array(values, np.float32)[indices]
