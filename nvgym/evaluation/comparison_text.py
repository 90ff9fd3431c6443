"""A comparison in words and as a table."""

from typing import TYPE_CHECKING, Any

from nvgym.formats.text import interval, number, paragraph, table
from nvgym.inventory.options import listed_options
from nvgym.models.setting import MODELS

if TYPE_CHECKING:
    from nvgym.evaluation.comparison import AgentResult, Comparison

Table = tuple[list[str], list[list[str]]]  # The header, and the rows.

_LONGEST_LISTED_DEMAND = 8  # Probabilities.
_LONGEST_HEADING = 16


def comparison_text(result: "Comparison") -> str:
    tables = [table(*each) for each in (ranking(result), *service(result))]
    ending = "\n".join(map(paragraph, notes(result)))
    return "\n\n".join([paragraph(introduction(result)), *tables, ending])


def settings_sentence(settings: dict[str, Any]) -> str:
    """The problem and its demand, in words."""
    demand = settings["demand"]
    if not isinstance(demand, str) and len(demand) > _LONGEST_LISTED_DEMAND:
        demand = "as given"
    if not isinstance(demand, str):
        demand = ",".join(f"{chance:.3g}" for chance in demand)
    parts = [
        f"Demand {demand} on 0..{settings['max_demand']}",
        f"h = {_numbers(settings['holding_cost'])}",
        f"b = {settings['shortage_cost']:g}",
    ]
    if "model" in settings:
        parts.insert(1, MODELS[settings["model"]].title)
        parts.append(f"lead time {_numbers(settings['lead_time'])}")
        if "premium" in settings:
            parts.append(f"premium {settings['premium']:g}")
        parts += listed_options({"action": settings["action"]})
    elif settings["lost_sales"]:
        parts += ["lost sales", *listed_options(settings)]
    else:
        parts += ["backlog", *listed_options(settings)]
    return ", ".join(parts) + "."


def _numbers(value: float | list[float]) -> str:
    if isinstance(value, list):
        return ",".join(f"{each:g}" for each in value)
    return f"{value:g}"


def measure(result: "Comparison") -> str:
    """What an agent's `regret` holds."""
    if result.settings.get("wrap"):
        return "loss"
    if result.settings["benchmark"]:
        return "regret"
    return "cost"


def introduction(result: "Comparison") -> str:
    """What was played, and what was measured."""
    settings = result.settings
    periods = f"{settings['horizon']:,} periods"
    if measure(result) == "loss":
        measured = f"Loss is minus the return over {periods}, in the env of {settings['wrap']}"
    elif measure(result) == "cost":
        measured = f"Realized cost over up to {periods}"
    elif settings["reward"] == "realized_regret":
        measured = f"Realized regret over {periods}, against the {settings['benchmark']}"
    else:
        measured = f"Expected regret over {periods}, against the {settings['benchmark']}"

    sample = f"{settings['paths']:,} paths"
    if settings["paths"] == 1:
        sample = "1 path"
    if settings["distributions"] > 1:
        sample = f"{settings['distributions']:,} {_units(result)} x {sample}"
    return f"{settings_sentence(settings)} {measured}. {sample}, seed {settings['seed']}."


def _units(result: "Comparison") -> str:
    if result.settings["distributions"] == 1:
        return "paths"
    if result.settings["benchmark"]:
        return "distributions"
    return "stretches"


def _best_first(result: "Comparison") -> list[tuple[str, "AgentResult"]]:
    return sorted(result.agents.items(), key=lambda item: item[1].regret)


def ranking(result: "Comparison") -> Table:
    """The main table, with the best agent first."""
    reference = result.settings["reference"]
    has_parts = result.agents[reference].learning is not None
    header = ["agent", measure(result), "CVaR\n95%"]
    if has_parts:
        header += ["learning", "carry-\nover"]
    header += ["from\nperiod 2", f"less\n{reference}"]
    if len(reference) > _LONGEST_HEADING:
        header[-1] = "less\nfirst agent"

    rows = []
    for name, agent in _best_first(result):
        scale = abs(agent.regret)
        row = [name, interval(agent.regret, agent.ci95), number(agent.cvar95, scale)]
        if has_parts:
            row += [number(agent.learning, scale), number(agent.carry_over, scale)]
        row.append(number(agent.regret_after_first, scale))
        if name == reference:
            row.append("-")
        else:
            scale = max(scale, abs(agent.difference))
            row.append(interval(agent.difference, agent.difference_ci95, scale, signed=True))
        rows.append(row)
    return header, rows


def service(result: "Comparison") -> list[Table]:
    """A second table, unless the run was stored without its figures."""
    if all(agent.cost is None for agent in result.agents.values()):
        return []
    has_waste = bool(result.settings.get("shelf_life"))
    header = ["agent", "cost", "fill rate", "mean stock"]
    if has_waste:
        header.append("wasted")
    rows = []
    for name, agent in _best_first(result):
        fill_rate = "-"
        if agent.fill_rate is not None:
            fill_rate = f"{agent.fill_rate:.1%}"
        row = [name, number(agent.cost), fill_rate, number(agent.mean_stock)]
        if has_waste:
            row.append(number(agent.wasted))
        rows.append(row)
    return [(header, rows)]


def notes(result: "Comparison") -> list[str]:
    """The sentences under the tables."""
    lines = []
    if result.floor is not None:
        lines.append(
            f"Floor: {number(result.floor)}. No agent's mean regret over this prior is lower, "
            "beyond sampling error."
        )
    units = _units(result)
    lines.append(f"± is a 95% interval over {units}; the difference is paired on the same demands.")
    for name, agent in result.agents.items():
        if not agent.seeds:
            continue
        regrets = ", ".join(number(regret, agent.regret) for regret in agent.seeds)
        covered = "its intervals cover them too"
        if len(agent.seeds) == 1:
            covered = "one is no sample"
        lines.append(f"{name} is the mean of training seeds, and {covered}: {regrets}.")
    if result.settings.get("wrap"):
        lines.append("Cost, fill rate and stock are those of the env inside the wrapper.")
    return lines + result.notes
