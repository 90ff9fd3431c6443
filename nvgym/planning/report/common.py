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
    holding, shortage, terms = settings["holding_cost"], settings["shortage_cost"], task.terms
    parts = ["Costs by item"]
    if holding is not None:
        share = 100 * shortage / (holding + shortage + settings["waste_cost"])
        parts = [f"h = {holding:g}, b = {shortage:g} (service level {share:.4g}%)"]
    perishable = bool(terms.shelf_life.any())
    unmet = "backlog" + " (lost sales where stock expires)" * perishable
    parts.append("lost sales" if settings["lost_sales"] else unmet)
    for name in (*TIMES, "waste_cost", "fixed_cost", "max_demand"):
        option, value = OPTIONS[name], settings.get(name, OPTIONS[name].default)
        if value is None and name in TIMES and getattr(terms, name).any():
            parts.append(f"{option.label} by item")
        elif value != option.default:
            written = counted(value, task.timeline.noun) if name in TIMES else f"{value:,.10g}"
            parts.append(f"{option.label} {written}")
    parts += ["freshest sold first"] * (settings["issue"] == "lifo")
    parts += ["packs or minimums by item"] * bool(terms.in_lots.any())
    parts += ["late deliveries"] * bool(settings["actual_lead_time"])
    return ", ".join(parts) + "."


def framed(notes: Sequence[str], blocks: Sequence[str], written: Sequence[Path]) -> str:
    """The notes on reading first, and the files written last."""
    first = "\n".join(paragraph(note, hanging="  ") for note in notes)
    last = "\n".join(f"Wrote {printable(str(path))}" for path in written)
    return "\n\n".join(filter(None, [first, *blocks, last]))
