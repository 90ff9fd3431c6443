"""Which row names the columns, below any title and details of the export."""

import re

import numpy as np

from nvgym.planning.reading.grid import Codes, Grid, Kind, Rows
from nvgym.planning.reading.roles import Role, role_of

_TOP = 100  # The rows, and the columns, that are looked at.
_WHOLE_NUMBER = re.compile("[0-9]{1,30}")
_DIRTY_FIGURE = re.compile(r"[-+]?inf(?:inity)?|#\S+[!?]|(?:about|ca\.?|[~<>]) ?\d+", re.I)


class _TopRows:
    """The first rows that hold anything, each compared with the rows further down."""

    def __init__(self, grid: Grid, rows: Rows) -> None:
        self.kinds = grid.kinds[grid.cells[rows]]
        self.filled = (self.kinds != Kind.EMPTY).sum(axis=1)
        widest = self.filled.max()
        lacks_only_first = (self.kinds[:, 0] == Kind.EMPTY) & (self.filled + 1 == widest)
        self.is_wide = (2 * self.filled > widest) | lacks_only_first

        lower_half = self.kinds[len(rows) // 2 :]
        numbers = (lower_half == Kind.NUMBER).sum(axis=0)
        dates = (lower_half == Kind.DATE).sum(axis=0)
        texts = (lower_half == Kind.TEXT).sum(axis=0)
        holds_figures = np.maximum(numbers, dates) >= np.maximum(texts, 1)
        self.date_columns = holds_figures & (dates > numbers)

        # A row of data has numbers and dates where the rows further down have them.
        as_usual = self.kinds == np.where(dates > numbers, Kind.DATE, Kind.NUMBER)
        self.has_usual_figure = (as_usual & holds_figures).any(axis=1)
        has_odd_cell = (~as_usual & (self.kinds > Kind.UNKNOWN) & holds_figures).any(axis=1)
        below_title = np.logical_or.accumulate(self.is_wide)
        self.is_data = self.has_usual_figure & ~has_odd_cell & below_title


def find_header(grid: Grid, filled_rows: Rows) -> tuple[int, bool]:
    """Return the first row of the table, from 0, and whether it is a header."""
    rows = filled_rows[:_TOP]
    top = _TopRows(grid, rows)
    candidates = _candidates(grid, rows, top)
    if not candidates:
        return int(rows[np.argmax(top.is_wide | top.has_usual_figure)]), False

    best = _best_candidate(grid, rows, top, candidates)
    row = int(rows[best])
    if _known_names(grid, row):
        return row, True
    if (top.kinds[best, top.date_columns] == Kind.DATE).any():
        return row, False
    # One mark for "no value" is a gap in the sales. Several different ones are names.
    if len(set(grid.filled_texts(row))) > 1:
        return row, True
    values = grid.texts_of(grid.cells[row, top.kinds[best] > Kind.UNKNOWN])
    return row, not all(_DIRTY_FIGURE.fullmatch(text) for text in values)


def _candidates(grid: Grid, rows: Rows, top: _TopRows) -> list[int]:
    """The places among `rows` where the header could be: the wide rows above the data."""
    if not top.is_data.any():
        return np.flatnonzero(top.is_wide).tolist()
    first_data = int(np.argmax(top.is_data))
    wide = np.flatnonzero(top.is_wide[:first_data]).tolist()
    candidates = [place for place in wide if not _is_remark(grid, rows[place])]
    if _heads_figures(grid, rows[first_data:], has_rival=bool(candidates)):
        candidates.append(first_data)
    return candidates


def _best_candidate(grid: Grid, rows: Rows, top: _TopRows, candidates: list[int]) -> int:
    known = {place: _known_names(grid, rows[place]) for place in candidates}
    if top.is_data.any():
        # What stands above an empty row is a title, if a likely header follows that row.
        for place in candidates[1:]:
            follows_gap = rows[place] > rows[place - 1] + 1
            if follows_gap and (known[place] or not top.has_usual_figure[place]):
                candidates = candidates[candidates.index(place) :]

    def merit(place: int) -> tuple[int, int]:
        if top.has_usual_figure[place]:
            return known[place], 0
        return known[place], int(top.filled[place])

    # Dirty rows of data and rows of units come after the header, so of equals the first wins.
    best = max(candidates, key=merit)
    if not known[best] and top.has_usual_figure[candidates[0]]:
        return candidates[0]
    return best


def _is_remark(grid: Grid, row: int) -> bool:
    texts = grid.filled_texts(row)
    return len(texts) == 1 and texts[0].startswith(("```", "# "))


def _known_names(grid: Grid, row: int) -> int:
    """How many different roles the cells of a row would name."""
    texts = grid.texts_of(grid.cells[row, :_TOP])
    roles = {role_of(text) for text in texts if text and not text.endswith(":")}
    return len(roles - {None, Role.TOTAL})


def _heads_figures(grid: Grid, rows: Rows, has_rival: bool) -> bool:
    """Whether the first of these rows, which looks like data, is a header of codes or numbers.

    `has_rival` says that a row above it could be the header.
    """
    row = rows[0]
    if len(rows) < 2:
        return not has_rival and _known_names(grid, row) > 0
    cells = grid.cells[rows]
    cells = cells[:, cells.any(axis=0)]
    if (grid.kinds[cells[0]] == Kind.DATE).any():
        return False
    if has_rival:
        starts_with_name = role_of(grid.texts[cells[0, 0]]) not in (None, Role.TOTAL)
        follows_gap = row > 0 and not grid.cells[row - 1].any()
        return bool(starts_with_name and follows_gap and cells[0].all())
    return _known_names(grid, row) > 0 or _numbers_are_names(grid, cells, row)


def _numbers_are_names(grid: Grid, cells: Codes, row: int) -> bool:
    """Whether the numbers in the first row of `cells` name the columns. Refuse a doubtful row."""
    first_row = cells[0]
    is_number = grid.kinds[first_row] == Kind.NUMBER
    names = grid.texts_of(first_row[is_number])
    if len(set(names)) < len(names) or not all(_WHOLE_NUMBER.fullmatch(name) for name in names):
        return False

    labels = cells[1:, 0]
    are_labels = (grid.kinds[labels] > Kind.NUMBER).all() or len(set(labels)) == len(labels)
    has_empty_corner = first_row[0] == 0 and first_row[1:].all() and labels.all()
    if has_empty_corner and are_labels:
        return True
    if _any_leading_zero(names) and not _any_leading_zero(grid.texts_of(cells[1, is_number])):
        return True

    values = [int(name) for name in names]
    below = grid.texts_of(np.unique(cells[1:, is_number]))
    largest_sale = max((int(text) for text in below if _WHOLE_NUMBER.fullmatch(text)), default=0)
    shortest_code = 1000
    if len(values) == 1:
        shortest_code = 10_000
    like_codes = min(values, default=0) >= max(shortest_code, 20 * largest_sale + 1)
    counts_up = len(values) > 2 and values == list(range(values[0], values[0] + len(values)))
    if like_codes or counts_up:
        raise ValueError(
            f"row {row + 1} starts with {names[0]!r}, and could hold names or sales: give "
            f"--header-row {row + 1} for names, or --header-row 0 for sales"
        )
    return False


def _any_leading_zero(texts: list[str]) -> bool:
    return any(len(text) > 1 and text.startswith("0") for text in texts)


def two_row_header(
    grid: Grid, rows: Rows, found_row: int, lists_items: bool
) -> tuple[int, Codes] | None:
    """Return the upper row and the joined names, where "Closing" stands over "Qty" and "Value".

    `found_row` is the row that `find_header` chose. In a list of items it may be the lower one.
    """
    upper_rows = [found_row]
    if lists_items and found_row > 0:
        upper_rows.append(found_row - 1)

    for upper_row in upper_rows:
        below = grid.kinds[grid.cells[rows[rows > upper_row + 1][:_TOP]]]
        if not len(below):
            continue
        upper = grid.cells[upper_row]
        lower = grid.cells[upper_row + 1]
        if np.isin(grid.kinds[lower], (Kind.NUMBER, Kind.DATE)).any():
            continue
        holds_numbers = (below == Kind.NUMBER).mean(axis=0) > 0.5
        over_figures = (grid.kinds[lower] == Kind.TEXT) & holds_numbers
        if not over_figures.any():
            continue

        if upper_row == found_row:
            # A label that spans both rows is written in the upper one.
            holds_labels = (below == Kind.TEXT).all(axis=0)
            holds_labels[np.argmax(below.any(axis=0))] = True
            spans_both = (holds_labels & (lower == 0) & (upper != 0)).any()
            is_header = spans_both and (lists_items or _known_names(grid, upper_row + 1) > 0)
        else:
            lower_repeats = len(set(lower[over_figures].tolist())) < over_figures.sum()
            is_header = lower_repeats and upper[over_figures].any()
        if is_header:
            grid.notes.append(f"Joined rows {upper_row + 1} and {upper_row + 2} into one header.")
            return upper_row, _joined_names(grid, upper, lower, over_figures.tolist())
    return None


def _joined_names(grid: Grid, upper: Codes, lower: Codes, over_figures: list[bool]) -> Codes:
    names = np.zeros(len(upper), np.int32)
    merged = ""  # A merged cell's text is in its first column only.
    for column in range(len(upper)):
        above = grid.texts[upper[column]]
        merged = above or merged
        if over_figures[column]:
            above = merged
        parts = [part for part in (above, grid.texts[lower[column]]) if part]
        if parts:
            names[column] = grid.code(" / ".join(parts))
    return names
