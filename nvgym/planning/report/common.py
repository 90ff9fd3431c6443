"""What the reports of a backtest and of an order say alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nvgym.formats.text import paragraph, printable
from nvgym.inventory.options import OPTIONS
from nvgym.planning.backtest.task import Task
from nvgym.planning.reading.item_files.terms import TIMES
from nvgym.planning.reading.wording import counted


def settings_sentence(settings: dict[str, Any], task: Task) -> str:
    """The costs, and each rule that is off its default."""
    terms = task.terms
    holding = settings["holding_cost"]
    shortage = settings["shortage_cost"]
    if holding is None:
        parts = ["Costs by item"]
    else:
        share = 100 * shortage / (holding + shortage + settings["waste_cost"])
        parts = [f"h = {holding:g}, b = {shortage:g} (service level {share:.4g}%)"]

    if settings["lost_sales"]:
        parts.append("lost sales")
    elif terms.shelf_life.any():
        parts.append("backlog (lost sales where stock expires)")
    else:
        parts.append("backlog")

    for name in (*TIMES, "waste_cost", "fixed_cost", "max_demand"):
        option = OPTIONS[name]
        value = settings.get(name, option.default)
        if value is None and name in TIMES and getattr(terms, name).any():
            parts.append(f"{option.label} by item")
        elif value != option.default and name in TIMES:
            parts.append(f"{option.label} {counted(value, task.timeline.noun)}")
        elif value != option.default:
            parts.append(f"{option.label} {value:,.10g}")

    if settings["issue"] == "lifo":
        parts.append("freshest sold first")
    if terms.in_lots.any():
        parts.append("packs or minimums by item")
    if settings["actual_lead_time"]:
        parts.append("late deliveries")
    return ", ".join(parts) + "."


def framed(notes: Sequence[str], blocks: Sequence[str], written: Sequence[Path]) -> str:
    """The notes on reading first, and the files written last."""
    first = "\n".join(paragraph(note, hanging="  ") for note in notes)
    last = "\n".join(f"Wrote {printable(str(path))}" for path in written)
    return "\n\n".join(filter(None, [first, *blocks, last]))
