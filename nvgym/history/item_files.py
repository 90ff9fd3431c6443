"""Figures for each item, from a second file: its costs, or its stock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nvgym.history.reader.grid import Kind
from nvgym.history.reader.keys import JOINT, folded
from nvgym.history.reader.options import Options
from nvgym.history.reader.quantities import Numbers
from nvgym.history.reader.roles import ITEM_ROLES, Role, words
from nvgym.history.reader.sources import load
from nvgym.history.reader.table import Table
from nvgym.history.reader.tidy import tidy
from nvgym.history.reader.wording import counted, listed
from nvgym.model import checks
from nvgym.model.dynamics import Reals

# Each figure with the column names that it may have.
_COSTS = {
    "holding_cost": ("holding cost", "holding", "h", "overage cost"),
    "shortage_cost": ("shortage cost", "shortage", "b", "stockout cost", "underage cost"),
    "service_level": ("service level", "beta"),
}
_STOCK = {
    "stock": ("stock", "on hand", "stock on hand", "in stock", "inventory", "quantity", "qty"),
    "on_order": ("on order", "open orders", "in transit"),
}


def cost_pair(
    holding: float | None, shortage: float | None, service: float | None
) -> tuple[float, float]:
    """(h, b). A service level is b / (h + b), and with no cost beside it h + b is 10."""
    holding = None if holding is None else checks.cost("holding_cost", holding)
    shortage = None if shortage is None else checks.cost("shortage_cost", shortage)
    if service is None:
        return holding or 5.0, shortage or 5.0
    beta = checks.fraction("service_level", service)
    if holding and shortage:
        raise ValueError(
            f"service_level {beta:g} sets one cost from the other: give it with holding_cost or "
            "shortage_cost, not both"
        )
    both = holding / (1 - beta) if holding else shortage / beta if shortage else 10.0
    holding, shortage = (float(f"{both * share:.12g}") for share in (1 - beta, beta))
    return checks.cost("holding_cost", holding), checks.cost("shortage_cost", shortage)


def read_costs(
    source: Any,
    items: tuple[str, ...],
    usual: tuple[float, float],
    decimal: str | None,
    notes: list[str],
) -> tuple[Reals, Reals]:
    """Each item's (h, b). What the file leaves out comes from `usual`."""
    figures = _read("costs", source, _COSTS, items, decimal, notes)
    pairs = np.tile(usual, (len(items), 1))
    for item in np.flatnonzero(~np.isnan(figures).all(1)):
        holding, shortage, service = (None if np.isnan(each) else each for each in figures[item])
        if holding is None and (shortage is None or service is None):
            holding = usual[0]
        if shortage is None and service is None:
            shortage = usual[1]
        try:
            pairs[item] = cost_pair(holding, shortage, service)
        except ValueError as error:
            raise ValueError(f"costs of {checks.shown(items[item])}: {error}") from None
    if without := [items[item] for item in np.flatnonzero(np.isnan(figures).all(1))]:
        notes.append(
            f"No costs for {counted(len(without), 'item')}, so h = {usual[0]:g} and "
            f"b = {usual[1]:g}: {listed(without)}."
        )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def read_stock(
    source: Any, items: tuple[str, ...], lost_sales: bool, decimal: str | None, notes: list[str]
) -> Reals:
    """Each item's stock plus open orders, or NaN."""
    figures = _read("stock", source, _STOCK, items, decimal, notes)
    lowest = np.array([0 if lost_sales else -checks.MAX_TARGET, 0])
    wrong = (figures != np.floor(figures)) | (figures < lowest) | (figures > checks.MAX_TARGET)
    for item, column in np.argwhere(wrong & ~np.isnan(figures))[:1]:
        raise ValueError(
            f"{list(_STOCK)[column]} of {checks.shown(items[item])} must be a whole number from "
            f"{lowest[column]:,} to {checks.MAX_TARGET:,}, got {figures[item, column]:g}"
        )
    if without := [items[item] for item in np.flatnonzero(np.isnan(figures[:, 0]))]:
        notes.append(
            f"No stock, and so no order, for {counted(len(without), 'item')}: {listed(without)}."
        )
    return figures[:, 0] + np.nan_to_num(figures[:, 1])


def _read(
    what: str,
    source: Any,
    wanted: dict[str, tuple[str, ...]],
    items: tuple[str, ...],
    decimal: str | None,
    notes: list[str],
) -> Reals:
    """[item, figure], with NaN for what the source does not give."""
    if isinstance(source, Mapping | pd.Series):
        rows = [(str(item), *np.atleast_1d(values)) for item, values in source.items()]
        source = pd.DataFrame(rows).rename(columns=dict(enumerate(["item", *wanted])))
    try:
        options = Options(decimal=decimal)
        table = tidy(load(source, options), options)
        columns = _figure_columns(table, wanted)
        row_of = _rows_of_items(table, list(columns.values()), items)
        figures = np.full((len(table.cells) + 1, len(wanted)), np.nan)
        numbers = Numbers(table, list(columns.values()), options, symbols=True)
        figures[:-1, [list(wanted).index(name) for name in columns]] = numbers.values[numbers.cells]
    except (ValueError, TypeError) as error:
        raise type(error)(f"{what}: {error}") from None
    notes.extend(f"In the {what} file: {note[0].lower()}{note[1:]}" for note in table.notes)
    return figures[row_of]


def _figure_columns(table: Table, wanted: dict[str, tuple[str, ...]]) -> dict[str, int]:
    named = {words(name): column for column, name in enumerate(table.names)}
    columns = {
        figure: named[name]
        for figure, names in wanted.items()
        for name in reversed(names)
        if name in named
    }
    if not columns and wanted is _STOCK and len(table.names) == 2:
        return {"stock": 1}
    if not columns or len(columns) == len(table.names):
        raise ValueError(
            f"the columns must be the item and any of {', '.join(wanted)}, "
            f"got {table.labels(table.columns)}"
        )
    return columns


def _rows_of_items(table: Table, figures: list[int], items: tuple[str, ...]) -> list[int]:
    """Each item's row, or -1. The key is whichever columns match the most items."""
    others = [column for column in table.columns if column not in figures]
    named = [column for column in table.having(*ITEM_ROLES) if column in others]
    texts = [column for column in others if table.kinds[column] is Kind.TEXT]
    singles = [[column] for column in dict.fromkeys(named + others)][:10]
    keys = [*singles, *(key + table.having(Role.PLACE) for key in singles), texts or others, others]

    def loosely(name: str) -> tuple[str, ...]:
        return tuple(sorted(map(folded, name.split(JOINT))))

    exact = {name: item for item, name in enumerate(items)}
    loose = {loosely(name): item for item, name in enumerate(items)}

    def matched(key: list[int]) -> list[tuple[str, int | None]]:
        names = (JOINT.join(table.text(row, c) for c in key) for row in range(len(table.cells)))
        return [(name, exact.get(name, loose.get(loosely(name)))) for name in names]

    distinct_keys = map(list, dict.fromkeys(map(tuple, keys)))
    best = max(map(matched, distinct_keys), key=lambda rows: len({i for _, i in rows} - {None}))
    row_of = [-1] * len(items)
    for row, (name, item) in enumerate(best):
        if item is not None and row_of[item] >= 0:
            first, second = table.row_numbers[[row_of[item], row]]
            raise ValueError(f"rows {first} and {second} are both for {checks.shown(name)}")
        if item is not None:
            row_of[item] = row
    strangers = [name for name, item in best if item is None]
    if len(strangers) == len(best):
        raise ValueError(
            f"none of {listed(strangers, 3)} is an item of the sales: {listed(items, 3)}"
        )
    if strangers:
        table.notes.append(f"No sales of {counted(len(strangers), 'item')}: {listed(strangers)}.")
    return row_of
