"""Reading a sales file as it is.

`sources` makes a grid of cells, `tidy` cuts a table out of it, one of the `layouts` turns the
table into records, and `rules` makes a history of those.
"""

from pathlib import Path
from typing import Any

from nvgym.demand.history import History
from nvgym.sales.options import Options

SAMPLE = Path(__file__).with_name("sample.csv")  # Synthetic: a year of days for six groceries.


def read_history(source: Any, **options: Any) -> History:
    """Read sales from a path, `"-"` (standard input), an open file, a data frame or an array.

    The layout and the format are recognised, and the result's `notes` say how. Where the source
    could mean two things, a `ValueError` names the cell and the option that settles it.

    Options, each the same as the flag of `nvgym backtest`:
        layout: "columns", "rows", "long" or "log".
        date_column, item_columns, quantity_columns, ignore_columns: names, or numbers from 1.
        header_row: from 1, or 0 for none.
        sheet, encoding, delimiter: as named.
        period: sum up by "day", "week" or "month".
        season: the periods in a cycle, if not the one that the dates give.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "point" or "comma".
        fractions: "round", "up" or "down".
        returns: "ignore" or "net".
        absent_items: an item with no row in a period is "zero" (default) or "skip".
        closed_periods: a period with no rows is "skip" or "zero" (the default for one item).
        empty_cells: "skip" (default), "zero" inside a series, or "all-zero".
        repeated_rows: "add" (default) or "last".
        start_at_first_sale: leave out each item's opening zeros.
        match_case: keep item names that differ only in letter case apart.
    """
    # These load pandas and Arrow, which `import nvgym` must not wait for.
    from nvgym.sales import layouts, rules, sources, tidy

    chosen = Options.of(options)
    table = tidy.tidy(sources.load(source, chosen), chosen)
    records = layouts.choose(table, chosen).read(table, chosen)
    origin, notes = table.grid.origin, table.notes
    del table  # The cells take as much memory as the history will.
    return rules.assemble(records, chosen, origin, notes)
