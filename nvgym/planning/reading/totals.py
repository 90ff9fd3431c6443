"""Which rows, periods and items are totals, and not sales."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Grid, Kind
from nvgym.planning.reading.roles import Role, role_of, words
from nvgym.planning.reading.stamps import names_a_period

Rows = NDArray[np.intp]

_SUBTOTAL = re.compile(r"(?:sub ?)?totals? .*|.* (?:sub ?)?totals?")
TOTAL_WORD = re.compile(
    r"tota|summe|gesamt|ergebnis|\b(?:sum|all|overall|result)\b|итог|всего|合[计計]"
)
_LONG_PERIOD = re.compile(
    r"(?:(?:fy ?)?\d{2,4} ?)?(?:(?:q|qtr|quarter) ?[1-4]|h[12]|ytd)(?: ?(?:fy ?)?\d{2,4})?"
    r"|(?:fy|year) ?\d{2,4}|(?:19|20)\d\d"
)
_MOST_LABELS = 5000  # A column with more is not one of weeks or months.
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


def summaries(labels: Sequence[str]) -> NDArray[np.bool_]:
    """The quarters, years and totals that stand among shorter periods."""
    longer = np.array(
        [
            bool(_LONG_PERIOD.fullmatch(text) or TOTAL_WORD.search(text))
            for text in map(words, labels)
        ],
        bool,
    )
    shorter = (label for label, is_longer in zip(labels, longer, strict=True) if not is_longer)
    return longer & (0 < longer.sum() <= len(labels) / 2 and all(map(names_a_period, shorter)))


def summary_rows(grid: Grid, rows: Rows) -> Rows:
    """The same, where the periods run down one of the first columns."""
    for column in grid.cells[rows, :3].T:
        codes = np.flatnonzero(np.bincount(column)[1:]) + 1
        if codes.size <= _MOST_LABELS:
            found = codes[summaries([grid.texts[code] for code in codes.tolist()])]
            if found.size:
                return rows[np.isin(column, found)]
    return rows[:0]


def unlabelled_total(grid: Grid, rows: Rows) -> Rows:
    """The last row of a file, if it holds nothing but the sums of the whole numbers above it."""
    if len(rows) < 3 or grid.header_row is not None:
        return rows[:0]
    last = grid.cells[rows[-1]]
    if grid.kinds[last].max() != Kind.NUMBER:
        return rows[:0]
    values = np.array([whole_number(text) for text in grid.texts])
    figures = 0
    for column in np.flatnonzero(last):
        above = values[grid.cells[rows[:-1], column]]
        if not np.isnan(total := above.sum()):  # A column of prices tells nothing.
            if total != values[last[column]]:
                return rows[:0]
            figures += int(np.count_nonzero(above))
    lacks_label = (grid.kinds[grid.cells[rows[-2]]][last == 0] > Kind.NUMBER).any()
    return rows[-1:] if figures >= (1 if lacks_label else _TELLING_FIGURES) else rows[:0]


def whole_number(text: str) -> float:
    return float(text or 0) if re.fullmatch("[0-9]{0,15}", text) else np.nan


def summed_items(items: Sequence[str], sales: NDArray[np.floating]) -> NDArray[np.bool_]:
    """An item called "Total" is a real one unless it is the sum of its neighbours or of all."""

    def adds_up(item: int, parts: NDArray[np.intp]) -> bool:
        # The first periods rule out nearly all, and spare a pass over a large table.
        return parts.size > 0 and all(
            np.allclose(np.nansum(each[parts], 0, float), np.nan_to_num(each[item]), rtol=1e-9)
            for each in (sales[:, :16], sales)
        )

    totals = np.zeros(len(items), bool)
    hinted = [item for item, name in enumerate(items) if TOTAL_WORD.search(plain(name))]
    groups = [np.arange(start + 1, stop) for start, stop in pairwise([-1, *hinted, len(items)])]
    for item, (above, below) in zip(hinted, pairwise(groups), strict=True):
        totals[item] = adds_up(item, above) or adds_up(item, below)
    largest = int(np.nansum(sales[:, -64:], 1).argmax())
    if not totals[largest]:
        rest = np.flatnonzero(~totals & (np.arange(len(items)) != largest))
        telling = (sales[largest] > 0).sum() >= _TELLING_FIGURES
        totals[largest] = (largest in hinted or telling) and adds_up(largest, rest)
        if totals[largest] and largest not in hinted:  # A copy of one item is not a sum.
            totals[largest] = (sales[rest] > 0).any(1).sum() > 1
    return totals & (sales[totals] > 0).any()
