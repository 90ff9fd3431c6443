"""The steps from a source to a history.

`sources` makes a grid of cells, `tidy` cuts a table out of it, one of the `layouts` turns the
table into records, `rules` makes a history of those, `features` adds what was known in advance,
and `stock_outs` marks what could not sell.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from nvgym.demand.history import History
from nvgym.planning.reading import features, keys, layouts, rules, sources, stock_outs, tidy
from nvgym.planning.reading.gaps import blanks_are_zero
from nvgym.planning.reading.item_files.columns import COLUMNS
from nvgym.planning.reading.options import Options, assignments
from nvgym.planning.reading.period_column import week_dates_by_name
from nvgym.planning.reading.table import Table


class Sales(NamedTuple):
    """A history, and what else its file tells the readers of the other files."""

    history: History
    other_names: dict[str, str]  # From a second code or name, folded, to the item's own.
    columns_found: set[tuple[str, str]]  # Of the roles and names that `--column` gave.
    left_out: dict[str, str]  # The warning for each item that is not in the history.
    week_dates: str | None  # As the option, or as the name of the dates' column says.


def read(source: Any, options: Options) -> Sales:
    whole = tidy.tidy(sources.load(source, options), options)
    options, found = _with_columns(whole, options)
    table, known_ahead = features.split_off(whole, options)
    records = layouts.choose(table, options).read(table, options)
    if options.empty_cells is None and blanks_are_zero(table, records):
        options = replace(options, empty_cells="all-zero")
    flags, other_names = stock_outs.from_column(table, records), keys.other_names(table, records)
    origin, notes = table.grid.origin, table.notes + features.hint(table, records)
    week_dates = options.week_dates or week_dates_by_name(table, options)
    kept = whole if known_ahead else None
    del table, whole  # The cells take as much memory as the history will.
    history, left_out = rules.assemble(records, options, origin, notes)
    if kept is not None:
        history = features.attached(history, kept, known_ahead, records, options)
    with_figures = history.items
    if flags is not None:
        history = stock_outs.marked(history, flags, options)
    history = with_options(history, options)
    left_out |= dict.fromkeys(sorted(set(with_figures) - set(history.items)), "no-sales")
    return Sales(history, other_names, found, left_out, week_dates)


def _with_columns(table: Table, options: Options) -> tuple[Options, set[tuple[str, str]]]:
    """`--column` stands for the flags of the sales' three roles, where those are not given."""
    given = assignments("--column", options.column, COLUMNS)
    found = [pair for pair in given if pair[0] in ("date", "item", "quantity") and pair[1]]
    found = [(role, name) for role, name in found if table.named(name)]

    def names(wanted: str) -> list[str]:
        return [name for role, name in found if role == wanted]

    return replace(
        options,
        date_column=options.date_column or next(iter(names("date")), None),
        item_columns=options.item_columns or names("item"),
        quantity_columns=options.quantity_columns or names("quantity"),
    ), set(found)


def with_options(history: History, options: Options) -> History:
    """Apply the two options that also make sense for a history that is already read."""
    if options.season not in (None, history.season):
        history = replace(history, season=options.season)
    if options.in_stock is not None:
        history = stock_outs.marked(history, stock_outs.from_source(options), options)
    return history
