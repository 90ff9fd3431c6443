"""Which rows, periods and items are totals, and not sales."""

import re
from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Grid, Kind, Mask, Rows
from nvgym.planning.reading.numbers import whole_number
from nvgym.planning.reading.roles import Role, role_of, words
from nvgym.planning.reading.stamps import names_a_period

TOTAL_WORD = re.compile(
    r"tota|summe|gesamt|ergebnis|\b(?:sum|all|overall|result)\b|итог|всего|合[计計]"
)
_SUBTOTAL = re.compile(r"(?:sub ?)?totals? .*|.* (?:sub ?)?totals?")
_LONG_PERIOD = re.compile(
    r"(?:(?:fy ?)?\d{2,4} ?)?(?:(?:q|qtr|quarter) ?[1-4]|h[12]|ytd)(?: ?(?:fy ?)?\d{2,4})?"
    r"|(?:fy|year) ?\d{2,4}|(?:19|20)\d\d"
)
_MOST_LABELS = 5000  # A column with more is not one of weeks or months.
_TELLING_FIGURES = 8  # Fewer than these can add up to the last row by chance.


def labelled_totals(grid: Grid, rows: Rows) -> Rows:
    """Return the rows that are called totals. A row with a date is a sale, whatever its item."""
    is_total, says_total = _words_for_totals(grid)
    if not says_total.any() or not len(rows):
        return rows[:0]
    row_says_total = np.asarray(says_total[grid.cells].any(axis=1))
    marked = rows[row_says_total[rows]]
    cells = grid.cells[marked]
    kinds = grid.kinds[cells]

    sample = grid.kinds[grid.cells[rows[:200]]]
    date_columns = (sample == Kind.DATE).mean(axis=0) > 0.5
    name_columns = (sample == Kind.TEXT).mean(axis=0) > 0.5
    has_date = (kinds[:, date_columns] == Kind.DATE).any(axis=1)
    lacks_name = (kinds[:, name_columns] == Kind.EMPTY).any(axis=1)
    if date_columns.any():
        return marked[~has_date]

    # "Total" beside an item's code is its brand.
    has_other_text = ((kinds == Kind.TEXT) & ~says_total[cells]).any(axis=1)
    stands_alone = ~has_other_text | is_total[cells[:, 0]]
    return marked[stands_alone & (lacks_name | is_total[cells].any(axis=1))]


def _words_for_totals(grid: Grid) -> tuple[Mask, Mask]:
    """By code: the texts such as "Total", and those together with ones such as "Dairy total"."""
    is_total = np.zeros(len(grid.texts), bool)
    is_subtotal = np.zeros(len(grid.texts), bool)
    for code in np.flatnonzero(grid.kinds == Kind.TEXT).tolist():
        text = grid.texts[code]
        if not text[-1].isdigit() and role_of(text) is Role.TOTAL:
            is_total[code] = True
        elif "total" in text.lower() and _SUBTOTAL.fullmatch(words(text)):
            is_subtotal[code] = True
    return is_total, is_total | is_subtotal


def summaries(labels: Sequence[str]) -> Mask:
    """Tell which labels are quarters, years and totals that stand among shorter periods."""
    is_longer = np.array([_names_a_summary(label) for label in labels], bool)
    are_few = 0 < is_longer.sum() <= len(labels) / 2
    if are_few and all(names_a_period(label) for label in compress(labels, ~is_longer)):
        return is_longer
    return np.zeros(len(labels), bool)


def _names_a_summary(label: str) -> bool:
    text = words(label)
    return bool(_LONG_PERIOD.fullmatch(text) or TOTAL_WORD.search(text))


def summary_rows(grid: Grid, rows: Rows) -> Rows:
    """Return the rows of `summaries`, where the periods run down one of the first columns."""
    for whole_column in grid.cells[:, :3].T:
        column = whole_column[rows]
        codes = np.flatnonzero(np.bincount(column))
        codes = codes[codes != 0]
        if codes.size > _MOST_LABELS:
            continue
        found = codes[summaries(grid.texts_of(codes))]
        if found.size:
            return rows[np.isin(column, found)]
    return rows[:0]


def unlabelled_total(grid: Grid, rows: Rows) -> Rows:
    """Return a file's last row, if it holds nothing but the sums of the whole numbers above it."""
    no_rows = rows[:0]
    if len(rows) < 3 or grid.header_row is not None:
        return no_rows
    last = grid.cells[rows[-1]]
    if grid.kinds[last].max() != Kind.NUMBER:
        return no_rows

    values = np.array([whole_number(text) for text in grid.texts])
    figures = 0
    for column in np.flatnonzero(last):
        above = values[grid.cells[rows[:-1], column]]
        total = above.sum()
        if np.isnan(total):  # A column of prices tells nothing.
            continue
        if total != values[last[column]]:
            return no_rows
        figures += int(np.count_nonzero(above))

    kinds_above = grid.kinds[grid.cells[rows[-2]]]
    lacks_label = (kinds_above[last == 0] > Kind.NUMBER).any()
    if figures >= _TELLING_FIGURES or (figures and lacks_label):
        return rows[-1:]
    return no_rows


def summed_items(items: Sequence[str], sales: NDArray[np.floating]) -> Mask:
    """Tell which items are sums of others. One called "Total" is real unless it is such a sum."""
    is_total = np.zeros(len(items), bool)
    called_total = [item for item, name in enumerate(items) if TOTAL_WORD.search(plain(name))]
    bounds = pairwise([-1, *called_total, len(items)])
    groups = [np.arange(start + 1, stop) for start, stop in bounds]
    for item, (above, below) in zip(called_total, pairwise(groups), strict=True):
        is_total[item] = _adds_up(sales, item, above) or _adds_up(sales, item, below)

    largest = int(np.nansum(sales[:, -64:], axis=1).argmax())
    if not is_total[largest]:
        rest = np.flatnonzero(~is_total)
        rest = rest[rest != largest]
        if largest in called_total:
            is_total[largest] = _adds_up(sales, largest, rest)
        elif (sales[largest] > 0).sum() >= _TELLING_FIGURES and _adds_up(sales, largest, rest):
            selling = (sales[rest] > 0).any(axis=1).sum()
            is_total[largest] = selling > 1  # A copy of one item is not a sum.

    if not (sales[is_total] > 0).any():  # Zeros add up by chance.
        is_total[:] = False
    return is_total


def _adds_up(sales: NDArray[np.floating], item: int, parts: NDArray[np.intp]) -> bool:
    if not parts.size:
        return False
    # The first periods rule out nearly all, and spare a pass over a large table.
    for periods in (sales[:, :16], sales):
        sums = np.nansum(periods[parts], axis=0, dtype=float)
        if not np.allclose(sums, np.nan_to_num(periods[item]), rtol=1e-9):
            return False
    return True
