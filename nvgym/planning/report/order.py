"""An order in words and tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from nvgym.formats.text import paragraph, table
from nvgym.planning.order.result import ESTIMATES, Order
from nvgym.planning.order.suppliers import PurchaseOrder, line_totals
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.reading.wording import counted
from nvgym.planning.report.common import framed, settings_sentence

NO_SUPPLIER = "(no supplier)"
_HEADINGS = {
    "item": "item",
    "order": "order",
    "stock": "stock",
    "in_transit": "on its\nway",
    "lead_time": "lead\ntime",
    "sales_until_arrival": "sales to\narrival",
    "sales_after_arrival": "sales\nafter",
    "safety_stock": "safety\nstock",
}
_NAMED = 3  # Items in the line of a warning.


def currency(result: Order) -> str:
    """As it stands before an amount. It is empty if the items file gives none."""
    symbol = str(result._task.terms.currency[0])
    return symbol + " " * symbol.isalpha()


def money(result: Order, amount: float | None) -> str:
    return "" if amount is None or np.isnan(amount) else f"{currency(result)}{amount:,.2f}"


def headline(result: Order) -> str:
    orders, values = result.orders.values(), line_totals(result._task.terms, result._decision.order)
    unpriced = np.count_nonzero(np.isnan(values) & (result._decision.order > 0))
    worth = (
        f", for {money(result, np.nansum(values))}"
        + f" and {counted(unpriced, 'item')} with no cost" * bool(unpriced)
    )
    return (
        f"Order {sum(map(bool, orders)):,} of {counted(len(orders), 'item')}, "
        f"{counted(sum(orders), 'unit')} in all{worth * bool(np.nansum(values))}"
    )


def shortfall(result: Order, purchase: PurchaseOrder) -> str:
    """How far a purchase order is under its supplier's minimum, if it is."""
    if purchase.total is None or purchase.minimum is None or not purchase.below_minimum:
        return ""
    return (
        f"{money(result, purchase.minimum - purchase.total)} under the minimum of "
        f"{money(result, purchase.minimum)}"
        + ", without the items that have no cost"
        * bool(purchase.unpriced)
    )


def by_urgency(result: Order, lines: pd.DataFrame) -> pd.DataFrame:
    """What runs out first, and then the largest orders."""
    days = np.full(len(lines), np.inf)
    days[: len(result.history.items)] = np.nan_to_num(result._projection.runs_out, nan=np.inf)
    return lines.iloc[np.lexsort([-lines["order"], -lines["value"].fillna(0), days])]


def _items_table(shown: pd.DataFrame) -> str:
    """Without the columns that say nothing, since a terminal is narrow."""
    shown = shown[list(_HEADINGS)].dropna(axis=1, how="all")
    idle = [
        name for name in ("in_transit", ESTIMATES[0]) if name in shown and not shown[name].any()
    ]
    shown = shown.drop(columns=idle + ["lead_time"] * (shown["lead_time"].nunique() == 1))
    forms = {"item": ""} | dict.fromkeys(ESTIMATES, "z,.1f")
    rows = [
        ["-" if pd.isna(cell) else format(cell, forms.get(name, ",")) for name, cell in row.items()]
        for row in shown.to_dict("records")
    ]
    return table([_HEADINGS[name] for name in shown], rows)


def _suppliers_text(result: Order, top: int) -> list[str]:
    shown = sorted(result._suppliers, key=lambda each: -(each.total or 0))[:top]
    rows = [
        [
            each.supplier or NO_SUPPLIER,
            f"{each.items.size:,}",
            f"{each.units:,}",
            money(result, each.total),
        ]
        for each in shown
    ]
    short = [
        paragraph(f"The order from {each.supplier or NO_SUPPLIER} is {shortfall(result, each)}.")
        for each in shown
        if each.below_minimum
    ]
    return [table(["supplier", "items", "units", "total"], rows), "\n".join(short)] if rows else []


def _warnings_text(result: Order, lines: pd.DataFrame) -> str:
    named: dict[str, list[str]] = {code: [] for code in MEANINGS}
    when = "on" if result._task.timeline.dated else "in period"
    for item, date, codes in zip(lines["item"], lines["runs_out"], lines["warnings"], strict=True):
        for code in codes.split():
            named[code].append(f"{item} {when} {date}" if code == "runs-out" else item)
    sentences = []
    for code, items in named.items():
        more = f" and {len(items) - _NAMED:,} more" * (len(items) > _NAMED)
        if items:
            sentences.append(f"{code} ({', '.join(items[:_NAMED])}{more}): it {MEANINGS[code]}.")
    return "\n".join(paragraph(each, hanging="  ") for each in sentences)


def order_text(result: Order, top: int = 20, written: Sequence[Path] = ()) -> str:
    timeline, lines = result._task.timeline, by_urgency(result, result.to_frame().reset_index())
    today = f" Today is taken to be {timeline.label(timeline.today)}." * timeline.dated
    opening = [
        f"{headline(result)}, by {result.agent}.",
        settings_sentence(result.settings, result._task) + today,
    ]
    blocks = ["\n".join(map(paragraph, opening))]
    if top:
        blocks.append(_items_table(lines[:top]))
    if 0 < top < len(lines):
        blocks.append(
            paragraph(
                f"These are the {top:,} most urgent or largest orders; "
                f"--out writes all {len(lines):,}."
            )
        )
    blocks += [
        *_suppliers_text(result, top),
        _warnings_text(result, lines),
        *map(paragraph, result.advice),
    ]
    # A purchase order's two files are named by their folder.
    places = [path.parent if path.parent != written[0].parent else path for path in written]
    return framed(result.notes, blocks, list(dict.fromkeys(places)))
