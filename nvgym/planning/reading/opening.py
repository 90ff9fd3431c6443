"""The one way to open a file: from a source, through its grid of cells, to a table."""

from enum import Enum, auto
from typing import Any

from nvgym.planning.reading.booleans import truths_as_numbers
from nvgym.planning.reading.filters import filtered, spread_over_orders, without_ignored
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.sources import load
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.tidy import cut_out_table


class Contents(Enum):
    """What a file is expected to hold."""

    SALES = auto()
    TRUTHS = auto()  # It is laid out as the sales, with true or false in their place.
    ITEMS = auto()  # It has rows for items, such as their stock or their terms.


def open_table(source: Any, options: Options, contents: Contents = Contents.SALES) -> Table:
    """Return the table in a source, with the rows and columns that the options leave."""
    grid = load(source, options)
    if contents is Contents.TRUTHS:
        grid = truths_as_numbers(grid)
    table = cut_out_table(grid, options, lists_items=contents is Contents.ITEMS)
    spread_over_orders(table)
    table = filtered(table, options)
    return without_ignored(table, options)
