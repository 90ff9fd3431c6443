"""Reading a sales file as it is.

`opening` makes a table of any file, and `roles` knows its columns by name. `reader` has the steps
from there to a history, and `item_files` those for the stock, the terms and the open orders.
"""

from pathlib import Path
from typing import Any

from nvgym.demand.history import History
from nvgym.planning.reading.options import Options

# Synthetic: a year of days for six groceries. Their stock, terms and open orders lie beside it.
SAMPLE = Path(__file__).with_name("sample") / "sales.csv"


def read_history(source: Any, **options: Any) -> History:
    """Read sales from a path, `"-"` (standard input), an open file, a data frame or an array.

    The layout and the format are recognised, and the result's `notes` say how. Where the source
    could mean two things, a `ValueError` names the cell and the option that settles it.

    The options are the same as the flags of `nvgym backtest`.

    Keyword Args:
        layout: "columns", "rows", "long" or "log".
        date_column, item_columns, quantity_columns, ignore_columns: names, or numbers from 1.
        column: "ROLE=NAME", a list of those, or a mapping. The roles in the sales are "date",
            "item" and "quantity". `backtest` and `order` have more, for their other files.
        features: columns that were known in advance: numbers, true or false, or categories.
        where, exclude: keep or drop rows: "COLUMN=A,B", a list of those, or a mapping from a
            column to its values.
        negate: demand is written as negative numbers, as in a stock ledger.
        in_stock: a source laid out as the sales, false where an item was out of stock. Demand is
            unknown there. A column of the sales called `in_stock` does the same.
        file_option: how to read another file, such as "in_stock.sheet=March". `backtest` and
            `order` take it for each of their files.
        timezone: stamps with a zone are moved to this one, such as "Europe/London".
        header_row: from 1, or 0 for none.
        sheet, encoding, delimiter: as named.
        period: sum up by "day", "week" or "month".
        week_dates: whether a date in weekly sales is the "first" or the "last" day of its week.
            It is for `backtest` and `order`, which count the time from there.
        season: the periods in a cycle, if not the one that the dates give.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "point" or "comma".
        fractions: "round", "up" or "down".
        returns: "ignore" or "net".
        absent_items: an item with no row in a period is "zero" (default) or "skip".
        closed_periods: a period with no rows is "skip", or "zero" (the default for one item
            and for sparse sales).
        empty_cells: "skip" (default), "zero" inside a series, or "all-zero" (the default in a
            pivot table).
        repeated_rows: "add" (default) or "last".
        start_at_first_sale: leave out each item's opening zeros.
        match_case: keep item names that differ only in letter case apart.
    """
    from nvgym.planning.reading import reader  # `import nvgym` must not wait for pandas and Arrow.

    return reader.read_alone(source, Options.of(options))
