"""What each item has in stock, and on its way."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Kind
from nvgym.planning.reading.item_tables import column_for, columns_named, not_whole, read_figures
from nvgym.planning.reading.roles import Role
from nvgym.planning.reading.table import Table

_UNITS = "(?:(?:qty|quantity|units|stock|current|total) )?"
_COUNT = "(?: qty| quantity| level| units)?"
_HELD = "(?:stock|on ?hand|in stock|inventory|balance)(?: on hand)?"
# The names that the stock may have, the likeliest first.
_STOCK = (
    f"{_UNITS}(?:stock|on ?hand|in stock|inventory){_COUNT}|soh|qoh",
    f"{_UNITS}(?:(?:end|ending|closing|final|physical) )?{_HELD}{_COUNT}",
    "(?:lager)?bestand|estoque|existencias?|inventario|giacenza|voorraad",
    "quantity|qty|units",
    f"{_UNITS}available(?: stock)?{_COUNT}",
)
_IN_TRANSIT = (
    rf"{_UNITS}(?:on ?order|open (?:orders?|pos?)|on po|(?:in ?)?transit|incoming|inbound|arriving"
    r"|due in|pipeline)(?! (?:\w+ )?(?:dates?|costs?|value|time|days)$)(?:\d*| .*)"
)


class Stock(NamedTuple):
    on_hand: Reals  # For each item. NaN where it is not known.
    in_transit: Reals  # [item, k]: what arrives in the k-th period from now, the coming one first.

    @property
    def position(self) -> Reals:
        return self.on_hand + self.in_transit.sum(1)

    def faults(self, items: tuple[str, ...], lost_sales: Any) -> dict[int, str]:
        """What is wrong with any item's figures, by its index."""
        faults: dict[int, str] = {}
        most = checks.MAX_TARGET
        for units in self.in_transit.T:
            faults |= not_whole("on_order", units, 0, most, items)
        return faults | not_whole(
            "stock", self.on_hand, np.where(lost_sales, 0, -most), most, items
        )


def no_stock(items: int) -> Stock:
    return Stock(np.full(items, np.nan), np.zeros((items, 0)))


def read_stock(
    source: Any,
    columns: Any,
    items: tuple[str, ...],
    decimal: str | None,
    notes: list[str],
) -> Stock:
    """`columns` name the stock's column and then those in transit, if their names do not."""
    named = [columns] if isinstance(columns, str) else list(map(str, columns or ()))
    choose, names = partial(_columns, named=named), ["stock", "on_order"]
    if isinstance(source, Mapping | pd.Series):
        longest = max((np.size(values) for _, values in source.items()), default=0)
        names += [f"on_order {turn}" for turn in range(2, longest)]
    figures = read_figures("stock", source, choose, names, items, decimal, notes)
    on_hand, *coming = (figure.values for figure in figures.values())
    in_transit = np.nan_to_num(np.reshape(coming, (len(coming), len(items))).T)
    return Stock(on_hand, in_transit)


def _columns(table: Table, named: Sequence[str]) -> dict[str, int]:
    chosen = table.find("--stock-columns", named)
    if not chosen:
        remedy = "name it, and then those in transit, with --stock-columns"
        chosen = list(column_for(table, "stock", _STOCK, remedy).values())
        coming = [c for c in columns_named(table, _IN_TRANSIT) if table.kinds[c] <= Kind.NUMBER]
        if not (chosen or coming) and len(table.names) == 2 and table.roles[1] is not Role.MONEY:
            table.notes.append(f"Took {table.labels([1])} for the stock.")
            chosen = [1]
        if not chosen:
            raise ValueError(
                "the columns must be the item and any of stock, on_order, got "
                f"{table.labels(table.columns)}: name the stock's with --stock-columns"
            )
        numbers = {c: re.findall(r"\d+", table.names[c]) for c in coming}
        if all(len(each) == 1 for each in numbers.values()):
            coming.sort(key=lambda column: int(numbers[column][0]))
        chosen += coming
    if len(chosen) > 2:
        table.notes.append(f"Took {table.labels(chosen[1:])} to arrive in turn, one each period.")
    return {str(column): column for column in chosen}
