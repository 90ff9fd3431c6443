"""The paper's figures, the numbers behind them, and a page with the evidence for each verdict."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nvgym.formats.documents import csv_file, page
from nvgym.formats.figures import data_url, label, new_figure, png
from nvgym.paper.claims import level_name, tail_name
from nvgym.paper.design import BETAS
from nvgym.paper.reproduce import FigureData, Reproduction
from nvgym.paper.reproduction_text import evidence_table, introduction, notes, verdicts
from nvgym.report.lines import line_style, root_guide
from nvgym.version import __version__

_TITLES = {number: f"regret at β = {beta}" for number, beta in BETAS.items()} | {
    4: "regret over the long horizon, β = 0.5",
    5: "mean separation δ of the distributions with the worst regret, β = 0.5",
    6: "regret at the horizon against inseparability, β = 0.5",
}


def reproduction_files(result: Reproduction) -> dict[str, bytes]:
    files, images = {}, []
    # An agent keeps its colour in every figure.
    agents = list(dict.fromkeys(name for data in result.figures.values() for name in data.values))
    for number, data in result.figures.items():
        title = f"Figure {number}: {_TITLES[number]}{' (quick size)' * result.settings['quick']}"
        files[f"figure-{number}.png"] = image = png(_plot(title, data, agents))
        images.append((title, data_url(image)))
        files[f"figure-{number}.csv"] = csv_file(
            ["agent", "level", data.against, data.quantity],
            (
                [agent, level, point, value]
                for agent, curves in data.values.items()
                for level, curve in zip(data.levels, curves, strict=True)
                for point, value in zip(data.points, curve, strict=True)
            ),
        )
    files["claims.csv"] = csv_file(
        ["claim", "verdict", "statistic", "estimate", "low", "high", "least", "most", "test"],
        (
            [
                *(claim.name, claim.verdict, each.statistic, each.estimate, each.low, each.high),
                *(each.needs or (None, None)),
                each.verdict,
            ]
            for claim in result.claims
            for each in claim.evidence
        ),
    )
    files["report.html"] = page(
        "study.html",
        title="The paper's figures and claims",
        introduction=introduction(result),
        summary=verdicts(result),
        notes=notes(result),
        images=images,
        details_title="Evidence",
        details=[(f"{c.claim}: {c.verdict}", c.rule, evidence_table(c)) for c in result.claims],
        version=__version__,
    )
    return files


def _plot(title: str, data: FigureData, agents: list[str]) -> Figure:
    """A column for each level. Regret over time gets a second row, which shows its exponent."""
    growth = data.quantity == "regret" and data.against == "period"
    figure = new_figure(10, 6 if growth else 3.8)
    grid = figure.subplots(1 + growth, len(data.levels), squeeze=False, sharey="row")
    for column, level in enumerate(data.levels):
        axes = grid[0, column]
        tail = tail_name(level) if level else "all (agents coincide)"
        axes.set_title(level_name(level) if data.quantity == "regret" else tail)
        for agent, curves in data.values.items():
            style, curve = line_style(agents.index(agent)), np.array(curves[column])
            if data.against == "period":
                axes.plot(np.sqrt(data.points), curve, label=label(agent), **style)
            else:
                axes.plot(curve, marker="o", label=label(agent), **style)
            if growth:
                grid[1, column].loglog(data.points, np.where(curve > 0, curve, np.nan), **style)
        _label_axes(axes, data)
        if growth:
            root_guide(
                grid[1, column], data.points, next(iter(data.values.values()))[column][-1], "√t"
            )
            grid[1, column].set_xlabel("t")
    if data.against == "period":
        grid[0, 0].set_ylim(bottom=0)
    for row in grid:
        row[0].set_ylabel(data.quantity)
        for axes in row:
            axes.grid(alpha=0.25)
    lines = grid[0, 0].get_lines() + grid[-1, 0].get_lines()[-1:] * growth
    figure.legend(handles=lines, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(title)
    return figure


def _label_axes(axes: Axes, data: FigureData) -> None:
    if data.against == "period":
        axes.set_xlabel("√t")
        return
    axes.set_xticks(range(len(data.points)), [f"{each:g}" for each in data.points], fontsize=8)
    axes.set(xlabel="inseparability g", yscale="log")
