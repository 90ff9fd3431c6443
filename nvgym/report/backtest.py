"""A backtest in words and tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nvgym.evaluation.backtest.result import Backtest
from nvgym.report.text import number, paragraph, printable, table
from nvgym.sales.wording import counted

CAUTIONS = (
    "Sales understate demand wherever stock ran out, so for those items the levels are too low "
    "and the fill rates too high.",
    "h is the cost of a unit left over for a period, and b of a unit short. There is no purchase "
    "cost: leftover stock is valued at cost, and under lost sales b is the profit margin plus any "
    "penalty.",
)


def introduction(result: Backtest) -> str:
    settings = result.settings
    holding, shortage = settings["holding_cost"], settings["shortage_cost"]
    parts = ["Costs by item"]
    if holding is not None:
        share = 100 * shortage / (holding + shortage)
        parts = [f"h = {holding:g}, b = {shortage:g} (a {share:.4g}% service level)"]
    parts.append("lost sales" if settings["lost_sales"] else "backlog")
    parts += [
        f"{name.replace('_', ' ')} {settings[name]:,.10g}"
        for name in ("lead_time", "fixed_cost", "max_demand")
        if settings[name]
    ]
    start = result.history.periods[settings["score_from"]]
    scored = f", scored from {start}" * (settings["score_from"] > 0)
    return (
        f"{', '.join(parts)}. {counted(result.units, 'unit')} in "
        f"{counted(result.periods, 'item-period')}, replayed from empty stock{scored}. Regret is "
        f"against each item's {settings['hindsight']} in hindsight, which costs "
        f"{number(result.hindsight_cost)}."
    )


def ranking(result: Backtest) -> tuple[list[str], list[list[str]]]:
    """The table's header and rows, cheapest agent first."""
    rows = [
        [
            name,
            number(each.cost),
            number(each.regret, each.cost),
            f"{each.fill_rate:.1%}",
            number(each.mean_stock),
        ]
        for name, each in sorted(result.agents.items(), key=lambda pair: pair[1].cost)
    ]
    return ["agent", "cost", "regret", "fill rate", "mean stock"], rows


def level_meaning(result: Backtest) -> str:
    """What the next level applies to, where that is not plain."""
    words = ""
    if result.settings["lead_time"]:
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
    notes = (paragraph(note, hanging="  ") for note in result.notes)
    blocks = ["\n".join(notes), paragraph(introduction(result)), table(*ranking(result))]
    blocks += _items_text(result, top) if top else []
    blocks.append("\n".join(map(paragraph, CAUTIONS)))
    blocks.append("\n".join(f"Wrote {printable(str(path))}" for path in written))
    return "\n\n".join(filter(None, blocks))
