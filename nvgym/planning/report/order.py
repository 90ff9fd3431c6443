"""An order in words and tables."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from nvgym.formats.text import WIDTH, paragraph, table
from nvgym.planning.order.result import ESTIMATES, Order
from nvgym.planning.order.suppliers import PurchaseOrder, line_totals
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.reading.wording import counted
from nvgym.planning.report.common import framed, settings_sentence

NO_SUPPLIER = "(no supplier)"
_HEADINGS = {
    "order": "order",
    "top_up": "of that\ntop-up",
    "stock": "stock",
    "in_transit": "on its\nway",
    "lead_time": "lead\ntime",
    "sales_until_arrival": "sales to\narrival",
    "sales_after_arrival": "sales\nafter",
    "safety_stock": "safety\nstock",
}
_NAMED = 3  # Items in the line of a warning.
_LONGEST_DESCRIPTION = WIDTH // 2


def currency(result: Order) -> str:
    """As it stands before an amount. It is empty if the items file gives none."""
    symbol = str(result._task.terms.currency[0])
    if symbol.isalpha():
        return f"{symbol} "
    return symbol


def money(result: Order, amount: float | None) -> str:
    if amount is None or np.isnan(amount):
        return ""
    return f"{currency(result)}{amount:,.2f}"


def headline(result: Order) -> str:
    orders = result.orders.values()
    words = (
        f"Order {sum(map(bool, orders)):,} of {counted(len(orders), 'item')}, "
        f"{counted(sum(orders), 'unit')} in all"
    )
    values = line_totals(result._task.terms, result._decision.order)
    if np.nansum(values):
        words += f", for {money(result, np.nansum(values))}"
        unpriced = np.count_nonzero(np.isnan(values) & (result._decision.order > 0))
        if unpriced:
            words += f" and {counted(unpriced, 'item')} with no cost"
    return words


def shortfall(result: Order, purchase: PurchaseOrder) -> str:
    """How far a purchase order is under its supplier's minimum, if it is."""
    if not purchase.below_minimum:
        return ""
    words = (
        f"{money(result, purchase.shortfall)} under the minimum of "
        f"{money(result, purchase.minimum)}"
    )
    if purchase.unpriced:
        words += ", without the items that have no cost"
    return words


def on_the_minimum(result: Order, purchase: PurchaseOrder) -> str:
    """What the buyer should know of a supplier's minimum. It is empty if all is well."""
    day = "period"
    if result._task.timeline.dated:
        day = "day"
    opening = f"The order from {purchase.supplier or NO_SUPPLIER}"
    if purchase.supplier in result._top_ups:
        added = result._top_ups[purchase.supplier]
        lasts = f"about {counted(round(added.days), day)}"
        if added.days < 1:
            lasts = f"less than a {day}"
        return (
            f"{opening} was topped up to the minimum of {money(result, purchase.minimum)} with "
            f"{counted(added.units, 'unit')} for {money(result, added.value)}. That buys {lasts} "
            "of stock."
        )
    if not purchase.below_minimum:
        return ""

    sentences = [f"{opening} is {shortfall(result, purchase)}."]
    wait = result._waits[purchase.supplier]
    item = _with_description(
        result.history.items[wait.item], result._task.terms.description[wait.item]
    )
    if wait.days:
        sentences.append(
            f"It could wait {counted(wait.days, day)}, with no safety stock left: any later, and "
            f"{item} is expected to run out before it comes."
        )
    else:
        sentences.append(f"It cannot wait, or {item} is expected to be short.")
    if result.settings.get("top_up"):
        sentences.append("It was not topped up, since too little more would sell in time.")
    else:
        sentences.append("To reach the minimum, give --top-up.")
    return " ".join(sentences)


def lines_shown(result: Order) -> pd.DataFrame:
    """The rows of `order.csv`, without a warning that is given once for the item's supplier."""
    lines = result.to_frame().reset_index()
    ordered = lines["order"] > 0  # By its own minimum, an item gets no order at all.
    others = lines["warnings"].str.replace(r" below-minimum|below-minimum ?", "", regex=True)
    return lines.assign(warnings=lines["warnings"].mask(ordered, others))


def by_urgency(result: Order, lines: pd.DataFrame) -> pd.DataFrame:
    """What runs out first, and then the largest orders."""
    days = np.full(len(lines), np.inf)
    days[: len(result.history.items)] = np.nan_to_num(result._projection.runs_out, nan=np.inf)
    return lines.iloc[np.lexsort([-lines["order"], -lines["value"].fillna(0), days])]


def _with_description(item: str, description: str) -> str:
    if description in ("", item):
        return item
    return f"{item} ({textwrap.shorten(description, _LONGEST_DESCRIPTION, placeholder='…')})"


def _items_table(lines: pd.DataFrame) -> str:
    """Without the columns that say nothing, since a terminal is narrow."""
    figures = lines[list(_HEADINGS)].dropna(axis=1, how="all")
    for name in ("top_up", "in_transit", "sales_until_arrival"):
        if name in figures and not figures[name].any():
            figures = figures.drop(columns=name)
    if figures["lead_time"].nunique() == 1:
        figures = figures.drop(columns="lead_time")

    names = map(_with_description, lines["item"], lines["description"])
    rows = []
    for name, line in zip(names, figures.to_dict("records"), strict=True):
        rows.append([name, *(_figure(column, value) for column, value in line.items())])
    return table(["item", *(_HEADINGS[name] for name in figures)], rows)


def _figure(column: str, value: float) -> str:
    if pd.isna(value):
        return "-"
    if column in ESTIMATES:
        return f"{value:z,.1f}"
    return f"{value:,}"


def _suppliers_text(result: Order, top: int) -> list[str]:
    largest_first = sorted(result._suppliers, key=lambda purchase: -(purchase.total or 0))
    rows = [
        [
            purchase.supplier or NO_SUPPLIER,
            f"{purchase.items.size:,}",
            f"{purchase.units:,}",
            money(result, purchase.total),
        ]
        for purchase in largest_first[:top]
    ]
    blocks = []
    if rows:
        blocks.append(table(["supplier", "items", "units", "total"], rows))

    remarks = [on_the_minimum(result, purchase) for purchase in largest_first]
    remarks = [remark for remark in remarks if remark]
    shown = remarks[: max(top, _NAMED)]
    if len(shown) < len(remarks):
        rest = counted(len(remarks) - len(shown), "more order")
        shown.append(f"For {rest} that fell short of a minimum, see the page of --out.")
    return [*blocks, "\n".join(paragraph(remark, hanging="  ") for remark in shown)]


def _warnings_text(result: Order, lines: pd.DataFrame) -> str:
    when = "in period"
    if result._task.timeline.dated:
        when = "on"
    sentences = []
    for code, meaning in MEANINGS.items():
        warned = lines[lines["warnings"].str.contains(code, regex=False)]
        if warned.empty:
            continue
        names = []
        for line in warned[:_NAMED].itertuples():
            name = _with_description(line.item, line.description)
            if code == "runs-out":
                name += f" {when} {line.runs_out}"
            names.append(name)
        items = ", ".join(names)
        if len(warned) > _NAMED:
            items += f" and {len(warned) - _NAMED:,} more"
        sentences.append(f"{code} ({items}): it {meaning}.")
    return "\n".join(paragraph(sentence, hanging="  ") for sentence in sentences)


def order_text(result: Order, top: int = 20, written: Sequence[Path] = ()) -> str:
    """What `nvgym order` prints, with the `top` items and the files that were `written`."""
    task = result._task
    lines = by_urgency(result, lines_shown(result))
    basis = settings_sentence(result.settings, task)
    if task.today is not None:
        basis += f" Today is {task.timeline.date_today}."
    elif task.timeline.dated:
        basis += f" Today is taken to be {task.timeline.date_today} (see --today)."
    blocks = [paragraph(f"{headline(result)}, by {result.agent}.") + "\n" + paragraph(basis)]
    if top:
        blocks.append(_items_table(lines[:top]))
    if 0 < top < len(lines):
        blocks.append(
            paragraph(
                f"These are the {top:,} most urgent or largest orders; "
                f"--out writes all {len(lines):,}."
            )
        )
    blocks += _suppliers_text(result, top)
    blocks.append(_warnings_text(result, lines))
    blocks += map(paragraph, result.advice)
    return framed(result.notes, blocks, _without_purchase_orders(written))


def _without_purchase_orders(written: Sequence[Path]) -> list[Path]:
    """Their folder stands for them all."""
    places = []
    for path in written:
        if path.parent == written[0].parent:
            places.append(path)
        elif path.parent not in places:
            places.append(path.parent)
    return places
