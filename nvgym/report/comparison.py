"""A comparison in words and as a table."""

from typing import Any

from nvgym.evaluation.comparison import Comparison
from nvgym.report.text import interval, number, paragraph, table


def settings_sentence(settings: dict[str, Any]) -> str:
    demand = settings["demand"]
    if not isinstance(demand, str):
        demand = ",".join(f"{each:.3g}" for each in demand) if len(demand) <= 8 else "as given"
    parts = [
        f"Demand {demand} on 0..{settings['max_demand']}",
        f"h = {settings['holding_cost']:g}, b = {settings['shortage_cost']:g}",
        "lost sales" if settings["lost_sales"] else "backlog",
    ]
    defaults = {"feedback": "demand", "lead_time": 0, "fixed_cost": 0, "initial_inventory": 0}
    parts += [
        f"{name.replace('_', ' ')} {str(settings[name]).removesuffix('.0')}"
        for name, default in defaults.items()
        if settings[name] != default
    ]
    return ", ".join(parts) + "."


def introduction(result: Comparison) -> str:
    settings = result.settings
    kind = "Realized" if settings["reward"] == "realized_regret" else "Expected"
    sample = f"{settings['paths']:,} path{'s' * (settings['paths'] > 1)}"
    if settings["distributions"] > 1:
        sample = f"{settings['distributions']:,} distributions x {sample}"
    return (
        f"{settings_sentence(settings)} {kind} regret over {settings['horizon']:,} periods, "
        f"against the {settings['benchmark']}. {sample}, seed {settings['seed']}."
    )


def ranking(result: Comparison) -> tuple[list[str], list[list[str]]]:
    """The table's header and rows, best agent first."""
    reference = result.settings["reference"]
    versus = reference if len(reference) <= 16 else "first agent"
    header = [
        "agent",
        "regret",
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


def notes(result: Comparison) -> list[str]:
    unit = "distributions" if result.settings["distributions"] > 1 else "paths"
    lines = [f"± is a 95% interval over {unit}; the last column is paired on the same demands."]
    if result.floor is not None:
        lines.insert(
            0,
            f"Floor: {number(result.floor)}. No agent's mean regret over this prior is lower, "
            "beyond sampling error.",
        )
    return lines


def comparison_text(result: Comparison) -> str:
    ending = "\n".join(map(paragraph, notes(result)))
    return "\n\n".join([paragraph(introduction(result)), table(*ranking(result)), ending])
