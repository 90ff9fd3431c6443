"""A comparison in words and as a table."""

from typing import Any

from nvgym.evaluation.comparison import Comparison
from nvgym.formats.text import interval, number, paragraph, table
from nvgym.inventory.options import listed_options


def settings_sentence(settings: dict[str, Any]) -> str:
    demand = settings["demand"]
    if not isinstance(demand, str):
        demand = ",".join(f"{each:.3g}" for each in demand) if len(demand) <= 8 else "as given"
    parts = [
        f"Demand {demand} on 0..{settings['max_demand']}",
        f"h = {settings['holding_cost']:g}, b = {settings['shortage_cost']:g}",
        "lost sales" if settings["lost_sales"] else "backlog",
    ]
    parts += listed_options(settings)
    return ", ".join(parts) + "."


def measure(result: Comparison) -> str:
    """What an agent's `regret` holds."""
    if result.settings.get("wrap"):
        return "loss"
    return "regret" if result.settings["benchmark"] else "cost"


def introduction(result: Comparison) -> str:
    settings, periods = result.settings, f"{result.settings['horizon']:,} periods"
    kind = "Realized" if settings["reward"] == "realized_regret" else "Expected"
    measured = {
        "regret": f"{kind} regret over {periods}, against the {settings['benchmark']}",
        "cost": f"Realized cost over up to {periods}",
        "loss": f"Loss is minus the return over {periods}, in the env of {settings.get('wrap')}",
    }
    sample = f"{settings['paths']:,} path{'s' * (settings['paths'] > 1)}"
    if settings["distributions"] > 1:
        sample = f"{settings['distributions']:,} {_units(result)} x {sample}"
    return (
        f"{settings_sentence(settings)} {measured[measure(result)]}. {sample}, "
        f"seed {settings['seed']}."
    )


def _units(result: Comparison) -> str:
    if result.settings["distributions"] == 1:
        return "paths"
    return "distributions" if result.settings["benchmark"] else "stretches"


def ranking(result: Comparison) -> tuple[list[str], list[list[str]]]:
    """The table's header and rows, best agent first."""
    reference = result.settings["reference"]
    versus = reference if len(reference) <= 16 else "first agent"
    header = [
        "agent",
        measure(result),
        "CVaR\n95%",
        "learning",
        "carry-\nover",
        "from\nperiod 2",
        f"less\n{versus}",
    ]
    rows = []
    for name, each in sorted(result.agents.items(), key=lambda item: item[1].regret):
        scale = abs(each.regret)
        figures = (each.cvar95, each.learning, each.carry_over, each.regret_after_first)
        paired = interval(
            each.difference, each.difference_ci95, max(scale, abs(each.difference)), signed=True
        )
        rows.append(
            [
                name,
                interval(each.regret, each.ci95),
                *(number(value, scale) for value in figures),
                "-" if name == reference else paired,
            ]
        )
    if result.agents[reference].learning is None:
        return header[:3] + header[5:], [row[:3] + row[5:] for row in rows]
    return header, rows


def service(result: Comparison) -> list[tuple[list[str], list[list[str]]]]:
    """A second table, unless the run was stored without its figures."""
    ranked = sorted(result.agents.items(), key=lambda item: item[1].regret)
    columns = 5 if result.settings.get("shelf_life") else 4
    rows = [
        [
            name,
            number(each.cost),
            "-" if each.fill_rate is None else f"{each.fill_rate:.1%}",
            number(each.mean_stock),
            number(each.wasted),
        ][:columns]
        for name, each in ranked
    ]
    header = ["agent", "cost", "fill rate", "mean stock", "wasted"][:columns]
    return [(header, rows)] if any(each.cost is not None for _, each in ranked) else []


def notes(result: Comparison) -> list[str]:
    units = _units(result)
    lines = [f"± is a 95% interval over {units}; the difference is paired on the same demands."]
    for name, each in result.agents.items():
        if each.seeds:
            regrets = ", ".join(number(regret, each.regret) for regret in each.seeds)
            covered = "its intervals cover them too" if each.seeds[1:] else "one is no sample"
            lines.append(f"{name} is the mean of training seeds, and {covered}: {regrets}.")
    if result.floor is not None:
        lines.insert(
            0,
            f"Floor: {number(result.floor)}. No agent's mean regret over this prior is lower, "
            "beyond sampling error.",
        )
    if result.settings.get("wrap"):
        lines.append("Cost, fill rate and stock are those of the env inside the wrapper.")
    return lines + result.notes


def comparison_text(result: Comparison) -> str:
    tables = [table(*each) for each in (ranking(result), *service(result))]
    ending = "\n".join(map(paragraph, notes(result)))
    return "\n\n".join([paragraph(introduction(result)), *tables, ending])
