"""Cut the table out of a grid: no title, totals, footer, or empty rows and columns."""

import re

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.filters import filtered, spread_over_orders
from nvgym.planning.reading.grid import Grid, Kind
from nvgym.planning.reading.header import find_header, two_row_header
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.reports import Report, ungrouped
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.totals import labelled_totals, summary_rows, unlabelled_total
from nvgym.planning.reading.wording import counted, listed

Rows = NDArray[np.intp]

_UNIT = re.compile(r"[(\[].*[)\]]|units?|pcs\.?|pieces|each|ea|qty|kg|g|l|stk\.?|eur|usd|[$€£%]|-")


class NoRowsError(ValueError):
    """A header alone, which is a list of no open orders but no list of sales."""


def tidy(grid: Grid, options: Options) -> Table:
    rows = np.flatnonzero(grid.cells.any(1))
    if not len(rows):
        raise ValueError("the file is empty")
    stated = grid.header_row if options.header_row is None else options.header_row
    if stated is None:
        top, has_header = find_header(grid, rows)
    elif stated > len(grid.cells):
        raise ValueError(f"--header-row must be from 0 to {len(grid.cells)}, got {stated}")
    else:
        top, has_header = max(stated - 1, 0), stated > 0
    header = grid.cells[top] if has_header else np.zeros(grid.cells.shape[1], np.int32)
    first = top
    if (
        has_header
        and stated is None
        and (joined := two_row_header(grid, rows, top, options._of_items))
    ):
        first, top, header = joined
    _leave_out(grid, rows[rows < first], "above the table (see --header-row)")
    rows = rows[rows >= top + has_header]

    if has_header:
        rows = _without_header_echoes(grid, rows, header)
    # In a list of items, a row with only a name, or with no date, is still an item's.
    if not (options._of_items and grid.kinds[grid.cells[rows[:1], 0]].max(initial=0) == Kind.TEXT):
        rows = _without_footer(grid, rows, header)
    report = Report(rows[:0], rows[:0], {}) if options._of_items else ungrouped(grid, rows, header)
    _leave_out(grid, report.headings, "of headings")
    _leave_out(grid, report.subtotals, "of subtotals")
    rows = with_totals = rows[~np.isin(rows, np.union1d(report.headings, report.subtotals))]
    for find in (labelled_totals, summary_rows, unlabelled_total):
        totals = find(grid, rows)
        _leave_out(grid, totals, "of totals")
        rows = rows[~np.isin(rows, totals)]
    has_totals = len(rows) < len(with_totals) + len(report.subtotals)
    if not len(rows):
        raise NoRowsError("the file has no rows of data below its header")
    if has_header and grid.widths is not None:
        header = _checked_against_rows(grid, rows, header, int(grid.widths[first : top + 1].max()))

    typed = grid.header_row is not None  # In a frame or an array, a row of NaN is meant.
    start, stop = (top + has_header, len(grid.cells)) if typed else (rows[0], rows[-1] + 1)
    body = grid.cells[start:stop]
    blank = start + np.flatnonzero(~body.any(1))
    if len(blank):
        # Without labels, an empty row is the only way to write a period with no figure.
        meant = typed or options.empty_cells in ("zero", "all-zero")
        if meant and grid.kinds[body].max() <= Kind.NUMBER:
            rows = np.union1d(rows, blank)
        else:
            grid.notes.append(f"Skipped {counted(len(blank), 'empty row')}.")
    cells = body if len(body) == len(rows) else grid.cells[rows]

    names = [grid.texts[code] for code in header]
    for name, codes in report.labels.items():
        cells, names = np.column_stack([cells, codes[rows]]), [*names, name]
    numbers = np.arange(1, len(names) + 1)
    table = Table(
        grid, names, cells, rows + 1, numbers, has_header, has_totals, grouped=bool(report.labels)
    )
    keep = cells.any(0) | np.array(list(map(bool, names)))
    if ignored := table.find("--ignore-columns", options.ignore_columns):
        grid.notes.append(f"Left out as asked: {table.labels(ignored)}.")
        keep[ignored] = False
    spread_over_orders(table)
    table = filtered(table, options)
    return table if keep.all() else table.part(columns=keep)


def _leave_out(grid: Grid, rows: Rows, why: str) -> None:
    if len(rows):
        first = grid.cells[rows[0]]
        start = listed([grid.texts[first[first != 0][0]]])
        grid.notes.append(
            f"Left out {counted(len(rows), 'row')} {why}, from row {rows[0] + 1}: {start}."
        )


def _without_header_echoes(grid: Grid, rows: Rows, header: NDArray[np.int32]) -> Rows:
    """Drop a row of units, and the header where joined exports repeat it."""
    if len(rows) > 1:
        first = [grid.texts[code].lower() for code in grid.cells[rows[0]] if code]
        figures = np.isin(grid.kinds[grid.cells[rows[0]]], (Kind.NUMBER, Kind.DATE)).any()
        units = sum(bool(_UNIT.fullmatch(text)) for text in first)
        # Dashes beside a label, or in a table without labels, are a period with no figures.
        labelled = units < len(first) or (set(first) == {"-"} and grid.cells[rows[0], 0] != 0)
        dashes = "-" in first and labelled
        if not figures and not dashes and 2 * units >= len(first):
            _leave_out(grid, rows[:1], "of units")
            rows = rows[1:]
    if (grid.kinds[header] == Kind.TEXT).any():
        column = np.argmax(grid.kinds[header] == Kind.TEXT)
        alike = rows[grid.cells[rows, column] == header[column]]
        echoes = alike[(grid.cells[alike] == header).all(1)]
        _leave_out(grid, echoes, "repeating the header")
        rows = rows[~np.isin(rows, echoes)]
    return rows


def _without_footer(grid: Grid, rows: Rows, header: NDArray[np.int32]) -> Rows:
    """Drop closing lines that hold one remark and nothing else."""
    one_column = max(np.count_nonzero(header), np.count_nonzero(grid.cells[rows[:1]])) < 2
    end = len(rows)
    while end > 1:
        row = grid.cells[rows[end - 1]]
        if np.count_nonzero(row) > 1 or grid.kinds[row[0]] != Kind.TEXT:
            break
        if one_column and not grid.texts[row[0]].lower().startswith(("```", "# ", "total")):
            break
        end -= 1
    _leave_out(grid, rows[end:], "of text below the table")
    return rows[:end]


def _checked_against_rows(
    grid: Grid, rows: Rows, header: NDArray[np.int32], width: int
) -> NDArray[np.int32]:
    """Refuse a row with more fields than the header: its cells may be in the wrong columns."""
    assert grid.widths is not None
    longer = grid.widths[rows] > width
    spills = longer & grid.cells[rows, np.flatnonzero(header).max(initial=-1) + 1 :].any(1)
    if not spills.any():
        return header
    starts = [grid.texts[code] for code in grid.cells[rows[:50], 0]]
    if (
        longer.all()
        and len(header) == width + 1
        and starts == [str(n + 1) for n in range(len(starts))]
    ):
        return np.roll(header, 1)  # R leaves its row numbers out of the header.
    row = rows[np.argmax(spills)]
    raise ValueError(
        f"row {row + 1} has {grid.widths[row]} fields and the header has {width}: "
        f"{listed(grid.texts[code] for code in grid.cells[row, : grid.widths[row]])}. Put quotes "
        "round values that hold the separator, or give --delimiter or --header-row"
    )
