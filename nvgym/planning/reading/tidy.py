"""Cut the table out of a grid: no title, totals, footer, or empty rows."""

import re
from typing import NamedTuple

import numpy as np

from nvgym.planning.reading.grid import Codes, Grid, Kind, Rows
from nvgym.planning.reading.header import find_header, two_row_header
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.reports import NO_REPORT, ungrouped
from nvgym.planning.reading.table import NoRowsError, Table
from nvgym.planning.reading.totals import labelled_totals, summary_rows, unlabelled_total
from nvgym.planning.reading.wording import counted, listed

_UNIT = re.compile(r"[(\[].*[)\]]|units?|pcs\.?|pieces|each|ea|qty|kg|g|l|stk\.?|eur|usd|[$€£%]|-")


class _Header(NamedTuple):
    names: Codes  # All empty in a table that has no header.
    start: int  # Its first row, from 0.
    stop: int  # The row after its last, where the data may start.

    @property
    def exists(self) -> bool:
        return self.stop > self.start


def cut_out_table(grid: Grid, options: Options, lists_items: bool) -> Table:
    """Return the rows of data under their names, and note the rows that are left out.

    `lists_items` says that the file is not of sales, but of stock or the like.
    """
    rows = np.flatnonzero(grid.cells.any(axis=1))
    if not len(rows):
        raise ValueError("the file is empty")
    header = _header(grid, rows, options, lists_items)
    _note_left_out(grid, rows[rows < header.start], "above the table (see --header-row)")
    rows = rows[rows >= header.stop]
    if header.exists:
        rows = _without_units(grid, rows)
        rows = _without_repeated_header(grid, rows, header.names)

    # In a list of items, a row with only a name, or with no date, is still an item's.
    starts_with_name = len(rows) > 0 and grid.kinds[grid.cells[rows[0], 0]] == Kind.TEXT
    if not (lists_items and starts_with_name):
        rows = _without_footer(grid, rows, header.names)
    report = NO_REPORT
    if not lists_items:
        report = ungrouped(grid, rows, header.names)
    rows = _without(grid, rows, report.headings, "of headings")

    count_with_totals = len(rows)
    rows = _without(grid, rows, report.subtotals, "of subtotals")
    for find_totals in (labelled_totals, summary_rows, unlabelled_total):
        rows = _without(grid, rows, find_totals(grid, rows), "of totals")
    has_totals = len(rows) < count_with_totals
    if not len(rows):
        raise NoRowsError("the file has no rows of data below its header")

    names = grid.texts_of(_names_that_fit(grid, rows, header))
    rows = _with_meant_empty_rows(grid, rows, header, options)
    cells = _cells_of(grid, rows)
    for name, codes in report.labels.items():
        names.append(name)
        cells = np.column_stack([cells, codes[rows]])
    return Table(
        grid,
        names,
        cells,
        row_numbers=rows + 1,
        column_numbers=np.arange(1, len(names) + 1),
        has_header=header.exists,
        has_totals=has_totals,
        grouped=bool(report.labels),
    )


def _header(grid: Grid, rows: Rows, options: Options, lists_items: bool) -> _Header:
    no_names = np.zeros(grid.cells.shape[1], np.int32)
    stated = options.header_row
    if stated is None:
        stated = grid.header_row
    if stated == 0:
        return _Header(no_names, 0, 0)
    if stated is not None:
        if stated > len(grid.cells):
            raise ValueError(f"--header-row must be from 0 to {len(grid.cells)}, got {stated}")
        return _Header(grid.cells[stated - 1], stated - 1, stated)

    top, is_header = find_header(grid, rows)
    if not is_header:
        return _Header(no_names, top, top)
    joined = two_row_header(grid, rows, top, lists_items)
    if joined is None:
        return _Header(grid.cells[top], top, top + 1)
    upper_row, names = joined
    return _Header(names, upper_row, upper_row + 2)


def _note_left_out(grid: Grid, rows: Rows, what: str) -> None:
    if len(rows):
        first_cell = listed(grid.filled_texts(rows[0])[:1])
        grid.notes.append(
            f"Left out {counted(len(rows), 'row')} {what}, from row {rows[0] + 1}: {first_cell}."
        )


def _without(grid: Grid, rows: Rows, left_out: Rows, what: str) -> Rows:
    if not len(left_out):
        return rows
    _note_left_out(grid, left_out, what)
    return rows[~np.isin(rows, left_out)]


def _without_units(grid: Grid, rows: Rows) -> Rows:
    """Drop a row such as "pcs, kg, EUR" under the header."""
    if len(rows) < 2:
        return rows
    codes = grid.cells[rows[0]]
    if np.isin(grid.kinds[codes], (Kind.NUMBER, Kind.DATE)).any():
        return rows
    texts = [text.lower() for text in grid.filled_texts(rows[0])]
    units = sum(_UNIT.fullmatch(text) is not None for text in texts)
    # Dashes beside a label, or in a table without labels, are a period with no figures.
    has_label = units < len(texts)
    only_dashes = set(texts) == {"-"} and codes[0] != 0
    if only_dashes or ("-" in texts and has_label) or 2 * units < len(texts):
        return rows
    return _without(grid, rows, rows[:1], "of units")


def _without_repeated_header(grid: Grid, rows: Rows, names: Codes) -> Rows:
    """Drop the header where exports that were joined repeat it."""
    is_text = grid.kinds[names] == Kind.TEXT
    if not is_text.any():
        return rows
    column = np.argmax(is_text)
    alike = rows[grid.cells[rows, column] == names[column]]
    repeats = alike[(grid.cells[alike] == names).all(axis=1)]
    return _without(grid, rows, repeats, "repeating the header")


def _without_footer(grid: Grid, rows: Rows, names: Codes) -> Rows:
    """Drop closing lines that hold one remark and nothing else."""
    one_column = np.count_nonzero(names) < 2 and np.count_nonzero(grid.cells[rows[:1]]) < 2
    end = len(rows)
    while end > 1:
        codes = grid.cells[rows[end - 1]]
        if np.count_nonzero(codes) > 1 or grid.kinds[codes[0]] != Kind.TEXT:
            break
        # In a bare column, other text is a wrong figure, which must be refused.
        if one_column and not grid.texts[codes[0]].lower().startswith(("```", "# ", "total")):
            break
        end -= 1
    return _without(grid, rows, rows[end:], "of text below the table")


def _names_that_fit(grid: Grid, rows: Rows, header: _Header) -> Codes:
    """Refuse a row with more fields than the header: its cells may be in the wrong columns."""
    if not header.exists or grid.widths is None:
        return header.names
    width = int(grid.widths[header.start : header.stop].max())
    longer = rows[grid.widths[rows] > width]
    after_last_name = np.flatnonzero(header.names).max(initial=-1) + 1
    spilling = longer[grid.cells[longer, after_last_name:].any(axis=1)]
    if not len(spilling):
        return header.names

    first_cells = grid.texts_of(grid.cells[rows[:50], 0])
    is_numbered = first_cells == [str(row + 1) for row in range(len(first_cells))]
    if is_numbered and len(longer) == len(rows) and len(header.names) == width + 1:
        return np.roll(header.names, 1)  # R leaves its row numbers out of the header.
    row = spilling[0]
    fields = grid.texts_of(grid.cells[row, : grid.widths[row]])
    raise ValueError(
        f"row {row + 1} has {len(fields)} fields and the header has {width}: {listed(fields)}. "
        "Put quotes round values that hold the separator, or give --delimiter or --header-row"
    )


def _with_meant_empty_rows(grid: Grid, rows: Rows, header: _Header, options: Options) -> Rows:
    """Without labels, an empty row is the only way to write a period with no figure."""
    is_typed = grid.header_row is not None  # In a frame or an array, a row of NaN is meant.
    span = slice(rows[0], rows[-1] + 1)
    if is_typed:
        span = slice(header.stop, len(grid.cells))
    if span.stop - span.start == len(rows):
        return rows
    body = grid.cells[span]
    empty = span.start + np.flatnonzero(~body.any(axis=1))
    if not len(empty):
        return rows
    may_be_meant = is_typed or options.empty_cells in ("zero", "all-zero")
    if may_be_meant and grid.kinds[body].max() <= Kind.NUMBER:
        return np.union1d(rows, empty)
    grid.notes.append(f"Skipped {counted(len(empty), 'empty row')}.")
    return rows


def _cells_of(grid: Grid, rows: Rows) -> Codes:
    """Rows that follow each other need no copy, which matters in a large file."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return grid.cells[rows[0] : rows[-1] + 1]
    return grid.cells.T.take(rows, axis=1).T  # This keeps each column together in memory.
