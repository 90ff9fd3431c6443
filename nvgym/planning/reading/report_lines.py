"""What each row of a grouped report holds, and whether its figures are the sum of others."""

import numpy as np

from nvgym.arrays import Reals
from nvgym.planning.reading.date_spellings import plain
from nvgym.planning.reading.grid import Codes, Grid, Kind, Mask, Rows
from nvgym.planning.reading.numbers import Beside, parse_number
from nvgym.planning.reading.roles import QUANTITY_ROLES, SURE_QUANTITY_ROLES, Role, role_of
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.totals import TOTAL_WORD


class ReportLines:
    """Some rows of a grid, apart from their dates. Every mask has an entry for each of them.

    Attributes:
        has_figures: the row has units or money.
        has_label: it has anything else, but for a date.
        says_total: one of its cells has a word such as "total" in it.
        is_total: one of its cells is just such a word.
    """

    def __init__(self, grid: Grid, rows: Rows, roles: list[Role | None], date_column: int) -> None:
        self.grid = grid
        self.rows = rows
        self._cells = grid.cells[rows]
        kinds = grid.kinds[self._cells]
        codes, text_of_cell = np.unique(self._cells, return_inverse=True)
        text_of_cell = text_of_cell.reshape(kinds.shape)
        texts = grid.texts_of(codes)

        values = np.array([_value_of(text) for text in texts])[text_of_cell]
        is_number = ~np.isnan(values)
        is_other = ~is_number & (kinds > Kind.UNKNOWN)
        numeric = is_number.sum(axis=0) > is_other.sum(axis=0)
        numeric[date_column] = False

        def numeric_with(*wanted: Role | None) -> Mask:
            return np.asarray(numeric & [role in wanted for role in roles])

        figures = numeric_with(None, *QUANTITY_ROLES, Role.MONEY, Role.TOTAL)
        for likeliest in (numeric_with(*SURE_QUANTITY_ROLES), numeric_with(None, *QUANTITY_ROLES)):
            if likeliest.any():
                self._units = values[:, likeliest]
                break
        else:
            self._units = values[:, figures]

        is_label = (kinds != Kind.EMPTY) & (kinds != Kind.DATE)
        says_total = np.array([TOTAL_WORD.search(plain(text)) is not None for text in texts])
        is_total = np.array([role_of(text) is Role.TOTAL for text in texts])
        self.has_figures: Mask = np.asarray(is_number[:, figures].any(axis=1))
        self.has_label: Mask = np.asarray(is_label[:, ~figures].any(axis=1))
        self.says_total: Mask = np.asarray(says_total[text_of_cell].any(axis=1))
        self.is_total: Mask = np.asarray(is_total[text_of_cell].any(axis=1))

    def sum_of_those_above(self, details: Mask) -> Mask:
        """Tell the rows whose units, if any, sum the `details` back to the start of a group."""
        running = self._running_sums(details)
        starts_group = np.append(True, ~details[:-1])
        at_starts = running[:-1][starts_group].round(4)
        before_the_sum = (running[:-1] - np.nan_to_num(self._units)).round(4)
        fits = np.isnan(self._units)
        for column in range(fits.shape[1]):
            fits[:, column] |= np.isin(before_the_sum[:, column], at_starts[:, column])
        return np.asarray(fits.all(axis=1))

    def sum_of_those_below(self, heads: Mask, details: Mask) -> Mask:
        """Tell the `heads` whose units sum the `details` down to the next, as in a pivot table."""
        running = self._running_sums(details)
        starts = np.flatnonzero(heads)
        stops = np.append(starts[1:], len(heads))
        sums = np.full(self._units.shape, np.nan)
        sums[starts] = running[stops] - running[starts]
        fits = (np.isnan(self._units) | np.isclose(self._units, sums)).all(axis=1)
        followed_by_detail = np.append(details[1:], False)
        return np.asarray(heads & fits & followed_by_detail)

    def _running_sums(self, details: Mask) -> Reals:
        """The sum of the details before each row, and last that of all."""
        units = np.where(details[:, None], np.nan_to_num(self._units), 0)
        return np.vstack([np.zeros(units.shape[1]), units.cumsum(axis=0)])

    def from_above(self, heads: Mask, codes: Codes) -> Codes:
        """Return, for each row of the grid, the code of the nearest of the `heads` above it."""
        column = np.zeros(len(self.grid.cells), np.int32)
        column[self.rows] = np.append(0, codes[heads])[np.cumsum(heads)]
        return column

    def innermost_headings(self, headings: Mask, sales: Mask) -> Codes | None:
        """Return each grid row's heading, if all the sales have one that is not a period."""
        first_filled = (self._cells != 0).argmax(axis=1)
        first_cells = self._cells[np.arange(len(headings)), first_filled]
        texts = self.grid.texts_of(first_cells[headings])
        are_names = headings.copy()
        are_names[headings] = [not names_a_period(text) for text in texts]
        if not are_names[: sales.argmax()].any():
            return None
        return self.from_above(are_names, first_cells)


def _value_of(text: str) -> float:
    number = parse_number(text, Beside.SYMBOL)
    if number is None:
        return np.nan
    return number.value()
