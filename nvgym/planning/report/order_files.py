"""What `nvgym order --out` writes: the list, the buyer's page, and each supplier's order."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.formats.documents import csv_file, frame_csv, page
from nvgym.planning.order.result import Order
from nvgym.planning.order.suppliers import PurchaseOrder, order_number
from nvgym.planning.own_files import ORDER_LIST, ORDER_PAGE, ORDER_RECORD, SUPPLIERS
from nvgym.planning.report.order import NO_SUPPLIER, currency, money, shortfall
from nvgym.planning.report.order_page import buyers_page


def order_files(result: Order) -> dict[str, bytes]:
    """The content of each file, by its path within the folder."""
    lines = result.to_frame().reset_index()
    files = {
        ORDER_LIST: frame_csv(lines),
        ORDER_PAGE: buyers_page(result),
        ORDER_RECORD: (json.dumps(result.to_dict(), indent=1) + "\n").encode(),
    }
    columns = {name: lines[name].to_numpy() for name in lines}
    for purchase in result._suppliers:
        files |= _purchase_order_files(result, purchase, columns)
    return files


def _purchase_order_files(
    result: Order, purchase: PurchaseOrder, columns: dict[str, NDArray[Any]]
) -> dict[str, bytes]:
    """The supplier reads these, so they say nothing of stock, forecasts or costs."""
    task = result._task
    items = purchase.items
    number = order_number(task, purchase)
    units = columns["order"][items]
    pack_sizes = task.terms.pack_size[items].astype(int)
    dates = [""] * items.size
    if task.timeline.dated:
        dates = columns["arrives"][items].tolist()
    table = {
        "code": columns["item"][items].tolist(),
        "description": columns["description"][items].tolist(),
        "packs": (units // pack_sizes).tolist(),
        "pack_size": pack_sizes.tolist(),
        "units": units.tolist(),
        "unit_cost": _amounts(columns["unit_cost"][items]),
        "line_total": _amounts(columns["value"][items]),
        "delivery_date": dates,
        "supplier_code": columns["supplier_code"][items].tolist(),
        "order_number": [number] * items.size,
        "buyer": [result._buyer] * items.size,
    }
    rows = list(zip(*table.values(), strict=True))
    totals: dict[str, Any] = dict.fromkeys(table, "") | {"code": "Total", "units": purchase.units}
    if purchase.total is not None:
        totals["line_total"] = f"{purchase.total:.2f}"

    printed = page(
        "purchase_order.html",
        "nvgym.planning.report",
        number=number,
        supplier=purchase.supplier or NO_SUPPLIER,
        buyer=result._buyer,
        today=task.timeline.date_today,
        dates=sorted(set(dates) - {""}),
        lines=[dict(zip(table, row, strict=True)) for row in rows],
        has_supplier_codes=any(table["supplier_code"]),
        currency=currency(result).strip(),
        purchase=purchase,
        total=money(result, purchase.total),
        shortfall=shortfall(result, purchase),
    )
    stem = f"{SUPPLIERS}/{purchase.file}"
    return {
        f"{stem}.csv": csv_file(list(table), [*rows, list(totals.values())]),
        f"{stem}.html": printed,
    }


def _amounts(values: Reals) -> list[str]:
    """With cents, and more digits where they have them. NaN is empty."""
    written = [np.format_float_positional(each, 6, min_digits=2) for each in values.round(6)]
    return [text.replace("nan", "") for text in written]
