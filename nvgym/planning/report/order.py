"""A purchase order in words and a table."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nvgym.output.text import paragraph, table
from nvgym.planning.order.result import ESTIMATES, Order
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.reading.wording import counted
from nvgym.planning.report.common import framed, settings_sentence

HEADINGS = {
    "item": "item",
    "order": "order",
    "stock": "stock",
    "in_transit": "on its\nway",
    "lead_time": "lead\ntime",
    "sales_until_arrival": "sales to\narrival",
    "sales_after_arrival": "period\nafter",
    "safety_stock": "safety\nstock",
    "warnings": "warnings",
}


def introduction(result: Order) -> list[str]:
    orders = result.orders.values()
    return [
        f"Order {sum(map(bool, orders)):,} of {counted(len(orders), 'item')}, "
        f"{counted(sum(orders), 'unit')} in all, by {result.agent}.",
        settings_sentence(result.settings, result._task),
    ]


def lines(result: Order) -> pd.DataFrame:
    """Each item's line, without the figures that the agent does not give."""
    return result.to_frame().reset_index().dropna(axis=1, how="all")


def _table(shown: pd.DataFrame) -> str:
    """Without the columns that say nothing, since a terminal is narrow."""
    idle = [name for name in ("in_transit", ESTIMATES[0], "warnings") if name in shown]
    idle = [name for name in idle if not shown[name].astype(bool).any()]
    shown = shown.drop(columns=idle + ["lead_time"] * (shown["lead_time"].nunique() == 1))
    forms = {"item": "", "warnings": ""} | dict.fromkeys(ESTIMATES, "z,.1f")
    rows = [
        [format(cell, forms.get(name, ",")) for name, cell in row.items()]
        for row in shown.to_dict("records")
    ]
    return table([HEADINGS[name] for name in shown], rows)


def order_text(result: Order, top: int = 20, written: Sequence[Path] = ()) -> str:
    blocks, shown = ["\n".join(map(paragraph, introduction(result)))], lines(result)
    if top:
        blocks.append(_table(shown.nlargest(top, "order") if len(shown) > top else shown))
    if 0 < top < len(shown):
        blocks.append(f"These are the {top:,} largest orders; --out writes all {len(shown):,}.")
    counts = Counter(code for codes in result.warnings.values() for code in codes)
    warned = [
        paragraph(f"{code} ({counted(counts[code], 'item')}): it {meaning}.")
        for code, meaning in MEANINGS.items()
        if counts[code]
    ]
    blocks += ["\n".join(warned), *map(paragraph, result.advice)]
    return framed(result.notes, blocks, written)
