"""A solution in words."""

from typing import TYPE_CHECKING

import numpy as np

from nvgym.evaluation.comparison_text import settings_sentence
from nvgym.formats.text import paragraph, table

if TYPE_CHECKING:
    from nvgym.evaluation.solve import Solution

_EXAMPLE_STOCKS = 12


def solution_text(result: "Solution") -> str:
    opening = [settings_sentence(result.settings), _policy_sentence(result)]
    costs = [
        [result.settings["benchmark"], _figure(result.optimal_cost)],
        [
            f"base-stock at {_levels(result.policy['base_stock_level'])}",
            _figure(result.base_stock_cost),
        ],
    ]
    parts = [
        "\n".join(map(paragraph, opening)),
        _example_orders(result),
        table(["policy", "cost a period"], costs),
        _bounds(result),
        "\n".join(map(paragraph, result.notes)),
    ]
    return "\n\n".join(part for part in parts if part)


def _figure(value: float | None, missing: str = "") -> str:
    if value is None:
        return missing
    if not 1e5 <= value < 1e12:
        return f"{value:,.6g}"
    return f"{value:,.0f}"


def _levels(levels: int | list[int]) -> str:
    if isinstance(levels, list):
        return ", ".join(map(str, levels))
    return f"{levels:,}"


def _is_order(result: "Solution") -> list[bool]:
    """Which columns of a policy's table are orders. The others are the state."""
    return [name.endswith("order") for name in result._columns or ()]


def _policy_sentence(result: "Solution") -> str:
    policy = result.policy
    if result.orders is not None and result.orders[:, _is_order(result)].any():
        rule = f"is a table of {len(result.orders):,} states, which --out saves"
    elif result.orders is not None or (policy["S"] == 0 and result.settings["lost_sales"]):
        rule = "never orders"
    elif policy["kind"] == "s-S":
        rule = f"orders up to S = {policy['S']:,} when the position is at most s = {policy['s']:,}"
    else:
        rule = f"orders up to {_levels(policy['S'])}"
    return f"The {result.settings['benchmark']} {rule}."


def _example_orders(result: "Solution") -> str:
    """The table's orders for some stocks, when nothing is on its way."""
    if result.orders is None or result.settings.get("shelf_life"):
        return ""
    is_order = np.array(_is_order(result))
    states = result.orders[:, ~is_order]
    nothing_open = ~states[:, 1:].any(1)  # The stock comes first, and then the open orders.
    stocks = states[nothing_open, 0]
    orders = result.orders[nothing_open][:, is_order]
    if not result.orders[:, is_order].any():
        return ""
    last = min(int(np.flatnonzero(orders.any(1)).max(initial=0)) + 1, len(orders) - 1)
    shown = np.unique(np.linspace(0, last, _EXAMPLE_STOCKS).round().astype(int))
    names = [name.replace("_", " ") for name in np.array(result._columns)[is_order]]
    rows = [[name, *map(str, column[shown])] for name, column in zip(names, orders.T, strict=True)]
    return table(["some stocks, with\nno order open", *map(str, stocks[shown])], rows)


def _bounds(result: "Solution") -> str:
    bounds = result.bounds
    if bounds is None:
        return ""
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
    return table(["the newsvendor policy, learning this demand", "value"], rows)
