"""A training run in words, and its learning curve."""

from itertools import cycle
from pathlib import Path

from nvgym.evaluation.comparison import Comparison
from nvgym.formats.figures import COLOURS, new_figure, png
from nvgym.formats.text import interval, number, paragraph, printable
from nvgym.planning.report.backtest import backtest_text
from nvgym.report.comparison import comparison_text
from nvgym.training.result import Training


def training_text(result: Training, folder: Path | None = None) -> str:
    settings, simulated = result.settings, isinstance(result.test, Comparison)
    summary = f"Trained {settings['algo']} for {settings['steps']:,} steps"
    if result.spread is not None:
        covered = "the seeds and the demands" if simulated else "the seeds"
        summary += (
            f" on each of {len(result.seeds)} seeds. Test regret is "
            f"{interval(result.regret, result.ci95)}, a 95% interval that covers {covered}. The "
            f"standard deviation across seeds is {number(result.spread)}. It took"
        )
    else:
        summary += " in"
    test = comparison_text(result.test) if simulated else backtest_text(result.test, top=0)
    command = "compare newsvendor" if simulated else "backtest FILE newsvendor"
    ending = (
        "The best checkpoint by validation is saved. To use it, add your env flags to:\n"
        f"  nvgym {command} {printable(str(folder or 'FOLDER'))}"
    )
    if simulated and result.spread is not None:
        pattern = printable(str(Path(folder or "FOLDER") / "seed-*"))
        ending += f'\nThat is the best seed. To report the method, compare all: "{pattern}"'
    return "\n\n".join([paragraph(f"{summary} {result.seconds:.0f} s."), test, ending])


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
    lowest = min(
        *result.references.values(), *(at[1] for each in result.curves.values() for at in each)
    )
    axes.set(xlabel="training steps", ylabel="regret on validation data", xlim=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params("x", nbins=5)  # More labels in the millions would overlap.
    if lowest > 0:
        axes.set_yscale("log")
    axes.grid(alpha=0.25, which="both")
    figure.legend(loc="outside right upper", frameon=False)
    return {"learning-curve.csv": table.encode(), "learning-curve.png": png(figure)}
