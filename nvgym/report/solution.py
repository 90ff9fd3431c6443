"""A solution in words, and as files."""

import json
from pathlib import Path

import numpy as np

from nvgym.evaluation.solve import Solution
from nvgym.formats.text import paragraph, table
from nvgym.report.comparison import settings_sentence

_EXAMPLE_STOCKS = 12


def _figure(value: float | None, missing: str = "") -> str:
    if value is None:
        return missing
    if not 1e5 <= value < 1e12:
        return f"{value:,.6g}"
    return f"{value:,.0f}"


def _policy_sentence(result: Solution) -> str:
    policy, name = result.policy, result.settings["benchmark"]
    if result.orders is not None and result.orders[:, -1].any():
        rule = f"is a table of {len(result.orders):,} states, which --out saves"
    elif result.orders is not None or (policy["S"] == 0 and result.settings["lost_sales"]):
        rule = "never orders"
    elif policy["kind"] == "base-stock":
        rule = f"orders up to {policy['S']:,}"
    else:
        rule = f"orders up to S = {policy['S']:,} when the position is at most s = {policy['s']:,}"
    return f"The {name} {rule}."


def _example_orders(result: Solution) -> list[str]:
    """The table's orders when nothing is on its way."""
    if result.orders is None or not result.orders[:, -1].any() or result.settings["shelf_life"]:
        return []
    rows = result.orders[~result.orders[:, 1:-1].any(1)]
    last = min(int(np.flatnonzero(rows[:, -1]).max(initial=0)) + 1, len(rows) - 1)
    shown = rows[np.unique(np.linspace(0, last, _EXAMPLE_STOCKS).round().astype(int))]
    stocks, orders = ([str(each) for each in column] for column in (shown[:, 0], shown[:, -1]))
    return [table(["some stocks, with\nno order open", *stocks], [["order", *orders]])]


def _bounds(result: Solution) -> list[str]:
    if (bounds := result.bounds) is None:
        return []
    periods = f"{result.settings['horizon']:,}"
    rows = [
        ["separation", _figure(bounds["separation"])],
        ["kappa", _figure(bounds["kappa"], "infinite")],
        ["tau", _figure(bounds["tau"])],
        ["bound on learning regret (Proposition 1)", _figure(bounds["learning_bound"])],
        [
            "bound on carry-over regret (Proposition 2)",
            _figure(bounds["carry_over_bound"], "no bound"),
        ],
        [f"exact learning regret to period {periods}", _figure(bounds["learning_regret"], "-")],
    ]
    return [table(["the newsvendor policy, learning this demand", "value"], rows)]


def solution_text(result: Solution) -> str:
    costs = [
        [result.settings["benchmark"], _figure(result.optimal_cost)],
        [f"base-stock at {result.policy['base_stock_level']:,}", _figure(result.base_stock_cost)],
    ]
    parts = [
        "\n".join(map(paragraph, [settings_sentence(result.settings), _policy_sentence(result)])),
        *_example_orders(result),
        table(["policy", "cost a period"], costs),
        *_bounds(result),
        "\n".join(map(paragraph, result.notes)),
    ]
    return "\n\n".join(filter(None, parts))


def save_solution(result: Solution, folder: Path) -> None:
    """Write `solution.json` and `policy.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format_version": 1} | result.to_dict(), indent=2, allow_nan=False)
    (folder / "solution.json").write_text(text + "\n", encoding="utf-8")
    if result.orders is None:
        header, rows = ["s", "S"], np.array([[result.policy["s"], result.policy["S"]]])
    else:
        header, rows = result._columns or [], result.orders
    with (folder / "policy.csv").open("w", encoding="utf-8") as file:
        np.savetxt(file, rows, fmt="%d", delimiter=",", header=",".join(header), comments="")
