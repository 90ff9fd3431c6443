"""The worst cases found, as a CSV file and a plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nvgym.formats.documents import csv_file
from nvgym.formats.figures import label, new_figure, png
from nvgym.paper.worst_case import WorstCase
from nvgym.report.lines import line_style, root_guide


def worst_case_files(result: WorstCase) -> dict[str, bytes]:
    chances = [f"p{demand}" for demand in range(len(result.pmf))]
    rows = (
        [name, case.horizon, case.regret, case.stderr, growth.exponent, *case.pmf]
        for name, growth in result.agents.items()
        for case in growth.cases
    )
    several = len(result.settings["horizons"]) > 1
    figure = new_figure(10 if several else 7, 4.4)
    panels = figure.subplots(1, 1 + several, squeeze=False)[0]
    _distributions(panels[-1], result)
    if several:
        _growth(panels[0], result)
    return {
        "worst-case.csv": csv_file(
            ["agent", "horizon", "regret", "stderr", "exponent", *chances], rows
        ),
        "worst-case.png": png(figure),
    }


def _distributions(axes: Axes, result: WorstCase) -> None:
    width = 0.8 / len(result.agents)
    for index, (name, growth) in enumerate(result.agents.items()):
        pmf, colour = np.array(growth.cases[-1].pmf), line_style(index)["color"]
        demands = np.flatnonzero(pmf)
        places = demands - 0.4 + (index + 0.5) * width
        axes.bar(places, pmf[demands], width, color=colour, edgecolor=colour, label=label(name))
    axes.set(
        title=f"Worst distribution found, T = {result.settings['horizons'][-1]:,}",
        xlabel="demand",
        ylabel="probability",
        xlim=(-1, len(result.pmf)),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(frameon=False)


def _growth(axes: Axes, result: WorstCase) -> None:
    horizons = result.settings["horizons"]
    for index, (name, growth) in enumerate(result.agents.items()):
        regrets = [case.regret if case.regret > 0 else np.nan for case in growth.cases]
        fit = "" if growth.exponent is None else f": exponent {growth.exponent:z.2f}"
        axes.plot(horizons, regrets, marker="o", label=label(name) + fit, **line_style(index))
    ends = [each.cases[-1].regret for each in result.agents.values() if each.cases[-1].regret > 0]
    if ends:
        root_guide(axes, horizons, 0.7 * min(ends), "√T")
        axes.set(xscale="log", yscale="log")
    axes.set(title="Regret on the worst distribution found", xlabel="horizon T", ylabel="regret")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
