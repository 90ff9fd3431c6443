"""Grouped reports, as accounting packages and tills print them: headings, rows and subtotals.

Rows are told apart by whether they have a date. Either the dated rows are the sales, under
headings of text, or each date stands once, above or beside the first of its sales.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import plain, spelling
from nvgym.planning.reading.grid import Codes, Grid, Kind
from nvgym.planning.reading.quantities import readings_with_symbol
from nvgym.planning.reading.roles import PERIOD_ROLES, QUANTITY_ROLES, Role, role_of
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.totals import TOTAL_WORD, Rows

Mask = NDArray[np.bool_]

DATE, HEADING = "date heading", "heading"  # The columns that headings become.
_MOST_COLUMNS = 60  # A report fits on a page.
_DATE_PREFIX = re.compile(r"^(?:(?:business |sales? )?date|day|datum)\W+", re.IGNORECASE)


class Report(NamedTuple):
    headings: Rows
    subtotals: Rows
    labels: dict[str, Codes]  # New columns, with a cell for each row of the grid.


def ungrouped(grid: Grid, rows: Rows, header: Codes) -> Report:
    """The rows that are not sales. Labels that stand once are written into the grid's gaps."""
    nothing = Report(rows[:0], rows[:0], {})
    if len(rows) < 3 or len(header) > _MOST_COLUMNS:
        return nothing
    _strip_date_prefixes(grid, rows)
    roles = [role_of(grid.texts[code]) if code else None for code in header]
    dates = (grid.kinds[grid.cells[rows[:1000]]] == Kind.DATE).sum(0)
    column = int(dates.argmax())
    if not dates.any() or {*roles[:column], *roles[column + 1 :]} & {*PERIOD_ROLES} - {Role.PERIOD}:
        return nothing
    dated = _dated(grid, grid.cells[rows, column])
    if dated.all():
        _fill_down(grid, rows, [c for c in range(column) if roles[c] is not Role.OTHER])
        return nothing

    lines = _Lines(grid, rows, roles, column)
    details = dated & lines.has_figures
    headings = ~dated & (~lines.has_figures | lines.sum_of_those_below(~dated, details))
    # A total may also equal the sales that follow it.
    headings &= ~lines.has_figures | lines.has_label & ~lines.says_total
    subtotals = (
        ~dated & ~headings & (lines.says_total | ~lines.has_label & lines.sum_above(details))
    )
    if details.any() and (dated | headings | subtotals).all():
        if not headings.any() and subtotals.sum() < 2:
            return nothing  # One total is not a report.
        _fill_down(grid, rows[dated], [c for c in range(column) if roles[c] is not Role.OTHER])
        return Report(rows[headings], rows[subtotals], lines.heading_column(headings, dated))

    headings = ~dated & ~lines.has_figures
    details = ~dated & lines.has_figures & lines.has_label & ~lines.says_total
    if not details.any() or details.argmax() < dated.argmax():
        return nothing
    date_headings = not (
        dated & lines.has_figures & ~lines.sum_of_those_below(dated, details)
    ).any()
    date_headings &= not (dated & lines.has_figures & lines.has_label).any()
    details |= dated & (not date_headings)
    # An item called "Total yogurt" is not the sum of the rows above it.
    subtotals = ~dated & ~headings & ~details & (lines.sum_above(details) | lines.is_total)
    sales = ~headings & ~subtotals & ~(dated & date_headings)
    labels = lines.heading_column(headings, sales)
    if not date_headings:
        filled = _fill_down(grid, rows[sales], [column] * (roles[column] in PERIOD_ROLES))
        return Report(rows[headings], rows[subtotals], labels) if filled else nothing
    labels = {DATE: lines.from_above(dated, grid.cells[rows, column]), **labels}
    if roles[column] in PERIOD_ROLES and not grid.cells[rows[sales], column].any():
        grid.cells[rows[sales], column] = labels.pop(DATE)[rows[sales]]
    return Report(rows[headings | dated], rows[subtotals], labels)


def _strip_date_prefixes(grid: Grid, rows: Rows) -> None:
    """Make "Date: 2024-01-31" in the first column a date."""
    first = grid.cells[rows, 0]
    if not any(_DATE_PREFIX.match(grid.texts[code]) for code in first[:5]):
        return
    for code in np.unique(first):
        rest = _DATE_PREFIX.sub("", grid.texts[code])
        if rest != grid.texts[code] and spelling(rest):
            grid.texts[code], grid.kinds[code] = rest, Kind.DATE


def _dated(grid: Grid, codes: Codes) -> Mask:
    """Which cells are dates. Among days, "March 2024" is a heading like any other."""
    dated = grid.kinds[codes] == Kind.DATE
    first = [spelling(grid.texts[code]) for code in codes[dated][:2]]
    if [date and date.unit for date in first] == ["month", "day"]:
        distinct = np.unique(codes[dated])
        days = [code for code in distinct if (d := spelling(grid.texts[code])) and d.unit == "day"]
        return np.isin(codes, days)
    return dated


def _fill_down(grid: Grid, rows: Rows, columns: list[int]) -> bool:
    """Repeat labels that are only written where they change. Returns whether there were any."""
    filled = False
    for column in columns:
        codes = grid.cells[rows, column]
        written = np.flatnonzero(codes)
        groups = np.count_nonzero(np.diff(written, append=len(codes)) > 1)
        if codes[0] and groups > 1 and 2 * groups >= len(written) and np.diff(codes[written]).all():
            grid.cells[rows, column] = codes[written][np.cumsum(codes != 0) - 1]
            grid.notes.append(f"Filled the empty cells of column {column + 1} from above.")
            filled = True
    return filled


class _Lines:
    """What each row of a report holds, apart from its date."""

    def __init__(self, grid: Grid, rows: Rows, roles: list[Role | None], date_column: int) -> None:
        self._grid, self._rows, self._cells = grid, rows, grid.cells[rows]
        kinds = grid.kinds[self._cells]
        codes, indices = np.unique(self._cells, return_inverse=True)
        texts, indices = [grid.texts[code] for code in codes], indices.reshape(kinds.shape)
        readings = (readings_with_symbol(text).values() for text in texts)
        values = np.array([next(iter(each), np.nan) for each in readings])[indices]
        numeric = (~np.isnan(values)).sum(0) > (np.isnan(values) & (kinds > Kind.UNKNOWN)).sum(0)
        numeric[date_column] = False
        units = numeric & [role in (None, *QUANTITY_ROLES) for role in roles]
        figures = units | numeric & [role in (Role.MONEY, Role.TOTAL) for role in roles]
        named = numeric & [role in QUANTITY_ROLES[:2] for role in roles]
        self._units = values[:, next((c for c in (named, units) if c.any()), figures)]
        self.has_figures = ~np.isnan(values[:, figures]).all(1)
        self.has_label = ((kinds != Kind.EMPTY) & (kinds != Kind.DATE))[:, ~figures].any(1)
        marks = [(bool(TOTAL_WORD.search(plain(t))), role_of(t) is Role.TOTAL) for t in texts]
        self.says_total, self.is_total = np.transpose(np.array(marks)[indices].any(1))

    def _running(self, details: Mask) -> NDArray[np.float64]:
        """The sum of the details before each row, and last that of all."""
        units = np.nan_to_num(self._units) * details[:, None]
        return np.vstack([np.zeros(units.shape[1]), units.cumsum(0)])

    def _equal(self, sums: NDArray[np.float64]) -> Mask:
        return (np.isnan(self._units) | np.isclose(self._units, sums)).all(1)

    def sum_above(self, details: Mask) -> Mask:
        """The rows whose units, if any, are those of the details back to the start of a group."""
        running = self._running(details)
        starts = running[np.flatnonzero(np.append(True, ~details[:-1]))]
        before = running[:-1] - np.nan_to_num(self._units)
        found = [np.isin(a.round(4), b.round(4)) for a, b in zip(before.T, starts.T, strict=True)]
        return (np.isnan(self._units) | np.array(found, bool).T.reshape(before.shape)).all(1)

    def sum_of_those_below(self, heads: Mask, details: Mask) -> Mask:
        """The `heads` whose units are those of the details down to the next: a pivot table's."""
        running, at = self._running(details), np.flatnonzero(heads)
        sums = np.full(self._units.shape, np.nan)
        sums[at] = running[np.append(at[1:], len(heads))] - running[at]
        return heads & self._equal(sums) & np.append(details[1:], False)

    def from_above(self, heads: Mask, codes: Codes) -> Codes:
        """For each row of the grid, the code of the nearest of the `heads` above it."""
        column = np.zeros(len(self._grid.cells), np.int32)
        column[self._rows] = np.append(0, codes[heads])[np.cumsum(heads)]
        return column

    def heading_column(self, headings: Mask, sales: Mask) -> dict[str, Codes]:
        """The innermost heading of each row, if all the sales have one that is not a period."""
        first = self._cells[np.arange(len(headings)), (self._cells != 0).argmax(1)]
        named = headings.copy()
        named[headings] = [not names_a_period(self._grid.texts[code]) for code in first[headings]]
        return {HEADING: self.from_above(named, first)} if named[: sales.argmax()].any() else {}
