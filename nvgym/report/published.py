"""The suite `published-v1` in its sources' own measures, beside their figures."""

import math
from typing import Any

import numpy as np

from nvgym.evaluation import published
from nvgym.evaluation.cells import SUITES, PublishedCell
from nvgym.evaluation.comparison import Comparison
from nvgym.evaluation.statistics import uncertainty
from nvgym.formats.text import paragraph, table

SUITE = "published-v1"
Estimate = tuple[float, float]  # A mean, and half its 95% interval.


def measures(name: str, result: Comparison, agent: str) -> dict[str, Estimate]:
    """In one cell: the percentage "gap", or the "profit" of a period up to each horizon."""
    cell, regrets = SUITES[SUITE][name], result.curves[agent].T
    assert isinstance(cell, PublishedCell)
    at = dict(zip(result.periods, regrets, strict=True))
    if cell.profits:  # Regret against never ordering is minus the profit.
        found = {f"profit_{period}": -at[period] / period for period in cell.periods}
    else:
        first, last = cell.periods
        found = {"gap": 100 * (at[last] - at[first]) / (last - first) / cell.reference_cost}
    return {key: (float(each.mean()), uncertainty(each)[1] or 0.0) for key, each in found.items()}


def overall(estimates: list[Estimate]) -> Estimate:
    """Over cells, whose demands are independent."""
    means, widths = zip(*estimates, strict=True)
    return float(np.mean(means)), math.hypot(*widths) / len(widths)


def published_dict(results: dict[str, Comparison]) -> dict[str, Any]:
    """For each test bed: its source, each case, and the mean of each agent that played them all."""
    beds = {}
    for bed, source in (("zipkin", published.ZIPKIN_SOURCE), ("online", published.ONLINE_SOURCE)):
        cases: dict[str, Any] = {}
        for name, cell in SUITES[SUITE].items():
            if name.startswith(bed) and name in results and isinstance(cell, PublishedCell):
                ours = {each: measures(name, results[name], each) for each in results[name].agents}
                cases[name] = {"published": cell.profits or cell.reference_cost, "agents": ours}
        if rows := [case["agents"] for case in cases.values()]:
            means = {
                agent: {key: overall([row[agent][key] for row in rows]) for key in keys}
                for agent, keys in rows[0].items()
                if all(agent in row for row in rows)
            }
            beds[bed] = {"source": source, "cases": cases, "means": means}
    if "online" in beds:
        beds["online"]["published_means"] = published.ONLINE_MEANS
    return beds


def published_text(results: dict[str, Comparison]) -> str:
    beds = published_dict(results)
    parts = [
        paragraph(
            f"Suite {SUITE}. Our agents are told the costs, the lead time and a loose bound on "
            "demand, but never its distribution. ± is a 95% interval over the demands."
        )
    ]
    for bed, tables in (("zipkin", _zipkin), ("online", _online)):
        if bed in beds:
            parts += [*tables(beds[bed]), paragraph(f"Source: {beds[bed]['source']}")]
    notes = dict.fromkeys(note for result in results.values() for note in result.notes)
    return "\n\n".join([*parts, *map(paragraph, notes)])


def _zipkin(bed: dict[str, Any]) -> list[str]:
    agents = list(bed["means"])
    rows = [
        [name.removeprefix("zipkin-"), f"{case['published']:.2f}"]
        + [f"{case['agents'][agent]['gap'][0]:+.2f}%" for agent in agents]
        for name, case in bed["cases"].items()
    ]
    rows.append(
        ["mean", "", *("{:+.2f}% ± {:.2f}".format(*bed["means"][a]["gap"]) for a in agents)]
    )
    return [
        "Zipkin's cases: cost in periods 501 to 1,000, above the best published cost.",
        table(["case", "published\ncost", *agents], rows),
    ]


def _online(bed: dict[str, Any]) -> list[str]:
    agents, first = list(bed["means"]), published.ONLINE_PERIODS[0]
    means = [
        [agent, *("{:.2f} ± {:.2f}".format(*each) for each in found.values())]
        for agent, found in bed["means"].items()
    ]
    means += [
        [f"{method} (published)", *(f"{each:.2f}" for each in profits)]
        for method, profits in published.ONLINE_MEANS.items()
    ]
    cases = [
        [name.removeprefix("online-")]
        + [f"{case['agents'][agent][f'profit_{first}'][0]:.2f}" for agent in agents]
        + [f"{profits[0]:.2f}" for profits in case["published"].values()]
        for name, case in bed["cases"].items()
    ]
    methods = [f"{method}\n(published)" for method in published.ONLINE_METHODS]
    return [
        "The online cases: mean profit of a period up to T, with censored demand.",
        table(["agent", *(f"T = {each:,}" for each in published.ONLINE_PERIODS)], means),
        table([f"case, T = {first}", *agents, *methods], cases),
    ]
