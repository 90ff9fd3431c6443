"""Which rows of a grid are totals, and not sales."""

import re

import numpy as np
from numpy.typing import NDArray

from nvgym.history.reader.grid import Grid, Kind
from nvgym.history.reader.roles import Role, role_of, words

Rows = NDArray[np.intp]

_SUBTOTAL = re.compile(r"(?:sub ?)?totals? .*|.* (?:sub ?)?totals?")
_TELLING_FIGURES = 8  # Fewer than these can add up to the last row by chance.


def labelled_totals(grid: Grid, rows: Rows) -> Rows:
    """A row with a date is a sale, whatever its item."""
    marks = np.zeros(len(grid.texts), np.uint8)  # 2: "Total". 1: "Dairy total", or a brand.
    for code in np.flatnonzero(grid.kinds == Kind.TEXT).tolist():
        text = grid.texts[code]
        if not text[-1].isdigit() and role_of(text) is Role.TOTAL:
            marks[code] = 2
        elif "total" in text.lower() and _SUBTOTAL.fullmatch(words(text)):
            marks[code] = 1
    if not marks.any() or not len(rows):
        return rows[:0]
    marked = rows[marks[grid.cells].max(1)[rows] > 0]
    cells = grid.cells[marked]
    kinds, strength = grid.kinds[cells], marks[cells]
    sample = grid.kinds[grid.cells[rows[:200]]]
    dated, named = ((sample == kind).mean(0) > 0.5 for kind in (Kind.DATE, Kind.TEXT))
    lacks_label = (dated & (kinds != Kind.DATE)).any(1) | (named & (kinds == Kind.EMPTY)).any(1)
    # "Total" beside an item's code is its brand.
    alone = ~((kinds == Kind.TEXT) & (strength == 0)).any(1) | (strength[:, 0] == 2)
    is_total = lacks_label & (alone | dated.any()) | (alone & (strength == 2).any(1))
    return marked[is_total & ~(dated & (kinds == Kind.DATE)).any(1)]


def unlabelled_total(grid: Grid, rows: Rows) -> Rows:
    """The last row of a file, if it holds nothing but the sums of the whole numbers above it."""
    if len(rows) < 3 or grid.header_row is not None:
        return rows[:0]
    last = grid.cells[rows[-1]]
    if grid.kinds[last].max() != Kind.NUMBER:
        return rows[:0]
    values = np.array([_whole_number(text) for text in grid.texts])
    figures = 0
    for column in np.flatnonzero(last):
        above = values[grid.cells[rows[:-1], column]]
        if not np.isnan(total := above.sum()):  # A column of prices tells nothing.
            if total != values[last[column]]:
                return rows[:0]
            figures += np.count_nonzero(above)
    lacks_label = (grid.kinds[grid.cells[rows[-2]]][last == 0] > Kind.NUMBER).any()
    return rows[-1:] if figures >= (1 if lacks_label else _TELLING_FIGURES) else rows[:0]


def _whole_number(text: str) -> float:
    return float(text or 0) if re.fullmatch("[0-9]{0,15}", text) else np.nan
