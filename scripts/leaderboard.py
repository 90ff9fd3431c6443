"""Train the reference agents, score every agent on a suite, and print its tables.

Each training and each score has a folder of its own, so a second run does only what is missing.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import nvgym
from nvgym.agents.lineup import FORECASTERS, fitting, oversights
from nvgym.agents.registry import find_maker
from nvgym.evaluation.statistics import half_width, stderr
from nvgym.evaluation.suites import LEARNED, SEED, SUITES, Cell, versioned
from nvgym.setting import parse_setting

ALGORITHMS = ("ppo", "a2c", "dqn", "recurrent-ppo")
OTHERS = {
    "changing-v1": (
        *(*FORECASTERS, *LEARNED, "spreadsheet", "up-and-down", "bayes", "thompson"),
        *("kaplan-meier", "base-stock", "s-S", "fixed", "random", "oracle"),
    ),
    "supply-v1": (*FORECASTERS, "ppo", "spreadsheet", "oracle"),
}
PAIRED = (*LEARNED, *FORECASTERS, "mlp")
FROM_PERIOD_2 = ("generalist", "newsvendor", "bayes")  # Where the paper's policies are baselines.
# The cells of the registered ids. There `mlp` is trained in full, and beside `mlp-untuned`.
PRESETS = (
    *("simplex-b0.5-T100", "censored-b0.9-T200", "lead-time", "fixed-cost"),
    *("changing-b0.9", "lifo-L1"),
)
STEPS_ELSEWHERE = 1_000_000


def trained(folder: Path, cell: Cell, **arguments: Any) -> Path:
    if not (folder / "result.json").exists():
        nvgym.train(folder, horizon=cell.horizon, **cell.env, **arguments)
    return folder


def mlps(suite: str, name: str, out: Path, steps: int | None) -> dict[str, Path]:
    """Trained on the cell's own env."""
    if name in PRESETS:
        runs = {"mlp": steps, "mlp-untuned": steps}
    else:
        runs = {"mlp": steps or STEPS_ELSEWHERE} if suite in OTHERS else {}
    return {
        policy: trained(out / "agents" / name / policy, SUITES[suite][name], policy=policy, steps=n)
        for policy, n in runs.items()
    }


def shipped(suite: str, cell: Cell) -> list[str]:
    """Those that fit the cell and ignore none of its rules, and then its baselines."""
    problem = parse_setting(**cell.env).problem
    fit = fitting(OTHERS.get(suite, LEARNED), problem)
    heedful = [name for name in fit if not oversights(name, find_maker(name)(problem, 0), problem)]
    return [*heedful, *cell.baselines]


def score(suite: str, name: str, agents: dict[str, Any], out: Path) -> dict[str, Any]:
    """Each agent's comparison. They share the suite's seed, and so their demands."""
    cell = SUITES[suite][name]
    study: dict[str, Any] = {"horizon": cell.horizon, "distributions": cell.units, **cell.env}
    return {
        label: nvgym.compare(
            {label: agent},
            out=out / "scores" / name / label.replace(":", "-"),
            paths=1,
            seed=SEED,
            **study,
        )
        for label, agent in agents.items()
    }


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def interval(regrets: Any, sign: str = "") -> str:
    mean, half = regrets.mean(), half_width(stderr(regrets), regrets.size)
    decimals = int(abs(mean) < 1000)
    return f"{mean:{sign}z,.{decimals}f} ± {half:,.{decimals}f}"


def column(cell: Cell, results: dict[str, Any]) -> dict[tuple[int, str], str]:
    """A cell's entries, by the part of the table and the label of their row."""
    regrets = {name: result.curves[name][:, -1] for name, result in results.items()}
    best = min((regrets[name] for name in cell.baselines), key=lambda each: each.mean())
    floor = results[cell.baselines[0]].floor
    entries = {(0, "floor"): f"{floor:.1f}"} if floor else {}
    for name, each in regrets.items():
        entries[1 + (name in cell.baselines), f"`{name}`"] = interval(each)
        if name in PAIRED:
            entries[3, f"`{name}` less the best baseline"] = interval(each - best, "+")
        if name in FROM_PERIOD_2 and "up-and-down" in cell.baselines:
            later = results[name].agents[name].regret_after_first
            entries[4, f"`{name}` from period 2"] = f"{later:.1f}"
    return entries


def table(columns: dict[str, dict[tuple[int, str], str]]) -> str:
    rows = dict.fromkeys(row for entries in columns.values() for row in entries)
    return markdown(
        ["", *columns],
        (
            [row[1], *(entries.get(row, "") for entries in columns.values())]
            for row in sorted(rows, key=lambda row: row[0])
        ),
    )


def title(suite: str, name: str) -> str:
    """Of the table that holds a cell."""
    prior, beta = [*name.split("-"), ""][:2]
    if suite == "supply-v1":
        return "Shelf life and late deliveries"
    if not beta.startswith("b0."):
        return (
            "Changing demand with lost sales" if suite in OTHERS else "Lead times and fixed costs"
        )
    if suite in OTHERS:
        return f"Changing demand, β = {beta[1:]}"
    return f"Simplex, β = {beta[1:]}" if prior == "simplex" else prior.capitalize()


def algorithms_table(suite: str, out: Path, steps: int | None) -> str:
    """The level policy under each algorithm's defaults."""
    name = PRESETS[0]
    cell = SUITES[suite][name]
    agents = {
        f"levels-{algo}": trained(out / "agents" / name / algo, cell, algo=algo, steps=steps)
        for algo in ALGORITHMS
    }
    results = score(suite, name, agents, out)
    regrets = [interval(result.curves[label][:, -1]) for label, result in results.items()]
    return markdown(["", *(f"`{algo}`" for algo in ALGORITHMS)], [[name, *regrets]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for agents and scores")
    parser.add_argument("--suite", default="standard-v1", type=versioned)
    parser.add_argument("--steps", type=int, help="of every training, in place of the usual ones")
    args = parser.parse_args()
    suite, out = args.suite, args.out / args.suite

    tables: dict[str, dict[str, Any]] = {}
    for name, cell in SUITES[suite].items():
        agents = {each: each for each in shipped(suite, cell)} | mlps(suite, name, out, args.steps)
        entries = column(cell, score(suite, name, agents, out))
        tables.setdefault(title(suite, name), {})[name] = entries
    for heading, columns in tables.items():
        print(f"### {heading}\n\n{table(columns)}\n")
    if PRESETS[0] in SUITES[suite]:
        print(f"### Algorithms\n\n{algorithms_table(suite, out, args.steps)}")


if __name__ == "__main__":
    main()
