"""The steps from a source to a history.

`sources` makes a grid of cells, `tidy` cuts a table out of it, one of the `layouts` turns the
table into records, `rules` makes a history of those, `features` adds what was known in advance,
and `stock_outs` marks what could not sell.
"""

from dataclasses import replace
from typing import Any

from nvgym.demand.history import History
from nvgym.planning.reading import features, layouts, rules, sources, stock_outs, tidy
from nvgym.planning.reading.gaps import blanks_are_zero
from nvgym.planning.reading.options import Options


def read(source: Any, options: Options) -> History:
    whole = tidy.tidy(sources.load(source, options), options)
    table, known_ahead = features.split_off(whole, options)
    records = layouts.choose(table, options).read(table, options)
    if options.empty_cells is None and blanks_are_zero(table, records):
        options = replace(options, empty_cells="all-zero")
    flags = stock_outs.from_column(table, records)
    origin, notes = table.grid.origin, table.notes + features.hint(table, records)
    kept = whole if known_ahead else None
    del table, whole  # The cells take as much memory as the history will.
    history = rules.assemble(records, options, origin, notes)
    if kept is not None:
        history = features.attached(history, kept, known_ahead, records, options)
    if flags is not None:
        history = stock_outs.marked(history, flags, options)
    return with_options(history, options)


def with_options(history: History, options: Options) -> History:
    """Apply the two options that also make sense for a history that is already read."""
    if options.season not in (None, history.season):
        history = replace(history, season=options.season)
    if options.in_stock is not None:
        history = stock_outs.marked(history, stock_outs.from_source(options), options)
    return history
