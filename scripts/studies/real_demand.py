"""Backtest agents on panels of real sales, beside statsforecast's AutoETS and LightGBM.

The folder holds `panels`, with a `NAME.csv` for each panel, and `features`, with a long table
`NAME.csv.gz` for each. In both, `peers.json` has each panel's `season`, `score_from` and features.
"""

import argparse
import hashlib
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nvgym

# The rival forecasters run in the environment that the speed benchmark installs.
sys.path.append(str(Path(__file__).parents[1] / "speed"))
from benchmarks import peers

SETTINGS: dict[str, dict[str, Any]] = {
    "h1-b9": {"holding_cost": 1, "shortage_cost": 9, "lead_time": 0, "lost_sales": False},
    "h5-b5": {"holding_cost": 5, "shortage_cost": 5, "lead_time": 0, "lost_sales": False},
    "h1-b5-L2-lost": {"holding_cost": 1, "shortage_cost": 5, "lead_time": 2, "lost_sales": True},
}
FEATURE_SETTINGS = {name: SETTINGS[name] for name in ("h1-b9", "h5-b5")} | {
    "h1-b9-L2": SETTINGS["h1-b9"] | {"lead_time": 2}
}
RECORDED = {"lightgbm": "LightGBM", "lightgbm_blind": "LightGBM without features", "ets": "AutoETS"}
PEERS = ("lightgbm", "ets")  # Those that this script can run again. They read no features.


def peer_costs(peer: str, history: nvgym.History, score_from: int) -> list[float]:
    """They take minutes, so they are kept beside the peers' environment."""
    job = {"peer": peer, "sales": history.sales.T.tolist(), "season": history.season}
    job |= {"score_from": score_from, "settings": list(SETTINGS.values())}
    program = Path(peers.__file__).with_name("forecasters.py").read_bytes()
    name = hashlib.sha256(json.dumps(job).encode() + program).hexdigest()[:16]
    path = peers.FOLDER / f"{peer}-{name}.json"
    if not path.exists():
        path.write_text(json.dumps(peers.forecaster(job)))
    return json.loads(path.read_text())["costs"]


def panel_costs(
    path: Path, panel: dict[str, Any], agents: list[str], develop: bool, run_peers: bool
) -> pd.DataFrame:
    """A row for each setting. Costs that `peers.json` records for a peer get a column too."""
    features, score_from = panel.get("features", ()), panel["score_from"]
    history = nvgym.read_history(path, season=panel["season"], features=features)
    settings = FEATURE_SETTINGS if features else SETTINGS
    if develop:
        known = None if history.features is None else history.features[:, :score_from]
        periods, sales = history.periods[:score_from], history.sales[:, :score_from]
        history = replace(history, periods=periods, sales=sales, features=known)
        score_from = score_from * 2 // 3
    costs = {}
    for peer, name in RECORDED.items():
        if not develop and all(peer in panel.get(setting, ()) for setting in settings):
            costs[f"{name}, recorded"] = [panel[setting][peer] for setting in settings]
        if run_peers and peer in PEERS and not features:
            costs[name] = peer_costs(peer, history, score_from)
    blind = replace(history, features=None, feature_names=())
    for label, each in (
        {" without features": blind, "": history} if features else {"": history}
    ).items():
        results = [
            nvgym.backtest(each, agents, score_from=score_from, progress=False, **setting)
            for setting in settings.values()
        ]
        for agent in agents:
            costs[f"`{agent}`{label}"] = [result.agents[agent].cost for result in results]
    return pd.DataFrame(costs, index=list(settings))


def print_table(costs: pd.DataFrame) -> None:
    logs = np.log(costs.div(costs.iloc[:, 0], axis=0)).iloc[:, 1:]
    print(f"| Cost ÷ {costs.columns[0]} |", " | ".join(logs), "|\n|---|" + "--:|" * logs.shape[1])
    rows = [logs.groupby(level=level, sort=False).mean() for level in (0, 1)]
    for label, row in pd.concat([*rows, logs.mean().to_frame("All").T]).iterrows():
        print(f"| {label} |", " | ".join(f"{ratio:.3f}" for ratio in np.exp(row)), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="of some panels, or the one that holds both kinds"
    )
    parser.add_argument("agents", nargs="*", default=["spreadsheet", "forecast", "adaptive"])
    parser.add_argument(
        "--develop",
        action="store_true",
        help="use only the periods before score_from, and score their last third",
    )
    parser.add_argument("--recorded", action="store_true", help="do not run the peers again")
    arguments = parser.parse_args()
    folders = [arguments.folder / name for name in ("panels", "features")]
    for folder in [each for each in folders if each.is_dir()] or [arguments.folder]:
        costs = {}
        try:
            for name, panel in json.loads((folder / "peers.json").read_text()).items():
                print(name, file=sys.stderr)
                path = folder / (f"{name}.csv.gz" if "features" in panel else f"{name}.csv")
                options = arguments.agents, arguments.develop, not arguments.recorded
                costs[name] = panel_costs(path, panel, *options)
        except (OSError, ValueError) as error:
            parser.error(str(error))
        except peers.Unavailable as error:
            parser.error(f"a peer {error}")
        print_table(pd.concat(costs))
        print()


if __name__ == "__main__":
    main()
