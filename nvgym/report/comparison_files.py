"""A comparison as CSV files, a plot and a page."""

from dataclasses import astuple, fields

import numpy as np
from matplotlib.figure import Figure

from nvgym.arrays import Reals
from nvgym.evaluation.comparison import AgentResult, Comparison
from nvgym.evaluation.comparison_text import introduction, measure, notes, ranking, service
from nvgym.evaluation.statistics import cvar, half_width, stderr
from nvgym.formats.documents import csv_file, page
from nvgym.formats.figures import COLOURS, data_url, label, new_figure, png
from nvgym.report.lines import line_style
from nvgym.version import __version__

MAX_PANELS = 16


def comparison_files(result: Comparison) -> dict[str, bytes]:
    curves = {name: _statistics(result.curves[name], each) for name, each in result.agents.items()}
    kind = measure(result)
    images = {"curves.png": (f"Each agent's {kind} against the period", png(_plot(result, curves)))}
    if result.episodes:
        images["episodes.png"] = "One episode of each agent", png(_episodes(result))
    settings = [[name, str(value)] for name, value in result.settings.items()]
    return {
        "summary.csv": csv_file(
            ["agent", *(each.name for each in fields(AgentResult))],
            (
                [name, *astuple(each)[:-1], each.seeds and " ".join(map(repr, each.seeds))]
                for name, each in result.agents.items()
            ),
        ),
        "curves.csv": csv_file(
            ["agent", "period", "regret", "ci95", "cvar95"],
            (
                [name, period, *(None if np.isnan(each) else each for each in point)]
                for name, curve in curves.items()
                for period, point in zip(result.periods, curve.T.tolist(), strict=True)
            ),
        ),
        **{name: image for name, (_, image) in images.items()},
        "report.html": page(
            "study.html",
            title=f"{kind.capitalize()} of agents",
            introduction=introduction(result),
            summary=ranking(result),
            notes=notes(result),
            more_tables=service(result),
            images=[(words, data_url(image)) for words, image in images.values()],
            details_title="Run",
            details=[("Settings", "", (["name", "value"], settings))],
            version=__version__,
        ),
    }


def _statistics(units: Reals, agent: AgentResult) -> Reals:
    """The mean, half the width of its interval and CVaR 95%, by period. NaN is not known."""
    rows = [
        (each.mean(), half_width(stderr(each), each.size), cvar(each, 0.95)) for each in units.T
    ]
    if agent.seeds:  # Their spread is kept for the last period alone.
        rows = [(mean, None, np.nan) for mean, _, _ in rows[:-1]]
        rows.append((agent.regret, agent.ci95, agent.cvar95))
    return np.array(rows, np.float64).T


def _plot(result: Comparison, curves: dict[str, Reals]) -> Figure:
    figure = new_figure(10, 4.2 + 0.25 * (len(curves) // 4))
    linear, logarithmic = figure.subplots(1, 2)
    marker = "o" * (len(result.periods) == 1)
    for index, (name, (mean, width, _)) in enumerate(curves.items()):
        style = line_style(index)
        linear.plot(result.periods, mean, marker=marker, label=label(name), **style)
        linear.fill_between(
            result.periods, mean - width, mean + width, color=style["color"], alpha=0.2, linewidth=0
        )
        logarithmic.plot(result.periods, np.where(mean > 0, mean, np.nan), marker=marker, **style)
    if any((curve[0] > 0).any() for curve in curves.values()):
        logarithmic.set(xscale="log", yscale="log")
    kind = measure(result)
    linear.set(title=f"Mean {kind} so far, with 95% intervals", xlabel="period", ylabel=kind)
    logarithmic.set(title="On logarithmic axes, where positive", xlabel="period")
    for axes in (linear, logarithmic):
        axes.grid(alpha=0.25)
    long_names = max(map(len, curves)) > 18
    figure.legend(loc="outside lower center", ncols=2 if long_names else 5, frameon=False)
    return figure


def _episodes(result: Comparison) -> Figure:
    """A panel for each agent, best first."""
    episodes = result.episodes or {}
    names = sorted(episodes["levels"], key=lambda name: result.agents[name].regret)[:MAX_PANELS]
    figure = new_figure(10, 1 + 1.4 * len(names))
    panels = figure.subplots(len(names), sharex=True, sharey=True, squeeze=False)[:, 0]
    best = "best level" if result.agents[names[0]].learning is not None else "oracle's level"
    for name, axes in zip(names, panels, strict=True):
        for values, style in (
            (episodes["demand"], {"label": "demand", "color": "#999999", "ls": "", "marker": "."}),
            (episodes["best"], {"label": best, "color": COLOURS[1], "linewidth": 1}),
            (episodes["levels"][name], {"label": "level", "color": COLOURS[0], "linewidth": 1.2}),
        ):
            if values:
                periods = np.arange(len(values)) + 1
                axes.plot(periods, values, drawstyle="steps-mid", markersize=3, **style)
        axes.set_title(label(name), loc="left", fontsize=10)
    panels[-1].set(xlabel="period")
    figure.suptitle("The first path: demand, and the stock that met it")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
    return figure
