"""The learning curve of a training run, as a table and a plot."""

from itertools import cycle

from nvgym.formats.figures import COLOURS, new_figure, png
from nvgym.formats.text import number
from nvgym.training.result import Training


def learning_curve_files(result: Training) -> dict[str, bytes]:
    rows = [
        f"{seed},{steps},{regret!r}"
        for seed, curve in result.curves.items()
        for steps, regret in curve
    ]
    table = "\n".join(["seed,steps,validation_regret", *rows, ""])

    figure = new_figure()
    axes = figure.subplots()
    for index, curve in enumerate(result.curves.values()):
        name = None if index else result.settings["algo"]
        axes.plot(*zip(*curve, strict=True), "o-", color=COLOURS[0], markersize=4, label=name)
    for (name, regret), colour in zip(result.references.items(), cycle(COLOURS[1:-2])):
        shade, dashes = ("black", ":") if name == "floor" else (colour, "--")
        axes.axhline(regret, label=f"{name}: {number(regret)}", color=shade, ls=dashes)
    regrets = [regret for curve in result.curves.values() for _, regret in curve]
    lowest = min([*regrets, *result.references.values()])
    axes.set(xlabel="training steps", ylabel="regret on validation data", xlim=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params("x", nbins=5)  # More labels in the millions would overlap.
    if lowest > 0:
        axes.set_yscale("log")
    axes.grid(alpha=0.25, which="both")
    figure.legend(loc="outside right upper", frameon=False)
    return {"learning-curve.csv": table.encode(), "learning-curve.png": png(figure)}
