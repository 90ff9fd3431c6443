"""A comparison as CSV files, a plot and a page."""

from dataclasses import astuple, fields

import numpy as np
from matplotlib.figure import Figure

from nvgym.arrays import Reals
from nvgym.evaluation.comparison import AgentResult, Comparison
from nvgym.evaluation.statistics import cvar, half_width, stderr
from nvgym.report.comparison import introduction, notes, ranking
from nvgym.report.documents import csv_file, page
from nvgym.report.figures import data_url, label, new_figure, png
from nvgym.report.lines import line_style
from nvgym.version import __version__


def comparison_files(result: Comparison) -> dict[str, bytes]:
    curves = {name: _statistics(units) for name, units in result.curves.items()}
    image = png(_plot(result, curves))
    settings = [[name, str(value)] for name, value in result.settings.items()]
    return {
        "summary.csv": csv_file(
            ["agent", *(each.name for each in fields(AgentResult))],
            ([name, *astuple(each)] for name, each in result.agents.items()),
        ),
        "curves.csv": csv_file(
            ["agent", "period", "regret", "ci95", "cvar95"],
            (
                [name, period, *(None if np.isnan(each) else each for each in point)]
                for name, curve in curves.items()
                for period, point in zip(result.periods, curve.T.tolist(), strict=True)
            ),
        ),
        "curves.png": image,
        "report.html": page(
            "study.html",
            title="Regret of agents",
            introduction=introduction(result),
            summary=ranking(result),
            notes=notes(result),
            images=[("Each agent's regret against the period", data_url(image))],
            details_title="Run",
            details=[("Settings", "", (["name", "value"], settings))],
            version=__version__,
        ),
    }


def _statistics(units: Reals) -> Reals:
    """The mean, half the width of its interval (NaN for one unit) and CVaR 95%, by period."""
    return np.array(
        [(each.mean(), half_width(stderr(each), each.size), cvar(each, 0.95)) for each in units.T],
        np.float64,
    ).T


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
    linear.set(title="Mean regret so far, with 95% intervals", xlabel="period", ylabel="regret")
    logarithmic.set(title="On logarithmic axes, where positive", xlabel="period")
    for axes in (linear, logarithmic):
        axes.grid(alpha=0.25)
    long_names = max(map(len, curves)) > 18
    figure.legend(loc="outside lower center", ncols=2 if long_names else 5, frameon=False)
    return figure
