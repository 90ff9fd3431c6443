"""The flags that say how to read a sales file."""

import argparse
from typing import Any

from nvgym.cli.options import given
from nvgym.planning.reading.options import CHOICES

_COLUMNS = {"action": "append", "metavar": "A,B"}
_ROWS = {"action": "append", "metavar": "COLUMN=A,B"}
_FLAGS: dict[str, dict[str, Any]] = {
    "period": {"help": "sum the sales up by this period"},
    "week_dates": {"help": "which day of its week a date in weekly sales is"},
    "layout": {
        "help": "columns (one for each item), rows (one for each item), long (date, item, "
        "quantity) or log (a row for each unit)"
    },
    "date_column": {"metavar": "NAME", "help": "a column's name, or its number from 1"},
    "item_columns": {**_COLUMNS, "help": "the columns that together name an item"},
    "quantity_columns": {**_COLUMNS, "help": "the column, or columns, of units sold"},
    "ignore_columns": {**_COLUMNS, "help": "columns to leave out"},
    "column": {
        "action": "append",
        "metavar": "ROLE=NAME",
        "help": "the column for a role, such as item, stock, due, lead_time or discontinued, in "
        "whichever file has it; may be repeated",
    },
    "file_option": {
        "action": "append",
        "metavar": "FILE.NAME=VALUE",
        "help": "how to read another file, such as stock.sheet=March; may be repeated",
    },
    "features": {**_COLUMNS, "help": "columns known in advance, such as a price or a promotion"},
    "where": {**_ROWS, "help": "keep only the rows with one of these values; may be repeated"},
    "exclude": {**_ROWS, "help": "leave out the rows with one of these values; may be repeated"},
    "negate": {"action": "store_true", "help": "demand is written as negative, as in a ledger"},
    "in_stock": {"metavar": "FILE", "help": "laid out as the sales; false where out of stock"},
    "timezone": {"metavar": "NAME", "help": "move stamps with a zone to this one: Europe/London"},
    "header_row": {"type": int, "metavar": "N", "help": "the row of names; 0 if there is none"},
    "sheet": {"metavar": "NAME", "help": "of a workbook"},
    "encoding": {"metavar": "NAME", "help": "such as cp1251"},
    "delimiter": {"metavar": "CHAR", "help": "one character, or tab"},
    "date_order": {"help": "of day, month and year"},
    "decimal": {"help": "the decimal mark; the other one separates thousands"},
    "fractions": {"help": "how to make a period's sales whole"},
    "returns": {"help": "count a negative quantity as 0, or take it off its period's sales"},
    "absent_items": {"help": "an item with no row in a period (default zero)"},
    "closed_periods": {"help": "a period with no rows (default skip; zero if sales are sparse)"},
    "empty_cells": {
        "help": "zero is inside a series, all-zero at its ends too, as in a pivot table"
    },
    "repeated_rows": {"help": "rows with the same item and date (default add)"},
    "start_at_first_sale": {"action": "store_true", "help": "leave out each item's first zeros"},
    "match_case": {"action": "store_true", "help": "Tea and TEA are two items"},
}


def add_history_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the sales")
    for name, details in _FLAGS.items():
        if name in CHOICES:
            details = details | {"choices": CHOICES[name]}
        group.add_argument(f"--{name.replace('_', '-')}", default=None, **details)


def history_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `read_history`."""
    return given(args, *_FLAGS)


def given_history(args: argparse.Namespace) -> Any:
    """The sales of `--history`, or None."""
    from nvgym.planning.reading import read_history

    reading = history_arguments(args)
    if reading and args.history is None:
        raise ValueError(f"--{next(iter(reading)).replace('_', '-')} needs --history")
    return None if args.history is None else read_history(args.history, **reading)
