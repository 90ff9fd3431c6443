"""A second file, with a row for each item: finding its columns, and each item's row."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Kind, folded
from nvgym.planning.reading.keys import JOINT
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.quantities import Numbers, readings_with_symbol
from nvgym.planning.reading.roles import ITEM_ROLES, Role, words
from nvgym.planning.reading.sources import load
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.tidy import tidy
from nvgym.planning.reading.wording import counted, listed


class Figure(NamedTuple):
    column: str  # Its name in the file.
    values: Reals  # For each item. NaN where the file gives none.


def read_figures(
    what: str,
    source: Any,
    choose: Callable[[Table], dict[str, int]],
    names: Sequence[str],
    items: tuple[str, ...],
    decimal: str | None,
    notes: list[str],
) -> dict[str, Figure]:
    """The columns that `choose` picks. `names` are those of a mapping's figures, in order."""
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(_row(item, values, names) for item, values in source.items())
    try:
        options = Options(decimal=decimal)
        table = tidy(load(source, options), options)
        columns = choose(table)
        if not columns or len(columns) == len(table.names):
            raise ValueError(
                f"the columns must be the item and any of {', '.join(names)}, "
                f"got {table.labels(table.columns)}"
            )
        row_of = _rows_of_items(table, list(columns.values()), items, shared=what != "stock")
        numbers = Numbers(table, list(columns.values()), options, readings_with_symbol)
    except (ValueError, TypeError) as error:
        raise type(error)(f"{what}: {error}") from None
    notes.extend(f"In the {what} file: {note[0].lower()}{note[1:]}" for note in table.notes)
    values = np.vstack([numbers.values[numbers.cells], np.full(len(columns), np.nan)])[row_of]
    return {
        name: Figure(table.label(column), each)
        for (name, column), each in zip(columns.items(), values.T, strict=True)
    }


def not_whole(
    name: str, values: Reals, least: Any, most: int, items: tuple[str, ...]
) -> dict[int, str]:
    """A message for each item whose figure is not a whole number in range, by its index."""
    least = np.broadcast_to(least, values.shape)
    wrong = (np.floor(values) < values) | (values < least) | (values > most)
    return {
        item: f"{name} of {checks.shown(items[item])} must be a whole number from "
        f"{least[item]:,} to {most:,}, got {values[item]:,.10g}"
        for item in np.flatnonzero(wrong).tolist()
    }


def _row(item: Any, values: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        values = dict(zip(names, np.atleast_1d(values), strict=False))
    return {"item": str(item), **values}


def columns_named(table: Table, pattern: str) -> list[int]:
    return [c for c in table.columns if re.fullmatch(pattern, words(table.names[c]))]


def column_for(table: Table, figure: str, patterns: Sequence[str], remedy: str) -> dict[str, int]:
    """The figure's column, by the first pattern that a name fits. Empty if there is none."""
    for pattern in patterns:
        if len(found := columns_named(table, pattern)) > 1:
            raise ValueError(f"any of {table.labels(found)} could be {figure}: {remedy}")
        if found:
            return {figure: found[0]}
    return {}


def _rows_of_items(
    table: Table, figures: list[int], items: tuple[str, ...], shared: bool
) -> list[int]:
    """Each item's row, or -1. The key is whichever columns match the most items.

    With `shared`, a row for "tea" also serves "tea / North".
    """
    others = [column for column in table.columns if column not in figures]
    named = [column for column in table.having(*ITEM_ROLES) if column in others]
    texts = [column for column in others if table.kinds[column] is Kind.TEXT]
    singles = [[column] for column in dict.fromkeys(named + others)][:10]
    keys = [*singles, *(key + table.having(Role.PLACE) for key in singles), texts or others, others]

    def loosely(name: str) -> tuple[str, ...]:
        return tuple(sorted(map(folded, name.split(JOINT))))

    exact = {name: [item] for item, name in enumerate(items)}
    loose = {loosely(name): [item] for item, name in enumerate(items)}
    everywhere: dict[str, list[int]] = {}
    for item, name in enumerate(items if shared else ()):
        everywhere.setdefault(folded(name.split(JOINT)[0]), []).append(item)

    def matched(key: list[int]) -> list[tuple[str, list[int]]]:
        names = (JOINT.join(table.text(row, c) for c in key) for row in range(len(table.cells)))
        return [
            (name, exact.get(name) or loose.get(loosely(name)) or everywhere.get(folded(name), []))
            for name in names
        ]

    matches = {key: matched(list(key)) for key in dict.fromkeys(map(tuple, keys))}
    key = max(matches, key=lambda key: len({found[0] for _, found in matches[key] if found}))
    best, row_of = matches[key], [-1] * len(items)
    for row, (name, found) in enumerate(best):
        for item in found:
            if row_of[item] >= 0:
                first, second = table.row_numbers[[row_of[item], row]]
                raise ValueError(f"rows {first} and {second} are both for {checks.shown(name)}")
            row_of[item] = row
    if unused := [c for c in others if c not in key and table.kinds[c] is Kind.NUMBER]:
        table.notes.append(f"Used {table.labels(figures)}, and left out {table.labels(unused)}.")
    strangers = [name for name, found in best if not found]
    if len(strangers) == len(best):
        raise ValueError(
            f"none of {listed(strangers, 3)} is an item of the sales: {listed(items, 3)}"
        )
    if strangers:
        table.notes.append(f"No sales of {counted(len(strangers), 'item')}: {listed(strangers)}.")
    return row_of
