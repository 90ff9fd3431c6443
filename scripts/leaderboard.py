"""Train each algorithm on three seeds, run the standard suite, and print its tables."""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from scipy import stats

import nvgym

ALGORITHMS = ("ppo", "a2c", "dqn", "recurrent-ppo")
SHIPPED = ("ppo", "generalist")
SEEDS = 3


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def interval(mean: float, half_width: float, sign: str = "") -> str:
    decimals = int(abs(mean) < 1000)
    return f"{mean:{sign}z,.{decimals}f} ± {half_width:,.{decimals}f}"


def paired(result: Any, name: str, other: str) -> str:
    differences = result.curves[name][:, -1] - result.curves[other][:, -1]
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    return interval(differences.mean(), (high - low) / 2, "+")


def agents_table(cells: dict[str, Any]) -> str:
    """A column for each cell, and a row for each shipped agent."""
    names = list(dict.fromkeys(name for result in cells.values() for name in result.agents))
    baselines = [name for name in names if name not in SHIPPED]

    def row(label: str, entry: Any, name: str | None = None) -> list[str]:
        return [label, *(entry(r) if name in (None, *r.agents) else "" for r in cells.values())]

    def best(result: Any) -> str:
        playing = [name for name in baselines if name in result.agents]
        return min(playing, key=lambda name: result.agents[name].regret)

    rows = []
    if any(result.floor for result in cells.values()):
        rows.append(row("floor", lambda r: f"{r.floor:.1f}"))
    for name in sorted(names, key=lambda name: name not in SHIPPED):
        rows.append(
            row(f"`{name}`", lambda r, n=name: interval(r.agents[n].regret, r.agents[n].ci95), name)
        )
    for name in (each for each in SHIPPED if each in names):
        rows.append(
            row(f"`{name}` less the best baseline", lambda r, n=name: paired(r, n, best(r)), name)
        )
    for name in (each for each in ("generalist", "newsvendor", "bayes") if "generalist" in names):
        rows.append(
            row(
                f"`{name}` from period 2", lambda r, n=name: f"{r.agents[n].regret_after_first:.1f}"
            )
        )
    return markdown(["", *cells], rows)


def algorithms_table(cells: dict[str, Any], folder: Path, steps: int | None) -> str:
    """Each algorithm's defaults, in the cells of the prior and costs that they train on."""
    cells = {name: result for name, result in cells.items() if name.startswith("simplex-b0.5")}
    rows = [["floor", "", "", *(f"{result.floor:.1f}" for result in cells.values())]]
    for algo in ALGORITHMS:
        run = nvgym.train(folder / algo, algo=algo, seeds=SEEDS, steps=steps)
        row = [f"`{algo}`", f"{run.settings['steps']:,}", f"{run.seconds / SEEDS:.0f}"]
        for result in cells.values():
            sizes = {
                key: result.settings[key] for key in ("horizon", "distributions", "paths", "seed")
            }
            agents = [folder / algo / f"seed-{seed}" for seed in range(SEEDS)]
            scores: Any = nvgym.compare(agents, **sizes).agents.values()
            regrets, half_width = (
                [each.regret for each in scores],
                statistics.mean(each.ci95 for each in scores),
            )
            spread = statistics.stdev(regrets)
            row.append(f"{interval(statistics.mean(regrets), half_width)} ({spread:.2f})")
        rows.append(row)
    return markdown(["", "steps", "seconds a seed", *cells], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the trained agents")
    parser.add_argument("--suite", default="standard-v1")
    parser.add_argument("--steps", type=int, help="in place of each algorithm's default")
    args = parser.parse_args()

    cells = nvgym.compare_suite(args.suite, out=args.out / args.suite)
    groups: dict[str, dict[str, Any]] = {}
    for name, result in cells.items():
        prior, beta = [*name.split("-"), ""][:2]
        title = f"simplex, β = {beta[1:]}" if prior == "simplex" else prior
        title = title if prior in ("simplex", "mixed", "censored") else "lead times and fixed costs"
        groups.setdefault(title, {})[name] = result
    for title, group in groups.items():
        print(f"### {title[0].upper() + title[1:]}\n\n{agents_table(group)}\n")
    print(f"### Algorithms\n\n{algorithms_table(cells, args.out, args.steps)}")


if __name__ == "__main__":
    main()
