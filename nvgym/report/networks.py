"""The published cases of the suite `networks-v1`, with their figures beside ours."""

from typing import Any

from nvgym.evaluation import published
from nvgym.evaluation.cells import SUITES, NetworkCell
from nvgym.evaluation.comparison import Comparison
from nvgym.evaluation.solve import solve
from nvgym.formats.text import paragraph, table

SUITE = "networks-v1"
_SOURCES = {"serial": published.CHAIN_SOURCE, "two-suppliers": published.SUPPLIERS_SOURCE}


def published_cases(results: dict[str, Comparison]) -> dict[str, Any]:
    """For each published case that was played: both optima, and each gap in percent."""
    cases = {}
    for name, result in results.items():
        cell = SUITES[SUITE][name]
        if not isinstance(cell, NetworkCell):
            continue
        optimal_cost = solve(**cell.env).optimal_cost
        over_horizon = cell.horizon * optimal_cost
        cases[name] = {
            "model": cell.env["model"],
            "source": _SOURCES[cell.env["model"]],
            "published_optimal_cost": cell.optimal_cost,
            "optimal_cost": optimal_cost,
            "published_gaps": cell.gaps,
            "gaps": {
                agent: 100 * row.regret / over_horizon for agent, row in result.agents.items()
            },
        }
    return cases


def published_cases_text(results: dict[str, Comparison]) -> list[str]:
    """A table for each model, with its source."""
    cases = published_cases(results)
    if not cases:
        return []
    parts = [
        paragraph(
            "The published cases. A gap is the regret over 1,000 periods, as a share of their "
            "optimal cost. Our baselines pay in it for learning the distribution, which the "
            "published methods were told or trained on."
        )
    ]
    for model, source in _SOURCES.items():
        of_model = {name: case for name, case in cases.items() if case["model"] == model}
        if of_model:
            parts += [_table(model, of_model), paragraph(f"Source: {source}")]
    return parts


def _table(model: str, cases: dict[str, Any]) -> str:
    agents = list(dict.fromkeys(agent for case in cases.values() for agent in case["gaps"]))
    methods = list(next(iter(cases.values()))["published_gaps"])
    header = [model, "optimum\n(published)", "optimum\n(ours)"]
    header += [f"{method}\n(published)" for method in methods]
    rows = []
    for name, case in cases.items():
        row = [name.removeprefix(f"{model}-")]
        row += [f"{case['published_optimal_cost']:.3f}", f"{case['optimal_cost']:.3f}"]
        row += [_percent(case["published_gaps"][method]) for method in methods]
        row += [_percent(case["gaps"].get(agent)) for agent in agents]
        rows.append(row)
    return table(header + agents, rows)


def _percent(gap: float | None) -> str:
    if gap is None:
        return "-"
    return f"{gap:.2f}%"
