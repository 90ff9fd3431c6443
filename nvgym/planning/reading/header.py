"""Which row names the columns, below any title and export details."""

import re

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.grid import Grid, Kind
from nvgym.planning.reading.roles import Role, role_of

_TOP = 100


def find_header(grid: Grid, filled_rows: NDArray[np.intp]) -> tuple[int, bool]:
    """The first row of the table, from 0, and whether it is a header."""
    rows = filled_rows[:_TOP]
    kinds = grid.kinds[grid.cells[rows]]
    filled = (kinds != Kind.EMPTY).sum(1)
    unnamed_first = (kinds[:, 0] == Kind.EMPTY) & (filled + 1 == filled.max())
    wide = (2 * filled > filled.max()) | unnamed_first

    # A row of data has numbers and dates where the rows further down have them.
    lower = kinds[len(kinds) // 2 :]
    numbers, dates, texts = ((lower == kind).sum(0) for kind in (Kind.NUMBER, Kind.DATE, Kind.TEXT))
    usual = np.where(dates > numbers, Kind.DATE, Kind.NUMBER)
    figures = np.maximum(numbers, dates) >= np.maximum(texts, 1)
    agrees = ((kinds == usual) & figures).any(1)
    differs = ((kinds != usual) & (kinds > Kind.UNKNOWN) & figures).any(1)
    data = np.flatnonzero(agrees & ~differs & (np.cumsum(wide) > 0))
    first_data = int(data[0]) if len(data) else len(rows)

    candidates = [int(each) for each in np.flatnonzero(wide[:first_data])]
    if first_data < len(rows):
        candidates = [each for each in candidates if not _is_remark(grid, rows[each])]
    if first_data < len(rows):
        undecided = not candidates
        if _heads_figures(grid, rows[first_data:], undecided):
            candidates.append(first_data)
    if not candidates:
        return int(rows[np.argmax(wide | agrees)]), False

    known = {each: _known_names(grid, rows[each]) for each in candidates}
    after_gap = [each for each in candidates[1:] if rows[each] > rows[each - 1] + 1]
    after_gap = [each for each in after_gap if known[each] or not agrees[each]]
    if after_gap and len(data):
        candidates = [each for each in candidates if each >= after_gap[-1]]
    # Dirty rows of data and rows of units come after the header, so of equals the first wins.
    best = max(candidates, key=lambda each: (known[each], filled[each] * (not agrees[each])))
    if len(candidates) > 1 and not known[best] and agrees[candidates[0]]:
        best = candidates[0]
    dated = ((kinds[best] == Kind.DATE) & (usual == Kind.DATE) & figures).any()
    texts_of_best = (
        grid.texts[code] for code in grid.cells[rows[best]][kinds[best] > Kind.UNKNOWN]
    )
    # One mark for "no value" is a gap in the sales. Several different ones are names.
    several = len(set(grid.cells[rows[best]].tolist()) - {0}) > 1
    is_data = dated or (not several and all(map(_is_dirty_figure, texts_of_best)))
    return int(rows[best]), bool(known[best] or not is_data)


def _is_remark(grid: Grid, row: int) -> bool:
    texts = [grid.texts[code] for code in grid.cells[row] if code]
    return len(texts) == 1 and texts[0].startswith(("```", "# "))


def _is_dirty_figure(text: str) -> bool:
    return bool(
        re.fullmatch(r"[-+]?inf(?:inity)?|#\S+[!?]|(?:about|ca\.?|[~<>]) ?\d+", text.lower())
    )


def _known_names(grid: Grid, row: int) -> int:
    texts = [grid.texts[code] for code in grid.cells[row, :_TOP] if code]
    roles = {role_of(text) for text in texts if not text.endswith(":")}
    return len(roles - {None, Role.TOTAL})


def _heads_figures(grid: Grid, rows: NDArray[np.intp], undecided: bool) -> bool:
    """Whether a row that looks like data is a header of item codes or period numbers."""
    cells = grid.cells[rows]
    cells = cells[:, cells.any(0)]
    kinds = grid.kinds[cells]
    if len(rows) < 2:
        return undecided and _known_names(grid, rows[0]) > 0
    if (kinds[0] == Kind.DATE).any():
        return False
    if not undecided:
        named = role_of(grid.texts[cells[0, 0]]) not in (None, Role.TOTAL)
        return named and bool(cells[0].all()) and rows[0] > 0 and not grid.cells[rows[0] - 1].any()
    if _known_names(grid, rows[0]):
        return True
    names = [grid.texts[code] for code in cells[0][kinds[0] == Kind.NUMBER]]
    if len(set(names)) < len(names) or not all(re.fullmatch("[0-9]{1,30}", n) for n in names):
        return False
    labelled = (kinds[1:, 0] > Kind.NUMBER).all() or len(set(cells[1:, 0])) == len(rows) - 1
    if cells[0, 0] == 0 and cells[0, 1:].all() and cells[1:, 0].all() and labelled:
        return True  # An empty corner above the labels of the rows.
    if any(len(name) > 1 and name[0] == "0" for name in names):
        below = [grid.texts[code] for code in cells[1][kinds[0] == Kind.NUMBER]]
        if not any(len(text) > 1 and text[0] == "0" for text in below):
            return True
    values = [int(name) for name in names]
    rest = [grid.texts[code] for code in np.unique(cells[1:, kinds[0] == Kind.NUMBER])]
    largest = max((int(text) for text in rest if re.fullmatch("[0-9]{1,30}", text)), default=0)
    counts_up = len(values) > 2 and values == list(range(values[0], values[0] + len(values)))
    if counts_up or min(values, default=0) > max(999 if len(values) > 1 else 9999, 20 * largest):
        raise ValueError(
            f"row {rows[0] + 1} starts with {names[0]!r}, and could hold names or sales: give "
            f"--header-row {rows[0] + 1} for names, or --header-row 0 for sales"
        )
    return False


def two_row_header(
    grid: Grid, rows: NDArray[np.intp], top: int, may_be_lower: bool
) -> tuple[int, int, NDArray[np.int32]] | None:
    """Its rows and the joined names, where "Closing balance" stands over "Quantity" and "Value"."""
    for first in (top, top - 1)[: 1 + (may_be_lower and top > 0)]:
        below = grid.kinds[grid.cells[rows[rows > first + 1][:_TOP]]]
        if not len(below):
            continue
        upper, lower = grid.cells[first : first + 2]
        over_figures = (grid.kinds[lower] == Kind.TEXT) & ((below == Kind.NUMBER).mean(0) > 0.5)
        if not over_figures.any() or np.isin(grid.kinds[lower], (Kind.NUMBER, Kind.DATE)).any():
            continue
        # A label that spans both rows is written in the upper one.
        labels = (below == Kind.TEXT).all(0) | (np.arange(len(upper)) == np.argmax(below.any(0)))
        spans = (labels & (lower == 0) & (upper != 0)).any()
        repeats = len(set(lower[over_figures].tolist())) < over_figures.sum()
        if first == top:
            is_header = spans and (may_be_lower or _known_names(grid, first + 1) > 0)
        else:
            is_header = repeats and upper[over_figures].any()
        if is_header:
            merged = upper[np.maximum.accumulate(np.arange(len(upper)) * (upper != 0))]
            pairs = zip(np.where(over_figures, merged, upper), lower, strict=True)
            names = [" / ".join(grid.texts[code] for code in pair if code) for pair in pairs]
            grid.notes.append(f"Joined rows {first + 1} and {first + 2} into one header.")
            codes = [grid.code(name) if name else 0 for name in names]
            return first, first + 1, np.array(codes, np.int32)
    return None
