"""Draws the leaderboard's plot, and fills the marked parts of its page, from its table."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nvgym.evaluation import published
from nvgym.evaluation.cells import SUITES, NetworkCell
from nvgym.formats.figures import COLOURS, new_figure, png
from nvgym.report.published import overall

# The cells that the plot and the summary show.
SHOWN = {
    "simplex-b0.5-T1000": "The paper's prior",
    "mixed-b0.9-T1000": "The broad prior",
    "censored-b0.9-T200": "The paper's prior, sales only",
    "lead-time": "A lead time",
    "fixed-cost": "A fixed cost",
    "lifo-L1": "A shelf life",
    "late": "Late deliveries",
    "changing-b0.9": "Changing demand",
    "promotions-b0.9": "Promotions",
    "changing-sales": "Changing demand, sales only",
    "promotions-sales": "Promotions, sales only",
    "promotions-sales-weekly": "The same, ordered weekly",
}
REGISTERED = {
    "simplex-b0.5-T100": "NonperishableNewsvendor-v0",
    "censored-b0.9-T200": "CensoredNewsvendor-v0",
    "lead-time": "LeadTimeNewsvendor-v0",
    "fixed-cost": "FixedCostNewsvendor-v0",
    "changing-b0.9": "ChangingNewsvendor-v0",
    "lifo-L1": "PerishableNewsvendor-v0",
    "promotions-b0.9": "ContextualNewsvendor-v0",
}
NETWORK_IDS = {"serial": "SerialNewsvendor-v0", "two-suppliers": "DualSourcingNewsvendor-v0"}
BARS = 5  # In each panel of the plot.


def update_page(page: Path, table: pd.DataFrame) -> None:
    table = table[table["suite"] != "smoke-v1"]  # Its cells have the names of others.
    cells = {
        name: rows.set_index("agent").sort_values("value")
        for name, rows in table[table["measure"] == "regret"].groupby("cell")
    }
    parts = {
        "summary": summary(cells),
        "lead": lead(cells),
        "mlp": mlp(cells),
        "network-ids": network_ids(cells),
        "network-cases": network_cases(cells),
        "published": beside_published(table[table["measure"] != "regret"]),
    }
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        start, end = f"<!-- {name}: written by scripts/studies/leaderboard.py -->", "<!-- end -->"
        text = re.sub(f"(?s){start}.*?{end}", f"{start}\n\n{part}\n\n{end}", text)
    page.write_text(text, encoding="utf-8")
    (page.parent / "figures/leaderboard.png").write_bytes(plot(cells))


def only_shipped(rows: pd.DataFrame) -> pd.DataFrame:
    """Without those that are trained on the cell, or are told its truth."""
    return rows[rows["training_seeds"].isna()].drop(["floor", "oracle"], errors="ignore")


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def interval(mean: float, half: float, sign: str = "") -> str:
    decimals = int(abs(mean) < 1000)
    return f"{mean:{sign}z,.{decimals}f} ± {half:,.{decimals}f}"


def entry(rows: pd.DataFrame, agent: str) -> str:
    return interval(*rows.loc[agent, ["value", "ci95"]]) if agent in rows.index else ""


def best(rows: pd.DataFrame) -> str:
    return f"`{rows.index[0]}` {entry(rows, rows.index[0])}"


def summary(cells: dict[str, pd.DataFrame]) -> str:
    rows = []
    for name, title in SHOWN.items():
        agents = only_shipped(cells[name])
        rest = agents.drop(["adaptive", "forecast"], errors="ignore")
        ours = entry(agents, "adaptive"), entry(agents, "forecast")
        rows.append([f"{title} (`{name}`)", *ours, best(rest)])
    return markdown(["Setting", "`adaptive`", "`forecast`", "The best of the rest"], rows)


def lead(cells: dict[str, pd.DataFrame]) -> str:
    """Where regret is against a rule it can be negative, and a ratio then says nothing."""
    rows = []
    for suite in ("standard-v1", "changing-v1", "supply-v1", "retail-v1"):
        played = [only_shipped(cells[name])["value"] for name in SUITES[suite]]
        pairs = [
            (each["adaptive"], each.drop("adaptive").min()) for each in played if "adaptive" in each
        ]
        if ratios := [ours / other for ours, other in pairs if min(ours, other) > 0]:
            wins = f"{sum(ours < other for ours, other in pairs)} of {len(pairs)}"
            spread = (min(ratios), np.median(ratios), max(ratios))
            rows.append([f"`{suite}`", wins, *(f"{each:.2f}" for each in spread)])
    header = ["Suite", "Cells where `adaptive` is best", "Lowest ratio", "Median", "Highest"]
    return markdown(header, rows)


def mlp(cells: dict[str, pd.DataFrame]) -> str:
    rows = []
    for name, env_id in REGISTERED.items():
        agents = cells[name]
        mean, half = agents.loc["mlp", ["less_baseline", "less_baseline_ci95"]]
        paired = interval(mean, half, sign="+")
        trained = entry(agents, "mlp"), paired, entry(agents, "mlp-untuned")
        rows.append([f"`{env_id}`", *trained, best(only_shipped(agents))])
    header = ["Id", "`mlp`", "Less the best baseline", "`mlp-untuned`", "The best shipped agent"]
    return markdown(header, rows)


def network_ids(cells: dict[str, pd.DataFrame]) -> str:
    agents = ["newsvendor", "bayes", "capped-dual-index", "mlp", "mlp-by-cost"]
    rows = []
    for name, env_id in NETWORK_IDS.items():
        rows.append([f"`{env_id}`", *(entry(cells[name], agent) for agent in agents)])
    return markdown(["Id", *(f"`{agent}`" for agent in agents)], rows)


def network_cases(cells: dict[str, pd.DataFrame]) -> str:
    agents = ["bayes", "capped-dual-index", "mlp", "mlp-by-cost", "default-by-cost"]
    rows = []
    for name, cell in SUITES["networks-v1"].items():
        if not isinstance(cell, NetworkCell):
            continue
        row = [f"`{name}`", f"{cell.optimal_cost:.3f}"]
        row += [gap(cells[name], agent, cell) for agent in agents]
        if "A3C" in cell.gaps:
            row.append(f"{cell.gaps['A3C']:.1f}")
        else:
            row.append("")
        rows.append(row)
    header = ["Case", "Optimal cost", *(f"`{agent}`" for agent in agents), "A3C (published)"]
    return markdown(header, rows)


def gap(rows: pd.DataFrame, agent: str, cell: NetworkCell) -> str:
    """Its regret in percent of the optimal cost."""
    if agent not in rows.index:
        return ""
    percent = 100 * rows.loc[agent, ["value", "ci95"]] / (cell.horizon * cell.optimal_cost)
    return "{:.2f} ± {:.2f}".format(*percent)


def beside_published(table: pd.DataFrame) -> str:
    names = ["gap", *(f"profit_{period}" for period in published.ONLINE_PERIODS)]
    rows = []
    for agent, own in table.groupby("agent"):
        if own["cell"].nunique() == len(SUITES["published-v1"]):
            found = [own.loc[own["measure"] == name, ["value", "ci95"]] for name in names]
            mean_gap, *profits = (overall(each.to_numpy().tolist()) for each in found)
            figures = [
                "{:.2f}% ± {:.2f}".format(*mean_gap),
                *("{:.2f} ± {:.2f}".format(*each) for each in profits),
            ]
            rows.append([f"`{agent}`", *figures])
    for method, means in published.ONLINE_MEANS.items():
        rows.append([f"{method} (published)", "", *(f"{each:.2f}" for each in means)])
    horizons = (f"Profit, T = {period:,}" for period in published.ONLINE_PERIODS)
    return markdown(["", "Zipkin's cases: gap", *horizons], rows)


def plot(cells: dict[str, pd.DataFrame]) -> bytes:
    figure = new_figure(11, 8)
    colours: dict[Any, str] = {"adaptive": COLOURS[1], "forecast": COLOURS[4]}
    for axes, (name, title) in zip(figure.subplots(4, 3).flat, SHOWN.items(), strict=True):
        agents = only_shipped(cells[name])
        kept = agents[(np.arange(len(agents)) < BARS) | (agents.index == "adaptive")][::-1]
        shades = [colours.get(agent, COLOURS[5]) for agent in kept.index]
        axes.barh(kept.index, kept["value"], xerr=kept["ci95"], color=shades, height=0.7)
        axes.set_title(title, loc="left", fontsize=11)
        axes.locator_params("x", nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle("Mean regret of the best shipped agents, with 95% intervals. Lower is better.")
    return png(figure)
