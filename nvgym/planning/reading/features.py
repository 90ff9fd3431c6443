"""Columns that were known in advance, such as a price or a promotion: `--features`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.planning.reading.booleans import truths
from nvgym.planning.reading.grid import Kind, Mask, folded, kind_of
from nvgym.planning.reading.numbers import Beside, parse_number
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import Numbers
from nvgym.planning.reading.records import Records, places_in
from nvgym.planning.reading.roles import SURE_QUANTITY_ROLES, Role, role_of, words
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, flag, listed

MAX_CATEGORIES = 12
CATEGORY_JOINT = "="  # Between a column and one of its categories, in the name of a feature.

_ITEMS_CHECKED = 200  # For a feature that gives the sales away.
_LOOKS_USEFUL = re.compile(
    r"(?:on|is)? ?(?:promo(?:tion)?|offer|deal|campaign|aktion)(?: .*)?|on sale|discount(?:ed)?"
    r"|(?:(?:unit|sell|selling|shelf|retail) ?)?(?:price|preis|prix|precio)"
)
_TAKINGS = re.compile(
    r"(?:(?:total|net|gross|sales) )?(?:revenue|turnover|takings|profit|umsatz)"
    r"|(?:total|net|gross|line) (?:sales|amount|value|total)|sales (?:amount|value)"
)


def split_off(table: Table, options: Options) -> tuple[Table, list[int]]:
    """Return the table without the features, which must not pass for sales, and their columns."""
    columns = table.find("--features", options.features)
    if not columns:
        return table, []
    for column in columns:
        name = table.names[column]
        if role_of(name) in (*SURE_QUANTITY_ROLES, Role.TOTAL) or _TAKINGS.fullmatch(words(name)):
            raise _gives_sales_away(name)
    others = [column for column in table.columns if column not in columns]
    return table.part(columns=others), columns


def likely_features(table: Table, records: Records) -> list[int]:
    """Return the columns that look like a price or a promotion, in a long table."""
    if records.periods_across or records.one_row_per_unit or records.units.shape[1] > 1:
        return []
    named = [
        column for column in table.columns if _LOOKS_USEFUL.fullmatch(words(table.names[column]))
    ]
    return [column for column in named if table.group_count([column]) > 1]


def hint(table: Table, columns: Sequence[int]) -> str:
    """Write a note that suggests these columns as features."""
    names = ",".join(table.argument(column) for column in columns)
    return (
        f"To learn the effect of {table.labels(columns)} on sales, give "
        f"{flag('--features', names)}."
    )


def numbers_of(table: Table, column: int, options: Options) -> Reals | None:
    """Return each row's number or truth, with NaN if it is empty. Categories give None."""
    flags = truths(table, column)
    if flags is not None:
        return flags.astype(float)
    texts, text_of_row = table.distinct(column)
    is_number = np.array([parse_number(text, Beside.SYMBOL) is not None for text in texts])
    filled = table.counts[Kind.NUMBER :, column].sum()
    if 2 * is_number[text_of_row].sum() < filled:
        return None

    remedy = "correct the cell, or leave the column out of --features"
    numbers = Numbers(table, [column], options, Beside.SYMBOL, remedy)
    beyond = np.flatnonzero(np.abs(numbers.values) > checks.MAX_FEATURE_SIZE)
    numbers.refuse(beyond, f"is beyond the limit of {checks.MAX_FEATURE_SIZE:g}: {remedy}")
    return numbers.values[numbers.cells[:, 0]]


def categories_of(table: Table, column: int) -> tuple[list[str], NDArray[np.intp]]:
    """Return a column's categories in order, and each row's. That is -1 where it is empty."""
    texts, text_of_row = table.distinct(column)
    category_of = {text: folded(text) for text in texts if kind_of(text) > Kind.UNKNOWN}
    categories = sorted(set(category_of.values()) - {""})
    place_of = {category: place for place, category in enumerate(categories)}
    places = [place_of.get(category_of.get(text, ""), -1) for text in texts]
    return categories, np.array(places)[text_of_row]


def attached(
    history: History, table: Table, columns: Sequence[int], records: Records, options: Options
) -> History:
    """Return the history with these columns as its features. `records` are the table's rows."""
    if records.periods_across:
        raise ValueError("--features needs a table with a row for each period, such as a long one")
    has_sales = np.asarray(~np.isnan(records.units).all(axis=1))
    by_row: dict[str, Reals] = {}
    for column in columns:
        by_row |= _features_of(table, column, has_sales, options)
    if len(by_row) > checks.MAX_FEATURES:
        raise ValueError(
            f"--features gives {len(by_row)} features, with one for each category, and the limit "
            f"is {checks.MAX_FEATURES}"
        )
    checks.memory(8 * history.sales.size * len(by_row), "the features", "name fewer of them")

    items, periods = places_in(history, records, options, [])
    places = np.where((items >= 0) & (periods >= 0), items * len(history.periods) + periods, -1)
    features = [_by_period(values, places, history) for values in by_row.values()]
    notes = [*history.notes, f"Took {listed(by_row)} as known in advance."]
    gaps = np.isnan(features[0]).sum()
    if gaps:
        notes.append(
            f"An item had no features in a period {counted(gaps, 'time')}: it took those that all "
            "other items had, or else kept its last ones."
        )
    for name, values in zip(by_row, features, strict=True):
        _fill_gaps(values)
        if _follows_sales(values, history.sales, features):
            raise _gives_sales_away(name)
    stacked = np.stack(features, axis=-1)
    return replace(history, features=stacked, feature_names=tuple(by_row), notes=tuple(notes))


def _features_of(table: Table, column: int, has_sales: Mask, options: Options) -> dict[str, Reals]:
    """Each row's value of one feature, or of one for each category."""
    name = table.label(column)
    values = numbers_of(table, column, options)
    if values is None:
        return _one_for_each_category(table, column)
    empty = np.isnan(values)
    only_says_yes = not empty.all() and (values[~empty] == 1).all()
    if only_says_yes:
        return {name: np.nan_to_num(values)}
    if (empty & has_sales).any():
        cell = table.cell(int(np.argmax(empty & has_sales)), column)
        raise ValueError(
            f"{cell} is empty or NaN, and a feature needs a value beside each sale: fill the "
            "cell, or leave the column out of --features"
        )
    return {name: values}


def _one_for_each_category(table: Table, column: int) -> dict[str, Reals]:
    name = table.label(column)
    categories, category_of_row = categories_of(table, column)
    if len(categories) > MAX_CATEGORIES:
        raise ValueError(
            f"feature {name!r} has {len(categories):,} categories, and the limit is "
            f"{MAX_CATEGORIES}: {listed(categories, 3)}"
        )
    features = {}
    for place, category in enumerate(categories):
        features[name + CATEGORY_JOINT + category] = (category_of_row == place).astype(float)
    return features


def _by_period(values: Reals, places: NDArray[np.intp], history: History) -> Reals:
    """The mean of each item's rows in each period, or NaN.

    `places` is [row, item of the row]: an index into the flattened sales, or -1.
    """
    values = np.broadcast_to(values[:, None], places.shape)
    given = (places >= 0) & ~np.isnan(values)
    counts = np.bincount(places[given], minlength=history.sales.size)
    sums = np.bincount(places[given], values[given], minlength=history.sales.size)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    return means.reshape(history.sales.shape)


def _fill_gaps(values: Reals) -> None:
    """A gap is mostly a period with no sale, so its value must not say that it is a gap."""
    if not np.isnan(values).any():
        return
    lowest = np.fmin.reduce(values)
    highest = np.fmax.reduce(values)
    if not (lowest < highest).any():  # All items share it, as they do a holiday.
        values[:] = lowest

    known = ~np.isnan(values)
    last_known = np.maximum.accumulate(np.where(known, np.arange(values.shape[1]), 0), axis=1)
    first_known = known.argmax(axis=1)[:, None]
    values[:] = np.take_along_axis(values, np.maximum(last_known, first_known), axis=1)
    np.nan_to_num(values, copy=False)


def _follows_sales(values: Reals, sales: Ints, features: list[Reals]) -> bool:
    """Whether it is the sales times a price, which often stays the same or is another feature.

    A real price is steady itself, so it is not in proportion to the sales when they move.
    """
    values = values[:_ITEMS_CHECKED]
    sales = sales[:_ITEMS_CHECKED]
    before = sales[:, :-1]
    after = sales[:, 1:]
    moved = (before > 0) & (after > 0) & (abs(after - before) > 0.05 * after)

    prices = [np.ones(values.shape)] + [feature[:_ITEMS_CHECKED] for feature in features]
    for price in prices:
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
