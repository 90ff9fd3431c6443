"""Figures for each item, from a second file: its costs, or its stock."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.sales.grid import Kind, folded
from nvgym.sales.keys import JOINT
from nvgym.sales.options import Options
from nvgym.sales.quantities import Numbers
from nvgym.sales.roles import ITEM_ROLES, Role, words
from nvgym.sales.sources import load
from nvgym.sales.table import Table
from nvgym.sales.tidy import tidy
from nvgym.sales.wording import counted, listed

# Each figure with the column names that it may have, the likeliest first.
_UNITS = "(?:(?:qty|quantity|units|stock|current|total) )?"
_COSTS: dict[str, tuple[str, ...]] = {
    "holding_cost": ("(?:unit )?holding(?: costs?)?", "h|(?:overage|carrying) cost"),
    "shortage_cost": ("(?:unit )?shortage(?: costs?)?", "b|(?:stockout|underage|backorder) cost"),
    "service_level": ("(?:target )?service level", "beta"),
}
_STOCK = {
    "stock": (
        f"{_UNITS}(?:stock|on ?hand|in stock|inventory)(?: qty| quantity| level)?|soh|qoh",
        "quantity|qty|units",
    ),
    "on_order": (f"{_UNITS}(?:on ?order|open orders|in transit|incoming)(?: qty| quantity)?",),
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
    usual_service: float | None,
    decimal: str | None,
    notes: list[str],
) -> tuple[Reals, Reals]:
    """Each item's (h, b). What the file leaves out comes from the usual figures."""
    figures = _read("costs", source, _COSTS, items, decimal, notes)
    pairs = np.tile(usual, (len(items), 1))
    for item in np.flatnonzero(~np.isnan(figures).all(1)):
        holding, shortage, service = (None if np.isnan(each) else each for each in figures[item])
        if service is None and (holding is None or shortage is None):
            service = usual_service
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
        row_of = _rows_of_items(table, list(columns.values()), items, shared=wanted is _COSTS)
        figures = np.full((len(table.cells) + 1, len(wanted)), np.nan)
        numbers = Numbers(table, list(columns.values()), options, symbols=True)
        figures[:-1, [list(wanted).index(name) for name in columns]] = numbers.values[numbers.cells]
    except (ValueError, TypeError) as error:
        raise type(error)(f"{what}: {error}") from None
    notes.extend(f"In the {what} file: {note[0].lower()}{note[1:]}" for note in table.notes)
    return figures[row_of]


def _figure_columns(table: Table, wanted: dict[str, tuple[str, ...]]) -> dict[str, int]:
    columns = {}
    for figure, patterns in wanted.items():
        for pattern in reversed(patterns):
            found = [c for c in table.columns if re.fullmatch(pattern, words(table.names[c]))]
            if len(found) > 1:
                raise ValueError(f"any of {table.labels(found)} could be {figure}: keep one")
            if found:
                columns[figure] = found[0]
    pair = wanted is _STOCK and len(table.names) == 2
    if not columns and pair and table.roles[1] is not Role.MONEY:
        table.notes.append(f"Took {table.labels([1])} for the stock.")
        return {"stock": 1}
    if not columns or len(columns) == len(table.names):
        raise ValueError(
            f"the columns must be the item and any of {', '.join(wanted)}, "
            f"got {table.labels(table.columns)}"
        )
    return columns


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
