"""Train each algorithm on three seeds, run the standard suite, and print its tables."""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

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
    return interval(differences.mean(), 1.96 * differences.std(ddof=1) / differences.size**0.5, "+")


def agents_table(cells: dict[str, Any]) -> str:
    """A column for each cell, and a row for each shipped agent."""
    everyone = dict.fromkeys(name for result in cells.values() for name in result.agents)
    names = [name for name in everyone if "/" not in name]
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


def algorithms_table(cells: dict[str, Any], runs: dict[str, Any]) -> str:
    """A column for each algorithm: the mean regret of its seeds, and their standard deviation."""
    rows = [
        ["training steps", *(f"{run.settings['steps']:,}" for run in runs.values())],
        ["seconds a seed", *(f"{run.seconds / SEEDS:.0f}" for run in runs.values())],
    ]
    for cell, result in cells.items():
        regrets = [
            [each.regret for name, each in result.agents.items() if name.startswith(f"{algo}/")]
            for algo in runs
        ]
        if all(regrets):
            spreads = (
                f"{statistics.mean(each):,.1f} ({statistics.stdev(each):,.1f})" for each in regrets
            )
            rows.append([cell, *spreads])
    return markdown(["", *(f"`{algo}`" for algo in runs)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the trained agents")
    parser.add_argument("--suite", default="standard-v1")
    parser.add_argument("--steps", type=int, help="in place of each algorithm's default")
    args = parser.parse_args()

    runs = {
        algo: nvgym.train(args.out / algo, algo=algo, seeds=SEEDS, steps=args.steps)
        for algo in ALGORITHMS
    }
    agents: dict[str, Any] = {name: name for name in SHIPPED}
    for algo in ALGORITHMS:
        agents |= {f"{algo}/{seed}": args.out / algo / f"seed-{seed}" for seed in range(SEEDS)}
    cells = nvgym.compare_suite(args.suite, agents, out=args.out / args.suite)

    groups: dict[str, dict[str, Any]] = {}
    for name, result in cells.items():
        prior, beta = [*name.split("-"), ""][:2]
        title = f"simplex, β = {beta[1:]}" if prior == "simplex" else prior
        title = title if prior in ("simplex", "mixed", "censored") else "lead times and fixed costs"
        groups.setdefault(title, {})[name] = result
    for title, group in groups.items():
        print(f"### {title.capitalize().replace('Β', 'β')}\n\n{agents_table(group)}\n")
    print(f"### Algorithms\n\n{algorithms_table(cells, runs)}")


if __name__ == "__main__":
    main()
