"""Backtest agents on panels of real sales, beside statsforecast's AutoETS and LightGBM.

The folder holds `NAME.csv` for each panel, and `peers.json` with its `season` and `score_from`.
"""

import argparse
import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from benchmarks import peers

import nvgym

SETTINGS: dict[str, dict[str, Any]] = {
    "h1-b9": {"holding_cost": 1, "shortage_cost": 9, "lead_time": 0, "lost_sales": False},
    "h5-b5": {"holding_cost": 5, "shortage_cost": 5, "lead_time": 0, "lost_sales": False},
    "h1-b5-L2-lost": {"holding_cost": 1, "shortage_cost": 5, "lead_time": 2, "lost_sales": True},
}
PEERS = {"lightgbm": "LightGBM", "ets": "AutoETS"}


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
    path: Path, panel: dict[str, Any], agents: list[str], develop: bool
) -> pd.DataFrame:
    """A row for each setting. Costs that `peers.json` records for a peer get a column too."""
    history, score_from = nvgym.read_history(path, season=panel["season"]), panel["score_from"]
    if develop:
        periods, sales = history.periods[:score_from], history.sales[:, :score_from]
        history = nvgym.History(history.items, periods, sales, season=history.season)
        score_from = score_from * 2 // 3
    costs = {}
    for peer, name in PEERS.items():
        if not develop and all(peer in panel.get(setting, ()) for setting in SETTINGS):
            costs[f"{name}, recorded"] = [panel[setting][peer] for setting in SETTINGS]
        costs[name] = peer_costs(peer, history, score_from)
    results = [
        nvgym.backtest(history, agents, score_from=score_from, progress=False, **setting)
        for setting in SETTINGS.values()
    ]
    for agent in agents:
        costs[f"`{agent}`"] = [result.agents[agent].cost for result in results]
    return pd.DataFrame(costs, index=list(SETTINGS))


def print_table(costs: pd.DataFrame) -> None:
    logs = np.log(costs.div(costs.iloc[:, 0], axis=0)).iloc[:, 1:]
    print(f"| Cost ÷ {costs.columns[0]} |", " | ".join(logs), "|\n|---|" + "--:|" * logs.shape[1])
    rows = [logs.groupby(level=level, sort=False).mean() for level in (0, 1)]
    for label, row in pd.concat([*rows, logs.mean().to_frame("All").T]).iterrows():
        print(f"| {label} |", " | ".join(f"{ratio:.3f}" for ratio in np.exp(row)), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the panels, or the one that holds `panels`")
    parser.add_argument("agents", nargs="*", default=["spreadsheet", "forecast", "adaptive"])
    parser.add_argument(
        "--develop",
        action="store_true",
        help="use only the periods before score_from, and score their last third",
    )
    arguments = parser.parse_args()
    folder, costs = arguments.folder, {}
    folder = folder / "panels" if (folder / "panels").is_dir() else folder
    try:
        for name, panel in json.loads((folder / "peers.json").read_text()).items():
            print(name, file=sys.stderr)
            path = folder / f"{name}.csv"
            costs[name] = panel_costs(path, panel, arguments.agents, arguments.develop)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    except peers.Unavailable as error:
        parser.error(f"a peer {error}")
    print_table(pd.concat(costs))


if __name__ == "__main__":
    main()
