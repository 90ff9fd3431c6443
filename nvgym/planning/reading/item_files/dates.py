"""A column of due dates or order dates, in which some cells may have none."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nvgym.arrays import Reals
from nvgym.planning.reading.date_spellings import ANY_ORDER, YEARS, placeholder_year, spelling
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.stamps import read_stamps
from nvgym.planning.reading.table import Table

_FAR_FUTURE = int(np.datetime64(f"{YEARS.stop}-01-01").astype(np.int64))


def days_of(table: Table, column: int, role: Role, options: Options) -> Reals:
    """Return each row's date, in days since 1970. It is NaN in an empty cell, or for "TBC"."""
    texts, text_of_row = table.distinct(column)
    days = np.full(len(texts), np.nan)
    dated = []
    for index, text in enumerate(texts):
        year = placeholder_year(text)
        if year is None and re.search(r"\d", text):
            dated.append(index)
        elif year is not None and year >= YEARS.stop:
            days[index] = _FAR_FUTURE
    if not dated:
        return days[text_of_row]

    def where(place: int) -> str:
        return table.cell(int(np.argmax(text_of_row == dated[place])), column)

    if options.date_order is None:
        options = replace(options, date_order=_date_order_shown(table))
    stamps = read_stamps([texts[index] for index in dated], Role.DATE, options, where, table.notes)
    if not stamps.dated:
        raise ValueError(
            f"{where(0)} is not a date: write it like 2024-01-31, or name another column with "
            f"--column {role}=NAME"
        )
    days[dated] = stamps.ticks
    return days[text_of_row]


def _date_order_shown(table: Table) -> str | None:
    """The order of day and month, if any date of the file shows it."""
    codes = pd.unique(table.cells.ravel(order="K"))
    orders = {"dmy", "mdy"}
    for text in table.grid.texts_of(codes[table.grid.kinds[codes] == Kind.DATE]):
        written = spelling(text)
        if written is None or ANY_ORDER in written.readings:
            continue
        if written.short_year:
            return None
        orders &= written.readings.keys()
    if len(orders) != 1:
        return None
    return orders.pop()
