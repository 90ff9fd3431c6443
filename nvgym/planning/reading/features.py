"""Columns that were known in advance, such as a price or a promotion: `--features`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.planning.reading.booleans import truths
from nvgym.planning.reading.grid import Kind, folded, kind_of
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import Numbers, readings_with_symbol
from nvgym.planning.reading.records import Records, places_in
from nvgym.planning.reading.roles import QUANTITY_ROLES, Role, role_of, words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed, quoted

MAX_CATEGORIES = 12
IS = "="  # Joins a column and one of its categories, in the name of a feature.

_LOOKS_USEFUL = re.compile(
    r"(?:on|is)? ?(?:promo(?:tion)?|offer|deal|campaign|aktion)(?: .*)?|on sale|discount(?:ed)?"
    r"|(?:(?:unit|sell|selling|shelf|retail) ?)?(?:price|preis|prix|precio)"
)
_TAKINGS = re.compile(
    r"(?:(?:total|net|gross|sales) )?(?:revenue|turnover|takings|profit|umsatz)"
    r"|(?:total|net|gross|line) (?:sales|amount|value|total)|sales (?:amount|value)"
)


def split_off(table: Table, options: Options) -> tuple[Table, list[int]]:
    """The table without the features, which no layout should take for sales, and their columns."""
    columns = table.find("--features", options.features)
    for column in columns:
        name = table.names[column]
        if role_of(name) in (*QUANTITY_ROLES[:2], Role.TOTAL) or _TAKINGS.fullmatch(words(name)):
            raise _gives_sales_away(name)
    others = [column for column in table.columns if column not in columns]
    return table.part(columns=others) if columns else table, columns


def hint(table: Table, records: Records) -> list[str]:
    """A note on the columns that could be features."""
    if records.periods_across or records.one_row_per_unit or records.units.shape[1] > 1:
        return []
    useful = [
        table.names[column]
        for column in table.columns
        if _LOOKS_USEFUL.fullmatch(words(table.names[column]))
        and (table.cells[:, column] != table.cells[0, column]).any()
    ]
    flag = f"--features {quoted(','.join(useful))}"
    return [f"To learn the effect of {listed(useful)} on sales, give {flag}."] * bool(useful)


def numbers_of(table: Table, column: int, options: Options) -> Reals | None:
    """Each row's number or truth, with NaN in an empty cell. None for a column of categories."""
    if (flags := truths(table, column)) is not None:
        return flags.astype(float)
    texts, indices = table.distinct(column)
    numeric = np.array([bool(readings_with_symbol(text)) for text in texts])[indices]
    if 2 * numeric.sum() < table.counts[Kind.NUMBER :, column].sum():
        return None
    remedy = "correct the cell, or leave the column out of --features"
    numbers = Numbers(table, [column], options, readings_with_symbol, remedy)
    beyond = np.flatnonzero(np.abs(numbers.values) > checks.MAX_FEATURE_SIZE)
    numbers.refuse(beyond, f"is beyond the limit of {checks.MAX_FEATURE_SIZE:g}: {remedy}")
    return numbers.values[numbers.cells[:, 0]]


def categories_of(table: Table, column: int) -> tuple[list[str], NDArray[np.intp]]:
    """The categories in order, and each row's. It is -1 where the cell is empty."""
    texts, indices = table.distinct(column)
    held = [folded(text) if kind_of(text) > Kind.UNKNOWN else "" for text in texts]
    names = sorted(set(held) - {""})
    places = {name: place for place, name in enumerate(names)}
    return names, np.array([places.get(name, -1) for name in held])[indices]


def attached(
    history: History, table: Table, columns: Sequence[int], records: Records, options: Options
) -> History:
    """The history with these columns as its features. `records` are the table's rows."""
    if records.periods_across:
        raise ValueError("--features needs a table with a row for each period, such as a long one")
    has_sales, by_row = ~np.isnan(records.units).all(1), dict[str, Reals]()
    for column in columns:
        by_row |= _features_of(table, column, has_sales, options)
    if len(by_row) > checks.MAX_FEATURES:
        raise ValueError(
            f"--features gives {len(by_row)} features, with one for each category, and the limit "
            f"is {checks.MAX_FEATURES}"
        )
    checks.memory(8 * history.sales.size * len(by_row), "the features", "name fewer of them")

    items, periods = places_in(history, records, options, [])
    cells = np.where((items >= 0) & (periods >= 0), items * len(history.periods) + periods, -1)
    means = [_by_period(values, cells, history.sales.shape) for values in by_row.values()]
    notes = [*history.notes, f"Took {listed(by_row)} as known in advance."]
    if gaps := np.isnan(means[0]).sum():
        notes.append(
            f"An item had no features in a period {counted(gaps, 'time')}: it took those that all "
            "other items had, or else kept its last ones."
        )
    for name, values in zip(by_row, means, strict=True):
        _fill_gaps(values)
        if _follows_sales(values, history.sales, means):
            raise _gives_sales_away(name)
    return replace(
        history, features=np.stack(means, -1), feature_names=tuple(by_row), notes=tuple(notes)
    )


def _features_of(
    table: Table, column: int, has_sales: NDArray[np.bool_], options: Options
) -> dict[str, Reals]:
    """One feature, or one for each category."""
    name, values = table.label(column), numbers_of(table, column, options)
    if values is None:
        categories, of_row = categories_of(table, column)
        if len(categories) > MAX_CATEGORIES:
            raise ValueError(
                f"feature {name!r} has {len(categories):,} categories, and the limit is "
                f"{MAX_CATEGORIES}: {listed(categories, 3)}"
            )
        return {name + IS + each: 1.0 * (of_row == n) for n, each in enumerate(categories)}
    empty = np.isnan(values)
    if not empty.all() and (values[~empty] == 1).all():  # Only the periods with it are marked.
        return {name: 1.0 * ~empty}
    if (empty & has_sales).any():
        cell = table.cell(int(np.argmax(empty & has_sales)), column)
        raise ValueError(
            f"{cell} is empty or NaN, and a feature needs a value beside each sale: fill the "
            "cell, or leave the column out of --features"
        )
    return {name: values}


def _by_period(values: Reals, cells: NDArray[np.intp], shape: tuple[int, ...]) -> Reals:
    """The mean of each item's rows in each period, or NaN. `cells` is `[row, item of the row]`."""
    values = np.broadcast_to(values[:, None], cells.shape)
    given, size = (cells >= 0) & ~np.isnan(values), shape[0] * shape[1]
    counts = np.bincount(cells[given], minlength=size)
    sums = np.bincount(cells[given], values[given], size)
    return np.where(counts, sums / np.maximum(counts, 1), np.nan).reshape(shape)


def _fill_gaps(values: Reals) -> None:
    """A gap is mostly a period with no sale, so its value must not say that it is a gap."""
    if not np.isnan(values).any():
        return
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if not (lowest < highest).any():  # A holiday, say.
        values[:] = lowest
    known = ~np.isnan(values)
    latest = np.maximum.accumulate(known * np.arange(values.shape[1]), axis=1)
    values[:] = np.take_along_axis(values, np.maximum(latest, known.argmax(1)[:, None]), 1)
    np.nan_to_num(values, copy=False)


def _follows_sales(values: Reals, sales: NDArray[np.int32], features: list[Reals]) -> bool:
    """Whether it is the sales times a price, which often stays the same or is another feature.

    A real price is steady itself, so it is not in proportion to the sales when they move.
    """
    values, sales = values[:200], sales[:200]
    moved = (sales[:, :-1] > 0) & (sales[:, 1:] > 0) & (abs(np.diff(sales)) > 0.05 * sales[:, 1:])
    for price in [np.ones(values.shape), *(each[:200] for each in features)]:
        with np.errstate(all="ignore"):
            ratios = values / (sales * price)
            steady = abs(ratios[:, 1:] / ratios[:, :-1] - 1) < 0.005
        if steady[moved].sum() > max(0.3 * moved.sum(), 5):
            return True
    return False


def _gives_sales_away(name: str) -> ValueError:
    return ValueError(
        f"feature {name!r} gives away the sales of its own period, and so is not known in "
        "advance: leave it out of --features"
    )
