"""Score agents on the suites, and bring the leaderboard's table, plot and page up to date.

Each training and most scores have a folder in `--out`, so a second run does only what is missing.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from leaderboard_page import REGISTERED, update_page

import nvgym
from nvgym.agents.lineup import FORECASTERS, fitting
from nvgym.agents.registry import find_maker
from nvgym.agents.remarks import overlooked
from nvgym.evaluation.cells import SUITES, Cell, NetworkCell, PublishedCell
from nvgym.evaluation.statistics import uncertainty
from nvgym.evaluation.suites import (
    LEARNED,
    SEED,
    compare_cell,
    versioned,
)
from nvgym.inventory.problem import costs_at
from nvgym.report.published import measures
from nvgym.setting import parse_setting

# ContextualNewsvendor-v0 sees all demand, so it is in no suite.
CONTEXTUAL = Cell(costs_at(0.9) | {"demand": "promotions"}, 365, 2000, ("window", "linear"))
CELLS = SUITES | {"contextual": {"promotions-b0.9": CONTEXTUAL}}
# Those that play beside the forecasters and each cell's baselines.
ROSTERS = {
    "standard-v1": (*LEARNED, "cup", "maxcosd"),
    "changing-v1": (
        *(*LEARNED, "cup", "maxcosd", "linear", "spreadsheet", "up-and-down", "bayes"),
        *("thompson", "kaplan-meier", "base-stock", "s-S", "fixed", "random", "oracle"),
    ),
    "supply-v1": ("ppo", "spreadsheet", "oracle"),
    "contextual": ("generalist", "spreadsheet", "discounted", "newsvendor", "cup", "maxcosd"),
    "retail-v1": (
        "spreadsheet",
        "newsvendor",
        "bayes",
        "thompson",
        "base-stock",
        "capped-base-stock",
    ),
    "published-v1": (),
    "networks-v1": (),
}
NEEDS_PLANNING = {"lead_time", "fixed_cost", "shelf_life", "review_period"}
MLP_STEPS = 1_000_000
MLP_SEEDS = 3
NETWORK_EPISODE = 100  # As in their ids. The published cases are then played for longer.
ALGORITHMS = ("ppo", "a2c", "dqn", "recurrent-ppo")
KEY = ["suite", "cell", "agent", "measure"]


def shipped(suite: str, cell: Cell) -> list[str]:
    """The baselines, and the others that fit the cell and plan for its rules."""
    if suite == "networks-v1":
        return list(cell.baselines)
    problem = parse_setting(**cell.env).problem
    others = fitting([*FORECASTERS, *ROSTERS.get(suite, ())], problem)
    if not problem.lead_time:  # Its cap then has no use, and the search for one is slow.
        others = [name for name in others if name != "capped-base-stock"]
    agents = {name: find_maker(name)(problem, 0) for name in others}
    planning = [
        name for name in others if not NEEDS_PLANNING & {*overlooked(agents[name], problem)}
    ]
    return list(dict.fromkeys([*cell.baselines, *planning]))


def trainings(suite: str, name: str) -> dict[str, dict[str, Any]]:
    """The arguments of `train` for each agent that is trained on the cell's own env."""
    mlp = {"policy": "mlp", "steps": MLP_STEPS}
    if suite == "networks-v1":
        mlp |= {"seeds": MLP_SEEDS, "horizon": NETWORK_EPISODE}
        runs = {"mlp": mlp, "mlp-by-cost": mlp | {"reward": "cost"}}
        if isinstance(CELLS[suite][name], NetworkCell):
            runs["default-by-cost"] = {"reward": "cost", "horizon": NETWORK_EPISODE}
        return runs
    if name not in REGISTERED or suite == "smoke-v1":
        return {"mlp": mlp} if suite in ("changing-v1", "supply-v1") else {}
    runs = {"mlp": mlp | {"seeds": MLP_SEEDS}}
    runs |= {"mlp-untuned": {"policy": "mlp-untuned"}} if suite in SUITES else {}
    if name == "simplex-b0.5-T100":
        runs |= {f"levels-{algo}": {"algo": algo} for algo in ALGORITHMS}
    return runs


def trained(folder: Path, cell: Cell, arguments: dict[str, Any]) -> Path:
    if not (folder / "result.json").exists():
        settings: dict[str, Any] = {"horizon": cell.horizon} | cell.env | arguments
        nvgym.train(folder, **settings)
    return folder / "seed-*" if "seeds" in arguments else folder


def entrants(
    suite: str, name: str, only: list[str] | None, steps: int | None, out: Path
) -> dict[str, Any]:
    """A cell's agents by label. Any that needs training gets it here."""
    cell = CELLS[suite][name]
    agents: dict[str, Any] = {
        each: each for each in shipped(suite, cell) if only is None or each in only
    }
    for label, arguments in trainings(suite, name).items():
        if only is None or label in only:
            agents[label] = trained(
                out / name / label, cell, arguments | ({"steps": steps} if steps else {})
            )
    return agents


def play(suite: str, name: str, label: str, agent: Any, out: Path) -> Any:
    """All agents share the cell's seed, and so its demands."""
    folder = out / "scores" / suite / name / label.replace(":", "-")
    kept = None if label in FORECASTERS else folder  # These change with their weights.
    if suite in SUITES:
        return compare_cell(suite, name, {label: agent}, out=kept)
    sizes: dict[str, Any] = {
        "horizon": CONTEXTUAL.horizon,
        "distributions": CONTEXTUAL.units,
        "paths": 1,
    }
    return nvgym.compare({label: agent}, out=kept, seed=SEED, **sizes | CONTEXTUAL.env)


def rows_of(
    suite: str, name: str, agents: dict[str, Any], known: dict[str, float], out: Path
) -> list[dict[str, Any]]:
    """Play the agents in one cell. `known` has the regrets that the table holds already."""
    cell, place = CELLS[suite][name], {"suite": suite, "cell": name}
    results = {label: play(suite, name, label, agent, out) for label, agent in agents.items()}
    if isinstance(cell, PublishedCell):
        return [
            place | {"agent": label, "measure": measure, "value": value, "ci95": width}
            for label, result in results.items()
            for measure, (value, width) in measures(name, result, label).items()
        ]
    known = known | {label: result.agents[label].regret for label, result in results.items()}
    best = min(cell.baselines, key=lambda each: known.get(each, float("inf")))
    baseline = results.get(best) or play(suite, name, best, best, out)
    place["measure"], rows = "regret", []
    for label, result in results.items():
        row, gaps = result.agents[label], result.curves[label] - baseline.curves[best]
        rows.append(
            place
            | {"agent": label, "value": row.regret, "ci95": row.ci95}
            | {"from_period_2": row.regret_after_first, "less_baseline": gaps[:, -1].mean()}
            | {"less_baseline_ci95": uncertainty(gaps[:, -1], row.seeds)[1]}
            | {"training_seeds": len(row.seeds or [1]) if label in trainings(suite, name) else None}
        )
    floor = [] if baseline.floor is None else [place | {"agent": "floor", "value": baseline.floor}]
    return rows + floor


def as_table(rows: dict[tuple[str, ...], dict[str, Any]]) -> pd.DataFrame:
    places: list[tuple[str, ...]] = [
        (suite, name) for suite, cells in CELLS.items() for name in cells
    ]
    ranked = sorted(
        rows.items(), key=lambda at: (places.index(at[0][:2]), at[0][3], at[1]["value"])
    )
    table = pd.DataFrame([row for _, row in ranked]).round(3)
    return table[[*KEY, *table.columns.drop(KEY)]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for agents and scores")
    parser.add_argument("--agents", nargs="*", help="play only these, and keep the other rows")
    parser.add_argument("--suite", help="play only this one, or 'contextual'")
    parser.add_argument("--cells", nargs="*", help="play only these")
    parser.add_argument("--steps", type=int, help="of every training, in place of the usual ones")
    parser.add_argument("--page", type=Path, help="update this page and the files that it shows")
    args = parser.parse_args()
    suites = (
        [args.suite if args.suite in CELLS else versioned(args.suite)] if args.suite else ROSTERS
    )
    file = args.page and args.page.with_suffix(".csv")
    stored = pd.read_csv(file).to_dict("records") if file and file.exists() else []
    rows = {tuple(row[column] for column in KEY): row for row in stored}

    for suite in suites:
        for name in args.cells or CELLS[suite]:
            agents = entrants(suite, name, args.agents, args.steps, args.out)
            known = {key[2]: row["value"] for key, row in rows.items() if key[:2] == (suite, name)}
            for row in rows_of(suite, name, agents, known, args.out) if agents else ():
                rows[tuple(row[column] for column in KEY)] = row
        if file:  # After each suite, so that an interruption loses little.
            as_table(rows).to_csv(file, index=False, float_format="%.10g", lineterminator="\n")
            update_page(args.page, as_table(rows))
        print(f"{suite} is done.", file=sys.stderr)
    if not file:
        print(as_table(rows).to_string(index=False, na_rep=""))


if __name__ == "__main__":
    main()
