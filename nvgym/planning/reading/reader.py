"""The steps from a source to a history.

`opening` makes a table of the source, one of the `layouts` turns the table into records, `rules`
makes a history of those, `features` adds what was known in advance, and `stock_outs` marks what
could not sell.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from nvgym.demand.history import History
from nvgym.planning.reading import features, item_checks, item_names, layouts, rules, stock_outs
from nvgym.planning.reading.gaps import blanks_are_zero
from nvgym.planning.reading.opening import open_table
from nvgym.planning.reading.options import NamedColumn, Options
from nvgym.planning.reading.period_column import week_dates_by_name
from nvgym.planning.reading.records import Records
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.unused import note_unused
from nvgym.planning.reading.wording import flag, listed

# The roles that `--column` can name in the sales, and the flag that each stands for.
_FLAGS = {Role.DATE: "date_column", Role.ITEM: "item_columns", Role.QUANTITY: "quantity_columns"}


@dataclass(frozen=True)
class Sales:
    """A history, and what else its file tells the readers of the other files."""

    history: History
    week_dates: str | None = None  # Whether a week's date is its "first" or its "last" day.
    summed_weekdays: tuple[int, ...] = ()  # If days were summed up, those with rows, as day % 7.
    other_names: dict[str, str] = field(default_factory=dict)  # From a second code or name.
    descriptions: dict[str, str] = field(default_factory=dict)  # By item.
    left_out: dict[str, str] = field(default_factory=dict)  # Items, each with a warning's code.
    columns_found: set[NamedColumn] = field(default_factory=set)  # Of those that `--column` gave.
    unused_columns: dict[str, list[str]] = field(default_factory=dict)  # By file.


def read(source: Any, options: Options) -> Sales:
    """Read the sales in a source."""
    whole = item_checks.without_voided(open_table(source, options), options)
    options, columns_found = _with_named_columns(whole, options)
    table, feature_columns = features.split_off(whole, options)
    records = layouts.choose(table, options).read(table, options)
    if options.empty_cells is None and blanks_are_zero(table, records):
        options = replace(options, empty_cells="all-zero")
    item_checks.note_ids_with_several_names(table, records, options)

    used = records.columns
    in_stock = stock_outs.from_column(table, records)
    if in_stock is not None:
        used += in_stock.columns
    descriptions = {}
    description_column = item_names.description_column(table, records)
    if description_column is not None:
        used.append(description_column)
        descriptions = item_names.descriptions(table, records, description_column)
    unused = _account_for_the_rest(table, records, used)
    other_names = item_names.other_names(table, records)
    week_dates = options.week_dates or week_dates_by_name(table, options)
    if records.stamps.from_ranges:
        week_dates = "first"

    origin = table.grid.origin
    notes = table.notes
    del table
    if not feature_columns:
        del whole  # The cells take as much memory as the history will.
    history, left_out, summed_weekdays = rules.assemble(records, options, origin, notes)
    if feature_columns:
        history = features.attached(history, whole, feature_columns, records, options)

    sales = Sales(
        history,
        week_dates=week_dates,
        summed_weekdays=summed_weekdays,
        other_names=other_names,
        descriptions=descriptions,
        left_out=left_out,
        columns_found=columns_found,
        unused_columns={"sales": unused},
    )
    if in_stock is not None:
        sales = _with_stock_outs(sales, in_stock, options)
    return with_options(sales, options)


def read_alone(source: Any, options: Options) -> History:
    """Read sales that have no other file beside them, to which a `--column` could apply."""
    sales = read(source, options)
    notes = list(sales.history.notes)
    for named in options.named_columns:
        if named.name and named not in sales.columns_found:
            unused = flag("--column", f"{named.role}={named.name}")
            notes.append(f"Did not use {unused}: the sales have no such column for that role.")
    if len(notes) == len(sales.history.notes):
        return sales.history
    return replace(sales.history, notes=tuple(notes))


def with_options(sales: Sales, options: Options) -> Sales:
    """Apply the two options that also make sense for a history that is already read."""
    if options.season not in (None, sales.history.season):
        sales = replace(sales, history=replace(sales.history, season=options.season))
    if options.in_stock is None:
        return sales

    in_stock, unused = stock_outs.from_file(options)
    sales = _with_stock_outs(sales, in_stock, options)
    if not unused:
        return sales
    notes = (*sales.history.notes, f"In the in-stock file: left out {listed(unused)}.")
    return replace(
        sales,
        history=replace(sales.history, notes=notes),
        unused_columns=sales.unused_columns | {"in_stock": unused},
    )


def _with_stock_outs(sales: Sales, in_stock: Records, options: Options) -> Sales:
    history = stock_outs.marked(sales.history, in_stock, options)
    never_in_stock = sorted(set(sales.history.items) - set(history.items))
    left_out = sales.left_out | dict.fromkeys(never_in_stock, "no-sales")
    return replace(sales, history=history, left_out=left_out)


def _account_for_the_rest(table: Table, records: Records, used: list[int]) -> list[str]:
    """Note the columns that were not used, and return their names."""
    unused = table.unused(used)
    likely_features = features.likely_features(table, records)
    note_unused(table, [column for column in unused if column not in likely_features])
    if likely_features:
        table.notes.append(features.hint(table, likely_features))
    return table.labels_of_unused(unused)


def _with_named_columns(table: Table, options: Options) -> tuple[Options, set[NamedColumn]]:
    """`--column` stands for the flags of the sales' three roles, where those are not given."""
    found: set[NamedColumn] = set()
    for role, option in _FLAGS.items():
        named = [each for each in options.named_columns if each.role is role and each.name]
        named = [each for each in named if table.named(each.name)]
        names = [each.name for each in named]
        own_flag = getattr(options, option)
        if own_flag:  # The others may be meant for another file, and are refused if none has them.
            if isinstance(own_flag, str):
                own_flag = [own_flag]
            chosen = set(table.find(f"--{option.replace('_', '-')}", own_flag))
            found.update(each for each in named if chosen.issuperset(table.named(each.name)))
            continue

        found.update(named)
        if role is Role.DATE and len(names) > 1:
            raise ValueError(f"--column date names {listed(names)} in the sales: give it once")
        if role is Role.DATE and names:
            options = replace(options, date_column=names[0])
        elif role is Role.ITEM:
            options = replace(options, item_columns=names)
        elif role is Role.QUANTITY:
            options = replace(options, quantity_columns=names)
    return options, found
