"""The buyer's page, `order.html`. It draws its own plots and its list from numbers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.formats.documents import for_json, page
from nvgym.planning.order.result import ESTIMATES, Order
from nvgym.planning.order.suppliers import order_number
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.own_files import SUPPLIERS
from nvgym.planning.report.common import settings_sentence
from nvgym.planning.report.order import (
    NO_SUPPLIER,
    by_urgency,
    currency,
    headline,
    lines_shown,
    money,
    on_the_minimum,
)

_PLOTTED_NUMBERS = 1_000_000  # About 4 MB of page.
_PAST_PERIODS = {"day": 42, "month": 24}  # Otherwise 26.
_OUT_OF_STOCK = -2
_MOST_RUNNING_OUT = 10  # Rows of that table.
_MOST_PLANNED = 50
_COLUMNS = [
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
_ALWAYS_SHOWN = ("item", "stock", "order", "warnings")


def buyers_page(result: Order) -> bytes:
    task = result._task
    lines = lines_shown(result)
    ranked = by_urgency(result, lines)
    columns = [
        name
        for name in _COLUMNS
        if name in _ALWAYS_SHOWN or lines[name].fillna(0).astype(bool).any()
    ]
    running_out = ranked[ranked["runs_out"] != ""]
    first_out = running_out[:_MOST_RUNNING_OUT]
    first_out = first_out.assign(
        arrives=task.timeline.labels(task.terms.delivery_day[first_out.index])
    )
    runs, run_count = _planned(result)
    return page(
        "order.html",
        "nvgym.planning.report",
        headline=headline(result),
        today=task.timeline.date_today,
        basis=f"By {result.agent}. {settings_sentence(result.settings, task)}",
        advice=result.advice,
        running_out=first_out.reset_index().to_dict("records"),
        running_out_count=len(running_out),
        has_stock=task.stock_given,
        suppliers=_suppliers(result),
        runs=runs,
        run_count=run_count,
        notes=result.notes,
        unused_columns=result.unused_columns,
        columns=columns,
        data=_script_data(result, lines, ranked.index.to_numpy(), columns),
    )


def _suppliers(result: Order) -> list[dict[str, Any]]:
    task = result._task
    return [
        {
            "name": purchase.supplier or NO_SUPPLIER,
            "number": order_number(task, purchase),
            "path": f"{SUPPLIERS}/{purchase.file}",
            "items": purchase.items.size,
            "total": money(result, purchase.total),
            "arrives": task.timeline.label(task.terms.delivery_day[purchase.items].max()),
            "remark": on_the_minimum(result, purchase),
        }
        for purchase in result._suppliers
    ]


def _script_data(
    result: Order, lines: pd.DataFrame, urgent: NDArray[np.intp], columns: list[str]
) -> dict[str, Any]:
    """What `order.js` reads. `urgent` has the index of every line, the most urgent first."""
    task = result._task
    timeline = task.timeline
    past = min(_PAST_PERIODS.get(timeline.unit, 26), len(result.history.periods))
    planned = urgent[urgent < len(result.history.items)]
    numbers = past + 3 * task.terms.protection_interval[planned]
    plotted = planned[numbers.cumsum() <= _PLOTTED_NUMBERS].tolist()

    shown = {name: lines[name].tolist() for name in columns}
    if "value" in shown:
        shown["value"] = for_json(lines["value"].to_numpy())
    return {
        "lines": shown,
        "sums": _sums(result, lines[: len(result.history.items)]),
        "urgent": urgent.tolist(),
        "meanings": MEANINGS,
        "agent": result.agent,
        "otherReasons": _other_reasons(result),
        "currency": currency(result),
        "past": result.history.periods[-past:],
        "coming": timeline.labels(timeline.starts[: task.ahead]),
        "plots": _plots(result, plotted, past),
        "outOfStock": _OUT_OF_STOCK,
    }


def _sums(result: Order, lines: pd.DataFrame) -> dict[str, list[float | None]]:
    """The terms of the sum that gives each planned item's order, but for its stock."""
    terms = result._task.terms
    figures = {name: lines[name].to_numpy(float).round(1) for name in ESTIMATES}
    figures["level"] = result._decision.next_level
    figures["top_up"] = result._added
    figures["pack_size"] = terms.pack_size
    figures["min_order"] = terms.min_order
    return {name: for_json(values) for name, values in figures.items()}


def _other_reasons(result: Order) -> str:
    """What, beside packs and minimums, can make an order differ from the plain sum."""
    task = result._task
    reasons = []
    if task.rules.lost_sales or task.terms.shelf_life.any():
        reasons.append("sales that are lost before it arrives")
    if task.terms.shelf_life.any():
        reasons.append("stock that expires")
    if task.rules.fixed_cost:
        reasons.append("the fixed cost")
    if task.rules.actual_lead_time is not None:
        reasons.append("late deliveries")
    if task.stock.in_transit.any():
        reasons.append("open orders that come too late to count in full")
    return ", or ".join(reasons) or "the agent's own rule"


def _plots(result: Order, items: list[int], past: int) -> dict[int, dict[str, Any]]:
    """Each item's recent sales, and its coming periods."""
    history = result.history
    task = result._task
    sales = history.sales[items, -past:]
    if history.out_of_stock is not None:
        sales = np.where(history.out_of_stock[items, -past:], _OUT_OF_STOCK, sales)
    coming = {
        name: getattr(result._projection, name)[:, items].T.round(1).tolist()
        for name in ("demand", "arrivals", "stock")
    }
    intervals = task.terms.protection_interval.astype(int).tolist()
    plots = {}
    for row, item in enumerate(items):
        periods = intervals[item]
        plot = {name: table[row][:periods] for name, table in coming.items()}
        plot["sales"] = sales[row].tolist()
        plot["lead"] = int(task.terms.lead_time[item])
        plot["planned"] = np.flatnonzero(task.plan.planned[item, :periods]).tolist()
        plots[item] = plot
    return plots


def _planned(result: Order) -> tuple[list[dict[str, str]], int]:
    """The runs of coming periods with unusual features, largest effect first, and their number."""
    task = result._task
    decision = result._decision
    planned = task.plan.planned[:, : task.ahead]
    planned = planned & (np.arange(planned.shape[1]) < task.terms.protection_interval[:, None])
    if not planned.any():
        return [], 0
    edges = np.diff(planned.astype(int), prepend=0, append=0)
    items, starts = np.nonzero(edges > 0)
    stops = np.nonzero(edges < 0)[1]

    def sum_over_runs(values: Reals) -> Reals:
        totals = np.vstack([np.zeros(values.shape[1]), values.cumsum(0)])
        return np.asarray(totals[stops, items] - totals[starts, items])

    sales = sum_over_runs(decision.demand)
    without_plan = sum_over_runs(decision.demand / np.maximum(decision.lift, 1e-9))
    largest_first = np.argsort(-np.abs(np.nan_to_num(sales - without_plan)), kind="stable")
    usual = result.history._usual_features()
    runs = []
    for run in largest_first[:_MOST_PLANNED]:
        item = items[run]
        features = task.plan.features[item, starts[run] : stops[run]].mean(0)
        changes = [
            f"{result.history.feature_names[k]} {features[k]:.4g} (usually {usual[item, k]:.4g})"
            for k in np.flatnonzero(~np.isclose(features, usual[item]))
        ]
        dates = task.timeline.labels(task.timeline.starts[[starts[run], stops[run] - 1]])
        row = {
            "item": result.history.items[item],
            "description": task.terms.description[item],
            "periods": " to ".join(dict.fromkeys(dates)),
            "plan": ", ".join(changes),
            "sales": "",
            "lift": "",
        }
        if not np.isnan(sales[run]):
            row["sales"] = f"{sales[run]:,.0f}"
        if without_plan[run] > 0:
            row["lift"] = f"{sales[run] / without_plan[run] - 1:+.0%}"
        runs.append(row)
    return runs, items.size
