"""What `nvgym order --out` writes: the list, the buyer's page, and each supplier's order."""

import json
from typing import Any

import numpy as np
import pandas as pd

from nvgym.arrays import Reals
from nvgym.formats.documents import csv_file, for_json, frame_csv, page
from nvgym.planning.order.result import Order
from nvgym.planning.order.suppliers import PurchaseOrder
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.report.common import settings_sentence
from nvgym.planning.report.order import (
    NO_SUPPLIER,
    by_urgency,
    currency,
    headline,
    money,
    shortfall,
)

SUPPLIERS, RECORD = "suppliers", "order.json"
_PAGES = "nvgym.planning.report"
_PLOTTED_NUMBERS = 1_000_000  # About 4 MB of page.
_PAST_PERIODS = {"day": 42, "month": 24}  # Otherwise 26.
_OUT_OF_STOCK = -2
_LISTED = 10  # Rows of the tables that lead the page.
_ON_PAGE = [
    "item",
    "description",
    "supplier",
    "stock",
    "in_transit",
    "runs_out",
    "order",
    "value",
    "arrives",
    "warnings",
]


def order_files(result: Order) -> dict[str, bytes]:
    lines = result.to_frame().reset_index()
    files = {"order.csv": frame_csv(lines), "order.html": _buyers_page(result, lines)}
    files[RECORD] = (json.dumps(result.to_dict(), indent=1) + "\n").encode()
    columns = {name: lines[name].to_numpy() for name in lines}
    for purchase in result._suppliers:
        files |= _purchase_order_files(result, purchase, columns)
    return files


def _purchase_order_files(
    result: Order, purchase: PurchaseOrder, columns: dict[str, Any]
) -> dict[str, bytes]:
    """The supplier reads these, so they say nothing of stock, forecasts or costs."""
    items, timeline = purchase.items, result._task.timeline
    sizes, units = result._task.terms.pack_size[items].astype(int), columns["order"][items]
    table = {
        "code": columns["item"][items],
        "description": columns["description"][items],
        "packs": units // sizes,
        "pack_size": sizes,
        "units": units,
        "unit_cost": _amounts(columns["unit_cost"][items]),
        "line_total": _amounts(columns["value"][items]),
        "delivery_date": columns["arrives"][items] if timeline.dated else [""] * items.size,
    }
    rows = list(zip(*(np.asarray(each, object).tolist() for each in table.values()), strict=True))
    total = "" if purchase.total is None else f"{purchase.total:.2f}"
    last = ["Total", "", "", "", purchase.units, "", total, ""]
    printed = page(
        "purchase_order.html",
        _PAGES,
        supplier=purchase.supplier or NO_SUPPLIER,
        today=timeline.label(timeline.today) if timeline.dated else "",
        dates=sorted(set(table["delivery_date"]) - {""}),
        rows=rows,
        currency=currency(result).strip(),
        purchase=purchase,
        total=money(result, purchase.total),
        shortfall=shortfall(result, purchase),
    )
    stem = f"{SUPPLIERS}/{purchase.file}"
    return {f"{stem}.csv": csv_file(list(table), [*rows, last]), f"{stem}.html": printed}


def _amounts(values: Reals) -> list[str]:
    """With cents, and more digits where they have them."""
    written = (np.format_float_positional(each, 6, min_digits=2) for each in values.round(6))
    return ["" if each == "nan" else each for each in written]


def _plots(result: Order, items: list[int], past: int) -> dict[int, dict[str, Any]]:
    """Each item's recent sales, and its coming periods."""
    history, task, projection = result.history, result._task, result._projection
    sales = history.sales[items, -past:]
    if history.out_of_stock is not None:
        sales = np.where(history.out_of_stock[items, -past:], _OUT_OF_STOCK, sales)
    coming = {name: getattr(projection, name) for name in ("demand", "arrivals", "stock")}
    tables = {name: each[:, items].T.round(1).tolist() for name, each in coming.items()}
    plots: dict[int, dict[str, Any]] = {}
    for row, periods in enumerate(task.terms.protection_interval[items].astype(int).tolist()):
        item = items[row]
        plots[item] = {name: each[row][:periods] for name, each in tables.items()} | {
            "sales": sales[row].tolist(),
            "lead": int(task.terms.lead_time[item]),
            "planned": task.plan.planned[item, :periods].nonzero()[0].tolist(),
        }
    return plots


def _planned(result: Order) -> tuple[list[dict[str, str]], int]:
    """The runs of coming periods whose features are not the usual ones, largest effect first."""
    task, decision, timeline = result._task, result._decision, result._task.timeline
    planned = task.plan.planned[:, : task.ahead]
    planned = planned & (np.arange(planned.shape[1]) < task.terms.protection_interval[:, None])
    if not planned.any():
        return [], 0
    edges = np.diff(planned.astype(int), prepend=0, append=0)
    (items, starts), (_, stops) = np.nonzero(edges > 0), np.nonzero(edges < 0)

    def over_runs(values: Any) -> Any:
        totals = np.vstack([np.zeros(values.shape[1]), values.cumsum(0)])
        return totals[stops, items] - totals[starts, items]

    sales = over_runs(decision.demand)
    without = over_runs(decision.demand / np.maximum(decision.lift, 1e-9))
    usual, runs = result.history._usual_features(), []
    for run in np.argsort(-np.abs(np.nan_to_num(sales - without)), kind="stable")[: 5 * _LISTED]:
        item, start, stop = items[run], starts[run], stops[run]
        features = task.plan.features[item, start:stop].mean(0)
        changes = [
            f"{result.history.feature_names[k]} {features[k]:.4g} (usually {usual[item, k]:.4g})"
            for k in np.flatnonzero(~np.isclose(features, usual[item]))
        ]
        dates = dict.fromkeys(timeline.labels(timeline.starts[[start, stop - 1]]))
        runs.append(
            {
                "item": result.history.items[item],
                "periods": " to ".join(dates),
                "plan": ", ".join(changes),
                "sales": "" if np.isnan(sales[run]) else f"{sales[run]:,.0f}",
                "lift": f"{sales[run] / without[run] - 1:+.0%}" if without[run] > 0 else "",
            }
        )
    return runs, items.size


def _buyers_page(result: Order, lines: pd.DataFrame) -> bytes:
    task, timeline, ranked = result._task, result._task.timeline, by_urgency(result, lines)
    past = min(_PAST_PERIODS.get(timeline.unit, 26), len(result.history.periods))
    planned = ranked.index[ranked.index < len(result.history.items)]
    sizes = past + 3 * task.terms.protection_interval[planned]
    plotted = planned[sizes.cumsum() <= _PLOTTED_NUMBERS].tolist()
    always = ("item", "stock", "order", "warnings")
    shown = [
        name for name in _ON_PAGE if name in always or lines[name].fillna(0).astype(bool).any()
    ]
    data = {
        "lines": {
            name: for_json(lines[name].to_numpy()) if name == "value" else lines[name].tolist()
            for name in shown
        },
        "urgent": ranked.index.tolist(),
        "meanings": MEANINGS,
        "currency": currency(result),
        "past": result.history.periods[-past:],
        "coming": timeline.labels(timeline.starts[: task.ahead]),
        "plots": _plots(result, plotted, past),
        "outOfStock": _OUT_OF_STOCK,
    }
    running_out = ranked[ranked["runs_out"] != ""]
    arrivals = timeline.labels(task.terms.delivery_day[running_out.index[:_LISTED]])
    runs, run_count = _planned(result)
    return page(
        "order.html",
        _PAGES,
        headline=headline(result),
        today=timeline.label(timeline.today) if timeline.dated else "",
        basis=f"By {result.agent}. {settings_sentence(result.settings, task)}",
        advice=result.advice,
        running_out=running_out[:_LISTED].assign(arrives=arrivals).reset_index().to_dict("records"),
        running_out_count=len(running_out),
        has_stock=task.stock_given,
        suppliers=[
            {
                "name": each.supplier or NO_SUPPLIER,
                "path": f"{SUPPLIERS}/{each.file}",
                "items": each.items.size,
                "total": money(result, each.total),
                "arrives": timeline.label(task.terms.delivery_day[each.items].max()),
                "shortfall": shortfall(result, each),
            }
            for each in result._suppliers
        ],
        runs=runs,
        run_count=run_count,
        notes=result.notes,
        columns=shown,
        data=data,
    )
