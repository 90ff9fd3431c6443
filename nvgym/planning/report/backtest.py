"""A backtest in words and tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nvgym.formats.text import interval, number, paragraph, table
from nvgym.planning.backtest.result import Backtest
from nvgym.planning.reading.wording import counted
from nvgym.planning.report.common import framed, settings_sentence

CAUTIONS = (
    "Sales understate demand wherever stock ran out, so for those items the levels are too low "
    "and the fill rates too high, unless --in-stock marks those periods.",
    'The fill rate is the share of units served from stock, and "in stock" is the share of periods '
    "without a stock-out.",
    "h is the cost of a unit left over for a period, and b of a unit short. There is no purchase "
    "cost: leftover stock is valued at cost, and under lost sales b is the profit margin plus any "
    "penalty.",
)


def introduction(result: Backtest) -> str:
    settings = result.settings
    start = result.history.periods[settings["score_from"]]
    scored = f", scored from {start}" * (settings["score_from"] > 0)
    return (
        f"{settings_sentence(settings, result._task)} {counted(result.units, 'unit')} in "
        f"{counted(result.periods, 'item-period')}, replayed from empty stock{scored}. Regret is "
        f"against each item's {settings['hindsight']} in hindsight, which costs "
        f"{number(result.hindsight_cost)}."
    )


def ranking(result: Backtest) -> tuple[list[str], list[list[str]]]:
    """The table's header and rows, cheapest agent first."""
    perishable, rows = bool(result._task.terms.shelf_life.any()), []
    for name, each in sorted(result.agents.items(), key=lambda pair: pair[1].cost):
        behind = interval(each.difference, each.difference_ci95, each.cost, signed=True)
        rows.append(
            [
                name,
                number(each.cost),
                number(each.regret, each.cost),
                f"{each.fill_rate:.1%}",
                "-" if each.in_stock_rate is None else f"{each.in_stock_rate:.1%}",
                number(each.mean_stock),
                *[f"{each.wasted:,}"] * perishable,
                *["-" if name == result.best else behind] * (len(result.agents) > 1),
            ]
        )
    header = ["agent", "cost", "regret", "fill\nrate", "in\nstock", "mean\nstock"]
    header += ["wasted"] * perishable
    return header + ["less\nthe best"] * (len(result.agents) > 1), rows


def verdict(result: Backtest) -> str:
    """Whether the cheapest agent's lead is more than chance."""
    others = {name: each for name, each in result.agents.items() if name != result.best}
    widths = [each.difference_ci95 for each in others.values() if each.difference_ci95 is not None]
    if not widths:
        return "One item cannot tell a win from a tie." * bool(others)
    tied = [name for name, each in others.items() if each.difference <= (each.difference_ci95 or 0)]
    finding = f"tied with {', '.join(tied)}" if tied else "ahead of every other agent"
    return f"± is a 95% interval, paired over the items. By it, {result.best} is {finding}."


def level_meaning(result: Backtest) -> str:
    """What the next level applies to, where that is not plain."""
    words = ""
    if result._task.terms.lead_time.any():
        words += " The level is for stock plus open orders."
    if result.settings["fixed_cost"]:
        words += " A dash is to order nothing, at the stock given or else at empty stock."
    return words


def _items_text(result: Backtest, top: int) -> list[str]:
    every = result.by_item()
    shown = every[every["agent"] == result.best]
    scope = ""
    if result.items > top:
        shown = shown.nlargest(top, "units")
        scope = f" These are the {top:,} that sold most of {result.items:,}; --out writes them all."
    counts = ["next_level", *["stock", "order"] * bool(shown["stock"].notna().any())]
    scale = shown["cost"].max()
    rows = [
        [
            row["item"],
            *("-" if pd.isna(row[name]) else f"{row[name]:,}" for name in counts),
            number(row["cost"], scale),
            number(row["regret"], scale),
            f"{row['fill_rate']:.1%}",
            f"{row['mean_stock']:,.1f}",
        ]
        for row in shown.to_dict("records")
    ]
    header = ["item", "order\nup to", *counts[1:], "cost", "regret", "fill\nrate", "mean\nstock"]
    cheapest = ", which cost least" * (len(result.agents) > 1)
    lead = f"Next period, by {result.best}{cheapest}.{level_meaning(result)}{scope}"
    return [paragraph(lead), table(header, rows)]


def backtest_text(result: Backtest, top: int = 20, written: Sequence[Path] = ()) -> str:
    blocks = [paragraph(introduction(result)), table(*ranking(result)), paragraph(verdict(result))]
    blocks += _items_text(result, top) if top else []
    return framed(result.notes, [*blocks, "\n".join(map(paragraph, CAUTIONS))], written)
