"""Grouped reports, as accounting packages and tills print them: headings, rows and subtotals.

Rows are told apart by whether they have a date. Either the dated rows are the sales, under
headings of text, or each date stands once, above or beside the first of its sales.
"""

import re
from typing import NamedTuple

import numpy as np

from nvgym.planning.reading.date_spellings import spelling
from nvgym.planning.reading.grid import Codes, Grid, Kind, Mask, Rows
from nvgym.planning.reading.report_lines import ReportLines
from nvgym.planning.reading.roles import DETAIL_ROLES, PERIOD_ROLES, Role, role_of

# The names of the columns that headings become.
HEADING = "heading"
_DATE_HEADING = "date heading"
_MOST_COLUMNS = 60  # A report fits on a page.
_DATE_PREFIX = re.compile(r"^(?:(?:business |sales? )?date|day|datum)\W+", re.IGNORECASE)


class Report(NamedTuple):
    """The rows of a report that are not sales, and what its headings say of those that are."""

    headings: Rows
    subtotals: Rows
    labels: dict[str, Codes]  # New columns, with a cell for each row of the grid.


NO_REPORT = Report(np.zeros(0, np.intp), np.zeros(0, np.intp), {})


def ungrouped(grid: Grid, rows: Rows, header: Codes) -> Report:
    """Find a report's headings and subtotals. Labels that stand once are copied into the gaps."""
    if len(rows) < 3 or len(header) > _MOST_COLUMNS:
        return NO_REPORT
    _strip_date_prefixes(grid, rows)
    roles: list[Role | None] = [None] * len(header)
    for column in np.flatnonzero(header).tolist():
        roles[column] = role_of(grid.texts[header[column]])
    date_column = _only_date_column(grid, rows, roles)
    if date_column is None:
        return NO_REPORT

    label_columns = [column for column in range(date_column) if roles[column] not in DETAIL_ROLES]
    dated = _dated(grid, grid.cells[rows, date_column])
    if dated.all():
        for column in label_columns:
            _fill_down(grid, rows, column)
        return NO_REPORT

    lines = ReportLines(grid, rows, roles, date_column)
    report = _with_dated_sales(lines, dated)
    if report is None:
        return _with_each_date_once(lines, dated, date_column, roles[date_column] in PERIOD_ROLES)
    if report is not NO_REPORT:
        for column in label_columns:
            _fill_down(grid, rows[dated], column)
    return report


def _with_dated_sales(lines: ReportLines, dated: Mask) -> Report | None:
    """The report, if every row that has no date is a heading or a subtotal."""
    details = dated & lines.has_figures
    # A pivot table's heading holds the sum of its group. So may a total, by chance.
    sums_its_group = lines.sum_of_those_below(~dated, details) & lines.has_label & ~lines.says_total
    headings = ~dated & (~lines.has_figures | sums_its_group)
    bare_sums = ~lines.has_label & lines.sum_of_those_above(details)
    subtotals = ~dated & ~headings & (lines.says_total | bare_sums)
    if not (details.any() and (dated | headings | subtotals).all()):
        return None
    if not headings.any() and subtotals.sum() < 2:  # One total is not a report.
        return NO_REPORT
    labels = _heading_column(lines, headings, sales=dated)
    return Report(lines.rows[headings], lines.rows[subtotals], labels)


def _with_each_date_once(
    lines: ReportLines, dated: Mask, date_column: int, is_named_for_dates: bool
) -> Report:
    """The report, if each date heads its sales or stands beside the first of them."""
    grid = lines.grid
    rows = lines.rows
    headings = ~dated & ~lines.has_figures
    details = ~dated & lines.has_figures & lines.has_label & ~lines.says_total
    if not details.any() or details.argmax() < dated.argmax():
        return NO_REPORT

    is_own_sale = lines.has_label | ~lines.sum_of_those_below(dated, details)
    dates_are_headings = not (dated & lines.has_figures & is_own_sale).any()
    if not dates_are_headings:
        details |= dated
    # An item called "Total yogurt" is not the sum of the rows above it.
    is_sum = lines.sum_of_those_above(details) | lines.is_total
    subtotals = ~dated & ~headings & ~details & is_sum
    sales = ~headings & ~subtotals

    if not dates_are_headings:
        if is_named_for_dates and _fill_down(grid, rows[sales], date_column):
            return Report(rows[headings], rows[subtotals], _heading_column(lines, headings, sales))
        return NO_REPORT

    sales &= ~dated
    labels = _heading_column(lines, headings, sales)
    dates = lines.from_above(dated, grid.cells[rows, date_column])
    if is_named_for_dates and not grid.cells[rows[sales], date_column].any():
        grid.cells[rows[sales], date_column] = dates[rows[sales]]
    else:
        labels = {_DATE_HEADING: dates} | labels
    return Report(rows[headings | dated], rows[subtotals], labels)


def _heading_column(lines: ReportLines, headings: Mask, sales: Mask) -> dict[str, Codes]:
    column = lines.innermost_headings(headings, sales)
    if column is None:
        return {}
    return {HEADING: column}


def _only_date_column(grid: Grid, rows: Rows, roles: list[Role | None]) -> int | None:
    """The column with the most dates, unless another is named for dates too."""
    dates = (grid.kinds[grid.cells[rows[:1000]]] == Kind.DATE).sum(axis=0)
    if not dates.any():
        return None
    found = int(dates.argmax())
    for column, role in enumerate(roles):
        if column != found and role in PERIOD_ROLES and role is not Role.PERIOD:
            return None
    return found


def _strip_date_prefixes(grid: Grid, rows: Rows) -> None:
    """Make "Date: 2024-01-31" in the first column a date."""
    first_cells = grid.texts_of(grid.cells[rows[:5], 0])
    if not any(_DATE_PREFIX.match(text) for text in first_cells):
        return
    for code in np.unique(grid.cells[rows, 0]):
        rest = _DATE_PREFIX.sub("", grid.texts[code])
        if rest != grid.texts[code] and spelling(rest):
            grid.texts[code] = rest
            grid.kinds[code] = Kind.DATE


def _dated(grid: Grid, codes: Codes) -> Mask:
    """Which cells are dates. Among days, "March 2024" is a heading like any other."""
    dated = grid.kinds[codes] == Kind.DATE
    first_units = [_unit_of(text) for text in grid.texts_of(codes[dated][:2])]
    if first_units != ["month", "day"]:
        return dated
    days = [code for code in np.unique(codes[dated]) if _unit_of(grid.texts[code]) == "day"]
    return np.isin(codes, days)


def _unit_of(text: str) -> str | None:
    written = spelling(text)
    if written is None:
        return None
    return written.unit


def _fill_down(grid: Grid, rows: Rows, column: int) -> bool:
    """Repeat labels that are only written where they change. Return whether they were such."""
    codes = grid.cells[rows, column]
    written = np.flatnonzero(codes)
    followed_by_gap = np.count_nonzero(np.diff(written, append=len(codes)) > 1)
    mostly_head_groups = followed_by_gap > 1 and 2 * followed_by_gap >= len(written)
    if not (codes[0] and mostly_head_groups and np.diff(codes[written]).all()):
        return False
    last_written = np.cumsum(codes != 0) - 1
    grid.cells[rows, column] = codes[written][last_written]
    grid.notes.append(f"Filled the empty cells of column {column + 1} from above.")
    return True
